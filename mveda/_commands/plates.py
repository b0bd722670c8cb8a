"""The commands of a campaign by hand: `suggest`, `observe` and `withdraw`."""

from __future__ import annotations

import json
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from mveda._commands.campaign import USUAL_BATCH, opened
from mveda._commands.declaration import Declaration, nearest
from mveda._commands.status import Standing, counted, shown_list
from mveda._sheets.writing import csv_bytes, writer_for

# The library's advice names its arguments, which are options here.
ADVICE = {
    r"replace=True": "--replace",
    r"replace=False": "--no-replace",
    r"skip_outside=True": "--skip-outside",
    r"encoding='([\w-]+)'": r"--encoding \1",
    r" and rule out the new values with forbid": "",
}


def suggest(file: Path, count: int | None, fixed: list[str], output: Path | None) -> int:
    declaration = Declaration(file)
    write = csv_bytes if output is None else writer_for(output)
    values = _fixed(declaration, fixed)
    if output is not None and output.exists():
        raise ValueError(f"{output} exists, and may hold results. Give the new sheet another name")
    # The points become pending at the end of the inner block, so only once they are written.
    with ExitStack() as undoing:
        with opened(declaration) as campaign:
            campaign.catch_up()
            optimizer, budget = campaign.optimizer, declaration.budget
            if count is None:
                count = declaration.settings.get("batch_size", USUAL_BATCH)
                if budget is not None:
                    count = min(count, budget - optimizer.result.nfev - len(optimizer.pending))
            if count <= 0:
                raise ValueError(
                    f"the budget of {budget} is spent or pending. To go on, give a COUNT, raise the"
                    " budget, or withdraw points"
                )
            if not (points := campaign.suggest(count, values or None)):
                raise ValueError("no point is left to suggest")
            rows = declaration.rows(declaration.space.table(points))
            header = [*declaration.columns, *map(declaration.header, declaration.outputs)]
            cells = [[_cell(declaration, name, row.get(name)) for name in header] for row in rows]
            if output is None:
                sys.stdout.buffer.write(csv_bytes([header, *cells], is_file=False))
                sys.stdout.buffer.flush()
            else:
                with output.open("xb") as sheet:
                    undoing.callback(output.unlink)
                    sheet.write(write([header, *cells]))
        undoing.pop_all()
    if output is not None:
        print(f"Wrote {counted(len(points), 'point')} to {output}.")
    return 0


def observe(
    file: Path, sheet: str, replace: bool | None, skip_outside: bool, encoding: str | None
) -> int:
    declaration = Declaration(file)
    with _path_of(sheet) as path, opened(declaration) as campaign:
        campaign.catch_up()
        before = Standing(campaign).results
        campaign.optimizer.observe(
            path, skip_outside=skip_outside, encoding=encoding, replace=replace
        )
        campaign.forget_answered()
    standing = Standing(campaign)
    corrected = sum(old != new for old, new in zip(before, standing.results, strict=False))
    news = counted(len(standing.results) - len(before), "new result")
    print(f"{news}, and {corrected} corrected." if corrected else f"{news}.")
    print(*standing.summary(), sep="\n")
    return 0


def withdraw(file: Path, sheet: str | None, encoding: str | None) -> int:
    """It does not take in an edit of the file, as pending points may be what forbids that."""
    with _path_of(sheet) as path, opened(Declaration(file)) as campaign:
        campaign.record()
        optimizer, count = campaign.optimizer, len(campaign.optimizer.pending)
        if path is None:
            campaign.drop_waiting()
            by_hand = optimizer.pending
            for job in campaign.jobs:  # which are under way
                with suppress(ValueError):
                    by_hand.remove(job["point"])
            optimizer.withdraw(by_hand)
        else:
            optimizer.withdraw(path, encoding=encoding, missing_ok=True)
            campaign.forget_answered()
        left = len(optimizer.pending)
        if path is not None and left == count:
            raise ValueError(f"no row of {path} is pending")
    print(f"Withdrew {counted(count - left, 'point')}, which leaves {left} pending.")
    return 0


@contextmanager
def _path_of(sheet: str | None) -> Iterator[str | None]:
    """Standard input becomes a file, so that it is read by the same rules, and each row once."""
    with tempfile.TemporaryDirectory() as folder:
        copy = str(Path(folder, "sheet"))
        if sheet == "-":
            if sys.stdin.isatty():
                raise ValueError("name a SHEET, or send one to the standard input")
            Path(copy).write_bytes(sys.stdin.buffer.read())
        try:
            yield copy if sheet == "-" else sheet
        except (TypeError, ValueError) as error:
            text = str(error).replace(copy, "the standard input")
            for argument, option in ADVICE.items():
                text = re.sub(argument, option, text)
            raise ValueError(text) from None


def _fixed(declaration: Declaration, settings: list[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, has_value, text in (setting.partition("=") for setting in settings):
        names = [*declaration.variables, *declaration.parts]
        if not has_value:
            raise ValueError(f"--fixed needs a variable and its value, as in heat=90, not {name}")
        if name not in names:
            raise ValueError(f"--fixed has {name}, which is no variable; {nearest(name, names)}")
        if name in declaration.parts:
            mixture, part = declaration.parts[name]
            values.setdefault(mixture, {})[part] = _value(text, [])
            continue
        table = declaration.variables[name]
        if "items" in table and not text.startswith("["):
            values[name] = [_value(item.strip(), table["items"]) for item in text.split(",")]
        else:
            labels = (
                table["table"][table["label"]] if "table" in table else table.get("choices", [])
            )
            values[name] = _value(text, labels)
    return values


def _value(text: str, choices: list[Any]) -> Any:
    if text not in choices:
        with suppress(ValueError):
            return json.loads(text.lower() if text.lower() in ("true", "false") else text)
        with suppress(ValueError):
            return float(text)
    return text


def _cell(declaration: Declaration, name: str, value: Any) -> Any:
    has_items = "items" in declaration.variables.get(name, ()) and value is not None
    return shown_list(value) if has_items else value

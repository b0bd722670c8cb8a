"""What the commands that compare share: their options, and their tables in Markdown."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from contenders import PEERS
from runs import KEPT, Results, Runs

Rows = list[Sequence[object]]


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--peers", nargs="*", default=list(PEERS), choices=list(PEERS), help="by default all")
    add("--seeds", type=positive, help="runs of AutoEDA, and the most of a peer")
    add("--peer-seeds", type=positive, help="runs of each peer; by default slow ones get few")
    add("--keep", type=Path, default=KEPT, help=f"keeps the peers' runs; by default {KEPT.name}")
    add("--kept-only", action="store_true", help="run no peer, and show the runs that are kept")
    add("--jobs", type=positive, default=1, help="processes that share the seeds; needs fork")
    return parser


def runs_of(options: argparse.Namespace, curves: bool = True) -> Runs:
    return Runs(
        options.peers,
        seeds=options.seeds,
        peer_seeds=options.peer_seeds,
        path=options.keep,
        kept_only=options.kept_only,
        curves=curves,
        jobs=options.jobs,
    )


def line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def markdown(rows: Rows) -> str:
    """The first row is the header. A column of words is aligned left, and one of figures right."""
    rule = []
    for _, *column in zip(*rows, strict=True):
        starts = [str(cell).lstrip("*")[0] for cell in column if cell != ""]
        rule.append("---" if 2 * sum(map(str.isalpha, starts)) >= len(starts) else "--:")
    return "\n".join(map(line, [rows[0], rule, *rows[1:]]))


def span(numbers: Iterable[float], form: str = "") -> str:
    """The one number, or the lowest and the highest."""
    ordered = sorted(numbers)
    ends = [format(number, form) for number in ordered[:1] + ordered[-1:]]
    return "–".join(dict.fromkeys(ends))


def cells(figures: dict[str, float], columns: Iterable[str], form: str, sign: int = 1) -> list[str]:
    """The figures in the order of `columns`. The lowest is bold, or with `sign=-1` the highest."""
    texts = {who: format(figure, form) for who, figure in figures.items()}
    best = texts[min(figures, key=lambda who: sign * figures[who])]
    return [f"**{best}**" if texts.get(who) == best else texts.get(who, "") for who in columns]


def contenders_in(results: Results) -> list[str]:
    fullest_first = sorted(results.values(), key=len, reverse=True)
    return list(dict.fromkeys(who for found in fullest_first for who in found))


def seeds_of(who: str, results: Results) -> str:
    return span(len(found[who]) for found in results.values() if who in found)


def show(name: str, rows: Rows, page: Path | None = None) -> None:
    """Print a table, and replace the one of that name in `page`, if it has one."""
    table = markdown(rows)
    print(f"{name}\n\n{table}\n", flush=True)
    if page:
        place = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
        text = page.read_text(encoding="utf-8")
        text = place.sub(lambda match: f"{match[1]}\n{table}\n\n{match[2]}", text)
        page.write_text(text, encoding="utf-8")


def print_versions(runs: Runs) -> None:
    for who in runs.peers:
        if packages := PEERS[who].packages:
            version = runs.versions[who]
            found = f"{packages.split()[0]} {version}" if version else f"needs {packages}"
            print(f"{who}: {found}")

"""The TOML file that declares a campaign."""

from __future__ import annotations

import json
import math
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import mveda

NUMBER = int, float
# Each key of the file, with the types that it takes and their description.
KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    "variables": ((dict,), "a table"),
    "objectives": ((dict,), "a table"),
    "require": ((dict,), "a table"),
    "budget": ((int,), "a whole number"),
    "batch_size": ((int,), "a whole number"),
    "seed": ((int,), "a whole number"),
    "noisy": ((bool,), "true or false"),
    "effort": ((str,), "text"),
    "command": ((list,), 'a list of arguments, such as ["./simulate", "--heat={heat}"]'),
    "evaluation_timeout": (NUMBER, "a number of seconds"),
    "asynchronous": ((bool,), "true or false"),
}
VARIABLE_KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    **dict.fromkeys(["choices", "items"], ((list,), "a list")),
    **dict.fromkeys(["low", "high", "step", "total"], (NUMBER, "a number")),
    **dict.fromkeys(["size", "most"], ((int,), "a whole number")),
    **dict.fromkeys(["ordered", "log"], ((bool,), "true or false")),
    "parts": ((dict,), "a table, such as { resin = [0.2, 0.8], filler = [0, 0.8] }"),
    "table": ((str, dict), "the path of a file"),
    "label": ((str,), "the name of a column"),
    "encoding": ((str,), 'text, such as "cp1252"'),
    "when": ((dict,), 'a table, such as { kernel = ["poly"] }'),
}
# The kinds of variable, by the keys that each needs and the further ones that it takes.
KINDS = {
    ("choices",): ("ordered",),
    ("low", "high"): ("step", "log"),
    ("items",): ("size",),
    ("parts",): ("total", "step", "most"),
    ("table", "label"): ("encoding",),
}


class Declaration:
    """A checked file.

    Attributes:
        settings: All that the file says.
        variables: A table for each variable, with the labels of candidates in place of their file.
        arguments: Those of `AutoEDA`, after the space.
        text: The last two as JSON. A campaign's state notes it, so as to outlast an edit.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.state = path, path.with_suffix(".mveda")
        with naming(f"{path}: "):
            self.settings = _read(path)
            self.variables = dict(self.settings["variables"])
            self.space = space_of(self.variables, path.parent)
            self.arguments = _arguments(self.settings)
            self.new_optimizer()  # which checks the rest
        self.text = json.dumps({"variables": self.variables, "arguments": self.arguments})
        self.budget: int | None = self.arguments["budget"]
        self.outputs = outputs_of(self.arguments)
        self.columns = list(self.space.table([]))
        self.parts: dict[str, tuple[str, str]] = {}  # a mixture and its part, by either name
        for name, table in self.variables.items():
            for part in table.get("parts", ()):
                self.parts[f"{name}.{part}"] = name, part
                if f"{name}.{part}" not in self.columns:
                    self.parts[part] = name, part

    def new_optimizer(self) -> mveda.AutoEDA:
        return mveda.AutoEDA(self.space, **self.arguments)

    def header(self, output: str) -> str:
        """As in `result.evaluations`, where a variable has the first claim to a name."""
        return output + "_" * (output in self.columns)

    def typed(self, point: dict[str, Any]) -> dict[str, Any]:
        """A point or a row as people and programs get it: with a whole step, 35.0 is 35."""
        owners = {name: self.parts.get(name, [name])[0] for name in point}
        steps = {name: self.variables.get(owners[name], {}).get("step") for name in point}
        return {name: _whole(x) if type(steps[name]) is int else x for name, x in point.items()}

    def rows(self, table: dict[Any, Any]) -> list[dict[str, Any]]:
        """Those of a dict of columns, in Python's own types."""
        columns = [own if isinstance(own, list) else own.tolist() for own in table.values()]
        return [
            self.typed(dict(zip(table, row, strict=True))) for row in zip(*columns, strict=True)
        ]


@contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, OSError, LookupError) as error:
        raise ValueError(f"{place}{getattr(error, 'strerror', None) or error}") from None


def nearest(word: str, valid: Collection[str]) -> str:
    """The end of a message about a word that is not valid."""
    close = get_close_matches(word.lower(), valid, 1, cutoff=0)
    others = f" (of {', '.join(valid)})" if 1 < len(valid) <= len(VARIABLE_KEYS) else ""
    return f"the nearest is {close[0]}{others}"


def outputs_of(arguments: dict[str, Any]) -> list[str]:
    return list({**arguments["objectives"], **arguments["require"]})


def space_of(variables: dict[str, Any], folder: Path) -> mveda.Space:
    """It completes `variables` in place, so that they give this space without any other file."""
    declared = {}
    for name, given in variables.items():
        key = f"variables.{name}"
        if not isinstance(given, (list, dict)):
            raise ValueError(
                f"{key} must be a list of choices, or a table such as {{ low = 1, high = 9 }},"
                f" not {_shown(given)}{_misplaced(name)}"
            )
        table = variables[name] = {"choices": given} if isinstance(given, list) else dict(given)
        variable = _variable(key, table, folder)
        if isinstance(variable, mveda.Candidates):
            if odd := [own for own in variable.labels if not isinstance(own, (str, *NUMBER))]:
                raise ValueError(f"{key}.label must name text or numbers: store {odd[0]} as text")
            table["table"] = {table["label"]: list(variable.labels)}
        for parent, choices in reversed(table.get("when", {}).items()):
            if parent not in variables:
                raise ValueError(
                    f"{key}.when.{parent} is no variable; {nearest(parent, variables)}"
                )
            variable = mveda.When(parent, choices if type(choices) is list else [choices], variable)
        declared[name] = variable
    with naming("variables: "):
        return mveda.Space(declared)


def _read(path: Path) -> dict[str, Any]:
    try:
        parsed = tomllib.loads(text := path.read_text("utf-8-sig"))
    except UnicodeError:
        raise ValueError("it must be a TOML file, saved as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.strip().split("\n")[-1]
        raise ValueError(f"{line!r:.120} is not valid TOML: {error}") from None
    settings: dict[str, Any] = json.loads(json.dumps(parsed, default=str))  # dates become text
    _check("", settings, KEYS)
    for key, example in (
        ("variables", 'ligand = ["PPh3", "XPhos"]'),
        ("objectives", 'cost = "minimize"'),
    ):
        if not settings.get(key):
            raise ValueError(f"it needs a table [{key}], with a line such as {example}")
    for key, least in ("seed", 0), ("evaluation_timeout", math.ulp(0)):
        if not least <= settings.get(key, least) < math.inf:
            raise ValueError(f"{key} cannot be {_shown(settings[key])}")
    return settings


def _check(prefix: str, table: dict[str, Any], keys: dict[str, Any]) -> None:
    for key, value in table.items():
        if key not in keys:
            meant = {"min": "low", "max": "high"}.get(key[:3], key)
            raise ValueError(f"{prefix}{key} is not a valid key here; {nearest(meant, keys)}")
        if type(value) not in keys[key][0]:
            raise ValueError(f"{prefix}{key} must be {keys[key][1]}, not {_shown(value)}")


def _variable(key: str, table: dict[str, Any], folder: Path) -> Any:
    needed = max(KINDS, key=lambda own: len(table.keys() & own))
    is_known = bool(table.keys() & needed)
    valid = [*needed, *KINDS[needed], "when"] if is_known else VARIABLE_KEYS
    _check(f"{key}.", table, {name: VARIABLE_KEYS[name] for name in valid})
    if lacking := [name for name in needed if name not in table]:
        wanted = (
            lacking[0] if is_known else "choices, low and high, items, parts, or table and label"
        )
        raise ValueError(f"{key} needs {wanted}")
    given = {name: value for name, value in table.items() if name != "when"}
    if "choices" in given:
        return mveda.Ordered(given["choices"]) if given.get("ordered") else given["choices"]
    if "items" in given:
        return (mveda.Subset if "size" in given else mveda.Permutation)(**given)
    if "parts" in given:
        parts = {
            name: _bounds(f"{key}.parts.{name}", own) for name, own in given.pop("parts").items()
        }
        total = given.get("total", 1)
        parts = {k: (low or 0, total if high is None else high) for k, (low, high) in parts.items()}
        return mveda.Mixture(parts, **given)
    if "table" in given:
        source = folder / given["table"] if isinstance(given["table"], str) else given["table"]
        with naming(f"{key}.table, {_shown(given['table'])}: "):
            return mveda.Candidates(source, given["label"], encoding=given.get("encoding"))
    is_whole = type(given["low"]) is type(given["high"]) is int and "step" not in given
    return (mveda.Integer if is_whole else mveda.Real)(**given)


def _arguments(settings: dict[str, Any]) -> dict[str, Any]:
    for name, goal in settings["objectives"].items():
        if goal not in ("minimize", "maximize") and (type(goal) not in NUMBER or name in KEYS):
            hint = f"; {nearest(goal, ['minimize', 'maximize'])}" if type(goal) is str else ""
            raise ValueError(
                f'objectives.{name} must be "minimize", "maximize" or a number to come close to,'
                f" not {_shown(goal)}{_misplaced(name) or hint}"
            )
    bounds = settings.get("require", {})
    return {
        "budget": settings.get("budget"),
        "batch_size": settings.get("batch_size"),
        "noisy": settings.get("noisy", False),
        "effort": settings.get("effort", "auto"),
        "rng": settings.get("seed"),
        "objectives": settings["objectives"],
        "require": {name: _bounds(f"require.{name}", own) for name, own in bounds.items()},
    }


def _bounds(key: str, given: Any) -> tuple[Any, Any]:
    if type(given) is list and len(given) == 2:
        given = {"low": given[0], "high": given[1]}
    if type(given) is not dict or not given:
        raise ValueError(
            f"{key} must be bounds, such as {{ low = 0, high = 1 }}, not {_shown(given)}"
            + _misplaced(key.removeprefix("require."))
        )
    _check(f"{key}.", given, {name: VARIABLE_KEYS[name] for name in ("low", "high")})
    return given.get("low"), given.get("high")


def _whole(value: Any) -> Any:
    if isinstance(value, dict):
        return {part: _whole(share) for part, share in value.items()}
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _misplaced(name: str) -> str:
    return f". To set {name}, move it above the first [table]" if name in KEYS else ""


def _shown(value: Any) -> str:
    return f"{json.dumps(value, ensure_ascii=False):.80}"

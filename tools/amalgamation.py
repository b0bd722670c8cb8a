"""Joins the Cython files into the one module `mveda._core`, for setup.py.

Each module costs half a second to build, however little it holds. So the files are written as
modules, which cimport what they use, and are compiled from copies that `_core.pyx` includes.
"""

from __future__ import annotations

import builtins
import re
from collections.abc import Iterator
from graphlib import TopologicalSorter
from pathlib import Path

CORE = Path("mveda/_core.pyx")
# Other packages find its functions by its module's name, so it stays a module.
CAPI = Path("mveda/capi.pyx")

OWN_CIMPORT = re.compile(r"^from (mveda[\w.]*) cimport (?:\([^)]*\)|.*)", re.M)
OTHER_IMPORT = re.compile(r"^from (?!mveda)([\w.]+) c?import (\([^)]*\)|.*)", re.M)
# Cython itself refuses a second C variable, enum value or extension class of one name.
DEFINITION = re.compile(
    r"""^(?: (?:def|class) \s (\w+)
           | (?:cp?def|ctypedef) \s (?:struct|union|fused) \s (\w+)
           | cp?def \s (?!class) [^=(\n]*? (\w+) \(
           | (\w+) \s = )""",
    re.M | re.X,
)


def sources() -> dict[Path, str]:
    paths = sorted(path for suffix in ("pxd", "pyx") for path in CORE.parent.rglob(f"*.{suffix}"))
    return {path: path.read_text("utf-8") for path in paths}


def amalgamated(files: dict[Path, str]) -> dict[Path, str]:
    """Return the files to compile. Each line keeps its path and number, for errors."""
    parts = {path: text for path, text in files.items() if path.stem != CAPI.stem}
    check_names(parts)
    order = in_order(parts)
    copies = files | {path: OWN_CIMPORT.sub(blank, text) for path, text in parts.items()}
    for whole in CORE, CORE.with_suffix(".pxd"):
        included = [path for path in order if path.suffix == whole.suffix and path != whole]
        lines = (f'include "{path.as_posix()}"\n' for path in included)
        copies[whole] = copies.get(whole, "") + "".join(lines)
    copies[CORE] += f"PARTS = {[module_of(path) for path in order if path.suffix == '.pyx']}\n"
    copies[CAPI] = OWN_CIMPORT.sub(from_core, files[CAPI])
    # Without this, Cython would prefer the declarations of an installed mveda.
    copies[CORE.with_name("__init__.py")] = ""
    return copies


def module_of(path: Path) -> str:
    return ".".join(path.with_suffix("").parts)


def blank(lines: re.Match[str]) -> str:
    return "\n" * lines[0].count("\n")


def from_core(lines: re.Match[str]) -> str:
    return lines[0].replace(lines[1], module_of(CORE))


def in_order(parts: dict[Path, str]) -> list[Path]:
    """Each file after the declarations that it uses, and a base class before its heirs."""
    declared = {module_of(path): path for path in parts if path.suffix == ".pxd"}
    order: TopologicalSorter[Path] = TopologicalSorter()
    for path, text in parts.items():
        order.add(path, *(declared[name] for name in OWN_CIMPORT.findall(text)))
    return list(order.static_order())


def check_names(parts: dict[Path, str]) -> None:
    """The files share one namespace, in which a later meaning would silently replace an earlier."""
    origins = dict.fromkeys(dir(builtins), "Python's builtins")
    for path, text in parts.items():
        for name, origin in names_in(path, text):
            if origins.setdefault(name, origin) != origin:
                raise SystemExit(
                    f"{path.as_posix()}: the name {name!r} of {origin} is also one of"
                    f" {origins[name]}. All Cython files are compiled as one module, so rename one."
                )


def names_in(path: Path, text: str) -> Iterator[tuple[str, str]]:
    """The names at a file's top level, each with the module that defines it."""
    for definition in DEFINITION.findall(text):
        yield "".join(definition), module_of(path)
    for origin, names in OTHER_IMPORT.findall(text):
        for name in names.strip("()").strip().rstrip(",").split(","):
            yield name.split()[-1], origin

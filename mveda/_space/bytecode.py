"""What a function's code shows of the data that it uses and changes."""

from __future__ import annotations

import dis
import functools
from collections.abc import Iterator
from types import CodeType
from typing import Any, NamedTuple

ADDING = frozenset({"add", "append", "appendleft", "extend", "insert"})
CHANGING = ADDING | {"clear", "fill", "pop", "put", "setdefault", "update"}


class Usage(NamedTuple):
    """Names of variables from outside the function, and of their attributes and constant keys."""

    read: tuple[str, ...]  # in the order of the code
    written: frozenset[str]  # assigned to, or changed in place
    grown: frozenset[str]  # those of `written` that items are added to


@functools.lru_cache(maxsize=256)
def usage_of(code: CodeType) -> Usage:
    uses = [use for part in _with_nested(code) for use in _uses(part, code)]
    return Usage(
        tuple(dict.fromkeys(name for name, how in uses if how == "read")),
        frozenset(name for name, how in uses if how != "read"),
        frozenset(name for name, how in uses if how in ADDING),
    )


def ignores_argument(code: CodeType, position: int) -> bool:
    name = code.co_varnames[position] if position < code.co_argcount else None
    if name is None or name in code.co_cellvars:
        return False
    # One instruction may load two variables.
    loads = (each.argval for each in dis.get_instructions(code) if "LOAD_FAST" in each.opname)
    return not any(name in (load if isinstance(load, tuple) else [load]) for load in loads)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _uses(code: CodeType, function: CodeType) -> Iterator[tuple[str, str]]:
    """Each name in a part of a function, with "read", "assigned", or the method that changes it."""
    # The steps of `self.log["x"].append` all begin at one place in the source, which joins them.
    chains: dict[object, list[str]] = {}
    parameters = function.co_varnames[: function.co_argcount]
    key: Any = None
    for instruction in dis.get_instructions(code):
        step, name, place = instruction.opname, instruction.argval, instruction.positions
        chain = chains.setdefault(place and (place.lineno, place.col_offset), [])
        is_item = step.endswith(("_SUBSCR", "_SLICE")) or instruction.argrepr == "[]"
        is_member = step.endswith(("_ATTR", "_METHOD")) or (is_item and key is not None)
        name, key = key if is_item else name, _text_in(instruction)
        is_store = step.startswith("STORE")
        if "_GLOBAL" in step or ("_DEREF" in step and name in function.co_freevars):
            chain[:] = [name]
            yield name, "assigned" if is_store else "read"
        elif step.startswith(("LOAD_FAST", "LOAD_DEREF")) and name in parameters:
            chain[:] = [name]
        elif chain and is_store and (is_member or is_item):
            yield name if is_member else chain[-1], "assigned"
        elif chain and is_member and name in CHANGING:
            yield chain[-1], name
        elif chain and is_member:
            chain.append(name)
            if chain[0] == "self" or chain[0] not in parameters:  # others are a point's own
                yield name, "read"


def _text_in(instruction: dis.Instruction) -> Any:
    is_text = instruction.opname == "LOAD_CONST" and type(instruction.argval) is str
    return instruction.argval if is_text else None

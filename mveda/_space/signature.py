"""Names and choices spelt so that another process spells them alike, for checkpoints.

An object with no such spelling, such as one whose repr is its address, is known by its type. Where
that leaves choices alike, digests of their code and data tell whether they have changed places.
"""

from __future__ import annotations

import re
import zlib
from collections import Counter
from collections.abc import Mapping, Set
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers, show
from mveda._space.digest import digest
from mveda._space.domains import Domain
from mveda._space.matching import plain
from mveda._space.space import Space, structure_of

# An address, also in decimal as id() gives it.
ADDRESS = r"\b0x[0-9a-fA-F]{6,}|(?<![\d.])\d{13,}"
# np.logspace and its like differ between platforms in the last digits.
FLOAT_DIGITS = 12
# Deeper than this, a choice may hold itself.
MOST_DEPTH = 6
CARRY_OVER = "To carry results over to a changed space, observe the old result's evaluations"


class Signature(NamedTuple):
    """What a checkpoint keeps of its space."""

    sizes: Integers
    names: list[str] | None
    digests: NDArray[np.uint32] | None  # of each variable's values and conditions, if it has labels
    # For each variable, the digests of choices that are spelt alike: as a set, and in order.
    contents: NDArray[np.uint32] | None = None


def signature_of(space: Space) -> Signature:
    """Spell a space. Do it once, before an objective can change choices that are mutable."""
    structure = structure_of(space)
    names = None if structure.names is None else list(map(_spell_name, structure.names))
    if names and structure.compounds:
        pairs = zip(names, structure.spans, strict=True)
        names = [name for name, span in pairs for _ in range(span.first, span.stop)]
    if not structure.domains:
        return Signature(space.sizes, names, None)
    distinct = {own: _digest(_spell(own.identity())) for own in set(structure.domains)}
    digests = [distinct[domain] for domain in structure.domains]
    for first, compound in structure.compounds.items():
        digests[first] = _digest(_spell((digests[first], compound.identity())))
    for child, parent, indices in structure.conditions:
        condition = np.append(indices, parent).astype("<i8")
        digests[child] = zlib.crc32(condition.tobytes(), digests[child])
    alike = {own: _contents(own) for own in distinct}
    contents = None
    if any(map(any, alike.values())):
        contents = np.array([alike[domain] for domain in structure.domains], np.uint32)
    return Signature(space.sizes, names, np.array(digests, np.uint32), contents)


def _contents(domain: Domain) -> tuple[int, int]:
    values = domain.values if isinstance(domain.values, tuple) else ()
    objects = [value for value in values if not isinstance(value, (str, int, float, np.generic))]
    if len(set(map(_spell, objects))) == len(objects):
        return 0, 0
    prints = list(map(digest, objects))
    return _digest(str(sorted(prints))), _digest(str(prints))


def difference(saved: Signature, ours: Signature) -> str:
    """How a saved space differs from ours, to follow "it is from"; empty if it does not.

    The saved parts may come from a damaged file. Version 1 of the format has no digests.
    """
    n = len(ours.sizes)
    if len(saved.sizes) != n:
        before = Counter(map(str, saved.names or ()))
        for name, count in Counter(ours.names).items():  # a compound has its name in each column
            if before[name] not in (0, count):
                return (
                    f"a space in which variable {show(name)} had other items or parts:"
                    f" {before[name]:,} of them, not {count:,}. {CARRY_OVER}"
                )
        return (
            f"a space of other sizes: {len(saved.sizes)} variables,"
            f" {show(saved.sizes[:21].tolist())}, not {n}, {show(ours.sizes[:21].tolist())}"
        )
    if saved.names != ours.names:
        if saved.names is None or ours.names is None or len(saved.names) != n:
            return f"a space of other names: {show(saved.names)}, not {show(ours.names)}"
        for i, (theirs, own) in enumerate(zip(saved.names, ours.names, strict=True)):
            if theirs != own and _without_addresses(str(theirs)) != own:
                return f"a space of other names: variable {i} was {show(theirs)}, not {show(own)}"

    for i in np.flatnonzero(saved.sizes != ours.sizes).tolist():
        return (
            f"a space of other sizes: {_label(ours, i)} had {saved.sizes[i]:,} values,"
            f" not {ours.sizes[i]:,}. {CARRY_OVER}"
        )
    if saved.digests is None or ours.digests is None:
        return ""
    if saved.digests.shape != (n,):
        return "a space whose record is damaged"
    is_changed, is_moved = _changes_of_contents(saved, ours)
    for i in np.flatnonzero((saved.digests != ours.digests) | (is_moved & ~is_changed)).tolist():
        return (
            f"a space in which {_label(ours, i)} had other choices, or another order, scale or"
            f" condition. {CARRY_OVER}"
        )
    return ""


def doubt(saved: Signature, ours: Signature) -> str:
    """Why spaces with no `difference` may yet differ. Using an object can also change its data."""
    for i in np.flatnonzero(_changes_of_contents(saved, ours)[0]).tolist():
        return (
            f"The choices of {_label(ours, i)} have other code or data than when the checkpoint"
            " was written. If they now give other values, its results do not hold."
        )
    return ""


def _changes_of_contents(saved: Signature, ours: Signature) -> NDArray[np.bool_]:
    """A row for the sets of digests, and one for their orders."""
    shape = len(ours.sizes), 2
    if saved.contents is None or ours.contents is None or saved.contents.shape != shape:
        return np.zeros(shape, bool).T
    return np.not_equal(saved.contents, ours.contents).T


def _label(signature: Signature, i: int) -> str:
    return f"variable {i if signature.names is None else show(signature.names[i])}"


def _spell_name(name: Any) -> str:
    """As in version 1 of the format, but without addresses."""
    if isinstance(name, (str, int, np.integer)) and not isinstance(name, Enum):
        return str(name)
    return str(name) if isinstance(name, str) else _without_addresses(repr(name))


def _without_addresses(text: str) -> str:
    # A class's module is "__main__" or its file's name, depending on how the program was started.
    text = re.sub(r"<[\w.<>]+\.(\w+) object at ", r"<\1 object at ", text)
    text = re.sub(ADDRESS, "", text)
    # The order in which a set shows its members differs between processes.
    return re.sub(r"\{[^{}:]*\}", lambda found: _as_set(found[0][1:-1].split(", ")), text)


def _as_set(members: Any) -> str:
    return "{" + ", ".join(sorted(members)) + "}"


def _digest(text: str) -> int:
    return zlib.crc32(text.encode("utf-8", "backslashreplace"))


def _spell(thing: Any, depth: int = 0) -> str:
    thing, kind = plain(thing), type(thing).__name__
    if isinstance(thing, Enum):
        return f"{kind}.{thing.name}"
    if isinstance(thing, float):
        return f"{thing:.{FLOAT_DIGITS - 1}e}"
    if isinstance(thing, int):
        return f"{thing:x}" if type(thing) is not bool else str(thing)
    if thing is None or isinstance(thing, (str, bytes)):
        return ascii(thing)
    if isinstance(thing, range):  # equal ranges may have different stops
        return f"range({_spell((*thing[:2], *thing[-1:]))})"
    if depth > MOST_DEPTH:
        return kind
    if isinstance(thing, np.ndarray):
        return _spell(thing.tolist(), depth + 1)
    if isinstance(thing, (list, tuple)):
        return f"[{', '.join(_spell(item, depth + 1) for item in thing)}]"
    if isinstance(thing, (Set, Mapping)):
        members = thing.items() if isinstance(thing, Mapping) else thing
        return _as_set(_spell(member, depth + 1) for member in members)
    if isinstance(getattr(thing, "__qualname__", None), str):  # a function or a class
        return str(thing.__qualname__)
    try:
        return _without_addresses(repr(thing))
    except Exception:
        return kind

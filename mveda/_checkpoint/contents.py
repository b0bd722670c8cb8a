"""What a checkpoint holds, and whether it belongs to a given run."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from mveda._about import __version__
from mveda._arguments import show
from mveda._checkpoint.file import CheckpointError, Frame, read
from mveda._checkpoint.migrations import migrated
from mveda._checkpoint.saved import require_field
from mveda._space.signature import Signature, difference

HEADER: dict[str, type | tuple[type, ...]] = {
    "method": str,
    "options": dict,
    "direction": str,
    "margin": float,
    "start": (str, type(None)),
    "seed": (str, type(None)),
    "dtype": str,
    "names": (list, type(None)),
    "state": dict,
}


class Identity(NamedTuple):
    """What must match for one run to continue another."""

    method: str
    options: dict[str, Any]
    direction: str
    margin: float
    start: str | None  # a digest of the starting frequencies
    seed: str | None  # in hexadecimal, if it was an integer
    # For a function with named outputs: rows (name, direction), and rows (name, low, high).
    objectives: list[list[Any]] | None = None
    require: list[list[Any]] | None = None

    def require_method(self, method: str) -> None:
        if self.method != method:
            raise CheckpointError(f"it is from the method {self.method!r:.40}, not {method!r}")

    def require_same(self, saved: Identity) -> None:
        saved.require_method(self.method)
        if saved.objectives != self.objectives:  # also in their order, which a dict would ignore
            theirs, ours = (own.criteria()["objectives"] for own in (saved, self))
            raise CheckpointError(f"it has objectives={theirs!r:.200}, not {ours!r:.200}")
        theirs, ours = saved._settings(), self._settings()
        for name in {**ours, **theirs}:
            if theirs.get(name) != ours.get(name):
                raise CheckpointError(
                    f"it has {name}={show(theirs.get(name))}, not {show(ours.get(name))}"
                )
        if saved.start != self.start:
            raise CheckpointError("it started from other frequencies")
        if self.seed not in (None, saved.seed):
            raise CheckpointError(f"it has {saved._shown_seed()}, not {self._shown_seed()}")

    def criteria(self) -> dict[str, Any]:
        """`objectives` and `require`, as a constructor takes them."""
        objectives = {row[0]: row[1] for row in self.objectives or ()}
        require = {name: (low, high) for name, low, high in self.require or ()}
        return {"objectives": objectives or None, "require": require or None}

    def _settings(self) -> dict[str, Any]:
        return {
            **self.options,
            **self.criteria(),
            "direction": self.direction,
            "margin": self.margin,
        }

    def _shown_seed(self) -> str:
        return (
            "no integer seed" if self.seed is None else f"the seed rng={show(int(self.seed, 16))}"
        )


class Checkpoint(NamedTuple):
    identity: Identity
    dtype: str
    signature: Signature
    # Both hold arrays, whatever JSON can hold, and dicts of these.
    facts: dict[str, Any]  # what the run has found, which every later release reads
    search: dict[str, Any]  # what the method needs in order to go on, with a version of its own

    def frame(self, is_open: bool = False) -> Frame:
        """With `is_open`, more frames may follow this one."""
        arrays: dict[str, Any] = {}
        header = {
            "release": __version__,
            "is_open": is_open,
            **self.identity._asdict(),
            "dtype": self.dtype,
            "names": self.signature.names,
            "state": _without_arrays({"facts": self.facts, "search": self.search}, "", arrays),
        }
        arrays["sizes"] = self.signature.sizes.astype(np.int32)
        if self.signature.digests is not None:
            arrays["choices"] = self.signature.digests
        if self.signature.contents is not None:
            arrays["contents"] = self.signature.contents
        return Frame(header, arrays)

    @classmethod
    def read(cls, file: BinaryIO) -> Checkpoint:
        frames = read(file)
        header = frames[-1].header
        for frame in frames:
            for name, kinds in HEADER.items():
                require_field(name in frame.header and isinstance(frame.header[name], kinds), name)
        require_field(header["seed"] is None or _is_hexadecimal(header["seed"]), "seed")
        for name, width in ("objectives", 2), ("require", 3):
            rows = header.setdefault(name, None)
            require_field(rows is None or _are_named_rows(rows, width), name)
        integer_types = {np.dtype(code).name for code in np.typecodes["AllInteger"]}
        require_field(header["dtype"] in integer_types, "dtype")

        versions = [migrated(frame.version, frame.header, _fields_of(frame)) for frame in frames]
        evaluations = {}
        for fields in versions:
            for name in "facts", "search":
                require_field(isinstance(fields.get(name), dict), name)
            require_field(isinstance(fields["facts"].get("evaluations"), dict), "evaluations")
            evaluations.update(fields["facts"]["evaluations"])
        facts, arrays = {**fields["facts"], "evaluations": evaluations}, frames[-1].arrays
        sizes = arrays.get("sizes", np.empty(0)).reshape(-1)
        contents = arrays.get("contents") if frames[-1].version > 3 else None  # of another digest
        signature = Signature(sizes, header["names"], arrays.get("choices"), contents)
        identity = Identity(*(header[name] for name in Identity._fields))
        return cls(identity, header["dtype"], signature, facts, fields["search"])

    def notes(self) -> dict[str, Any]:
        notes: Any = None
        with suppress(TypeError, ValueError, RecursionError):
            notes = json.loads(self.facts.get("notes", "{}"))
        require_field(isinstance(notes, dict), "notes")
        return dict(notes)

    def require_space(self, ours: Signature) -> None:
        if other := difference(self.signature, ours):
            raise CheckpointError(f"it is from {other}")


def _without_arrays(fields: dict[str, Any], path: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """Move the arrays of nested dicts into `arrays`, under paths such as facts/record/history."""
    rest = {}
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            arrays[path + name] = value
        elif isinstance(value, dict):
            rest[name] = _without_arrays(value, f"{path}{name}/", arrays)
        else:
            rest[name] = value
    return rest


def _fields_of(frame: Frame) -> dict[str, Any]:
    fields: dict[str, Any] = frame.header["state"]
    for path, array in frame.arrays.items():
        *folders, name = str(path).split("/")
        place: Any = fields
        for folder in folders:
            place = place.get(folder)
            require_field(isinstance(place, dict), path)
        place[name] = array
    return fields


def _are_named_rows(rows: Any, width: int) -> bool:
    return type(rows) is list and all(
        type(row) is list and len(row) == width and type(row[0]) is str for row in rows
    )


def _is_hexadecimal(text: str) -> bool:
    return bool(text) and set(text) <= set("0123456789abcdef")

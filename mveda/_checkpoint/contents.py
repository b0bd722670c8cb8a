"""What a checkpoint holds, and whether it belongs to a given run."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mveda._about import __version__
from mveda._arguments import show
from mveda._checkpoint import file as _storage
from mveda._checkpoint.file import CheckpointError, PathLike
from mveda._space.space import Space

# Raise this when a seed's points change. A state may refer to points by their place in a stream.
STREAM_VERSION = 1


class Identity(NamedTuple):
    """What must match for one run to continue another."""

    method: str
    options: dict[str, Any]
    direction: str
    margin: float
    start: str | None  # a digest of the starting frequencies
    seed: str | None  # in hexadecimal, if it was an integer

    def require_same(self, saved: Identity) -> None:
        if saved.method != self.method:
            raise CheckpointError(
                f"it is from the method {saved.method!r:.40}, not {self.method!r}"
            )
        ours = {**self.options, "direction": self.direction, "margin": self.margin}
        theirs = {**saved.options, "direction": saved.direction, "margin": saved.margin}
        for name, value in ours.items():
            if theirs.get(name) != value:
                raise CheckpointError(f"it has {name}={show(theirs.get(name))}, not {value!r}")
        if saved.start != self.start:
            raise CheckpointError("it started from other frequencies")
        if self.seed not in (None, saved.seed):
            raise CheckpointError(f"it has {saved._shown_seed()}, not {self._shown_seed()}")

    def _shown_seed(self) -> str:
        return (
            "no integer seed" if self.seed is None else f"the seed rng={show(int(self.seed, 16))}"
        )


class Checkpoint(NamedTuple):
    identity: Identity
    dtype: str
    state: dict[str, Any]

    def write(self, path: PathLike, space: Space) -> None:
        arrays = {name: x for name, x in self.state.items() if isinstance(x, np.ndarray)}
        header = {
            "release": __version__,
            "stream": STREAM_VERSION,
            **self.identity._asdict(),
            "dtype": self.dtype,
            "names": _names_of(space),
            "state": {name: x for name, x in self.state.items() if name not in arrays},
        }
        _storage.write(path, header, {"sizes": space.sizes.astype(np.int32), **arrays})

    @classmethod
    def read(cls, path: PathLike, space: Space) -> Checkpoint:
        header, arrays = _storage.read(path)
        for name, kinds in _HEADER.items():
            if name not in header or not isinstance(header[name], kinds):
                raise CheckpointError(f"it is damaged: its field {name!r} is missing or invalid")
        if header["stream"] != STREAM_VERSION:
            raise CheckpointError("it is from a release with newer random streams: upgrade mveda")
        if header["seed"] is not None and not _is_hexadecimal(header["seed"]):
            raise CheckpointError("it is damaged: its field 'seed' is invalid")
        sizes = arrays.pop("sizes", np.empty(0)).reshape(-1)
        if not np.array_equal(sizes, space.sizes):
            raise CheckpointError(
                f"it is from a space of other sizes: {len(sizes)} variables,"
                f" {show(sizes[:21].tolist())}, not {len(space)}, {show(space.sizes.tolist())}"
            )
        if header["names"] != _names_of(space):
            raise CheckpointError(
                f"it is from a space of other names: {show(header['names'])},"
                f" not {show(_names_of(space))}"
            )
        identity = Identity(*(header[name] for name in Identity._fields))
        return cls(identity, header["dtype"], {**header["state"], **arrays})


_HEADER: dict[str, type | tuple[type, ...]] = {
    "stream": int,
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


def checked_path(name: str, path: Any) -> PathLike:
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path):
        raise TypeError(f"{name} must be the path of a file, not {show(path)}")
    if os.path.exists(path) and not os.path.isfile(path):
        raise CheckpointError(f"{name} must be the path of a regular file, and {path} is not")
    # The objective may change the working directory.
    return os.path.abspath(os.fsdecode(path))


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of the reason why it cannot be used."""
    try:
        yield
    except CheckpointError as error:
        raise CheckpointError(f"cannot use the checkpoint {path}: {error}") from None


def _names_of(space: Space) -> list[str] | None:
    if space.names is None:
        return None
    return [
        str(name) if isinstance(name, (str, np.integer)) else repr(name) for name in space.names
    ]


def _is_hexadecimal(text: str) -> bool:
    return bool(text) and set(text) <= set("0123456789abcdef")

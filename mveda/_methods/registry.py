"""The methods by the names that `minimize`, studies and checkpoints use."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, cast

from mveda._arguments import show, thread_count
from mveda._checkpoint.autosave import checked_path, naming
from mveda._checkpoint.contents import Checkpoint
from mveda._checkpoint.file import CheckpointError, PathLike
from mveda._checkpoint.lock import locked
from mveda._checkpoint.overwriting import mark_of
from mveda._methods.auto.optimizer import AutoEDA
from mveda._methods.ea.optimizer import EA
from mveda._methods.optimizer import Optimizer
from mveda._methods.own.optimizer import PREFIX
from mveda._methods.paper.optimizers import CGA, PBIL, UMDA
from mveda._methods.random.optimizer import RandomSearch
from mveda._space.space import Space, SpaceLike

SpaceFromNotes = Callable[[dict[str, Any]], SpaceLike]

METHODS: dict[str, type[Optimizer]] = {
    kind._method: kind for kind in (AutoEDA, UMDA, PBIL, CGA, EA, RandomSearch)
}


def class_of(method: Any) -> type[Optimizer]:
    """The class that a `method=` stands for."""
    if isinstance(method, type) and issubclass(method, Optimizer) and method is not Optimizer:
        return method
    if not isinstance(method, str) or method not in METHODS:
        hint = "; give the class itself" if isinstance(method, Optimizer) else ""
        raise ValueError(
            f"method must be one of {show(list(METHODS))} or a subclass of mveda.EDA,"
            f" not {show(method)}{hint}"
        )
    return METHODS[method]


def parameters_of(kind: type[Optimizer]) -> tuple[list[str], list[str]]:
    """The names that a method's constructor takes after the space, and those that it needs.

    One that has `**keywords` is taken to pass them on to its base class.
    """
    allowed, required = _read_signatures(cast(Hashable, kind))
    return list(allowed), list(required)


@functools.lru_cache  # it takes longer than a short run
def _read_signatures(kind: Any) -> tuple[list[str], list[str]]:
    allowed: list[str] = []
    required: list[str] | None = None
    for base in kind.__mro__[: kind.__mro__.index(Optimizer)]:
        if "__init__" in vars(base):
            _, *parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
            named = [p for p in parameters[1:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
            allowed += [p.name for p in named if p.name not in allowed]
            if required is None:
                required = [p.name for p in named if p.default is p.empty]
            if not any(p.kind is p.VAR_KEYWORD for p in parameters):
                break
    return allowed, required or []


def load(
    path: PathLike,
    space: SpaceLike | SpaceFromNotes,
    *,
    method: type[Optimizer] | None = None,
    threads: int | None = None,
) -> Optimizer:
    """Read an optimiser that `save` or `checkpoint=` wrote. The file cannot run code.

    Args:
        path: The file.
        space: The optimiser's space. The file has only enough of it to recognise it. Or a
            function that makes it from the optimiser's `notes`.
        method: The optimiser's class, if it is your own.
        threads: The most threads to use.

    Raises:
        CheckpointError: If the file is damaged, foreign, newer, or from another space.
    """
    path, threads = checked_path("path", path), thread_count(threads)
    kind = None if method is None else class_of(method)
    with naming(path):
        with open(path, "rb") as file:
            saved, mark = Checkpoint.read(file), mark_of(file)
        space = space(saved.notes()) if callable(space) else space
        space = space if isinstance(space, Space) else Space(space)
        try:
            return (kind or _built_in(saved.identity.method))._load(saved, mark, space, threads)
        except MemoryError:
            raise CheckpointError("it declares a population too large for this machine") from None


@contextmanager
def open_campaign(
    path: PathLike,
    space: SpaceLike | SpaceFromNotes,
    *,
    method: type[Optimizer] | None = None,
    threads: int | None = None,
) -> Iterator[Optimizer]:
    """Share a checkpoint among any number of processes, as a context for `with`.

    It waits until no other process has the file, and loads it. At the end of the block it saves the
    optimiser, unless the block has raised. The arguments are those of `load`.
    """
    path = checked_path("path", path)
    if not os.path.exists(path):
        raise FileNotFoundError(
            f"there is no campaign {path}: make an optimiser, and save it there"
        )
    with locked(path, None):
        optimizer = load(path, space, method=method, threads=threads)
        with optimizer._holding(path, nullcontext()):
            yield optimizer
            optimizer.save(path)


def _built_in(name: str) -> type[Optimizer]:
    if name.startswith(PREFIX):
        raise CheckpointError(
            f"it is from the {name:.60}, which a file cannot hold: give that class as method"
        )
    if name not in METHODS:
        raise CheckpointError(f"it is from the unknown method {name!r:.40}")
    return METHODS[name]

"""The optimisers by the names that `minimize` and checkpoints use."""

from __future__ import annotations

from mveda._arguments import thread_count
from mveda._checkpoint.contents import Checkpoint, checked_path, naming
from mveda._checkpoint.file import CheckpointError, PathLike
from mveda._methods.auto.optimizer import AutoEDA
from mveda._methods.optimizer import Optimizer
from mveda._methods.paper.optimizers import CGA, PBIL, UMDA
from mveda._space.space import Space, SpaceLike

METHODS: dict[str, type[Optimizer]] = {kind._method: kind for kind in (AutoEDA, UMDA, PBIL, CGA)}


def load(path: PathLike, space: SpaceLike, *, threads: int | None = None) -> Optimizer:
    """Read an optimiser that `save` or `checkpoint=` wrote. The file cannot run code.

    Args:
        path: The file.
        space: The optimiser's space. Choices are not stored, so only sizes and names are checked.
        threads: The most threads to use.

    Raises:
        CheckpointError: If the file is damaged, foreign, newer, or from another space.
    """
    path, space, threads = checked_path("path", path), Space(space), thread_count(threads)
    with naming(path):
        saved = Checkpoint.read(path, space)
        if saved.identity.method not in METHODS:
            raise CheckpointError(f"it is from the unknown method {saved.identity.method!r:.40}")
        try:
            return METHODS[saved.identity.method]._from_checkpoint(saved, space, threads)
        except MemoryError:
            raise CheckpointError("it declares a population too large for this machine") from None

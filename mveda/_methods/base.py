"""What an optimiser is made of, and the hooks that a method fills in."""

from __future__ import annotations

import zlib
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mveda import _core
from mveda._arguments import Direction, Seed, index_dtype, random_key, sign_of, thread_count
from mveda._checkpoint.contents import Identity
from mveda._engine.archive import Archive
from mveda._run.findings import Findings
from mveda._run.pending import Pending
from mveda._run.provenance import Provenance
from mveda._space.frequencies import margin_for, rows_of
from mveda._space.layout import Layout, layout_of, require_listed
from mveda._space.space import Space, SpaceLike


class Base:
    _method: ClassVar[str]  # its name in `minimize` and in checkpoints
    # False if it keeps an independent frequency for each value, as the paper's algorithms do.
    _takes_any_space: ClassVar[bool] = False
    # Whether, on a compiled problem, speed comes before a long record of evaluations.
    _is_sparing: ClassVar[bool] = False
    # The options that a checkpoint of version 1 lacks, as they were then.
    _later_options: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        space: SpaceLike,
        options: dict[str, Any],
        direction: Direction,
        margin: float | None,
        frequencies: ArrayLike | None,
        rng: Seed,
        threads: int | None,
        dtype: DTypeLike,
    ) -> None:
        self._space = space if isinstance(space, Space) else Space(space)
        if not self._takes_any_space:
            require_listed(self._space, type(self).__name__)
        self._layout = layout_of(self._space, frequencies is not None or not self._takes_any_space)
        sizes = self._layout.sizes
        self._sign = sign_of(direction)
        self._threads = thread_count(threads)
        self._dtype = index_dtype(dtype, int(sizes.max()))
        start = None if frequencies is None else rows_of(self._space, frequencies)
        self._identity = Identity(
            self._method,
            options,
            direction,
            margin_for(margin, self._layout.bins),
            start=None if start is None else f"{zlib.crc32(start.astype('<f8').data):08x}",
            seed=f"{rng:x}" if isinstance(rng, (int, np.integer)) else None,
        )
        self._guard = _core.Guard()
        self._pending, self._provenance = Pending(sizes), Provenance()
        self._strategy = self._new_strategy(random_key(rng))
        self._strategy.record.archive = Archive(sizes)
        if start is not None:
            self._strategy.model.write(start)

    def _new_strategy(self, key: list[int]) -> _core.Strategy:
        """The compiled part, for `_layout` and the options in `_identity`."""
        raise NotImplementedError

    def _new_model(self) -> _core.Model:
        return _core.Model(self._layout.bins, self._identity.margin)

    def _default_budget(self) -> int | None:
        """The budget of a `run` that is given none."""
        return None

    def _plan(self, budget: int | None) -> None:
        """Learn a run's budget, after any checkpoint has been read."""

    def _loaded(self) -> None:
        """Catch up with a state that `load` has read."""

    def _findings(self) -> Findings:
        return Findings(self._strategy, self._provenance, self._space, self._sign)


def layout_in(optimizer: Base) -> Layout:
    """How an optimiser models its space, which the package but no user may know."""
    return optimizer._layout

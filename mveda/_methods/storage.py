"""What an optimiser consists of, and how that goes into a checkpoint or a pickle, and back."""

from __future__ import annotations

import io
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cached_property
from typing import Any, ClassVar, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mveda import _core
from mveda._arguments import (
    MOST_POINTS,
    Direction,
    Seed,
    index_dtype,
    listing,
    random_key,
    show,
    sign_of,
    thread_count,
    warn,
)
from mveda._campaign.journal import Journal
from mveda._checkpoint import disk
from mveda._checkpoint.autosave import naming, reserved
from mveda._checkpoint.contents import Checkpoint, Identity
from mveda._checkpoint.file import CheckpointError, encode
from mveda._checkpoint.migrations import migrated
from mveda._checkpoint.overwriting import Holdings, mark_of
from mveda._checkpoint.saved import SavedState
from mveda._engine.archive import Archive
from mveda._evaluation import Objectives, Require
from mveda._evaluation.criteria import checked_criteria, direction_of
from mveda._run.provenance import Provenance
from mveda._run.rejudging import strike_forbidden
from mveda._space.frequencies import margin_for, rows_of
from mveda._space.layout import Layout, layout_of, require_listed
from mveda._space.signature import Signature, doubt, signature_of
from mveda._space.space import Space, SpaceLike, structure_of, zero_inactive

# The attributes of every optimiser. Any other is a subclass's own.
COMMON = {
    *("_space", "_layout", "_lists_values", "_signature", "_sign", "_threads", "_dtype", "_marks"),
    *("_identity", "_guard", "_held_path", "_strategy", "_provenance", "_criteria", "_journal"),
    "_notes",
}


class Keywords(TypedDict, total=False):
    """What every constructor takes. `Optimizer` documents them."""

    direction: Direction | None
    objectives: Objectives | None
    require: Require | None
    margin: float | None
    frequencies: ArrayLike | None
    rng: Seed
    threads: int | None
    dtype: DTypeLike


KEYWORDS = {**dict.fromkeys(Keywords.__annotations__), "dtype": np.int64}
listing_keywords = listing(KEYWORDS)


def own_attributes(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if name not in COMMON}


def _written(notes: dict[str, Any]) -> str:
    try:
        return json.dumps(notes)
    except (TypeError, ValueError) as error:
        raise TypeError(f"notes can hold only what JSON can: {error}") from None


class Stored:
    """The base of `Optimizer`, which has all that users call."""

    _method: ClassVar[str]  # its name in `minimize` and in checkpoints
    # False if it keeps an independent frequency for each value, as the paper's algorithms do.
    _takes_any_space: ClassVar[bool] = False
    _takes_several_objectives: ClassVar[bool] = False
    _is_optimizer: ClassVar[bool] = True  # and so no part of the digest of an objective
    _held_path: str | None = None  # the checkpoint whose lock is held for this optimiser

    def __init__(
        self,
        space: SpaceLike,
        options: dict[str, Any],
        *,
        direction: Direction | None = None,
        objectives: Objectives | None = None,
        require: Require | None = None,
        margin: float | None = None,
        frequencies: ArrayLike | None = None,
        rng: Seed = None,
        threads: int | None = None,
        dtype: DTypeLike = np.int64,
    ) -> None:
        self._criteria = criteria = checked_criteria(objectives, require)
        if criteria and len(criteria.objectives) > 1 and not self._takes_several_objectives:
            raise ValueError(
                f"{type(self).__name__} takes one objective, not {show(list(criteria.objectives))}."
                " Use AutoEDA, which is method='auto', or keep one and bound the others in require"
            )
        self._space = space if isinstance(space, Space) else Space(space)
        if not self._takes_any_space:
            require_listed(self._space, type(self).__name__)
        self._lists_values = frequencies is not None or not self._takes_any_space
        self._layout = layout_of(self._space, self._lists_values)
        self._sign = sign_of(direction_of(direction, criteria))
        self._threads = thread_count(threads)
        self._dtype = index_dtype(dtype, int(self._layout.sizes.max()))
        start = None if frequencies is None else rows_of(self._space, frequencies)
        self._identity = Identity(
            self._method,
            options,
            "minimize" if self._sign > 0 else "maximize",
            margin_for(margin, self._layout.bins),
            start=None if start is None else f"{zlib.crc32(start.astype('<f8').data):08x}",
            seed=f"{rng:x}" if isinstance(rng, (int, np.integer)) else None,
            **({} if criteria is None else criteria.rows()),
        )
        self._guard, self._provenance, self._journal = _core.Guard(), Provenance(), Journal()
        self._notes: dict[str, Any] = {}
        self._marks: set[tuple[int, bytes]] = set()  # of the files that it has read or written
        self._strategy = self._equipped_strategy(self._layout, random_key(rng))
        if start is not None:
            self._strategy.model.write(start)

    # What a method fills in

    def _new_strategy(self, layout: Layout, key: list[int]) -> _core.Strategy:
        """The compiled part, for the options in `_identity`."""
        raise NotImplementedError

    def _loaded(self) -> None:
        """Catch up with a state that `load` has read."""

    def _own_state(self) -> dict[str, Any]:
        """Fields for what a method keeps outside its strategy."""
        return {}

    def _restore_own(self, saved: SavedState) -> None:
        """Take in those fields, or raise and change nothing."""

    @classmethod
    def _arguments(cls, saved: Checkpoint) -> dict[str, Any]:
        """What the constructor needs, besides the space, to make an optimiser for this state."""
        return {**saved.identity.options, "rng": 0}

    # Files

    def _save(self, path: str, overwrite: bool) -> None:
        with self._guard, self._holding(path, reserved(path)):
            if not overwrite and os.path.exists(path) and os.path.getsize(path):
                try:
                    is_ahead = self._is_ahead_of(path)
                except CheckpointError as error:
                    raise CheckpointError(
                        f"cannot save over {path}: {error}. To replace it, pass overwrite=True"
                    ) from None
                if not is_ahead:
                    raise CheckpointError(
                        f"cannot save over {path}: it has results or pending points that this"
                        " optimiser never had. Save to another file, or share one through"
                        " open_campaign. To replace it, pass overwrite=True"
                    )
            disk.replace(path, encode(self._checkpoint().frame()))
            self._remember(path)

    @contextmanager
    def _resumed(self, path: str) -> Iterator[None]:
        """Hold a run's checkpoint, and take it over unless it is behind."""
        _ = self._signature  # before the objective can change choices that are mutable
        with self._holding(path, reserved(path)):
            if os.path.exists(path):
                with naming(path):
                    self._resume(path)
            try:
                yield
            finally:
                self._remember(path)

    def _resume(self, path: str) -> None:
        with open(path, "rb") as file:
            saved, mark = Checkpoint.read(file), mark_of(file)
        saved.require_space(self._signature)
        self._identity.require_same(saved.identity)
        strategy = self._strategy
        if strategy.record.nfev or strategy.pending.count or strategy.early_count:
            theirs, ours = Holdings(saved), Holdings(self._checkpoint())
            if ours.key != theirs.key:
                raise CheckpointError(
                    "it is from another run, and this optimiser has evaluations of its own"
                )
            if mark in self._marks or theirs.is_within(ours):
                return
            if not ours.is_within(theirs):
                raise CheckpointError(
                    "it has diverged: it and this optimiser each have"
                    " results or pending points that the other lacks. Load it, or use another file"
                )
        self._adopt(saved)

    @classmethod
    def _load(cls, saved: Checkpoint, mark: tuple[int, bytes], space: Space, threads: int) -> Self:
        """A new optimiser in the saved state."""
        saved.identity.require_method(cls._method)
        saved.require_space(signature := signature_of(space))
        if reason := doubt(saved.signature, signature):
            warn(reason)
        build: Any = cls
        arguments = cls._arguments(saved)
        try:
            self: Self = build(space, **arguments)
            # The constructor has checked the options, and they are used as it understood them.
            identity = saved.identity._replace(options=self._identity.options)
            self._begin_as(identity, space, threads, saved.dtype)
        except (TypeError, ValueError) as error:
            raise CheckpointError(
                f"it is damaged, or does not suit {cls.__name__}: {error}"
            ) from None
        self._adopt(saved._replace(identity=identity._replace(margin=self._identity.margin)))
        self._marks.add(mark)
        self._loaded()
        self._strike_forbidden()
        return self

    @contextmanager
    def _holding(self, path: str, lock: AbstractContextManager[None]) -> Iterator[None]:
        """Take a lock, unless this optimiser's own run or campaign has it."""
        before, real_path = self._held_path, os.path.realpath(path)
        with nullcontext() if before == real_path else lock:
            self._held_path = real_path
            try:
                yield
            finally:
                self._held_path = before

    def _is_ahead_of(self, path: str) -> bool:
        with open(path, "rb") as file:
            if mark_of(file) in self._marks:
                return True
            return Holdings(Checkpoint.read(file)).is_within(Holdings(self._checkpoint()))

    def _remember(self, path: str) -> None:
        with suppress(OSError), open(path, "rb") as file:
            self._marks.add(mark_of(file))

    # Pickles

    def __reduce__(self) -> tuple[Any, ...]:
        # A method without a public name is pickled as its public base class.
        kind = next(k for k in type(self).__mro__ if not k.__module__.startswith("mveda._"))
        return object.__new__, (kind,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        signature = Signature(self._layout.sizes, None, None)  # the space itself comes along
        with self._guard:
            parts = self._facts(), self._strategy.state()
        saved = Checkpoint(self._identity, self._dtype.name, signature, *parts)
        return {
            "checkpoint": b"".join(encode(saved.frame())),
            "space": self._space,
            "threads": self._threads,
            "attributes": own_attributes(vars(self)),
            "marks": sorted(self._marks),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "checkpoint" in state:
            saved = Checkpoint.read(io.BytesIO(state["checkpoint"]))
            space, threads, own = state["space"], state["threads"], state["attributes"]
        else:  # the first release pickled the attributes, with the fields of its checkpoints
            space, threads, own = state["_space"], state["_threads"], own_attributes(state)
            header = state["_identity"]._asdict()
            fields = migrated(1, header, {**state["_strategy"], "sizes": space.sizes})
            signature = Signature(space.sizes, None, None)
            parts = fields["facts"], fields["search"]
            saved = Checkpoint(Identity(**header), state["_dtype"], signature, *parts)
        if not hasattr(self, "_method"):  # it was pickled as its public base class
            kinds = {getattr(kind, "_method", None): kind for kind in type(self).__subclasses__()}
            self.__class__ = kinds[saved.identity.method]
        vars(self).update(own)
        self._begin_as(saved.identity, space, threads, saved.dtype)
        self._adopt(saved, with_own=False)
        self._marks.update(state.get("marks", ()))

    # The state

    @cached_property
    def _signature(self) -> Signature:
        return signature_of(self._space)

    def _checkpoint(self, after: int = 0) -> Checkpoint:
        """The whole state, except for the evaluations up to a number."""
        facts, search = self._facts(after), {**self._strategy.state(), **self._own_state()}
        return Checkpoint(self._identity, self._dtype.name, self._signature, facts, search)

    def _facts(self, after: int = 0) -> dict[str, Any]:
        return {
            **self._strategy.facts(),
            **self._strategy.record.archive.state(after),
            "pending": self._strategy.pending.points(),
            "provenance": self._provenance.state(),
            "journal": self._journal.state(),
            "lists_values": self._lists_values,
            **({"notes": _written(self._notes)} if self._notes else {}),
        }

    def _adopt(self, saved: Checkpoint, with_own: bool = True) -> None:
        """Become the saved optimiser, or raise and stay as before."""
        sizes = self._layout.sizes
        lists_values = SavedState(saved.facts, sizes).plain("lists_values", bool)
        lists_values |= not self._takes_any_space
        layout = layout_of(self._space, lists_values)
        compounds = structure_of(self._space).compounds
        facts, search = (
            SavedState(own, sizes, layout.bins, compounds) for own in (saved.facts, saved.search)
        )
        strategy = self._equipped_strategy(layout, [0, 0, 0])
        provenance, journal, nfev = Provenance(), Journal(), facts.part("record").integer("nfev")
        provenance.restore(facts.part("provenance"))
        journal.restore(facts.part("journal"), nfev, self._criteria.names if self._criteria else [])
        strategy.record.archive.restore(facts, nfev)
        pending = facts.points("pending", (range(MOST_POINTS + 1),))
        strategy.pending.add(zero_inactive(self._space, pending))
        strategy.restore(facts, search)
        notes = saved.notes()
        if with_own:
            self._restore_own(search)
        self._notes = notes | self._notes
        self._layout, self._lists_values, self._identity = layout, lists_values, saved.identity
        self._strategy, self._provenance, self._journal = strategy, provenance, journal

    def _begin_as(self, identity: Identity, space: Space, threads: int | None, dtype: Any) -> None:
        """Set up what every optimiser has, whatever a subclass's constructor would ask for."""
        keywords = {
            "direction": identity.direction,
            "margin": identity.margin,
            **identity.criteria(),
        }
        Stored.__init__(
            self, space, identity.options, rng=0, threads=threads, dtype=dtype, **keywords
        )

    def _equipped_strategy(self, layout: Layout, key: list[int]) -> _core.Strategy:
        strategy = self._new_strategy(layout, key)
        goals = self._criteria.objectives if self._criteria else None
        strategy.record.archive = Archive(layout.sizes, goals)
        if goals and len(goals) > 1:
            strategy.record.goals = goals
        return strategy

    def _strike_forbidden(self) -> None:
        stale_until = self._provenance.other_constraints_until
        strike_forbidden(self._strategy, self._layout.forbid, stale_until)

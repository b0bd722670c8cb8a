"""An optimiser's state in a checkpoint or a pickle, and back."""

from __future__ import annotations

import io
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from mveda import _core
from mveda._arguments import MOST_POINTS
from mveda._checkpoint.contents import Checkpoint, Identity
from mveda._checkpoint.file import CheckpointError, encode
from mveda._checkpoint.keeper import naming
from mveda._checkpoint.saved import SavedState
from mveda._engine.archive import Archive
from mveda._methods.base import Base
from mveda._run.evaluations import archive_state, restore_archive
from mveda._run.pending import Pending
from mveda._run.provenance import Provenance
from mveda._space.layout import layout_of
from mveda._space.signature import Signature, signature_of
from mveda._space.space import Space

P = TypeVar("P", bound="Persistent")

# The attributes of every optimiser. Any other is a subclass's own.
COMMON = {
    *("_space", "_layout", "_signature", "_sign", "_threads", "_dtype", "_identity"),
    *("_guard", "_running_at", "_strategy", "_pending", "_provenance"),
}


class Persistent(Base):
    def _own_state(self) -> dict[str, Any]:
        """Fields for what a method keeps outside its strategy."""
        return {}

    def _restore_own(self, saved: SavedState) -> None:
        """Take in those fields, or raise and change nothing."""

    @classmethod
    def _arguments(cls, saved: Checkpoint) -> dict[str, Any]:
        """What the constructor needs, besides the space, to make an optimiser for this state."""
        return {**saved.identity.options, "rng": 0}

    @cached_property
    def _signature(self) -> Signature:
        return signature_of(self._space)

    def _own_attributes(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in COMMON}

    def _common_state(self, after: int = 0) -> dict[str, Any]:
        return {
            **self._strategy.state(),
            **archive_state(self._strategy.record.archive, after),
            **self._provenance.state(),
            "pending": self._pending.points(),
        }

    def _checkpoint(self, after: int = 0) -> Checkpoint:
        """The whole state, except for the evaluations up to a number."""
        state = {**self._common_state(after), **self._own_state()}
        return Checkpoint(self._identity, self._dtype.name, self._signature, state)

    def _resume(self, path: str) -> None:
        """Take over a checkpoint of this run, unless it is behind."""
        with naming(path):
            with open(path, "rb") as file:
                saved = Checkpoint.read(file)
            saved.require_space(self._signature)
            self._identity.require_same(self._current(saved.identity))
            nfev, fields = self._strategy.record.nfev, SavedState(saved.state, self._layout.sizes)
            key = fields.array("key", np.uint64, (3,))
            if nfev and not np.array_equal(self._strategy.state()["key"], key):
                raise CheckpointError(
                    "it is from another run, and this optimiser has evaluations of its own"
                )
            if nfev == 0 or nfev < fields.integer("nfev"):
                self._adopt(saved.identity, saved.state)

    def _current(self, identity: Identity) -> Identity:
        lacking = {k: v for k, v in self._later_options.items() if k not in identity.options}
        return identity._replace(options={**identity.options, **lacking})

    def _adopt(self, identity: Identity, state: dict[str, Any], with_own: bool = True) -> None:
        """Become the saved optimiser, or raise and stay as before."""
        layout = self._layout
        sizes, saved = layout.sizes, SavedState(state, layout.sizes)
        pending, provenance = Pending(sizes), Provenance()
        try:
            strategy = self._restored(state)
            if saved.has("pending"):  # since version 2
                pending.add(saved.points("pending", (range(MOST_POINTS + 1),)))
                provenance.restore(saved)
                restore_archive(strategy.record.archive, saved)
            if with_own:
                self._restore_own(saved)
        except BaseException:
            self._layout = layout
            raise
        self._strategy, self._pending, self._provenance = strategy, pending, provenance
        self._identity = self._current(identity)

    def _restored(self, state: dict[str, Any]) -> _core.Strategy:
        if self._takes_any_space:
            # Version 1, and a run from given frequencies, have a frequency for each choice.
            self._layout = layout_of(self._space)
            if getattr(state.get("frequencies"), "shape", None) != (self._layout.bins.sum(),):
                self._layout = layout_of(self._space, in_full=True)
        saved = SavedState(state, self._layout.sizes, self._layout.bins)
        strategy = self._new_strategy([0, 0, 0])
        strategy.restore(saved)
        strategy.record.archive = Archive(self._layout.sizes)
        if saved.has("under_way"):
            # These were being evaluated when the state was saved, and will never come back.
            lost = saved.points("under_way", (range(MOST_POINTS + 1),))
            if len(lost):
                strategy.withdraw(lost)
        return strategy

    def _begin_as(self, identity: Identity, space: Space, threads: int | None, dtype: Any) -> None:
        """Set up what every optimiser has, whatever a subclass's constructor would ask for."""
        options, direction = self._current(identity).options, identity.direction
        arguments: Any = space, options, direction, identity.margin, None, 0, threads, dtype
        Base.__init__(self, *arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        # A method without a public name is pickled as its public base class.
        kind = next(k for k in type(self).__mro__ if not k.__module__.startswith("mveda._"))
        return object.__new__, (kind,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        with self._guard:
            signature = Signature(self._layout.sizes, None, None)  # the space itself comes along
            saved = Checkpoint(self._identity, self._dtype.name, signature, self._common_state())
            return {
                "checkpoint": b"".join(encode(saved.frame())),
                "space": self._space,
                "threads": self._threads,
                "attributes": self._own_attributes(),
            }

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        if "checkpoint" in pickled:
            identity, dtype, _, state = Checkpoint.read(io.BytesIO(pickled["checkpoint"]))
            space, threads, own = pickled["space"], pickled["threads"], pickled["attributes"]
        else:  # the first release pickled the attributes, with the strategy's state of version 1
            identity, dtype, state = pickled["_identity"], pickled["_dtype"], pickled["_strategy"]
            space, threads = pickled["_space"], pickled["_threads"]
            own = {name: value for name, value in pickled.items() if name not in COMMON}
        if not hasattr(self, "_method"):
            kinds = {getattr(kind, "_method", None): kind for kind in type(self).__subclasses__()}
            self.__class__ = kinds[identity.method]
        vars(self).update(own)
        self._begin_as(identity, space, threads, dtype)
        self._adopt(identity, state, with_own=False)


def loaded(kind: type[P], saved: Checkpoint, space: Space, threads: int | None) -> P:
    """A new optimiser in the saved state."""
    saved.identity.require_method(kind._method)
    saved.require_space(signature_of(space))
    build: Any = kind
    arguments = kind._arguments(saved)
    try:
        optimizer: P = build(space, **arguments)
        # The constructor has checked the options, and they are used as it understood them.
        identity = saved.identity._replace(options=optimizer._identity.options)
        optimizer._begin_as(identity, space, threads, saved.dtype)
    except (TypeError, ValueError) as error:
        raise CheckpointError(f"it is damaged, or does not suit {kind.__name__}: {error}") from None
    optimizer._adopt(identity._replace(margin=optimizer._identity.margin), saved.state)
    optimizer._loaded()
    return optimizer


def method_name(kind: type[Base]) -> str:
    return kind._method

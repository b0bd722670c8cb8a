"""An optimiser's state in a checkpoint or a pickle, and back."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from mveda._arguments import MOST_POINTS
from mveda._campaign.journal import Journal
from mveda._checkpoint.autosave import naming
from mveda._checkpoint.contents import Checkpoint, Identity
from mveda._checkpoint.file import CheckpointError, encode
from mveda._checkpoint.migrations import migrated
from mveda._checkpoint.saved import SavedState
from mveda._run.provenance import Provenance
from mveda._space.layout import layout_of
from mveda._space.signature import Signature, signature_of
from mveda._space.space import Space

if TYPE_CHECKING:
    from mveda._methods.optimizer import Optimizer

Kind = TypeVar("Kind", bound="Optimizer")

# The attributes of every optimiser. Any other is a subclass's own.
COMMON = {
    *("_space", "_layout", "_lists_values", "_signature", "_sign", "_threads", "_dtype"),
    *("_identity", "_guard", "_running_at", "_strategy", "_provenance", "_criteria", "_journal"),
}


def own_attributes(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if name not in COMMON}


def checkpoint_of(optimizer: Optimizer, after: int = 0) -> Checkpoint:
    """The whole state, except for the evaluations up to a number."""
    search = {**optimizer._strategy.state(), **optimizer._own_state()}
    identity, dtype = optimizer._identity, optimizer._dtype.name
    return Checkpoint(identity, dtype, optimizer._signature, _facts(optimizer, after), search)


def _facts(optimizer: Optimizer, after: int = 0) -> dict[str, Any]:
    strategy = optimizer._strategy
    return {
        **strategy.facts(),
        **strategy.record.archive.state(after),
        "pending": strategy.pending.points(),
        "provenance": optimizer._provenance.state(),
        "journal": optimizer._journal.state(),
        "lists_values": optimizer._lists_values,
    }


def resume(optimizer: Optimizer, path: str) -> None:
    """Take over a checkpoint of this run, unless it is behind."""
    with naming(path):
        with open(path, "rb") as file:
            saved = Checkpoint.read(file)
        saved.require_space(optimizer._signature)
        optimizer._identity.require_same(saved.identity)
        nfev, facts = (
            optimizer._strategy.record.nfev,
            SavedState(saved.facts, saved.signature.sizes),
        )
        key = facts.array("key", np.uint64, (3,))
        if nfev and not np.array_equal(optimizer._strategy.facts()["key"], key):
            raise CheckpointError(
                "it is from another run, and this optimiser has evaluations of its own"
            )
        if nfev == 0 or nfev < facts.part("record").integer("nfev"):
            adopt(optimizer, saved)


def adopt(optimizer: Optimizer, saved: Checkpoint, with_own: bool = True) -> None:
    """Make an optimiser the saved one, or raise and leave it as it was."""
    sizes = optimizer._layout.sizes
    lists_values = SavedState(saved.facts, sizes).plain("lists_values", bool)
    lists_values |= not optimizer._takes_any_space
    layout = layout_of(optimizer._space, lists_values)
    facts, search = (SavedState(part, sizes, layout.bins) for part in (saved.facts, saved.search))
    strategy, provenance = optimizer._equipped_strategy(layout, [0, 0, 0]), Provenance()
    provenance.restore(facts.part("provenance"))
    strategy.record.archive.restore(facts, facts.part("record").integer("nfev"))
    strategy.pending.add(facts.points("pending", (range(MOST_POINTS + 1),)))
    journal, width = Journal(), 2 + len(optimizer._criteria.names if optimizer._criteria else ())
    journal.restore(facts.part("journal"), facts.part("record").integer("nfev"), width)
    strategy.restore(facts, search)
    if with_own:
        optimizer._restore_own(search)
    optimizer._layout, optimizer._lists_values = layout, lists_values
    optimizer._identity, optimizer._provenance = saved.identity, provenance
    optimizer._strategy, optimizer._journal = strategy, journal


def loaded(kind: type[Kind], saved: Checkpoint, space: Space, threads: int | None) -> Kind:
    """A new optimiser in the saved state."""
    saved.identity.require_method(kind._method)
    saved.require_space(signature_of(space))
    build: Any = kind
    arguments = kind._arguments(saved)
    try:
        optimizer: Kind = build(space, **arguments)
        # The constructor has checked the options, and they are used as it understood them.
        identity = saved.identity._replace(options=optimizer._identity.options)
        _begin_as(optimizer, identity, space, threads, saved.dtype)
    except (TypeError, ValueError) as error:
        raise CheckpointError(f"it is damaged, or does not suit {kind.__name__}: {error}") from None
    adopt(optimizer, saved._replace(identity=identity._replace(margin=optimizer.margin)))
    optimizer._loaded()
    optimizer._provenance.review_forbidden(optimizer._strategy, optimizer._layout.forbid)
    return optimizer


def pickled(optimizer: Optimizer) -> dict[str, Any]:
    signature = Signature(optimizer._layout.sizes, None, None)  # the space itself comes along
    identity, dtype = optimizer._identity, optimizer._dtype.name
    saved = Checkpoint(identity, dtype, signature, _facts(optimizer), optimizer._strategy.state())
    return {
        "checkpoint": b"".join(encode(saved.frame())),
        "space": optimizer._space,
        "threads": optimizer._threads,
        "attributes": own_attributes(vars(optimizer)),
    }


def unpickle(optimizer: Optimizer, state: dict[str, Any]) -> None:
    if "checkpoint" in state:
        saved = Checkpoint.read(io.BytesIO(state["checkpoint"]))
        space, threads, own = state["space"], state["threads"], state["attributes"]
    else:  # the first release pickled the attributes, with the fields of a checkpoint of version 1
        space, threads, own = state["_space"], state["_threads"], own_attributes(state)
        header = state["_identity"]._asdict()
        fields = migrated(1, header, {**state["_strategy"], "sizes": space.sizes})
        signature = Signature(space.sizes, None, None)
        parts = fields["facts"], fields["search"]
        saved = Checkpoint(Identity(**header), state["_dtype"], signature, *parts)
    if not hasattr(optimizer, "_method"):  # it was pickled as its public base class
        kinds = {getattr(kind, "_method", None): kind for kind in type(optimizer).__subclasses__()}
        optimizer.__class__ = kinds[saved.identity.method]
    vars(optimizer).update(own)
    _begin_as(optimizer, saved.identity, space, threads, saved.dtype)
    adopt(optimizer, saved, with_own=False)


def _begin_as(
    optimizer: Optimizer, identity: Identity, space: Space, threads: int | None, dtype: Any
) -> None:
    """Set up what every optimiser has, whatever a subclass's constructor would ask for."""
    direction: Any = identity.direction
    arguments = identity.options, direction, identity.margin, None, 0, threads, dtype
    optimizer._set_up(space, *arguments, **identity.criteria())

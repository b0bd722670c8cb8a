"""The base class of a user's own update rule."""

from __future__ import annotations

from typing import Any, Self, Unpack

from numpy.typing import ArrayLike, NDArray

from mveda import _core
from mveda._arguments import MOST_POINTS, Floats, integer, require_room, show, warn
from mveda._checkpoint.contents import Checkpoint
from mveda._checkpoint.file import CheckpointError
from mveda._checkpoint.saved import SavedState
from mveda._methods.optimizer import Optimizer
from mveda._methods.own.native import NativeUpdate
from mveda._methods.own.ranked import Ranked
from mveda._methods.own.rule import Rule
from mveda._methods.own.storage import bound, comparable, fields_of, is_fixture, values_in
from mveda._methods.storage import COMMON, Keywords, listing_keywords, own_attributes
from mveda._space.layout import Layout
from mveda._space.space import SpaceLike

PREFIX = "class "  # of the name by which a checkpoint knows a user's method


class EDA(Optimizer):
    """The base class of your own algorithm: write `update`, and mveda does the rest.

    A subclass may have parameters, if its constructor passes the other arguments on to this one.
    Attributes that are numbers, arrays, text, NumPy generators, or lists, tuples and dicts of
    these are its state, which checkpoints hold without pickle. `update` may be a `NativeUpdate`.

    Args:
        space: The variables. See `Optimizer` for it and the keyword arguments.
        population_size: The points drawn in an iteration.
    """

    _method = PREFIX + "EDA"
    _call: dict[str, Any]  # how it was made, as fields of a checkpoint

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls._method = PREFIX + cls.__name__
        cls._is_sparing = isinstance(cls.update, NativeUpdate)

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        self = super().__new__(cls)
        self._call = {"args": args, "kwargs": kwargs}
        return self

    @listing_keywords
    def __init__(
        self, space: SpaceLike, population_size: int, **keywords: Unpack[Keywords]
    ) -> None:
        if type(self).update is EDA.update:
            raise TypeError(
                f"{type(self).__name__} has no update rule: subclass mveda.EDA, and write"
                " update(self, frequencies, points, costs)"
            )
        size = integer("population_size", population_size, 1, MOST_POINTS)
        given, defaults = bound(type(self), **self._call)
        options = {**comparable({**defaults, **given}), "population_size": size}
        # The state that a checkpoint restores takes the place of these.
        neutral = {"rng": 0, "frequencies": None, "threads": None, "dtype": "int64"}
        fields, left_out = fields_of("parameters", {k: neutral.get(k, v) for k, v in given.items()})
        self._call = {**fields, "lost_parameters": left_out}
        super().__init__(space, options, **keywords)

    def update(self, frequencies: Floats, points: NDArray[Any], costs: Floats) -> ArrayLike:
        """Return the next model. mveda then brings each row within its borders, as `restrict` does.

        Each row must sum to roughly 1. All three arrays are yours to keep or change.

        Args:
            frequencies: The model, with a row for each variable, padded with zeros.
            points: A generation as value indices, a point per row. The best is first, and ties
                are in random order. Infeasible points follow feasible ones, and failed ones follow
                those.
            costs: Their values, negated when maximising, so that lower is always better.
        """
        raise NotImplementedError

    @property
    def population_size(self) -> int:
        """The points drawn in an iteration."""
        return int(self._identity.options["population_size"])

    @population_size.setter
    def population_size(self, size: int) -> None:
        # A constructor may store its arguments by habit.
        if hasattr(self, "_identity") and size != self.population_size:
            raise AttributeError("population_size cannot change once the optimiser is made")

    def _new_strategy(self, layout: Layout, key: list[int]) -> Ranked:
        size = self._identity.options["population_size"]
        require_room("the population", size, len(self._space))
        require_room("the padded frequencies", len(layout.sizes), int(layout.sizes.max()))
        model, rule = _core.Model(layout.bins, self.margin), Rule(self, layout.sizes)
        return Ranked(model, key, size, self._threads, rule, self._dtype)

    def _state_attributes(self) -> dict[str, Any]:
        return {
            name: value for name, value in own_attributes(vars(self)).items() if name != "_call"
        }

    def _replace_attributes(self, new: dict[str, Any], old: Any) -> None:
        for name in old:
            del vars(self)[name]
        vars(self).update(new)

    def _unlearn(self) -> None:
        call = SavedState(self._call, self._layout.sizes)
        if lost := call.plain("lost_parameters", list):
            raise ValueError(
                f"this {type(self).__name__} cannot unlearn a result, as it has not kept its"
                f" parameters {show(lost)}. Observe the sheet with a new optimiser"
            )
        fresh = type(self)(self._space, **values_in(call, "parameters"))
        super()._unlearn()
        self._replace_attributes(fresh._state_attributes(), self._state_attributes())

    def _own_state(self) -> dict[str, Any]:
        attributes = self._state_attributes()
        fields, left_out = fields_of("attributes", attributes)
        for name in left_out:
            if not is_fixture(attributes[name]):
                warn(
                    f"the checkpoint leaves out {type(self).__name__}.{name}, which is not made of"
                    " numbers, arrays or text. A resumed run has it as the constructor sets it"
                )
        return {**fields, **self._call}

    def _restore_own(self, saved: SavedState) -> None:
        attributes = values_in(saved, "attributes")
        for name in attributes:
            is_ours = name in COMMON or name == "_call" or hasattr(EDA, name)
            saved.require(not is_ours, "attributes")
        self._replace_attributes(attributes, ())

    @classmethod
    def _arguments(cls, saved: Checkpoint) -> dict[str, Any]:
        fields = SavedState(saved.search, saved.signature.sizes)
        if lost := fields.plain("lost_parameters", list):
            raise CheckpointError(
                f"it could not hold the parameters {show(lost)}. Make the {cls.__name__} yourself,"
                " and give the file to its run as checkpoint"
            )
        return values_in(fields, "parameters")

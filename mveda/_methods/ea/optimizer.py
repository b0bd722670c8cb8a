"""The (1+1) EA. Its mutation and selection are in search.pyx."""

from __future__ import annotations

from typing import Unpack

from mveda._arguments import listing
from mveda._methods.ea.search import OnePlusOne
from mveda._methods.optimizer import Optimizer
from mveda._methods.storage import KEYWORDS, Keywords
from mveda._space.layout import Layout
from mveda._space.space import SpaceLike


class EA(Optimizer):
    """The (1+1) EA. An iteration is one evaluation, also of a point that did not change.

    Each variable of the parent takes another value, uniformly, with chance 1/n. A child that is no
    worse becomes the parent. The first parent is `x0`, or else is drawn from `frequencies`. From
    then on, `frequencies` shows the distribution of the next child.

    Args:
        space: The variables. See `Optimizer` for it and the keyword arguments.
    """

    _method = "ea"
    _is_sparing = True

    @listing({name: own for name, own in KEYWORDS.items() if name != "margin"})
    def __init__(self, space: SpaceLike, **keywords: Unpack[Keywords]) -> None:
        if "margin" in keywords:
            raise TypeError("the (1+1) EA has no borders, so it takes no margin")
        super().__init__(space, {}, **keywords)

    def _new_strategy(self, layout: Layout, key: list[int]) -> OnePlusOne:
        return OnePlusOne(layout.sizes, key)

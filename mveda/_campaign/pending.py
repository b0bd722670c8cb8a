"""Giving rows back the digits that a table dropped, or their points would stay pending for ever.

An old result may be a rounding of a pending point by accident, and must not move there. So a row
answers a pending point only if such an accident is unlikely, for that row or for its whole table.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, Integers, warn
from mveda._engine.ledger import Ledger
from mveda._sheets.cells import digits_of
from mveda._space.domains import Domain
from mveda._space.intervals import RealInterval
from mveda._space.matching import FLOAT_NOISE, TYPED_DIGITS
from mveda._space.space import Space, structure_of
from mveda._space.structure import Structure

# Two decimals between 0 and 1 just suffice for one pending point: they move it by this share of its
# scale, and meet it by accident with this chance.
CLOSE, UNLIKELY = 0.005, 0.011
KEPT_DIGITS = 3  # People choose settings with fewer, so these count as so much better evidence:
KEPT_DIGITS_WEIGHT = 10
LEAST_PLATE = 3  # rows, to be recognised however coarsely they are rounded
LARGE_PLATE = 8  # rows, for which it is enough that they answer all that is pending
WHOLE = 0.9  # the share of a plate that must fit, since some wells go missing or are changed
INDEX_BITS = 31

Mask = NDArray[np.bool_]


class Boxes(NamedTuple):
    """For each row and variable, the value indices that it may have been rounded from."""

    lows: Integers
    highs: Integers


class Answers(NamedTuple):
    """For each row, the pending point in its box or -1, and the chance of that by accident."""

    points: Integers
    chances: Floats  # if the pending points were spread out
    crowds: Floats  # by those that lie around the box


def restore_pending(space: Space, rows: Integers, ledger: Ledger, *, is_claimed: bool) -> None:
    """Change rows into the pending points that they show. `is_claimed` if they are said to be."""
    structure = structure_of(space)
    reals = [i for i, own in enumerate(structure.domains) if isinstance(own, RealInterval)]
    if not reals or ledger.first_absent(rows) is None or not len(pending := ledger.points()):
        return
    left, free = _without_equals(rows, pending, reals[0])
    matcher = _Matcher(structure, reals, rows, left)
    found = matcher.accepted(free, is_claimed)
    # A replicate goes where the first such row went.
    pairs = zip(left[::-1], found[::-1], strict=True)
    moves = {rows[k].tobytes(): free[j] for k, j in pairs if j >= 0}
    is_left = np.array([rows[k].tobytes() not in moves for k in left])
    for k, j in zip(left[~is_left], found[~is_left], strict=True):
        rows[k] = free[j] if j >= 0 else moves[rows[k].tobytes()]
    if is_left.any() and not is_claimed:
        count = int(matcher.is_near(np.delete(free, found[found >= 0], axis=0))[is_left].sum())
        if count >= is_left.sum() / 2:
            warn(
                f"{count:,} of the rows may be pending points that were rounded, but too coarsely"
                " to tell. They are recorded as given, and those points stay pending until you"
                " withdraw them. To have only settings suggested that you can run, give each Real"
                " a step"
            )


def _without_equals(rows: Integers, pending: Integers, real: int) -> tuple[Integers, Integers]:
    """The numbers of the rows, and the pending points, that are left when equal ones pair off."""
    turns: dict[tuple[int, ...], list[int]] = {}
    for j in np.flatnonzero(np.isin(pending[:, real], rows[:, real]))[::-1].tolist():
        turns.setdefault(tuple(pending[j].tolist()), []).append(j)
    partners = np.array([(turns.get(tuple(x)) or [-1]).pop() for x in rows.tolist()], np.int64)
    left = np.flatnonzero(partners < 0)
    return left, np.delete(pending, partners[partners >= 0], axis=0)


class _Matcher:
    def __init__(
        self, structure: Structure, reals: list[int], rows: Integers, left: Integers
    ) -> None:
        self._rows, self._reals = rows[left].astype(np.int64), reals
        self._sizes = structure.sizes[reals]
        self._rounded = Boxes(self._rows.copy(), self._rows.copy())
        self._loose = Boxes(self._rows.copy(), self._rows.copy())
        self._digits = np.zeros(len(left), np.int64)
        for i in reals:
            domain = structure.domains[i]
            *reaches, digits = _precision(domain, rows[:, i])
            self._digits = np.maximum(self._digits, digits[left])
            for boxes, reach in zip((self._rounded, self._loose), reaches, strict=True):
                boxes.lows[:, i], boxes.highs[:, i] = _within(domain, rows[left, i], reach[left])

    def accepted(self, pending: Integers, is_claimed: bool) -> Integers:
        """For each row, the pending point that it answers, or -1."""
        answers = self._answers(pending, self._rounded)
        is_plate = self._is_plate(answers, pending)
        if is_plate and not answers.crowds.any():
            return answers.points  # no row has a second point to choose from
        plates = [own.points for own in self._in_batches(pending) if self._is_plate(own, pending)]
        plates += [answers.points] if is_plate else []
        if plates:
            return max(plates, key=lambda points: (points >= 0).sum())
        # Row by row, with Benjamini and Hochberg's bound on the share of accidents.
        is_close = self._is_close(answers.points, pending)
        chances = np.where(
            self._digits >= KEPT_DIGITS,
            answers.chances / KEPT_DIGITS_WEIGHT,
            np.maximum(answers.chances, answers.crowds),
        )
        ranked = np.sort(chances[is_close])
        passed = ranked[ranked <= UNLIKELY * np.arange(1, len(ranked) + 1) / len(chances)]
        is_sure = is_claimed | (chances <= passed.max(initial=-1))
        return np.where(is_close & is_sure, answers.points, -1)

    def is_near(self, pending: Integers) -> Mask:
        """Whether each row could be one of these, rounded to fives or quarters, or cut off."""
        return self._answers(pending, self._loose).points >= 0

    def _in_batches(self, pending: Integers) -> Iterator[Answers]:
        """Points are handed out in batches, so a plate is likely the oldest or the latest ones."""
        n, everything = len(self._rows), np.arange(len(pending))
        if n < LEAST_PLATE and self._digits.min() < 2:  # a few round numbers fit too easily
            return
        for size in sorted({n, int(n / WHOLE)}):
            for part in (everything[:size], everything[-size:]) if size < len(pending) else ():
                own = self._answers(pending[part], self._rounded)
                yield own._replace(points=np.where(own.points < 0, -1, part[own.points]))

    def _is_plate(self, answers: Answers, pending: Integers) -> bool:
        is_found = answers.points >= 0
        shown = {x.tobytes() for x in self._rows[is_found]}
        strays = sum(x.tobytes() not in shown for x in self._rows[~is_found])
        count = int(is_found.sum())
        if count < max(WHOLE * (count + strays), 1):
            return False
        if not strays and count >= max(WHOLE * len(pending), LARGE_PLATE):
            return True
        if count < LEAST_PLATE and not self._is_close(answers.points, pending)[is_found].all():
            return False
        chances = np.maximum(answers.chances, answers.crowds)[is_found].clip(1e-300, 1)
        ways = math.log(math.comb(count + strays, strays))
        return bool(ways + np.log(chances).sum() <= math.log(UNLIKELY))

    def _is_close(self, points: Integers, pending: Integers) -> Mask:
        is_close = points >= 0
        distances = abs(pending[points[is_close]] - self._rows[is_close])[:, self._reals]
        is_close[is_close] = (distances <= CLOSE * self._sizes + 1).all(axis=1)
        return is_close

    def _answers(self, pending: Integers, boxes: Boxes) -> Answers:
        """Each row in turn takes the oldest point in its box that is still free."""
        (lows, highs), first, n = boxes, self._reals[0], len(self._rows)
        # Many points lie on a bound, and an inactive variable at 0, so that is no evidence.
        places = self._rows[:, self._reals]
        is_inner = (places > 0) & (places < self._sizes - 1)
        widths = highs - lows
        shares = np.where(is_inner, (widths[:, self._reals] + 1) / self._sizes, 1).prod(axis=1)

        groups, last = self._groups(self._rows), 2**INDEX_BITS - 1
        keys = self._groups(pending) + pending[:, first]
        order = np.argsort(keys)
        around = (lows - widths)[:, first], (highs + widths + 1)[:, first]
        ends = 0, *np.clip(around, 0, last), last
        begins, starts, stops, closes = (np.searchsorted(keys[order], groups + end) for end in ends)

        answers = Answers(np.full(n, -1), np.ones(n), np.zeros(n))
        is_free = np.ones(len(keys), bool)
        taken: Counter[int] = Counter()
        for k in np.flatnonzero(starts < stops).tolist():
            near = order[starts[k] : stops[k]]
            near = near[is_free[near]]
            excess = np.maximum(lows[k] - pending[near], pending[near] - highs[k])
            if len(inside := near[(excess <= 0).all(axis=1)]):
                answers.points[k] = inside.min()
                answers.chances[k] = (closes[k] - begins[k] - taken[groups[k]]) * shares[k]
                others = (excess <= widths[k]).all(axis=1).sum() - 1
                answers.crowds[k] = others / 3.0 ** is_inner[k].sum()
                is_free[inside.min()] = False
                taken[groups[k]] += 1
        return answers

    def _groups(self, points: Integers) -> Integers:
        """A hash of the other variables, with room below it for a value index."""
        weights = np.full(points.shape[1], 0x5851F42D4C957F2D).cumprod()
        weights[self._reals] = 0
        groups: Integers = (points @ weights) >> INDEX_BITS << INDEX_BITS
        return groups


def _precision(domain: Domain, indices: Integers) -> tuple[Floats, Floats, Integers]:
    """How far each number may have been rounded, how far at most, and its digits but a last 5.

    The longest number gives away a column's precision. Zeros at the end count as digits, up to the
    units or the third, so 650 is no rounding of 645.2.
    """
    distinct, inverse = np.unique(indices, return_inverse=True)
    numbers = domain.take(distinct)
    digits, places = np.array([digits_of(number) for number in numbers.tolist()]).T
    # A bound such as 2/3 has got its digits back already.
    is_shown = (digits <= TYPED_DIGITS) | ((distinct > 0) & (distinct < domain.size - 1))
    last, is_long = places[is_shown].min(initial=0), digits[is_shown].max(initial=0) >= KEPT_DIGITS
    # Columns that people have edited mix precisions, so a longer cell proves no more.
    kept = np.maximum(last, places + digits - KEPT_DIGITS) if is_long else last
    units = 10.0 ** np.where(is_shown, places, kept)
    wholes = np.rint(numbers / 10.0 ** places.clip(-307)).astype(np.int64)
    steps = units * np.gcd(wholes, 25)
    telling = np.maximum(digits - (steps > units), KEPT_DIGITS * (is_long and last < 0)) * is_shown
    return (np.minimum(units, 10.0**kept) / 2)[inverse], steps[inverse], telling[inverse]


def _within(domain: Domain, indices: Integers, reach: Floats) -> tuple[Integers, Integers]:
    numbers, bounds = domain.take(indices), (domain.values[0], domain.values[-1])
    reach = reach + FLOAT_NOISE * abs(numbers)
    lows, highs = (domain.find_many((numbers + side * reach).clip(*bounds)) for side in (-1, 1))
    return lows, highs

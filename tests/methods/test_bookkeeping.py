"""Campaigns and runs in any order, against plain lists of what is evaluated and what is pending."""

import itertools
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from support import make, points_in, reloaded, rugged

import mveda

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DEADLINE = 60  # seconds, which only a run that hangs needs
KINDS = [
    *[("auto", {"effort": effort}) for effort in ("auto", "low")],
    ("auto", {"batch_size": 4}),
    ("auto", {"noisy": True}),
    *[(method, {}) for method in ("random", "umda", "pbil", "cga", "ea", "own")],
]


class Prompt(ThreadPoolExecutor):
    """It ends each task at once, so that none is under way when an error ends a run."""

    def submit(self, *arguments):
        future = super().submit(*arguments)
        wait([future])
        return future


def is_third(x):
    return sum(x) % 3 == 1


def tuples(points):
    return [tuple(map(int, x)) for x in points]


class Books(RuleBasedStateMachine):
    kinds = KINDS

    @initialize(
        data=st.data(),
        sizes=st.sampled_from([[5], [2, 3], [3, 3, 3], [4, 9], [5] * 12]),
        has_rule=st.booleans(),
        seed=st.integers(0, 3),
    )
    def begin(self, data, sizes, has_rule, seed):
        method, options = data.draw(st.sampled_from(self.kinds))
        forbid = is_third if has_rule and method in ("auto", "random") else None
        self.optimizer = make(method, mveda.Space(sizes, forbid=forbid), rng=seed, **options)
        self.sizes, self.forbid = sizes, forbid or (lambda x: False)
        self.is_noisy = "noisy" in options
        self.never_repeats = method == "auto" and not self.is_noisy
        self.done, self.pending = [], []
        self.folder, self.sheet = tempfile.TemporaryDirectory(), []  # the rows that it has given
        self.may_lag = False  # results that came out of turn before an error wait for their turn

    def untouched(self):
        """The allowed points that are neither evaluated nor pending, or enough of them."""
        if len(self.sizes) > 3:
            return [(first,) for first in range(self.sizes[0])] * 100
        every = itertools.product(*map(range, self.sizes))
        return [x for x in every if not self.forbid(x) and x not in self.done + self.pending]

    def recorded(self):
        return tuples(points_in(self.optimizer.result.evaluations, len(self.sizes)))

    @rule(count=st.sampled_from([0, 1, 4, 11]), first=st.sampled_from([None, None, 0, 1]))
    def suggest(self, count, first):
        fixed = None if first is None else {0: first}
        points = tuples(self.optimizer.suggest(count, fixed=fixed))
        assert all(first in (None, x[0]) and not self.forbid(x) for x in points)
        if self.never_repeats:
            left = [x for x in self.untouched() if first in (None, x[0])]
            assert len(set(points)) == len(points) == min(count, len(left))
            assert not set(points) & {*self.done, *self.pending}
        elif len(self.sizes) > 1:
            assert len(points) == count
        self.pending += points

    def tell(self, points):
        if points:
            self.optimizer.observe(points, rugged(points))
        self.note(points)

    def note(self, points):
        if points:
            self.done += points
            self.may_lag = False
        for point in points:
            if point in self.pending:
                self.pending.remove(point)

    @rule(step=st.integers(1, 3))
    def observe_pending(self, step):
        self.tell(self.pending[::-step])

    @rule(count=st.sampled_from([1, 3, 20]), seed=st.integers(0, 9))
    def observe_any(self, count, seed):
        self.tell(
            tuples(np.random.default_rng(seed).integers(self.sizes, size=(count, len(self.sizes))))
        )

    def teardown(self):
        self.folder.cleanup()

    def read_sheet(self, rows, name="sheet.csv", **keywords):
        lines = [[*(f"x{i}" for i in range(len(self.sizes))), "y"], *rows]
        path = Path(self.folder.name, name)
        path.write_text("\n".join(",".join(map(str, line)) for line in lines))
        self.optimizer.observe(path, "y", **keywords)

    @rule(step=st.integers(1, 3), replicates=st.integers(0, 2), is_mistyped=st.booleans())
    def add_to_the_sheet(self, step, replicates, is_mistyped):
        """Some of the pending points are measured, and the others listed without a result."""
        points = self.pending[::step] + [row[:-1] for row in self.sheet[:replicates]]
        waiting = [(*x, "") for k, x in enumerate(self.pending) if k % step]
        added = [(*x, rugged(x)) for x in points]
        if is_mistyped and added:
            self.read_sheet([*self.sheet, (*points[0], -825), *added[1:]])
            if points[0] not in tuples(self.optimizer.pending):
                with pytest.raises(ValueError, match="replace=True"):
                    self.read_sheet(self.sheet + added)
            else:  # or else the right value would be a new measurement
                self.optimizer.withdraw(
                    [x for x in self.pending if x == points[0]][points.count(points[0]) :]
                )
                self.pending = [x for x in self.pending if x != points[0]]
        self.sheet += added
        waiting = [row for row in waiting if row[:-1] in self.pending]
        self.read_sheet(self.sheet + waiting, replace=is_mistyped or None)
        self.note(points)

    @rule()
    def read_the_sheet_again(self):
        self.read_sheet(self.sheet[::-1])
        if not Counter(row[:-1] for row in self.sheet) <= Counter(self.pending):
            self.read_sheet(self.sheet, "copy.csv")

    @rule(step=st.integers(1, 3))
    def withdraw(self, step):
        points = tuples(self.optimizer.pending)[::-step]
        self.optimizer.withdraw(points)
        for point in points:
            self.pending.remove(point)

    @rule(
        more=st.sampled_from([1, 3, 10, 40]),
        way=st.sampled_from(["plain", "ordered", "asynchronous"]),
        fail_at=st.sampled_from([None, None, 0, 2]),
    )
    def run(self, more, way, fail_at):
        calls, points, errors = itertools.count(), [], []

        def objective(x):
            if next(calls) == fail_at:
                errors.append(x)
                raise ValueError("on purpose")
            points.extend(tuples([x]))
            return rugged(x)

        budget, result = len(self.done) + more, None
        kind = ThreadPoolExecutor if fail_at is None else Prompt
        with nullcontext() if way == "plain" else kind(3) as pool:
            options = {
                "executor": pool,
                "asynchronous": way == "asynchronous",
                "assume_unchanged": True,
            }
            try:
                result = self.optimizer.run(objective, budget=budget, timeout=DEADLINE, **options)
            except ValueError:
                if not errors:
                    raise
        assert (result is None) == bool(errors)
        assert len(points) <= more
        assert not any(map(self.forbid, points))
        if self.never_repeats:
            assert len(set(points)) == len(points)
            assert not set(points) & set(self.done)
        self.done += points
        if self.never_repeats and set(points) & set(self.pending):
            assert errors or not self.untouched()
        self.may_lag |= bool(errors) and way != "plain"
        if result is not None and result.nfev != budget:
            assert self.never_repeats
            assert "exhausted" in result.message
            assert not self.untouched()
            assert set(self.pending) <= set(self.done)

    @rule()
    def save_and_load(self):
        with tempfile.TemporaryDirectory() as folder:
            self.optimizer = reloaded(self.optimizer, Path(folder, "state"))

    @invariant()
    def agree(self):
        result, recorded = self.optimizer.result, self.recorded()
        assert result.nfev == len(recorded)
        assert Counter(recorded) <= Counter(self.done)
        assert self.may_lag or len(recorded) == len(self.done)
        assert list(result.evaluations["value"]) == [rugged(x) for x in recorded]
        if self.never_repeats:  # a run that finds no other points takes pending ones
            self.pending = [x for x in self.pending if x not in recorded]
        assert sorted(tuples(self.optimizer.pending)) == sorted(self.pending)
        allowed = [rugged(x) for x in recorded if not self.forbid(x)]
        assert result.success == bool(allowed)
        if allowed:
            assert not self.forbid(result.x)
            assert result.fun == rugged(result.x)
            assert self.is_noisy or result.fun == min(allowed)


class AutoBooks(Books):
    kinds = KINDS[:4]


TestBooks, TestAutoBooks = Books.TestCase, AutoBooks.TestCase
TestBooks.settings = TestAutoBooks.settings = settings(max_examples=40, stateful_step_count=16)

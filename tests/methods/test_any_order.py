"""The API in any order: each call gives a right answer, or a clear error and an unchanged state."""

import copy
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from support import NEWER, OPTIONS, Logged, assert_same_result, make, points_in, reloaded, rugged

import mveda

LAYOUTS = st.sampled_from(
    [
        np.array,
        np.asfortranarray,
        lambda a: a.astype(a.dtype.newbyteorder()),
        lambda a: np.repeat(a, 3, axis=0)[::3],
        lambda a: a[::-1].copy()[::-1],
        lambda a: np.broadcast_to(a, a.shape),
        lambda a: np.frombuffer(b"." + a.tobytes(), a.dtype, offset=1).reshape(a.shape),
    ]
)
ANY_ARRAY = arrays.arrays(
    st.sampled_from(["f8", ">f8", "f4", "i8", ">i2", "u1", "?", "c16", "U2"]),
    arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=4),
)


class Twins(RuleBasedStateMachine):
    """One twin is saved, copied and given bad input. It must stay equal to the other."""

    @initialize(
        method=st.sampled_from([*OPTIONS, *NEWER]),
        sizes=st.lists(st.sampled_from([1, 2, 3, 9, 300]), min_size=1, max_size=5),
        margin=st.sampled_from([None, 0, 0.5]),
    )
    def begin(self, method, sizes, margin):
        self.sizes, self.values, self.out = sizes, [], []
        borders = {} if method == "ea" else {"margin": margin}  # the EA has none
        self.tried, self.calm = (make(method, sizes, **borders) for _ in range(2))

    @rule(count=st.sampled_from([None, 0, 1, 5, 40]))
    def ask(self, count):
        points = self.calm.ask(count)
        assert [x.tolist() for x in self.tried.suggest(count)] == points.tolist()
        assert ((points >= 0) & (points < self.sizes)).all()
        self.out += points.tolist()

    @rule(step=st.integers(1, 3), has_values=st.booleans())
    def bring_back(self, step, has_values):
        points = self.out[::-step]
        rows = np.array(points, np.int64).reshape(-1, len(self.sizes))
        if has_values:
            self.tried.observe(points, [str(value) for value in rugged(rows)])
            self.calm.tell(rows, rugged(rows))
            self.values += list(rugged(rows))
        else:
            self.tried.withdraw(points)
            self.calm.withdraw(rows)
        for point in points:
            self.out.remove(point)

    @rule(count=st.integers(0, 70), seed=st.integers(0, 9), layout=LAYOUTS)
    def tell(self, count, seed, layout):
        rng = np.random.default_rng(seed)
        points = rng.integers(self.sizes, size=(count, len(self.sizes)))
        values = rng.choice([np.nan, np.inf, 50, 60.5, 70], count)
        self.tried.tell(layout(points), layout(values))
        self.calm.tell(points, values)
        self.values += list(values)
        for point in points.tolist():
            if point in self.out:
                self.out.remove(point)

    @rule(more=st.integers(1, 70), vectorized=st.booleans())
    def run(self, more, vectorized):
        objective, budget = Logged(), len(self.values) + more
        self.tried.run(rugged, budget=budget, vectorized=vectorized)
        self.calm.run(objective, budget=budget)
        self.values += objective.values
        if isinstance(self.calm, mveda.AutoEDA):  # which takes pending points when no other is left
            evaluated = [list(point) for point in objective.points]
            self.out = [point for point in self.out if point not in evaluated]

    @rule()
    def save_and_load(self):
        with tempfile.TemporaryDirectory() as folder:
            self.tried = reloaded(self.tried, Path(folder, "state"))

    @rule(
        clone=st.sampled_from([copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
    )
    def clone(self, clone):
        original, self.tried = self.tried, clone(self.tried)
        original.ask()

    @rule(wrong=st.sampled_from([-1, 300, 2**40]), count=st.integers(1, 70))
    def tell_a_wrong_index(self, wrong, count):
        points = np.zeros((count, len(self.sizes)), np.int64)
        points[-1, -1] = wrong
        with pytest.raises(ValueError, match="indices range"):
            self.tried.tell(points, np.zeros(count))

    @invariant()
    def agree(self):
        result = self.tried.result
        assert_same_result(result, self.calm.result)
        np.testing.assert_array_equal(result.evaluations["value"], self.values)
        assert sorted(x.tolist() for x in self.tried.pending) == sorted(self.out)
        points = points_in(result.evaluations, len(self.sizes))
        if isinstance(self.tried, mveda.AutoEDA) and result.x is not None:  # which goes by means
            own = np.array(self.values)[(points == result.x).all(axis=1)]
            assert result.fun == pytest.approx(np.nanmean(own))
        else:
            np.testing.assert_equal(result.fun, np.fmin.reduce([np.nan, *self.values]))
        np.testing.assert_allclose(result.frequencies.sum(axis=1), 1)
        assert result.frequencies.min() >= 0


TestTwins = Twins.TestCase
TestTwins.settings = settings(max_examples=80, stateful_step_count=20)


@settings(max_examples=300)
@given(array=ANY_ARRAY, layout=LAYOUTS)
def test_any_array_gives_an_answer_or_an_error_that_names_it(array, layout):
    array = layout(array) if array.ndim else array
    calls = {
        "frequencies": [
            lambda: mveda.sample(array, 3),
            lambda: mveda.restrict(array),
            lambda: mveda.CGA([2, 2], 5, frequencies=array),
        ],
        "values": [lambda: mveda.select(array, 0), lambda: make("cga", [2]).tell([[0]], array)],
        "X": [lambda: make("umda", [2, 2]).tell(array, [0])],
        "x": [lambda: mveda.problems.OneMax(2, 2)(array)],
    }
    for name, functions in calls.items():
        for function in functions:
            try:
                function()
            except (TypeError, ValueError) as error:
                message = str(error)
            else:
                continue
            assert name in message

"""Properties of saving that hold for any value, and at any moment of any campaign."""

import copy
import json
from collections import deque

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from mveda import AutoEDA, Integer, Ordered, Real, Space, When
from mveda._checkpoint.values import pack, unpack

KEYS = st.none() | st.booleans() | st.integers() | st.text(max_size=3)
NUMERIC = arrays.arrays(
    arrays.integer_dtypes() | arrays.floating_dtypes() | arrays.boolean_dtypes(),
    arrays.array_shapes(min_dims=0, min_side=0, max_side=3),
)
VALUES = st.recursive(
    KEYS | st.floats() | NUMERIC | st.sets(st.integers(), max_size=1),
    lambda inner: (
        st.lists(inner)
        | st.tuples(inner)
        | st.dictionaries(KEYS, inner)
        | st.lists(inner).map(deque)
    ),
    max_leaves=8,
)


@given(VALUES)
def test_a_users_state_comes_back_as_it_was(value):
    data = bytearray()
    text = json.dumps(pack(value, data), allow_nan=False)
    with np.printoptions(floatmode="unique"):
        assert repr(unpack(json.loads(text), bytes(data))) == repr(value)


SPACE = Space(
    {
        "a": Ordered(["low", "mid", "high"]),
        "b": When("a", ["mid"], Real(1e-3, 1, log=True)),
        "c": Integer(0, 10**6),
        "d": ["x", "y", "z"],
    },
    forbid=lambda point: point["d"] == "z" and point["c"] % 2,
)
OPTIONS = st.fixed_dictionaries(
    {
        "budget": st.sampled_from([None, 20, 200, 10**6]),
        "batch_size": st.sampled_from([None, 1, 20]),
        "effort": st.sampled_from(["auto", "low"]),
        "noisy": st.booleans(),
    }
)
STEPS = st.lists(
    st.tuples(st.sampled_from(["suggest", "observe", "withdraw", "run"]), st.integers(1, 30)),
    max_size=8,
)


def cost(point):
    return point["c"] % 7 + point.get("b", 1) if point["c"] % 5 else np.nan


def take_step(optimizer, step, count):
    if step == "suggest":
        optimizer.suggest(count)
    elif step == "run":
        optimizer.run(cost, budget=optimizer.result.nfev + count)
    elif step == "withdraw":
        optimizer.withdraw(optimizer.pending[:count])
    else:
        points = optimizer.pending[::-2][:count]
        optimizer.observe(points, [cost(point) for point in points])


@given(OPTIONS, STEPS)
def test_saving_after_every_step_changes_nothing(options, steps):
    whole, parts = (AutoEDA(SPACE, rng=1, **options) for _ in range(2))
    for step in steps:
        take_step(whole, *step)
        take_step(parts, *step)
        parts = copy.deepcopy(parts)
    assert parts.suggest(5) == whole.suggest(5)
    assert parts.pending == whole.pending
    if not options["noisy"]:
        seen = [tuple(point.items()) for point in whole.pending]
        assert len(set(seen)) == len(seen)

"""A `Real` with a step."""

import math
import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import every_method, make, reloaded

import mveda
from mveda import Real, Space, When
from mveda._space.columns import columns_of


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(6.9, 7.3, step=0.1), [6.9, 7.0, 7.1, 7.2, 7.3]),
        (Real(-0.3, 0.3, step=0.3 / 3), [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]),
        (Real(30, 44, step=5), [30.0, 35.0, 40.0]),
        (Real(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (Real(0, math.pi, step=math.pi / 2), [0.0, math.pi / 2, math.pi]),
        (Real(np.float32(0.1), np.float32(0.3), step=np.float32(0.1)), [0.1, 0.2, 0.3]),
        (Real(1e-30, 3e-30, step=1e-30), [1e-30, 2e-30, 3e-30]),
        (Real(2, 2, step=1), [2.0]),
    ],
    ids=str,
)
def test_the_values_are_spelt_as_a_person_would(variable, values):
    space = Space([variable])
    assert repr(list(space.choices[0])) == repr(values)
    assert columns_of(space, np.arange(len(values))[:, None])[0].tolist() == values


@given(st.integers(-(10**6), 10**6), st.integers(1, 999), st.integers(0, 10**6), st.integers(-9, 9))
def test_each_value_is_the_exact_decimal_and_finds_its_index(first, stride, steps, exponent):
    def exact(k):
        return float(Decimal(first + k * stride).scaleb(exponent))

    space = Space([Real(exact(0), exact(steps), step=float(f"{stride}e{exponent}"))])
    assert space.sizes[0] == steps + 1
    for k in 0, steps // 3, steps:
        assert space.decode([k]) == [exact(k)]
        assert space.encode([exact(k)]).tolist() == [k]


def test_only_noise_may_part_a_number_from_its_value():
    space = Space([Real(-1, 9, step=0.1)])
    for number, index in (7.199999999999992, 82), (np.float32(7.2), 82), (1e-16, 10):
        assert space.encode([number]).tolist() == [index]
    for number in 7.23, 9.1, math.nan, math.inf, -1e308, "7.2":
        with pytest.raises(ValueError, match=r"from -1.0 to 9.0 in steps of 0.1"):
            space.encode([number])


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Real(0, 1, step=0), "above 0"),
        (Real(0, 1, step=-0.1), "above 0"),
        (Real(0, 1, step=math.nan), "finite"),
        (Real(0, 1, step="0.1"), "must be a number"),
        (Real(0, 1, step=True), "must be a number"),
        (Real(1, 9, step=1, log=True), r"Real\(1, 9, log=True, step=1\), but equal steps"),
        (Real(0, 1, step=1e-12), "finer"),
        (Real(1e16, 1e16 + 64, step=1), "finer"),
    ],
    ids=str,
)
def test_a_bad_step_is_refused(variable, message):
    with pytest.raises((TypeError, ValueError), match=f"variable 'v' .*{message}"):
        Space({"v": variable})


def test_a_step_that_leaves_one_value_warns():
    with pytest.warns(UserWarning, match="always 0.0"):
        Space([Real(0, 1, step=5)])


def test_a_condition_may_name_its_values():
    space = Space({"dose": Real(0, 1, step=0.1), "wait": When("dose", [0.1 + 0.2], [1, 2])})
    assert space.decode([[3, 1], [4, 1]]) == [{"dose": 0.3, "wait": 2}, {"dose": 0.4}]


@every_method
def test_every_method_takes_it_and_goes_on_from_a_file(method, tmp_path):
    optimizer = make(method, {"pH": Real(6, 8, step=0.1), "heat": Real(30, 110, step=5)})
    table = optimizer.run(lambda x: abs(x["pH"] - 7.2) + x["heat"], budget=60).evaluations
    assert set(table["pH"]) <= {k / 10 for k in range(60, 81)}
    assert set(table["heat"]) <= set(range(30, 111, 5))
    copies = reloaded(optimizer, tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))
    assert copies[0].suggest(3) == copies[1].suggest(3) == optimizer.suggest(3)


def test_many_steps_are_searched_without_being_listed():
    space = {"x": Real(0, 1000, step=0.001)}
    result = mveda.minimize(lambda point: abs(point["x"] - 123.456), space, budget=300, rng=1)
    assert result.x["x"] == round(result.x["x"], 3) == pytest.approx(123.456, abs=1)
    with pytest.raises(ValueError, match=r"more than 4,096 values: .* a larger step"):
        mveda.UMDA(space, 10, 5)


def test_a_checkpoint_knows_the_step(tmp_path):
    mveda.AutoEDA([Real(0, 1, step=0.3)]).save(tmp_path / "run")
    with pytest.raises(mveda.CheckpointError, match="other choices"):
        mveda.load(tmp_path / "run", [Real(0, 1, step=0.31)])


def test_a_real_that_was_pickled_before_there_were_steps_has_none():
    old = pickle.loads(pickle.dumps(Real(0, 1)))
    assert vars(old) == {"low": 0, "high": 1, "log": False}
    assert (old.step, repr(old)) == (None, "Real(0, 1)")
    assert old == Real(0, 1, step=None) != Real(0, 1, step=0.5)

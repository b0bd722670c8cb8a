"""Values near the largest float are drawn, left out or refused, and never give a blank picture."""

import io
import sys

import numpy as np
import pytest

import mveda
from mveda import Real, plot

Figure = pytest.importorskip("matplotlib.figure").Figure

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
HUGE = sys.float_info.max


def sampled(function):
    space = {"a": Real(0, 1), "b": list("xyz")}
    return mveda.minimize(lambda x: function(x["a"]), space, method="random", budget=30, rng=0)


def drawn(draw, result):
    ax = draw(result, ax=Figure().subplots())
    ax.figure.savefig(io.BytesIO(), format="svg")
    return ax


@pytest.mark.parametrize("draw", [plot.front, plot.effects, plot.convergence])
@pytest.mark.parametrize("function", [lambda a: 1e308 * (0.5 + a), lambda a: HUGE * (2 * a - 1)])
def test_values_that_no_axis_can_hold_are_refused(draw, function):
    with pytest.raises(ValueError, match=r"cannot plot .*e\+30\d, as an axis ends at"):
        drawn(draw, sampled(function))


@pytest.mark.parametrize("draw", [plot.front, plot.convergence])
def test_a_huge_penalty_is_left_out(draw):
    result = sampled(lambda a: HUGE if a > 0.2 else 1 + a)
    low, high = drawn(draw, result).get_ylim()
    assert 0.9 < low < result.fun < high < 1.3


def test_too_many_decades_for_a_logarithmic_axis():
    result = sampled(lambda a: 10 ** (600 * a - 300))
    low, high = drawn(plot.front, result).get_ylim()
    assert low <= result.fun < np.median(result.evaluations["value"]) < high


def test_parallel_axes_hold_any_values():
    optimizer = mveda.AutoEDA([5], objectives=dict.fromkeys("abc", "minimize"))
    optimizer.tell([[0], [1]], [{"a": HUGE, "b": -HUGE, "c": 0}, {"a": -HUGE, "b": HUGE, "c": 1}])
    (lines,) = drawn(plot.front, optimizer.result).collections
    assert sorted(line[:, 1].tolist() for line in lines.get_segments()) == [[0, 1, 1], [1, 0, 0]]

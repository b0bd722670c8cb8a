"""Traces, against the paper's definitions applied to whole populations."""

import numpy as np
import pytest
from study_samples import Greedy
from support import all_methods, make, rugged

import mveda
from mveda.experiments import Trace
from mveda.problems import LeadingOnes

N, R, MU = 12, 3, 40


def umda():
    return mveda.UMDA([R] * N, 300, MU, direction="maximize", rng=1)


def test_the_positions_follow_the_papers_definitions():
    optimizer, problem = umda(), LeadingOnes(N, R)
    trace, critical, relevant, watched = Trace(optimizer, [(5, 0), (2, 1)]), [], [], []
    for _ in range(25):
        model, points = optimizer.frequencies, optimizer.ask()
        zeros = problem(points)
        below = [i for i in range(1, N + 1) if not np.isclose(model[i - 1, 0], 1 - 1 / N)]
        critical.append(min(below, default=N + 1))
        relevant.append(max(i for i in range(1, N + 1) if (zeros >= i - 1).sum() >= MU))
        watched.append([model[5, 0], model[2, 1]])
        optimizer.tell(points, zeros)
        trace()
    assert (critical[0], max(critical), max(relevant)) == (1, N + 1, N)
    assert trace.iterations.tolist() == list(range(26))
    assert trace.critical[:-1].tolist() == critical
    np.testing.assert_array_equal(trace.selection_relevant, [*relevant, np.nan])
    assert trace.frequencies[:-1].tolist() == watched
    assert trace.borders == pytest.approx(np.array([[1 / 24, 11 / 12]] * 2))


@pytest.mark.parametrize("capacity", [3, 4, 9, 16])
def test_a_full_trace_keeps_evenly_spaced_rows_and_the_latest(capacity):
    optimizer = umda()
    whole, thinned = Trace(optimizer, [(7, 0)]), Trace(optimizer, [(7, 0)], capacity=capacity)

    def watch(result):
        whole(result)
        thinned(result)
        kept = thinned.iterations
        assert min(capacity // 2, result.nit) < len(kept) <= capacity
        assert (kept[0], kept[-1]) == (0, result.nit)
        assert len(set(np.diff(kept[:-1]))) <= 1
        for name in "frequencies", "critical", "selection_relevant":
            np.testing.assert_array_equal(getattr(thinned, name), getattr(whole, name)[kept])

    assert optimizer.run(LeadingOnes(N, R), iterations=70, callback=watch).nit == 70


@all_methods
def test_any_method_is_traced_without_being_changed(method):
    optimizer = make(method)
    trace = Trace(optimizer, [(3, 4)])
    result = optimizer.run(rugged, budget=1000, iterations=5, callback=trace)
    trace()
    assert trace.iterations.tolist() == list(range(6))
    assert trace.frequencies[-1, 0] == result.frequencies[3, 4]
    untraced = make(method).run(rugged, budget=1000, iterations=5)
    np.testing.assert_array_equal(result.frequencies, untraced.frequencies)
    assert np.isnan(trace.selection_relevant).all() == (method in ("cga", "auto"))


def test_frequencies_are_chosen_by_name_and_choice():
    space = {"a": ["x", "y"], "b": [10, 30], "c": [None]}
    optimizer = mveda.CGA(space, 9, frequencies=[[0.3, 0.7], [0.6, 0.4], [1, 0]], margin=0.1)
    trace = Trace(optimizer, [("b", 30), ("a", "x"), ("c", None)])
    assert trace.frequencies.tolist() == [[0.4, 0.3, 1]]
    assert trace.borders.tolist() == [[0.1, 0.9], [0.1, 0.9], [1, 1]]


def test_an_own_eda_is_traced():
    optimizer = Greedy([2] * 10, step=0.5, rng=1)
    trace = Trace(optimizer, [(0, 0)])
    optimizer.run(lambda x: x[0], iterations=3, callback=trace)
    assert trace.frequencies[:, 0] == pytest.approx([0.5, 0.75, 0.875, 0.9])


def test_a_value_of_a_long_range_is_traced_in_its_bin():
    space = {"x": mveda.Real(0, 1), "k": mveda.Integer(0, 10**12), "m": range(6400), "c": [0, 1]}
    optimizer = mveda.AutoEDA(space, margin=0.063, rng=1)
    trace = Trace(optimizer, [("x", 0.26), ("k", 10**12), ("m", 150), ("c", 1)])
    model = optimizer.run(lambda x: x["x"] + x["m"], budget=80, callback=trace).frequencies
    trace()
    assert trace.frequencies[-1].tolist() == model[range(4), [16, 63, 150, 1]].tolist()
    assert trace.borders[:, 0] == pytest.approx([1e-3, 1e-3, 1e-5, 0.063])
    with pytest.raises(ValueError, match="2 is not a value of variable 'x'"):
        Trace(optimizer, [("x", 2)])


@pytest.mark.parametrize(
    ("space", "frequencies", "message"),
    [
        ([3, 3], [0, 1], "must be pairs"),
        ([3, 3], [(2, 0)], "the variable in .* from 0 to 1"),
        ([3, 2], [(1, 2)], "the value in .* from 0 to 1"),
        ({"a": [1, 2]}, [("b", 1)], "'b' is not one of the variables"),
        ({"a": [1, 2]}, [("a", 3)], "3"),
    ],
)
def test_bad_input(space, frequencies, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Trace(mveda.CGA(space, 9), frequencies)


def test_a_long_range_that_is_modelled_in_full_has_the_borders_of_its_values():
    optimizer = mveda.AutoEDA([range(1000)] * 3, frequencies=np.full((3, 1000), 0.001))
    np.testing.assert_allclose(Trace(optimizer, [(0, 5)]).borders, [[1 / 3 / 999, 2 / 3]])

"""Traces that the compiled loop records, alone and in many repeats."""

import pickle

import numpy as np
import pytest
from study_samples import Greedy
from support import all_methods, make, rugged

import mveda
from mveda import plot
from mveda.experiments import Algorithm, Problem, Trace, run_study, run_traces
from mveda.problems import LeadingOnes, Neutral, OneMax

PAIRS = [(0, 0), (11, 2)]
CGA = Algorithm("cga", hypothetical_size=300)


def assert_same_rows(ours, theirs):
    for name in "iterations", "frequencies", "critical", "selection_relevant":
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), name)


@pytest.mark.parametrize(("every", "capacity"), [(1, 2000), (1, 9), (7, 16), (64, 3), (10**6, 5)])
@pytest.mark.parametrize(
    ("new", "iterations"),
    [
        (lambda: mveda.CGA([3] * 40, 300, direction="maximize", rng=1), 5003),
        (lambda: mveda.UMDA([3] * 40, 50, 5, direction="maximize", rng=1), 203),
    ],
    ids=["cga", "umda"],
)
def test_the_loop_records_what_a_call_after_each_update_does(new, iterations, every, capacity):
    optimizers, problem = (new(), new()), LeadingOnes(40, 3)
    ours, theirs = (Trace(own, PAIRS, every=every, capacity=capacity) for own in optimizers)
    for limit in iterations // 3, iterations:
        optimizers[0].run(problem, iterations=limit, callback=ours)
        optimizers[1].run(problem, iterations=limit, callback=lambda result: theirs(result))
        assert_same_rows(ours, theirs)
    assert ours.iterations[-1] == iterations
    assert not (ours.iterations[:-1] % every).any()
    assert ours.frequencies[-1].tolist() == [optimizers[0].frequencies[at] for at in PAIRS]


@all_methods
def test_a_run_does_not_return_to_python_for_a_trace(method, monkeypatch):
    optimizer, pauses, advance = make(method), [], mveda._core.advance
    monkeypatch.setattr(mveda._core, "advance", lambda *a: pauses.append(advance(*a)) or pauses[-1])
    trace = Trace(optimizer, PAIRS, every=2)
    optimizer.run(rugged, iterations=6, budget=1000, callback=trace)
    assert trace.iterations.tolist() == [0, 2, 4, 6]
    assert mveda._core.Pause.ITERATION not in pauses


def test_a_subclass_with_a_call_of_its_own_is_still_called():
    class Stopping(Trace):
        def __call__(self, result=None):
            super().__call__(result)
            return len(self.iterations) > 3

    optimizer = make("cga")
    assert optimizer.run(rugged, budget=100, callback=Stopping(optimizer)).nit == 3


def test_a_pickled_trace_goes_on_at_its_rate():
    optimizer = make("cga")
    trace = Trace(optimizer, PAIRS, every=3, capacity=6)
    optimizer.run(rugged, iterations=20, callback=trace)
    copies = pickle.loads(pickle.dumps((optimizer, trace)))
    for own, its_trace in (optimizer, trace), copies:
        own.run(rugged, iterations=61, callback=its_trace)
    assert_same_rows(copies[1], trace)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "algorithm",
    [CGA, Algorithm("umda", population_size=20, selection_size=5), Algorithm("ea")],
    ids=repr,
)
def test_each_repeat_is_the_run_of_a_study(algorithm, threads):
    problem = OneMax(12, 3)
    traces = run_traces(
        problem, algorithm, PAIRS, repeats=5, iterations=104, every=10, seed=4, threads=threads
    )
    assert (traces.shape, traces.iterations.tolist()) == ((5, 11, 2), list(range(0, 101, 10)))
    assert (traces[:, 0] == 1 / 3).all()
    for run in run_study(problem, algorithm, repeats=5, budget=10, seed=4):
        for time in 1, 10:
            arguments = {"options": run.options, "rng": run.seed, "iterations": 10 * time}
            model = mveda.maximize(problem, method=run.method, **arguments).frequencies
            assert traces[run.repeat, time].tolist() == [model[at] for at in PAIRS]


def test_a_python_problem_and_class_with_labels_keep_their_last_model_after_the_budget():
    space = {"a": ["u", "v", "w"], "b": range(4)}
    problem = Problem(lambda x: x["a"] != "v", space, budget=40)
    greedy = Algorithm(Greedy, population_size=10)
    traces = run_traces(problem, greedy, [("a", "v")], repeats=3, iterations=6)
    assert (np.diff(traces[:, :5, 0]) > 0).all()
    assert (traces[:, 4:] == traces[:, 4:5]).all()


def test_a_neutral_frequency_of_the_cga_spreads_as_its_steps_predict():
    traces = run_traces(Neutral(40, 2), CGA, [(0, 0)], repeats=1500, iterations=400, every=400)
    assert traces[:, 1].var() == pytest.approx(400 * 0.5 / 300**2, rel=0.12)


def test_only_the_whole_result_has_labels():
    traces = run_traces(OneMax(12, 3), CGA, PAIRS, repeats=2, iterations=6, every=2)
    assert type(traces[:, ::2]) is type(traces.mean(0)) is type(traces + 1) is np.ndarray
    assert type(traces.max()) is np.float64
    copy = pickle.loads(pickle.dumps(traces))
    assert (copy.labels, copy.iterations.tolist()) == (PAIRS, [0, 2, 4, 6])
    np.testing.assert_array_equal(copy, traces)


def test_the_plot_has_a_median_and_two_bands_for_each_pair():
    ax, other = pytest.importorskip("matplotlib.figure").Figure().subplots(2)
    traces = run_traces(OneMax(12, 3), CGA, PAIRS, repeats=21, iterations=300, every=100)
    plot.frequencies(traces, ax=ax)
    assert [line.get_label() for line in ax.lines[:2]] == ["x[0] = 0", "x[11] = 2"]
    assert ax.lines[1].get_xdata().tolist() == [0, 100, 200, 300]
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), np.median(traces[:, :, 1], axis=0))
    tops = [band.get_paths()[0].vertices[:, 1].max() for band in ax.collections[:2]]
    assert tops == np.sort(traces[:, -1, 0])[[15, 19]].tolist()
    assert plot.frequencies(traces[:, ::2], ax=other).get_xlabel() == "recorded time"
    with pytest.raises(ValueError, match="by repeat, time and pair"):
        plot.frequencies(traces[0], ax=other)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pairs": []}, "nothing to record"),
        ({"pairs": [(12, 0)]}, "the variable in"),
        ({"every": 0}, "every must be"),
        ({"iterations": 10**9}, "give a larger every"),
        ({"algorithm": Algorithm("cga", hypothetical_size=[5, 6])}, "one setting, .* make 2"),
    ],
)
def test_refusals(changes, message):
    arguments = {"algorithm": CGA, "pairs": PAIRS, "repeats": 2, "iterations": 5} | changes
    with pytest.raises(ValueError, match=message):
        run_traces(OneMax(12, 3), **arguments)


def test_an_optimiser_that_holds_its_own_trace_can_be_pickled():
    optimizer = make("cga")
    optimizer.trace = Trace(optimizer, PAIRS)
    optimizer.run(rugged, iterations=5, callback=optimizer.trace)
    copy = pickle.loads(pickle.dumps(optimizer))
    copy.run(rugged, iterations=8, callback=copy.trace)
    assert copy.trace.iterations.tolist() == list(range(9))

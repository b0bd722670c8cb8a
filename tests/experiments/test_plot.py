"""What the plots show, read back from their artists and from the drawn text."""

import dataclasses
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from study_samples import Greedy

import mveda
from mveda import Integer, Real, When, plot, theory
from mveda.experiments import Algorithm, Problem, Trace, run_study
from mveda.problems import LeadingOnes, OneMax

matplotlib = pytest.importorskip("matplotlib")
Figure = pytest.importorskip("matplotlib.figure").Figure

# A collapsed layout and a missing glyph are only warnings.
# Old releases of matplotlib use names that pyparsing has deprecated, with a warning of both kinds.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
ODD = ["$x$", "_a", "$\\frac{$", "a\\$b", "größe <&>"]
LONG = [f"{'before ' * 12}{k}{' after' * 12}" for k in range(3)]
(RUN,) = run_study(OneMax(9, 2), "auto", repeats=1, budget=100, target="optimum")


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


def drawn_text(ax):
    """The texts that a reader sees. A formula would come apart into its glyphs."""
    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    texts = ElementTree.fromstring(picture.getvalue()).findall(".//{*}text")
    return {(text.text or "").replace("\N{ZERO WIDTH SPACE}", "") for text in texts}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def band(ax, x):
    vertices = ax.collections[0].get_paths()[0].vertices
    heights = vertices[vertices[:, 0] == x, 1]
    return heights.min(), heights.max()


def traced(optimizer, frequencies, objective=lambda x: len(str(x))):
    trace = Trace(optimizer, frequencies)
    optimizer.run(objective, iterations=10, callback=trace)
    return trace


def test_convergence_shows_the_median_in_its_band(ax):
    histories = [((1, 1), (4, 9)), ((2, 2), (8, 5)), ((1, 3),), ((1, 0), (4, 4)), ((1, 7),)]
    runs = [dataclasses.replace(RUN, history=h, nfev=4 * k + 4) for k, h in enumerate(histories)]
    assert plot.convergence(runs, ax=ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[2, 2], [4, 4], [8, 5], [20, 5]]
    assert band(ax, 20) == (4, 7)
    ax.clear()
    assert band(plot.convergence(runs, quantiles=(0, 1), ax=ax), 20) == (3, 9)


def test_runs_without_a_value_rank_last(ax):
    runs = [dataclasses.replace(RUN, history=h) for h in [(), ((1, 5),), ((1, 8),)]]
    lines = plot.convergence({"some": runs, "none": runs[0]}, ax=ax).lines
    assert (set(lines[0].get_ydata()), len(lines[1].get_ydata())) == ({5}, 0)


def test_convergence_of_one_result_is_its_history(ax):
    result = mveda.maximize(OneMax(30, 3), budget=2000, rng=1)
    points = plot.convergence(result, ax=ax).lines[0].get_xydata()
    assert points.tolist() == [*result.history.tolist(), [2000, result.fun]]


def test_curves_are_named_by_what_tells_them_apart(ax):
    algorithms = [Algorithm("umda", population_size=[20, 40], selection_size=5), "auto"]
    plot.convergence(run_study(OneMax(9, 2), algorithms, repeats=2, budget=50), ax=ax)
    assert legend(ax) == ["umda, λ = 20", "umda, λ = 40", "auto"]


def test_runtimes_count_censored_runs(ax):
    runtimes = {30: [None, None, 5], 10: [10, 20, 90], 20: [None, 40, 30]}
    runs = [
        dataclasses.replace(RUN, n=n, repeat=k, reached=time is not None, runtime=time or 100)
        for n, times in runtimes.items()
        for k, time in enumerate(times)
    ]
    assert plot.runtimes(runs, "n", ax=ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[10, 20], [20, 40], [30, 100]]
    assert ax.lines[1].get_xydata().tolist() == [[30, 100]]
    assert (band(ax, 10), band(ax, 20)) == ((10, 90), (30, 100))
    assert legend(ax) == ["auto", "most runs missed the target"]


def test_runtimes_have_a_line_for_each_value_of_another_parameter(ax):
    problems = [OneMax(n, 2) for n in (4, 5, 6)]
    cga = Algorithm("cga", hypothetical_size=[10, 20])
    runs = run_study(problems, cga, repeats=1, budget=9999, target="optimum")
    plot.runtimes(runs, lambda summary: summary.n * summary.r, ax=ax)
    assert legend(ax) == ["K = 10", "K = 20"]
    assert ax.lines[0].get_xdata().tolist() == [8, 10, 12]


def test_runtimes_by_problem_show_every_run_the_quartiles_and_the_misses(ax):
    runtimes = {"Jump(n=9, k=2)": [10, 20, 30, 40], "trap-9": [15, None, None, None]}
    runs = [
        dataclasses.replace(RUN, problem=name, repeat=k, reached=bool(t), runtime=t or 100)
        for name, own in runtimes.items()
        for k, t in enumerate(own)
    ]
    assert plot.runtimes(iter(runs), ax=ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[0, 20], [1, np.inf]]
    dots, box, lone_dot, open_box = ax.collections
    assert dots.get_offsets()[:, 1].tolist() == [10, 20, 30, 40]
    assert lone_dot.get_offsets().tolist() == [[1, 15]]
    ends = [set(each.get_paths()[0].vertices[:, 1]) for each in (box, open_box)]
    assert ends == [{10, 30}, {15, 100}]
    assert [(text.get_text(), text.xy) for text in ax.texts] == [("3", (1, 100))]
    assert {"Jump", "(n=9, k=2)", "trap-9", "AutoEDA", "runs that missed the target"} <= drawn_text(
        ax
    )


@pytest.mark.parametrize("count", [2, 12])
def test_a_setting_keeps_its_mark_on_all_problems_and_the_legend_fits(count):
    algorithms = [
        Algorithm("cga", hypothetical_size=lambda n, r: n * r),
        Algorithm("umda", population_size=list(range(5, 5 + count)), selection_size=2),
    ]
    problems = [OneMax(4, 2), LeadingOnes(6, 3), Problem(OneMax(5, 2), name="mine")]
    ax = plot.runtimes(run_study(problems, algorithms, repeats=2, budget=200, target="optimum"))
    marks, names = ax.get_legend_handles_labels()
    assert names[: count + 1] == ["cGA", *(f"UMDA, λ = {5 + k}" for k in range(count))]
    assert all(mark.get_xdata().round().tolist() == [0, 1, 2] for mark in marks[: count + 1])
    ax.figure.canvas.draw()
    assert all(ax.figure.bbox.contains(*at) for at in ax.get_legend().get_window_extent().corners())
    matplotlib.pyplot.close(ax.figure)


def runs_named(names):
    return [dataclasses.replace(RUN, problem=name, n=n, runtime=n) for name, n in names.items()]


@pytest.mark.parametrize(
    ("names", "lines"),
    [
        (
            {f"{kind}(n={n}, r=2)": n for kind in ("OneMax", "LeadingOnes") for n in (8, 16, 32)},
            {"OneMax(r=2)": [8, 16, 32], "LeadingOnes(r=2)": [8, 16, 32]},
        ),
        (
            {"trap-10": 10, "trap-30": 30, "nk n=20": 20, "nk n=40": 40, "Ising 5x5": 25},
            {"trap": [10, 30], "nk": [20, 40], "Ising 5x5": [25]},
        ),
        (
            {f"trap{k}_n{n}": n for k in (4, 5) for n in (20, 40)},
            {"trap4": [20, 40], "trap5": [20, 40]},
        ),
        ({"small": 5, "medium": 9, "large": 20}, {"auto": [5, 9, 20]}),
        ({"left": 5, "right": 5}, {"left": [5], "right": [5]}),
    ],
)
def test_runtimes_join_the_problems_of_one_family(names, lines, ax):
    handles, _ = plot.runtimes(runs_named(names), "n", ax=ax).get_legend_handles_labels()
    assert {line.get_label(): line.get_xdata().tolist() for line in handles} == lines


def test_any_parameter_is_an_axis_or_tells_lines_apart(ax):
    greedy = Algorithm(Greedy, step=[0.1, 0.2], note=["$a$", None, lambda n, r: [1]])
    runs = run_study(OneMax(4, 2), greedy, repeats=1, budget=999, target="optimum")
    plot.runtimes(runs, "step", ax=ax)
    assert [line.get_xdata().tolist() for line in ax.lines[::2]] == [[0.1, 0.2]] * 3
    assert {"step", "note = $a$", "note = None", "note = [1]"} <= drawn_text(ax)
    ax.clear()
    assert legend(plot.convergence(runs, ax=ax))[0] == r"note = \$a\$, step = 0.1"


@pytest.mark.parametrize(
    ("count", "size"), [(14, None), (45, None), (14, (6.4, 4.8)), (45, (3.5, 2.6))]
)
def test_a_legend_takes_no_room_from_the_axes_and_is_seen_whole(count, size, monkeypatch):
    def new_axes(size=(6.4, 4.8), **ignored):
        return Figure(size, layout="constrained").subplots()

    pyplot = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.setattr(pyplot, "subplots", lambda **ignored: (None, new_axes()))
    missed = dataclasses.replace(RUN, problem="a problem with a long name", reached=False)
    runs = [dataclasses.replace(missed, algorithm=f"the method number {k}") for k in range(count)]
    runs.append(dataclasses.replace(runs[0], problem="another problem's long name"))
    ax = plot.runtimes(runs, "n", ax=size and new_axes(size))
    bare = plot.runtimes(runs, "n", ax=new_axes(size or (6.4, 4.8)))
    bare.get_legend().remove()
    assert "most runs missed the target" in drawn_text(ax) - drawn_text(bare)
    for each in ax, bare:
        each.figure.draw_without_rendering()
    assert (ax.bbox.size >= 0.97 * bare.bbox.size).all()
    assert all(ax.figure.bbox.contains(*at) for at in ax.get_legend().get_window_extent().corners())
    *named, last, _ = legend(ax)
    assert last == f"and {count + 1 - len(named)} more" or len(named) == count


def test_bounds_are_drawn_only_where_they_are_proven(ax):
    sizes = {"population_size": 268_613, "selection_size": 32_939}
    proven = dataclasses.replace(RUN, **sizes, method="umda", n=32, r=4, target=32, budget=10**9)
    too_small = dataclasses.replace(proven, n=100, target=100)
    upper, lower = plot.runtimes([proven, too_small], "n", bounds=True, ax=ax).lines[2:4]
    s = 268_613 / (3 * np.e * 32_939) - 1e-9
    assert upper.get_ydata()[0] == theory.runtime_upper_bound(32, 4, **sizes, s=s).evaluations
    assert lower.get_ydata()[0] == 3 * 268_613
    assert np.isnan([upper.get_ydata()[1], lower.get_ydata()[1]]).all()
    for change in {"method": "pbil"}, {"margin": 0}, {"target": 31}:
        with pytest.raises(ValueError, match="no setting is an r-UMDA"):
            plot.runtimes([dataclasses.replace(proven, **change)], "n", bounds=True, ax=ax)


def test_the_heat_map_is_the_model_without_its_padding(ax):
    cga = mveda.CGA({"a": ["x", "y", "z"], "b": [7, 8]}, 9, frequencies=[[0.2, 0, 0.8], [1, 0, 0]])
    assert plot.model(cga.result, ax=ax) is ax
    assert ax.images[0].get_array().tolist() == [[0.2, 0, 0.8], [1, 0, None]]
    cells = {text.get_position(): text.get_text() for text in ax.texts}
    assert cells == {(0, 0): "x", (1, 0): "y", (2, 0): "z", (0, 1): "7", (1, 1): "8"}


def row_texts(ax, row):
    return [text.get_text() for text in ax.texts if text.get_position()[1] == row]


@pytest.mark.parametrize("many", [list("ACDEFGHIKLMNP"), [f"ligand {k}" for k in range(40)]])
def test_the_heat_map_keeps_its_labels_beside_a_long_row(many, ax):
    space = {"base": ["caesium acetate", "none"], "many": many, "hot": [True, False]}
    cga = mveda.CGA(space, 9, rng=1)
    plot.model(cga.run(lambda x: len(str(x)), budget=10), ax=ax).figure.draw_without_rendering()
    for i, choices in enumerate(space.values()):
        assert row_texts(ax, i) == list(map(str, choices))
        assert ax.images[i].get_array().tolist() == [cga.frequencies[i, : len(choices)].tolist()]
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_row_too_long_for_all_labels_shows_its_most_frequent_choice(ax):
    start = [np.eye(1, 5000, 1234)[0], [0.5, 0.5]]
    plot.model(mveda.CGA([range(5000), ["a", "b"]], 9, frequencies=start), ax=ax)
    assert "1234" in row_texts(ax, 0)
    assert 3 < len(row_texts(ax, 0)) < 12
    assert ax.images[0].get_array().max() == 1


def test_the_heat_map_of_a_typed_space_names_parts_of_ranges(ax):
    space = {
        "kernel": ["rbf", "poly"],
        "degree": When("kernel", ["poly"], Integer(2, 4)),
        "C": Real(1e-3, 1e3, log=True),
        "seed": Integer(0, 10**12),
    }
    plot.model(mveda.minimize(lambda x: x["C"], space, method="random", budget=9, rng=1), ax=ax)
    assert (row_texts(ax, 0), row_texts(ax, 1)) == (["rbf", "poly"], ["2", "3", "4"])
    assert all(text.split()[1] == "to" for row in (2, 3) for text in row_texts(ax, row))
    assert len(row_texts(ax, 2)) >= 3
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_thousand_names_do_not_overlap(ax):
    plot.model(mveda.CGA({f"residue {i}": list("ACGT") for i in range(1000)}, 9), ax=ax)
    assert {"residue 0", "residue 950", *"ACGT"} <= drawn_text(ax)
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_frequencies_are_drawn_with_their_borders(ax):
    trace = traced(mveda.CGA([3] * 10, 9, rng=1), [(0, 0), (4, 2)], sum)
    assert plot.frequencies(trace, ax=ax) is ax
    assert legend(ax) == ["x[0] = 0", "x[4] = 2", "borders"]
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), trace.frequencies[:, 1])
    assert [line.get_ydata()[0] for line in ax.lines[2:]] == [0.05, 0.9]


def test_a_thousand_frequencies_get_a_short_legend(ax):
    trace = traced(mveda.CGA([3] * 1000, 9, rng=1), [(i, 0) for i in range(1000)], sum)
    assert len(plot.frequencies(trace, ax=ax).lines) == 1002
    assert legend(ax)[::2] == ["x[0] = 0", "x[500] = 0", "x[999] = 0"]


def test_positions(ax):
    trace = traced(mveda.UMDA([3] * 9, 99, 9, direction="maximize", rng=1), [], LeadingOnes(9, 3))
    critical, relevant = plot.positions(trace, ax=ax).lines
    np.testing.assert_array_equal(critical.get_ydata(), trace.critical)
    np.testing.assert_array_equal(relevant.get_ydata(), trace.selection_relevant)


def study_of(problems, algorithms):
    problems = [Problem(OneMax(3, 2), name=name) for name in problems]
    algorithms = [Algorithm("auto", name=name) for name in algorithms]
    return run_study(problems, algorithms, repeats=1, budget=9, target=3)


def frequencies_of(names, ax):
    trace = traced(mveda.CGA({name: [0, 1] for name in names}, 9), [(name, 0) for name in names])
    plot.frequencies(trace, ax=ax)


LABELLED = {
    "variables": lambda names, ax: plot.model(mveda.CGA({v: [0, 1] for v in names}, 9), ax=ax),
    "columns": lambda names, ax: plot.model(mveda.CGA([names] * 2, 9), ax=ax),
    "cells": lambda names, ax: plot.model(mveda.CGA([[1], names], 9), ax=ax),
    "frequencies": frequencies_of,
    "curves": lambda names, ax: plot.convergence(dict.fromkeys(names, RUN), ax=ax),
    "problems": lambda names, ax: plot.convergence(study_of(names, ["auto"]), ax=ax),
    "algorithms": lambda names, ax: plot.runtimes(study_of(["p"], names), "n", ax=ax),
    "ticks": lambda names, ax: plot.runtimes(study_of(names, ["auto"]), ax=ax),
    "marks": lambda names, ax: plot.runtimes(study_of(["p"], names), ax=ax),
}


@pytest.mark.parametrize("place", LABELLED)
@pytest.mark.parametrize(
    ("names", "shown"), [(ODD, ODD), (LONG, [f"…before {k}…" for k in range(3)])]
)
def test_labels_stay_text_and_stay_apart(place, names, shown, ax):
    LABELLED[place](names, ax)
    assert set(shown) <= {text.removesuffix(" = 0") for text in drawn_text(ax)}


def test_long_labels_stay_apart_beside_an_unlike_one(ax):
    LABELLED["curves"]([*LONG, "other"], ax)
    assert {"other", "…before 0…", "…before 2…"} <= set(drawn_text(ax))


def test_a_long_label_keeps_both_ends(ax):
    plot.model(mveda.CGA({f"start{'.' * 999}end": [0, 1], "two\nlines": [0, 1]}, 9), ax=ax)
    assert {"start.........…..........end", "two lines"} <= drawn_text(ax)


def test_matplotlib_is_imported_on_first_use_and_makes_a_figure(run_python):
    code = """
import sys, mveda
mveda.theory, mveda.experiments, mveda.plot
print("matplotlib" in sys.modules, mveda.plot.model(mveda.CGA([2], 9)).figure.number)
"""
    assert run_python("-c", code) == "False 1\n"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ax: plot.model(np.eye(2), ax=ax), "optimiser or a Result"),
        (lambda ax: plot.model(mveda.CGA([2], 9), ax=[ax]), "one matplotlib Axes"),
        (lambda ax: plot.positions([], ax=ax), "must be a mveda.experiments.Trace"),
        (lambda ax: plot.frequencies(Trace(mveda.CGA([2], 9)), ax=ax), "has no frequencies"),
        (lambda ax: plot.convergence([], ax=ax), "no runs"),
        (lambda ax: plot.convergence(["1"], ax=ax), "a study's runs, or Results"),
        (lambda ax: plot.convergence([RUN], quantiles=(25, 75), ax=ax), "a quantile must be"),
        (lambda ax: plot.runtimes([RUN], bounds=True, ax=ax), "needs a number as x"),
        (lambda ax: plot.runtimes([RUN], "size", ax=ax), "x must be a function or one of"),
        (lambda ax: plot.runtimes([RUN], "population_size", ax=ax), "x for 'auto' on"),
        (lambda ax: plot.runtimes([dataclasses.replace(RUN, target=None)], "n", ax=ax), "target"),
    ],
)
def test_bad_input_draws_nothing(call, message, ax):
    with pytest.raises((TypeError, ValueError), match=message):
        call(ax)
    assert not ax.has_data()

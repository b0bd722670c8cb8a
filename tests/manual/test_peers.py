"""The comparison is fair: one cache and one budget for all, peers that work, and a sound test."""

import importlib
import json
import math
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
INSTANCES = """
from __future__ import annotations
from dataclasses import dataclass

@dataclass
class Sum:
    sizes: list[int]
    budget: int

    def __call__(self, x):
        return sum(x) + {offset}

def instances():
    return {{"mine": Sum([2] * 16, 80)}}
"""


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


def installed(load, name):
    peer = load("contenders").PEERS[name]
    if peer.version is None:
        pytest.skip(f"needs {peer.packages}")
    return peer


def rows_of(text):
    rows = [line.split("|")[1:-1] for line in text.splitlines() if line.startswith("|")]
    return {row[0].strip(): [cell.strip() for cell in row[1:]] for row in rows}


class Recorded:
    def __init__(self, budget, sizes=(3, 1, 2, 5, 5, 4, 6, 6)):
        self.sizes, self.budget, self.points = list(sizes), budget, []

    def __call__(self, x):
        self.points.append(x.tolist())
        return float(np.sum(x))


@pytest.mark.parametrize(
    "name", ["CatCMAwM", "Lengler", "TPE", "GOMEA", "UMDA", "PBIL", "annealing"]
)
def test_a_peer_minimises_and_pays_once_for_each_point(load, name):
    peer = installed(load, name)
    problem = Recorded(81 if name == "TPE" else 301)
    options = {"population_size": 30} if peer.population_sizes else {}
    run = load("runs").make_run(name, problem, 0, **options)
    X = np.array(problem.points[: run.evaluations])
    assert run.evaluations == problem.budget or run.calls == 4 * problem.budget
    assert len(np.unique(X, axis=0)) == run.evaluations
    assert ((X >= 0) & (np.array(problem.sizes) > X)).all()
    assert run.best == X.sum(axis=1).min()
    assert X[-50:].sum(axis=1).mean() < 10.5  # 12 by chance, give or take 0.5


@pytest.mark.parametrize("name", ["AutoEDA", "CatCMAwM", "TPE", "GPSampler", "SMAC", "random"])
def test_a_contender_takes_choices_integers_and_reals(load, name):
    if name != "AutoEDA":
        installed(load, name)
    problem = Recorded(14, [3, 8])
    problem.ordered, problem.reals = [1], [(-5.0, -2.0)]
    load("runs").make_run(name, problem, 0)
    choices, integers, reals = zip(*problem.points[:14], strict=True)
    assert {0, 1, 2} >= set(choices) != {choices[0]}
    assert set(range(8)) >= set(integers) != {integers[0]}
    assert -5 <= min(reals) < max(reals) <= -2
    assert len(set(reals)) > 8


def test_repeats_are_free_and_calls_past_the_budget_do_not_count(load):
    problem = Recorded(2)
    meter = load("meter").Meter(problem)
    assert [meter([cost]) for cost in (3, 3, 2, 1)] == [3, 3, 2, 1]
    assert problem.points == [[3], [2], [1]]
    assert (meter.best, meter.evaluations, meter.calls) == (2, 2, 3)
    assert meter.improvements == [(1, 3), (2, 2)]


def test_a_run_ends_at_the_target_or_after_many_repeats(load):
    problem = Recorded(5)
    problem.target = 1
    for costs in [3, 2, 1], [3] * 20:
        meter = load("meter").Meter(problem)
        for cost in costs:
            assert not meter.is_spent
            meter([cost])
        assert meter.is_spent


def test_a_batch_holds_new_points_and_is_told_when_full(load):
    meter, proposals, events = load("meter").Meter(Recorded(5)), iter([1, 1, 2, 3, 2, 4, 5]), []

    def ask():
        events.append(next(proposals))
        return None, [events[-1]]

    load("contenders").run_batches(meter, ask, lambda _, cost: events.append(-cost), 2)
    assert events == [1, 1, -1, 2, -1, -2, 3, 2, -2, 4, -3, -4, 5, -5]


def test_annealing_heats_up_again_to_spend_its_budget(load):
    assert load("runs").make_run("annealing", Recorded(1000), 0).evaluations == 1000


def test_lengler_mutates_as_with_nevergrads_own_choices(load):
    ng = pytest.importorskip("nevergrad")
    ours, theirs = (Recorded(50, [9, 4] * 20) for _ in range(2))  # so large that none comes twice
    load("runs").make_run("Lengler", ours, 3)
    choices = ng.p.TransitionChoice(9, repetitions=40, ordered=False)
    choices.random_state = np.random.RandomState(3)
    optimizer = ng.optimizers.DiscreteLenglerOnePlusOne(choices, budget=50)
    optimizer.minimize(lambda x: theirs(np.array(x) % theirs.sizes))
    assert ours.points == theirs.points


def test_a_peer_gets_its_best_population_size(load):
    runs, problem = load("runs"), Recorded(200, [4] * 30)
    medians = [
        runs.median_best(runs.make_run("PBIL", problem, s, population_size=size) for s in range(3))
        for size in load("contenders").PEERS["PBIL"].population_sizes
    ]
    found = runs.Runs().theirs({"PBIL": runs.Entry(3)}, "sum", problem)
    assert runs.median_best(found["PBIL"]) == min(medians) < max(medians)


def test_kept_runs_serve_a_peer_that_is_not_installed(load, monkeypatch, tmp_path):
    runs, contenders, path = load("runs"), load("contenders"), tmp_path / "runs.jsonl"
    entries, problem = {"random": runs.Entry(2)}, Recorded(20)
    made = runs.Runs(path=path).theirs(entries, "sum", problem)["random"]
    runs.Runs(path=path).theirs({"random": runs.Entry(3)}, "sum", problem)
    monkeypatch.setitem(contenders.PEERS, "random", contenders.Contender(None, "no-such-package"))
    kept = runs.Runs(path=path).theirs({"random": runs.Entry(9)}, "sum", problem)["random"]
    assert len(kept) == 3
    assert runs.bests(kept[:2]) == runs.bests(made)
    assert runs.Runs(path=path).theirs(entries, "sum", Recorded(21)) == {}


def test_the_stored_runs_are_of_todays_problems_and_are_used_by_default(load):
    peers, report = load("peers"), load("report")
    runs = report.runs_of(report.make_parser("").parse_args(["--kept-only"]))
    problem = peers.landscapes(peers.GENERATOR_SEED)["potts-10"]
    found = runs.theirs(peers.ON_GENERATED, "potts-10", problem)
    assert {who: len(own) for who, own in found.items()} == {
        who: entry.seeds for who, entry in peers.ON_GENERATED.items()
    }
    assert found["random"][2].best == pytest.approx(
        load("runs").make_run("random", problem, 2).best
    )


def test_the_rank_sum_test_is_exact_with_ties(load):
    stats = pytest.importorskip("scipy.stats")
    rng = np.random.default_rng(0)
    for _ in range(10):
        ours, theirs = rng.integers(4, size=6), rng.integers(1, 5, size=3)
        ranks = np.split(stats.rankdata([*ours, *theirs]), [6])
        expected = [  # from all 84 ways
            stats.permutation_test(ranks, lambda own, _: own.sum(), alternative=side).pvalue
            for side in ("less", "greater")
        ]
        tails = load("verdicts").rank_sum_tails(ours.tolist(), theirs.tolist())
        assert tails == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ([1] * 9, [2] * 3, 1),
        ([2] * 9, [1] * 3, -1),
        ([1] * 9, [1] * 9, 0),
        ([1] * 3, [2] * 3, 0),  # one deal in 20 is as good, and one as bad
        ([1] * 15, [2], 0),
    ],
)
def test_a_verdict_needs_enough_runs(load, ours, theirs, expected):
    assert load("verdicts").verdict(ours, theirs) == expected


def test_runs_rank_by_evaluations_to_the_optimum_and_then_by_cost(load):
    peers, Run = load("peers"), load("runs").Run
    runs = [Run([(spent, best)], spent, spent, 0) for spent, best in [(9, 0), (5, 2), (7, 0)]]
    assert peers.outcomes(runs, 0) == [(9, 0), (math.inf, 2), (7, 0)]
    assert peers.solved_cells(peers.outcomes(runs, 0), 0) == ["2 of 3", "9"]
    assert peers.solved_cells(peers.outcomes(runs, -1), -1) == ["0 of 3", "1 short"]


def test_the_table_uses_kept_runs_of_the_same_problem_only(load, tmp_path, capsys):
    kept, page = tmp_path / "runs.jsonl", tmp_path / "page.md"
    page.write_text("before\n<!-- public instances -->\nstale\n<!-- end -->\nafter\n")

    def table(offset):
        (tmp_path / f"plus{offset}.py").write_text(INSTANCES.format(offset=offset))
        files = ["--instances", tmp_path / f"plus{offset}.py", "--keep", kept, "--page", page]
        load("peers").main(["--problems", "--peers", "random", "--seeds", "4", *map(str, files)])
        return rows_of(capsys.readouterr().out)

    rows = table(0)
    assert rows["mine"][:3] == ["2", "80", "**0**"]
    assert rows["mine"][-1] == ""
    assert "1–0–0" in rows["won–tied–lost"]

    *key, runs = json.loads(kept.read_text())
    assert [len(improvements) for improvements, *_ in runs] == [1] * 4
    kept.write_text(json.dumps([*key, [[[[1, -1]], *counts] for _, *counts in runs]]))
    rows = table(0)
    assert rows["mine"][-2:] == ["**-1**", "random"]
    assert "0–0–1" in rows["won–tied–lost"]

    rows = table(100)
    assert float(rows["mine"][-2]) > 100
    text = page.read_text(encoding="utf-8")
    assert rows_of(text) == rows
    assert "stale" not in text
    assert text.startswith("before\n")
    assert text.endswith("<!-- end -->\nafter\n")


def test_the_overhead_benchmark_runs(run_python):
    table = run_python("-B", BENCHMARKS / "overhead.py", "--budget", 500, "--repeats", 1)
    assert "| mveda.minimize | 500 |" in table

"""The comparison is fair: equal budgets, and peers that work."""

import json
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
    return {{"mine": Sum([4] * 10, 200)}}
"""


@pytest.fixture
def contenders(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return pytest.importorskip("contenders")


class Recorded:
    def __init__(self, budget):
        self.sizes, self.budget, self.points = [3, 1, 2, 5, 5, 4], budget, []

    def __call__(self, x):
        self.points.append(list(x))
        return float(np.sum(x))


@pytest.mark.parametrize("name", ["CatCMAwM", "Lengler", "TPE", "GOMEA", "UMDA", "annealing"])
def test_a_peer_minimises_with_exactly_the_budget(contenders, name):
    peer = contenders.PEERS[name]
    if peer.version is None:
        pytest.skip(f"needs {peer.package}")
    problem = Recorded(101 if name == "TPE" else 301)
    meter = contenders.Meter(problem)
    peer.solve(meter, 0)
    X = np.array(problem.points[: problem.budget])
    assert len(X) == problem.budget
    assert ((X >= 0) & (np.array(problem.sizes) > X)).all()
    assert meter.best == X.sum(axis=1).min()
    assert X[-50:].sum(axis=1).mean() < 5.5  # 7 by chance


def test_calls_past_the_budget_do_not_count(contenders):
    meter = contenders.Meter(Recorded(2))
    for cost in 3, 2, 1:
        meter([cost])
    assert meter.best == 2


def test_lengler_mutates_as_with_nevergrads_own_choices(contenders):
    ng = pytest.importorskip("nevergrad")
    ours, theirs = Recorded(50), Recorded(50)
    ours.sizes = theirs.sizes = [9, 4] * 20  # so large that no point comes twice
    contenders.lengler(contenders.Meter(ours), 3)
    choices = ng.p.TransitionChoice(9, repetitions=40, ordered=False)
    choices.random_state = np.random.RandomState(3)
    optimizer = ng.optimizers.DiscreteLenglerOnePlusOne(choices, budget=50)
    optimizer.minimize(lambda x: theirs(np.array(x) % theirs.sizes))
    assert ours.points == theirs.points


def test_the_table_uses_kept_runs_of_the_same_problem_only(run_python, tmp_path):
    def row(offset):
        (tmp_path / "mine.py").write_text(INSTANCES.format(offset=offset))
        arguments = "--problems --instances mine.py --peers random --seeds 3 --keep runs.jsonl"
        lines = run_python("-B", BENCHMARKS / "peers.py", *arguments.split()).splitlines()
        return [cell.strip() for cell in lines[3].split("|")[1:-1]], lines[4]

    cells, tally = row(0)
    assert cells[:4] == ["mine", "4", "200", "**0**"]
    assert cells[5] == ""
    assert "1–0–0" in tally

    kept = tmp_path / "runs.jsonl"
    runs = [json.loads(line) | {"cost": -1} for line in kept.read_text().splitlines()]
    kept.write_text("".join(json.dumps(run) + "\n" for run in runs))
    cells, tally = row(0)
    assert cells[3:] == ["0", "**-1**", "random"]
    assert "0–0–1" in tally
    assert float(row(100)[0][4]) > 100


def test_the_overhead_benchmark_runs(run_python):
    table = run_python("-B", BENCHMARKS / "overhead.py", "--budget", 500, "--repeats", 1)
    assert "| mveda.minimize | 500 |" in table

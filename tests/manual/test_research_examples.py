"""The examples for researchers follow their definitions, and show what they say they show."""

import importlib
import math
import runpy
from pathlib import Path

import numpy as np
import pytest

from mveda._evaluation.compiled import CompiledObjective
from mveda.experiments import summarize
from mveda.problems import LeadingOnes, Noisy, OneMax

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


@pytest.fixture
def growth(monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.syspath_prepend(EXAMPLES / "binary_edas")
    return importlib.import_module("growth")


def test_the_study_runs_compiled_and_gives_tests_and_a_figure(monkeypatch, tmp_path):
    pandas, pyplot = pytest.importorskip("pandas"), pytest.importorskip("matplotlib.pyplot")
    code = (EXAMPLES / "study.py").read_text("utf-8").split('"""')[2].strip()
    assert code in (ROOT / "docs" / "experiments.md").read_text("utf-8")

    for kind in CompiledObjective, Noisy:
        monkeypatch.setattr(kind, "__call__", lambda *_: pytest.fail("a call from Python"))
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    exec(code.replace("repeats=25", "repeats=8"), {})
    pyplot.close()
    table = pandas.read_csv("tests.csv").set_index(["problem", "first", "second"])
    assert len(table) == 5 * 6
    for problem, effect in ("LeadingOnes(n=30, r=3)", 0), ("Jump(n=30, r=3, k=3)", 1):
        row = table.loc[problem, "cga", "ea"]
        assert row.effect == effect
        assert row.p_adjusted < 0.05
    assert Path("runtimes.pdf").read_bytes().startswith(b"%PDF")


def test_the_umda_needs_a_large_population_on_deceptive_leading_blocks():
    tiny, *small, large, larger = runpy.run_path(EXAMPLES / "deceptive_blocks.py")["summaries"]
    assert all(summary.censored == summary.runs for summary in small)
    assert large.censored == larger.censored == 0
    assert large.median < tiny.median / 2


def test_the_sig_cga_moves_a_frequency_just_when_its_history_is_significant(growth):
    n, rng = 6, np.random.default_rng(1)
    eda = growth.SigCGA([2] * n, epsilon=1, memory=128)
    p, histories, moves = [0.5] * n, [[] for _ in range(n)], set()

    def is_significant(history, value, chance):
        return any(
            history[-k:].count(value)
            >= k * chance + max(math.sqrt(k * chance * math.log(n)), math.log(n))
            for k in 2 ** np.arange(min(len(history), 128).bit_length())
        )

    for t in range(400):
        winner = (rng.random(n) < np.roll(np.linspace(0.1, 0.9, n), t // 100)).astype(int)
        eda.tell([1 - winner, winner], [1, 0])
        for i, old in enumerate(p):
            histories[i].append(winner[i])
            if old <= 0.5 and is_significant(histories[i], 1, old):
                p[i], histories[i] = 1 - 1 / n, []
            elif old >= 0.5 and is_significant(histories[i], 0, 1 - old):
                p[i], histories[i] = 1 / n, []
            moves.add((old, p[i]))
        assert eda.frequencies[:, 1] == pytest.approx(p)
    assert len(moves) == 7


def test_the_scga_steps_further_towards_the_middle_and_fixes_a_frequency_at_the_threshold(growth):
    ones = np.array([0.3, 0.5, 0.7, 0.85, 0.3, 0.7, 0.15, 0.4])
    start = np.transpose([1 - ones, ones])
    eda = growth.StableCGA([2] * 8, step=0.04, bias=0.01, threshold=0.8, frequencies=start)
    eda.tell([[1, 1, 1, 1, 0, 0, 0, 1], [0, 0, 0, 0, 1, 1, 1, 1]], [0, 1])
    assert eda.frequencies[:, 1] == pytest.approx([0.35, 0.54, 0.74, 1, 0.26, 0.65, 0, 0.4])


def test_the_cgea_solves_one_max_with_any_population_and_leading_ones_from_the_left(growth):
    for seed in range(5):  # its Theorem 1
        cgea = growth.CompetingGenes([2] * 20, 2, direction="maximize", rng=seed)
        assert cgea.run(OneMax(20, 2), target=20, budget=2 * 20 * 2).success
    cgea = growth.CompetingGenes([2] * 20, 200, direction="maximize", rng=1)
    for fixed in range(1, 21):
        cgea.run(LeadingOnes(20, 2), budget=2 * 200 * fixed)
        assert cgea.p.tolist() == [0] * fixed + [0.5] * (20 - fixed)


def test_the_scga_and_the_cgea_grow_more_slowly_than_the_umda(growth):
    small, large = growth.medians(12, 3), growth.medians(24, 3)
    factors = {name: large[name] / small[name] for name in small}
    assert max(factors["scGA"], factors["cgEA"]) < factors["UMDA"]
    assert large["sig-cGA"] < math.inf


def test_the_cga_is_slow_with_a_small_k_on_g_one_max_and_with_a_large_one(monkeypatch, tmp_path):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    code, example = (EXAMPLES / "cga_runtime.py").read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    exec(code.replace("repeats=15", "repeats=3").replace("(2, 4, 8, 16)", "(8,)"), example)
    pyplot.close()
    small, *between, large = (summary.median for summary in summarize(example["runs"]))
    assert min(small, large) > 10 * min(between)
    assert Path("cga-runtime.png").stat().st_size

"""`mveda reproduce` at small sizes: its verdicts hold, and fail for biased algorithms."""

import csv
import math
import sys

import numpy as np
import pytest
from scipy import stats

import mveda
from mveda import cli
from mveda.theory._reproduce import (
    CLAIMS,
    drift,
    findings,
    martingale,
    population,
    preference,
    runtime,
)

SIZES = {
    "martingale": martingale.Sizes(3000),
    "drift": drift.Sizes((2, 4), (300,), 1000),
    "preference": preference.Sizes((2,), 80),
    "runtime": runtime.Sizes(((8, 2), (32, 4)), 1),
    "population": population.Sizes(24, 2, (8, 64, 512), 30_000, 3),
}


@pytest.fixture(autouse=True)
def small_sizes(monkeypatch):
    for name, sizes in SIZES.items():
        monkeypatch.setattr(CLAIMS[name], "QUICK", sizes)


@pytest.fixture
def bias(monkeypatch):
    """After each update, move all frequencies this part of the way towards one value."""

    def install(value, part):
        usual = mveda.Optimizer._run

        def run(self, assessor, limits, *arguments):
            def push(result):
                model = (1 - part) * result.frequencies
                model[:, value] += part
                mveda.restrict(model, self.margin)
                self._strategy.model.write(model.ravel())
                return limits.callback and limits.callback(self.result)

            return usual(self, assessor, limits._replace(callback=push), *arguments)

        monkeypatch.setattr(mveda.Optimizer, "_run", run)

    return install


def verdicts(claim):
    found = CLAIMS[claim].measure(SIZES[claim], np.random.default_rng(1), lambda step: None)
    return [verdict.holds for verdict in found.verdicts]


def reproduce(folder, *arguments):
    return cli.main(["reproduce", str(folder), "--quick", *arguments])


def table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_every_claim_holds_and_gets_a_table_and_a_figure(tmp_path, capsys):
    image = pytest.importorskip("matplotlib.image")
    folder = tmp_path / "new" / "results"
    assert reproduce(folder) == 0
    out, err = capsys.readouterr()
    assert out.endswith("12 of 12 verdicts hold.\n")
    assert "4/5 runtime: n = 32, r = 4, populations of 268,613" in err
    assert [row["holds"] for row in table(folder / "verdicts.csv")] == ["True"] * 12
    report = (folder / "report.md").read_text(encoding="utf-8")
    assert report.count("| holds |") == 12
    for claim in CLAIMS:
        assert f"]({claim}.png)" in report
        assert len(table(folder / f"{claim}.csv")) > 1
        assert image.imread(folder / f"{claim}.png").std() > 0.05


@pytest.mark.parametrize(("part", "holds"), [(0, True), (0.003, False)])
def test_lemma_1_fails_for_a_slight_bias(part, holds, bias):
    bias(0, part)
    assert verdicts("martingale") == [holds]


def test_theorem_3_fails_for_a_bias(bias):
    bias(0, 0.15)
    assert verdicts("drift") == [False, False]


def test_theorem_4_fails_for_selecting_the_worst(monkeypatch):
    monkeypatch.setattr(mveda._methods.optimizer, "sign_of", lambda direction: 1.0)  # it minimises
    monkeypatch.setattr(mveda.UMDA, "direction", "maximize")  # and says otherwise
    assert not verdicts("preference")[0]


def test_theorem_5_fails_for_a_bias_against_0(bias):
    bias(1, 0.4)
    assert not verdicts("preference")[1]


def test_theorem_6_fails_for_a_bias_against_0(bias):
    bias(1, 0.3)
    assert verdicts("runtime") == [False, False, True]


def test_theorem_10_fails_for_a_bias_towards_0(bias):
    bias(0, 1)
    assert verdicts("runtime") == [True, True, False]


def test_no_size_is_ruined_under_a_bias_towards_0(bias):
    bias(0, 0.9)
    assert verdicts("population")[:3] == [False] * 3


def test_no_size_is_safe_under_a_bias_against_0(bias, monkeypatch):
    bias(1, 1)
    monkeypatch.setitem(SIZES, "population", population.Sizes(16, 2, (8, 512), 600, 1))
    assert verdicts("population") == [False] * 4


@pytest.mark.parametrize(("r", "median"), [(2, 420), (4, 140), (8, 63), (16, 32)])
def test_the_median_time_to_stray_is_that_of_an_independent_simulation(r, median):
    shares = drift.shares_strayed(r, 2000, 2000, np.random.default_rng(1))
    assert drift.median_time(shares) == pytest.approx(median, rel=0.08)


@pytest.mark.parametrize("count", [11, 25, 60, 100])
def test_surprise_is_just_under_that_of_the_exact_tail(count):
    exact = -stats.binom.logsf(count - 1, 100, 0.1)
    assert exact - 3 < findings.surprise(count / 100, 100, 0.1) <= exact + 1e-9


def test_a_failed_verdict_is_reported_and_sets_the_status(bias, tmp_path, capsys):
    bias(1, 0.3)
    assert reproduce(tmp_path, "--only", "runtime") == 1
    assert "FAILS  Theorem 6." in capsys.readouterr().out
    assert "| FAILS |" in (tmp_path / "report.md").read_text(encoding="utf-8")
    assert float(table(tmp_path / "runtime.csv")[-1]["evaluations"]) == math.inf


def test_without_matplotlib_a_seed_still_decides_each_table(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    calls = {"alone": [], "joined": ["--only", "martingale"], "other": ["--seed", "1"]}
    for name, arguments in calls.items():
        assert reproduce(tmp_path / name, "--only", "drift", *arguments) == 0
    alone, joined, other = (table(tmp_path / name / "drift.csv") for name in calls)
    assert alone == joined != other
    assert "pip install matplotlib" in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.png"))


def test_ctrl_c_keeps_the_finished_claims(tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(drift, "measure", interrupt)
    assert reproduce(tmp_path) == 130
    assert [row["source"] for row in table(tmp_path / "verdicts.csv")] == ["Lemma 1"]


def test_a_folder_that_cannot_be_written_fails_before_any_work(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert reproduce(tmp_path / "file") == 2
    assert capsys.readouterr().err.startswith("mveda: cannot write the results to")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["reproduce", "--seed", "-1"], "must be a non-negative integer"),
        (["reproduce", "--only", "speed"], "martingale"),
    ],
)
def test_wrong_arguments(arguments, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(arguments)
    assert message in capsys.readouterr().err


def test_the_package_runs_as_a_command(run_python):
    assert run_python("-m", "mveda", "--version") == f"mveda {mveda.__version__}\n"
    assert "--quick" in run_python("-m", "mveda", "reproduce", "--help")

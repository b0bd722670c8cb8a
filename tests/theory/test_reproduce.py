"""`mveda reproduce` at small sizes: its verdicts hold, and fail for faulty algorithms."""

import csv
import math
import sys

import numpy as np
import pytest
from scipy import stats

import mveda
from mveda import cli, theory
from mveda.experiments import Algorithm, Problem, _grid, run_traces
from mveda.theory._reproduce import (
    CLAIMS,
    drift,
    lower_bound,
    martingale,
    neutral,
    other_edas,
    population,
    preference,
    runtime,
    statistics,
)

SIZES = {
    "martingale": martingale.Sizes(3000),
    "drift": drift.Sizes((2, 8), (400,), 1000),
    "preference": preference.Sizes((4,), 300),
    "runtime": runtime.Sizes(((8, 2, 1), (8, 2, 4), (32, 4, 1)), 1),
    "population": population.Sizes(24, 2, (8, 64, 512), 30_000, 3),
    "other-edas": other_edas.Sizes((2, 4), (128, 512), (16, 64), (1 / 2, 1 / 4), (32, 64), 500),
    "lower-bound": lower_bound.Sizes(12, (4, 8, 16), 3),
}


@pytest.fixture(autouse=True)
def small_sizes(monkeypatch):
    for name, sizes in SIZES.items():
        monkeypatch.setattr(CLAIMS[name], "QUICK", sizes)


# Faulty stand-ins for the UMDA.


def frozen(space, size, mu, **arguments):
    return mveda.PBIL(space, size, mu, 0, **arguments)


def selecting(factor):
    return lambda space, size, mu, **given: mveda.UMDA(space, size, int(factor * mu), **given)


def with_margins(space, size, mu, margin, rng):
    return mveda.UMDA(space, size, mu, margin=0.01, rng=rng)


def dividing_by_r(space, size, mu, **arguments):
    return mveda.UMDA(space, size, 2 * mu // space[0], **arguments)


def born_knowing(space, size, mu, **arguments):
    start = np.tile(np.eye(space[0])[0], (len(space), 1))
    return mveda.UMDA(space, size, mu, frequencies=start, **arguments)


def tracing_the_worst(problem, *arguments, **keywords):
    minimised = Problem(lambda points: problem(points), problem.space, vectorized=True)
    return run_traces(minimised, *arguments, **keywords)


@pytest.fixture
def plant(monkeypatch):
    def install(fault):
        def new_optimizer(goal, space, method, options, rng, noisy):
            sizes = options["population_size"], options["selection_size"]
            return fault(space, *sizes, **goal, rng=rng)

        for module in martingale, drift, other_edas, lower_bound, theory._bounds:
            monkeypatch.setattr(module, "UMDA", fault)
        monkeypatch.setattr(_grid, "new_optimizer", new_optimizer)

    return install


def evidence(claim):
    return CLAIMS[claim].measure(SIZES[claim], np.random.default_rng(1), lambda step: None)


def verdicts(claim):
    return [verdict.holds for verdict in evidence(claim).verdicts]


def criteria(verdict):
    return [not part.endswith("(not met)") for part in verdict.evidence.split("; ")]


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
    assert "4/7 runtime: n = 32, r = 4, s = 1, populations of 268,613" in err
    assert [row["holds"] for row in table(folder / "verdicts.csv")] == ["True"] * 12
    report = (folder / "report.md").read_text(encoding="utf-8")
    assert report.count("| holds |") == 12
    assert len(table(folder / "estimates.csv")) == report.count("standard error") == 13
    assert {row["s"] for row in table(folder / "runtime.csv")} == {"1", "4"}
    for claim in CLAIMS:
        assert f"]({claim}.png)" in report
        assert len(table(folder / f"{claim}.csv")) > 1
        assert image.imread(folder / f"{claim}.png").std() > 0.05


@pytest.mark.parametrize("fault", [frozen, selecting(1 / 3)], ids=["never updates", "mu / 3"])
def test_a_wrong_amount_of_drift_fails_lemma_1_and_theorems_3_and_5(fault, plant):
    plant(fault)
    assert verdicts("martingale") == [False]
    assert verdicts("drift") == [False, False]
    dominates, falls = verdicts("preference")
    assert not falls
    assert dominates == (fault is not frozen)  # Theorem 4 is true at every μ


def test_lemma_1_fails_for_the_slight_bias_of_a_margin(plant):
    plant(with_margins)
    assert not criteria(evidence("martingale").verdicts[0])[0]


def test_theorem_3_fails_for_a_tiny_selection(plant):
    plant(selecting(1 / 20))
    assert criteria(evidence("drift").verdicts[0]) == [False, False]


def test_a_time_to_stray_that_grows_like_mu_over_r_squared_fails(plant):
    plant(dividing_by_r)
    assert not verdicts("drift")[1]


def test_theorem_4_fails_for_selecting_the_worst(monkeypatch):
    monkeypatch.setattr(preference, "run_traces", tracing_the_worst)
    monkeypatch.setitem(SIZES, "preference", preference.Sizes((2,), 80))
    assert criteria(evidence("preference").verdicts[0]) == [False, False]


def test_theorem_5_fails_for_a_tiny_selection(plant, monkeypatch):
    monkeypatch.setitem(SIZES, "preference", preference.Sizes((2,), 80))
    plant(selecting(1 / 40))
    assert criteria(evidence("preference").verdicts[1]) == [False, False]


def test_theorem_6_fails_for_too_weak_a_selection(plant):
    plant(selecting(8))
    assert verdicts("runtime") == [False, False, True]


def test_theorem_10_fails_for_a_start_at_the_optimum(plant):
    plant(born_knowing)
    assert verdicts("runtime") == [True, True, False]


def test_no_size_is_ruined_if_the_margins_stay(monkeypatch):
    def faulty(method, **parameters):
        return Algorithm(method, **{**parameters, "margin": None})

    monkeypatch.setattr(population, "Algorithm", faulty)
    assert verdicts("population") == [False, False, False, True]


def test_no_size_is_safe_if_the_model_stays_uniform(monkeypatch):
    def faulty(method, **parameters):
        return Algorithm(method, **{**parameters, "margin": 1 / 2})

    monkeypatch.setattr(population, "Algorithm", faulty)
    monkeypatch.setitem(SIZES, "population", population.Sizes(32, 2, (8, 512), 600, 1))
    assert verdicts("population") == [False] * 4


def test_the_exponents_show_how_another_eda_drifts(monkeypatch):
    def exponent():
        (found,) = (e for e in evidence("other-edas").estimates if "learning_rate" in e.quantity)
        return found.value

    def faulty(space, size, mu, rho, rng):
        return mveda.PBIL(space, size, mu, rho**0.5, rng=rng)

    assert exponent() == pytest.approx(-2, abs=0.25)
    monkeypatch.setattr(other_edas, "PBIL", faulty)
    assert exponent() == pytest.approx(-1, abs=0.25)


def test_the_slope_shows_whether_the_runtime_grows_with_r(plant):
    growth = evidence("lower-bound").estimates[0]
    assert growth.value > 5 * growth.error
    plant(lambda space, size, mu, **given: mveda.UMDA(space, size, size // (4 * space[0]), **given))
    assert evidence("lower-bound").estimates[0].value < growth.value / 4


@pytest.mark.parametrize(("r", "median"), [(2, 420), (4, 140), (8, 63), (16, 32)])
def test_the_median_time_to_stray_is_that_of_an_independent_simulation(r, median):
    shares = neutral.shares_strayed(mveda.UMDA([r] * 2000, 2000, 2000, rng=1), 0, 2000)
    assert neutral.median_time(shares) == pytest.approx(median, rel=0.08)


@pytest.mark.parametrize("rising_too", [False, True])
@pytest.mark.parametrize(("r", "mu"), [(2, 12), (3, 20), (4, 40)])
def test_the_predicted_shares_are_those_of_binomial_steps(r, mu, rising_too):
    rng, p, strayed, shares = np.random.default_rng(1), np.full(10**5, 1 / r), False, [0]
    for _ in range(20):
        counts = rng.binomial(mu, p)
        strayed |= (2 * r * counts <= mu) | (rising_too & (2 * r * counts >= 3 * mu))
        p, shares = counts / mu, [*shares, strayed.mean()]
    predicted = neutral.predicted_shares(r, mu, 20, rising_too=rising_too)
    assert predicted == pytest.approx(shares, abs=0.006)


@pytest.mark.parametrize("count", [0, 3, 11, 25, 60, 100])
def test_surprise_is_just_under_that_of_the_exact_tail(count):
    chance = stats.binom(100, 0.1)
    exact = -min(chance.logsf(count - 1), chance.logcdf(count))
    assert exact - 3 < statistics.surprise(count / 100, 100, 0.1) <= exact + 1e-9


def test_a_slope_and_its_error_are_those_of_scipy():
    x, y = np.random.default_rng(1).normal(size=(2, 9))
    expected = stats.linregress(x, y)
    assert statistics.slopes(x, y)[0] == pytest.approx((expected.slope, expected.stderr))


def test_a_failed_verdict_is_reported_and_sets_the_status(plant, tmp_path, capsys):
    plant(frozen)
    assert reproduce(tmp_path, "--only", "drift") == 1
    assert "FAILS  Theorem 3." in capsys.readouterr().out
    assert "(not met) |" in (tmp_path / "report.md").read_text(encoding="utf-8")
    assert float(table(tmp_path / "drift.csv")[-1]["median_time"]) == math.inf


def test_a_conjecture_that_cannot_be_measured_sets_no_status(plant, tmp_path):
    plant(frozen)
    assert reproduce(tmp_path, "--only", "lower-bound") == 0
    assert math.isnan(float(table(tmp_path / "estimates.csv")[0]["value"]))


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

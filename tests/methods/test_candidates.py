"""AutoEDA's search among the rows of a table."""

import pickle

import numpy as np
import pytest

import mveda

SEEDS = range(6)


def library(features):
    columns = {f"f{j}": column for j, column in enumerate(features)}
    return mveda.Candidates({"row": np.arange(len(features[0])), **columns}, "row")


def found(variable, costs, budget=48, seeds=SEEDS, **options):
    """The mean share of the best 5% that runs evaluate."""
    best, space = np.argsort(costs)[: len(costs) // 20], mveda.Space({"row": variable})
    runs = [
        mveda.minimize(lambda p: costs[p["row"]], space, budget=budget, rng=seed, options=options)
        for seed in seeds
    ]
    return np.mean([np.isin(best, run.evaluations["row"]) for run in runs])


def bowl(rows=600):
    x = np.random.default_rng(1).random((3, rows))
    return x, ((x - 0.6) ** 2).sum(0)


def with_gaps(x):
    return np.where(np.random.default_rng(2).random(x.shape) < 0.1, np.nan, x)


def with_wild_entries(x):
    return np.exp(12 * x) * np.where(np.arange(x.shape[1]) % 100, 1, 1e9)


def among_others(x):
    rng = np.random.default_rng(2)
    return [*x, *rng.random((12, x.shape[1])), np.ones(x.shape[1]), np.full(x.shape[1], np.nan)]


def as_text(x):
    return [[f"class {int(5 * value)}" for value in column] for column in x]


def as_bits(x):
    return np.concatenate([x > cut for cut in np.linspace(0.05, 0.95, 100)])


def in_many_views(x):
    return np.random.default_rng(2).normal(size=(400, 3)) @ x


@pytest.mark.parametrize(
    "describe",
    [np.array, with_gaps, with_wild_entries, among_others, as_text, as_bits, in_many_views],
)
def test_features_lead_to_the_best_rows(describe):
    x, costs = bowl()
    assert found(library(describe(x)), costs) > 0.25  # random search finds 0.08


def test_the_walk_moves_to_similar_rows():
    x, costs = bowl(4000)
    assert found(library(x), costs, 200, effort="low") > 0.2  # random search finds 0.05


def test_a_table_of_labels_alone_is_searched_as_a_list():
    names = [f"L{k}" for k in range(20)]

    def run(variable):
        space = {"ligand": variable, "heat": mveda.Real(0, 1)}
        result = mveda.minimize(lambda p: int(p["ligand"][1:]) + p["heat"], space, budget=64, rng=1)
        return result.evaluations["value"].tolist()

    assert run(mveda.Candidates({"name": names, "same": [1] * 20}, "name")) == run(names)


def test_useless_features_leave_the_search_as_good_as_on_a_list():
    gaps = {True: [], False: []}
    for seed in range(30):
        rng = np.random.default_rng(seed)
        merits, best_heats = rng.normal(size=16), rng.random(16)
        for is_table, variable in (
            (True, library(rng.random((5, 16)))),
            (False, [*"abcdefghijklmnop"]),
        ):

            def cost(point, merits=merits, best_heats=best_heats):
                k = point["row"] if isinstance(point["row"], int) else ord(point["row"]) - ord("a")
                return merits[k] + (point["heat"] - best_heats[k]) ** 2

            space = {"row": variable, "heat": mveda.Real(0, 1, step=0.1)}
            result = mveda.minimize(cost, space, budget=40, rng=seed)
            gaps[is_table].append(result.fun - merits.min())
    assert np.mean(gaps[True]) < np.mean(gaps[False]) + 0.03


def test_a_ligand_is_found_together_with_a_temperature():
    x, costs = bowl(2000)
    space = mveda.Space({"row": library(x), "heat": mveda.Real(0, 1)})

    def cost(point):
        return costs[point["row"]] + (point["heat"] - x[0, point["row"]]) ** 2

    best = [mveda.minimize(cost, space, budget=64, rng=seed).fun for seed in SEEDS]
    assert np.median(best) < 0.015  # random search reaches 0.05


@pytest.mark.parametrize("effort", ["low", "auto", "high"])
@pytest.mark.parametrize("batch_size", [1, 8, 50])
@pytest.mark.parametrize("further", [{}, {"z": 0.5}])
def test_a_small_space_is_exhausted_without_a_repeat(effort, batch_size, further):
    x, costs = bowl(30)
    variables = {"use": [False, True], "row": mveda.When("use", [True], library(x)), "k": [1, 2]}
    space = mveda.Space(variables, forbid=lambda p: p.get("row") in (3, 4))

    def measure(point):
        row = point.get("row", 0)
        return {"y": costs[row] * point["k"], "z": x[0, row]}

    result = mveda.optimize(
        measure,
        space,
        {"y": "minimize"} | further,
        budget=100,
        batch_size=batch_size,
        options={"effort": effort},
        rng=1,
    )
    table = result.evaluations
    points = {
        (use, row if use else -1, k) for use, row, k in zip(*map(table.get, variables), strict=True)
    }
    assert len(points) == result.nfev == 2 * (28 + 1)


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_tiny_table_is_exhausted(rows):
    space = {"row": library([np.arange(rows) ** 2, ["a", "b", "a"][:rows]])}
    result = mveda.minimize(lambda p: -p["row"], space, budget=10, rng=1)
    assert (result.nfev, result.x) == (rows, {"row": rows - 1})


def test_either_variable_can_be_fixed():
    x, costs = bowl()
    optimizer = mveda.AutoEDA({"row": library(x), "heat": mveda.Real(0, 1, step=0.05)}, rng=1)
    for _ in range(5):
        plate = optimizer.suggest(8)
        optimizer.observe(plate, [costs[p["row"]] + p["heat"] / 10 for p in plate])
    assert [p["row"] for p in optimizer.suggest(4, fixed={"row": 7})] == [7] * 4
    plate = optimizer.suggest(8, fixed={"heat": 0.5})
    assert {p["heat"] for p in plate} == {0.5}
    assert np.median(costs[[p["row"] for p in plate]]) < np.quantile(costs, 0.25)


def test_under_noise_a_good_row_is_chosen():
    (x, costs), noise = bowl(), np.random.default_rng(0)
    space = mveda.Space({"row": library(x)})

    def cost(point):
        return costs[point["row"]] + 0.05 * noise.normal()

    rows = [mveda.minimize(cost, space, budget=80, noisy=True, rng=s).x["row"] for s in SEEDS]
    assert np.median(costs[rows]) < np.quantile(costs, 0.03)


def test_a_stored_search_goes_on_alike_and_also_with_other_features(tmp_path):
    x, costs = bowl()
    space, path = {"row": library(x)}, tmp_path / "run.mveda"
    optimizer = mveda.AutoEDA(space, rng=1)
    optimizer.run(lambda p: costs[p["row"]], budget=40)
    optimizer.save(path)
    copies = mveda.load(path, space), pickle.loads(pickle.dumps(optimizer))
    assert optimizer.suggest(8) == copies[0].suggest(8) == copies[1].suggest(8)
    plate = mveda.load(path, {"row": library([*x, x[0] + x[1]])}).suggest(8)
    assert np.median(costs[[p["row"] for p in plate]]) < np.quantile(costs, 0.25)

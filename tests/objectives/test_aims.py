"""A number as an objective's aim."""

import math
import pickle

import numpy as np
import pytest

import mveda

SPACE = {"a": list(range(10)), "b": list(range(10))}
OILS = {"oil": ["thin", "usual", "thick"]}
AIM = {"viscosity": 1500}
SIZES = {"population_size": 10, "selection_size": 3}
OPTIONS = {"auto": {}, "random": {}, "ea": {}, "umda": SIZES}
OPTIONS |= {"pbil": SIZES | {"learning_rate": 0.3}, "cga": {"hypothetical_size": 20}}


def measure(point):
    return {"viscosity": 1000 + 90 * point["a"] + 7 * point["b"], "price": point["a"]}


@pytest.mark.parametrize("method", OPTIONS)
@pytest.mark.parametrize("vectorized", [False, True])
def test_the_column_has_the_measurement_and_the_value_its_distance(method, vectorized):
    def measure_all(points):
        return {"viscosity": np.array([measure(point)["viscosity"] for point in points])}

    arguments = {"method": method, "options": OPTIONS[method], "vectorized": vectorized}
    function = measure_all if vectorized else measure
    result = mveda.optimize(function, SPACE, AIM, budget=60, rng=1, **arguments)
    table = result.evaluations
    measured = 1000 + 90 * np.array(table["a"]) + 7 * np.array(table["b"])
    assert table["viscosity"].tolist() == measured.tolist()
    assert table["value"].tolist() == abs(measured - 1500).tolist()
    assert result.fun == table["value"].min() == abs(measure(result.x)["viscosity"] - 1500)
    assert result.history[-1, 1] == result.fun


@pytest.mark.parametrize("aim", [math.nan, math.inf, -math.inf, True, np.True_, "1500", None, 1j])
def test_an_aim_must_be_a_finite_number(aim):
    with pytest.raises(ValueError, match=r"objectives\['y'\] must be .* a finite number to match"):
        mveda.AutoEDA(SPACE, objectives={"y": aim})


def test_a_range_and_a_direction_are_refused_with_advice():
    with pytest.raises(ValueError, match="Bounds belong in require"):
        mveda.AutoEDA(SPACE, objectives={"y": (1, 2)})
    with pytest.raises(ValueError, match="minimize the distance of 'y' from 0"):
        mveda.AutoEDA(SPACE, objectives={"y": 0}, direction="maximize")


def test_a_target_is_a_distance():
    result = mveda.optimize(measure, SPACE, AIM, budget=100, target=1, rng=1)
    assert (result.x, result.fun, result.success) == ({"a": 5, "b": 7}, 1, True)
    assert result.nfev < 100


@pytest.mark.parametrize("noisy", [False, True])
def test_replicates_count_by_the_distance_of_their_mean(noisy):
    optimizer = mveda.AutoEDA(OILS, objectives=AIM, noisy=noisy)
    oils, values = ["thin"] * 2 + ["usual"] * 2, [1480, 1482, 1400, 1590]
    optimizer.observe({"oil": oils, "viscosity": values})
    for result in optimizer.result, pickle.loads(pickle.dumps(optimizer.result)):
        assert (result.x, result.fun) == ({"oil": "usual"}, 5)
        assert [result.front[k].tolist() for k in ("viscosity", "value")] == [[1495], [5]]
        assert result.evaluations["value"].tolist() == [20, 18, 100, 90]
        assert "distance from 1500 of the mean of 2 values" in result.message
        assert "standard error of 95" in result.message


@pytest.mark.parametrize("order", [1, -1])
def test_the_front_goes_by_the_distances_of_the_means(order):
    objectives = dict([("viscosity", 1500), ("price", "minimize")][::order])
    optimizer = mveda.AutoEDA(OILS, objectives=objectives)
    optimizer.observe(
        {
            "oil": ["thin", "usual", "thick", "usual"],
            "viscosity": [1480, 1400, 1530, 1590],
            "price": [1, 3, 2, 3],
        }
    )
    front = optimizer.result.front
    assert list(front["oil"]) == ["usual", "thin"][::order]
    assert front["viscosity"].tolist() == [1495, 1480][::order]


@pytest.mark.parametrize("method", ["auto", "random"])
def test_the_front_of_an_exhausted_space_is_the_true_one(method):
    objectives = {"price": "minimize", **AIM}
    result = mveda.optimize(measure, SPACE, objectives, method=method, budget=1000, rng=1)
    assert list(dict.fromkeys(result.front["viscosity"])) == [1063, 1153, 1243, 1333, 1423, 1499]
    assert result.x == {"a": 0, "b": 9}


def test_a_corrected_sheet_moves_the_best_point(tmp_path):
    sheet, optimizer = tmp_path / "plate.csv", mveda.AutoEDA(OILS, objectives=AIM)
    sheet.write_text("oil,viscosity\nthin,1400\nthick,1550\n")
    optimizer.observe(sheet)
    assert (optimizer.result.x, optimizer.result.fun) == ({"oil": "thick"}, 50)
    sheet.write_text("oil,viscosity\nthin,1400\nthick,1450\n")  # the same distance
    optimizer.observe(sheet, replace=True)
    assert optimizer.result.evaluations["viscosity"].tolist() == [1400, 1450]
    sheet.write_text("oil,viscosity\nthin,1510\nthick,1450\n")
    optimizer.observe(sheet, replace=True)
    assert (optimizer.result.x, optimizer.result.fun) == ({"oil": "thin"}, 10)


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("further", [{}, {"price": "minimize"}])
@pytest.mark.parametrize("require", [None, {"price": (None, 4)}])
def test_a_stored_optimiser_goes_on_with_the_same_points(tmp_path, noisy, further, require):
    space = {"a": mveda.Real(0, 9), "b": mveda.Real(0, 9)}
    optimizer = mveda.AutoEDA(
        space, 64, objectives=AIM | further, require=require, noisy=noisy, rng=1
    )

    def plates(own):
        for _ in range(3):
            plate = own.suggest(7)
            own.observe([point | measure(point) for point in plate])
        return plate, own.result.fun

    plates(optimizer)
    optimizer.save(tmp_path / "run.mveda")
    loaded, copy = mveda.load(tmp_path / "run.mveda", space), pickle.loads(pickle.dumps(optimizer))
    assert plates(optimizer) == plates(loaded) == plates(copy)


def test_a_checkpoint_refuses_another_aim(tmp_path):
    arguments = {"budget": 16, "rng": 1, "checkpoint": tmp_path / "run.mveda"}
    mveda.optimize(measure, SPACE, AIM, **arguments)
    assert mveda.optimize(measure, SPACE, {"viscosity": 1500.0}, **arguments).nfev == 16
    with pytest.raises(mveda.CheckpointError, match=r"it has objectives=\{'viscosity': 1500.0\}"):
        mveda.optimize(measure, SPACE, {"viscosity": 1400}, **arguments)


def test_estimates_are_of_the_output_unless_the_value_is_asked_for():
    result = mveda.optimize(measure, SPACE, AIM, method="random", budget=60, rng=1)
    point = {"a": 2, "b": 3}
    for output, expected in (None, 1201), ("viscosity", 1201), ("value", 299):
        assert result.predict(point, output)["value"] == pytest.approx([expected], abs=15)
    assert result.importance()["a"] > 0.95


def test_a_front_is_drawn_by_the_distance_and_effects_show_the_aim():
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib.figure import Figure

    result = mveda.optimize(measure, SPACE, {**AIM, "price": "minimize"}, budget=40, rng=1)
    ax = mveda.plot.front(result, ax=Figure().subplots())
    assert ax.get_xlabel() == "distance of viscosity from 1500 (lower is better)"
    assert ax.collections[0].get_offsets()[:, 0].tolist() == result.front["value"].tolist()
    ax = mveda.plot.effects(result, variables="a", ax=Figure().subplots())
    assert ax.get_ylabel() == "mean viscosity"
    assert [line.get_ydata()[0] for line in ax.lines if line.get_label() == "aim"] == [1500]

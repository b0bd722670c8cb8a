"""An optimiser's notes, and going on in another space."""

import pickle

import numpy as np
import pytest

import mveda
from mveda import AutoEDA, Real, Space

SPACE = {"salt": ["KCl", "NaCl"], "pH": Real(4, 9)}
WIDER = {"pH": Real(1, 12), "salt": ["LiCl", "KCl", "NaCl"]}


def measure(point):
    return {"y": point["pH"] + (point["salt"] == "KCl"), "z": 1 / (point["pH"] > 5) * point["pH"]}


def finished():
    optimizer = AutoEDA(SPACE, 20, objectives={"y": "maximize"}, require={"z": (None, 8)}, rng=1)
    optimizer.run(measure, catch=ZeroDivisionError)
    return optimizer


def test_notes_are_saved_and_can_give_the_space(tmp_path):
    optimizer, path = mveda.UMDA([3, 4], 4, 2), tmp_path / "run.mveda"
    optimizer.notes["sizes"] = [3, 4]
    optimizer.save(path)
    with mveda.open_campaign(path, lambda notes: notes["sizes"]) as shared:
        shared.notes["by"] = "Ada"
    mveda.UMDA([3, 4], 4, 2).run(sum, budget=4, checkpoint=path)
    loaded = pickle.loads(pickle.dumps(mveda.load(path, [3, 4])))
    assert loaded.notes == {"sizes": [3, 4], "by": "Ada"}
    loaded.notes["by"] = object()
    with pytest.raises(TypeError, match="notes can hold only what JSON can"):
        loaded.save(path)


def test_the_whole_record_carries_over(tmp_path):
    optimizer = finished()
    pending, before = optimizer.suggest(3), optimizer.result
    optimizer.save(tmp_path / "run.mveda")
    optimizer.revise(WIDER, budget=40)
    optimizer.save(tmp_path / "run.mveda")
    optimizer = mveda.load(tmp_path / "run.mveda", WIDER)
    assert {"ok", "error"} == set(before.evaluations["status"])
    for name, column in before.evaluations.items():
        if name == "pH":
            assert optimizer.result.evaluations[name] == pytest.approx(column, 1e-7)
        else:
            np.testing.assert_array_equal(optimizer.result.evaluations[name], column)
    assert optimizer.pending == [pytest.approx(point) for point in pending]
    assert (optimizer.result.fun, optimizer.result.found_at) == (before.fun, before.found_at)
    assert optimizer.run(measure, catch=ZeroDivisionError).nfev == 40


@pytest.mark.parametrize("log", [False, True])
def test_sheets_still_fit_after_a_real_has_been_widened_several_times(tmp_path, log):
    def space(high):
        return dict.fromkeys("ab", Real(0.01, high, log=log))

    optimizer, sheet = AutoEDA(space(1), rng=1), tmp_path / "sheet.csv"
    lines = ["a,b,y", *(f"{x['a']},{x['b']},{k}" for k, x in enumerate(optimizer.suggest(80)))]
    sheet.write_text("\n".join(lines[:41]))
    for high in 1.7, 12, 130:
        optimizer.observe(sheet, "y")
        optimizer.revise(space(high))
        optimizer = pickle.loads(pickle.dumps(optimizer))
    sheet.write_text("\n".join(lines))
    optimizer.observe(sheet, "y")
    assert (optimizer.result.nfev, optimizer.pending) == (80, [])


def test_results_are_judged_by_new_criteria():
    optimizer = finished()
    z = optimizer.result.evaluations["z"]
    optimizer.revise(SPACE, objectives={"z": 8.5}, require=None)
    assert optimizer.result.fun == np.nanmin(abs(z - 8.5)) < 0.5
    assert not optimizer.result.evaluations["violation"].any()


def test_told_violations_stay_and_those_of_forbid_go():
    optimizer = AutoEDA(Space([4], forbid=lambda x: x[0] == 3), direction="maximize")
    with pytest.warns(UserWarning, match="forbid rules out"):
        optimizer.tell([[1], [2], [3]], [1, 9, 5], [0, 0.5, 0])
    optimizer.revise([6])
    assert optimizer.result.evaluations["violation"].tolist() == [0, 0.5, 0]
    assert optimizer.result.fun == 5


def test_a_refusal_changes_nothing():
    optimizer, twin = finished(), finished()
    with pytest.raises(ValueError, match="result 1 would be lost, as 'pH' would be rounded"):
        optimizer.revise(SPACE | {"pH": Real(0, 1e9)})
    assert optimizer.suggest(4) == twin.suggest(4)


def test_an_observed_record_keeps_its_times():
    table = finished().result.evaluations
    optimizer = AutoEDA(SPACE, objectives={"y": "maximize"})
    optimizer.observe(table)
    np.testing.assert_array_equal(optimizer.result.evaluations["seconds"], table["seconds"])

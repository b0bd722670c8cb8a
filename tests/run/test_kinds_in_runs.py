"""Permutations, subsets, mixtures and candidates together, in all that a run or a campaign does."""

import math
import pickle
from pathlib import Path

import pytest
from support import stored_pickle

import mveda
from mveda import Candidates, Mixture, Permutation, Real, Space, Subset, When
from mveda._checkpoint.file import encode
from mveda._sheets.reader import read_points
from mveda.experiments import Problem, run_study

pandas = pytest.importorskip("pandas")

DATA = Path(__file__).parents[1] / "data"
JOBS, PARTS = (
    ["mill", "drill", "paint", "pack"],
    {"oil": (0, 1), "wax": (0.1, 0.5), "dye": (0, 0.3)},
)
VARIABLES = {
    "staged": [False, True],
    "order": When("staged", [True], Permutation(JOBS)),
    "crew": Subset(range(6), 2),
    "blend": Mixture(PARTS, step=0.05),
    "base": Candidates({"name": list("pqrstu"), "mass": [3, 1, 4, 1, None, 9]}, "name"),
}
START = {
    "staged": True,
    "order": JOBS[::-1],
    "crew": [1, 4],
    "blend": {"oil": 0.6, "wax": 0.3, "dye": 0.1},
    "base": "r",
}


def packs_second(point):
    return point["staged"] and point["order"][1] == "pack"


SPACE = Space(VARIABLES, forbid=packs_second)


def cost(point):
    assert sorted(point.get("order", JOBS)) == sorted(JOBS)
    assert ("order" in point) == point["staged"]
    assert len(point["crew"]) == 2
    assert math.fsum(point["blend"].values()) == pytest.approx(1, abs=1e-15)
    assert not packs_second(point)
    late = point["order"].index("paint") if point["staged"] else 2
    return (
        late + sum(point["crew"]) + abs(point["blend"]["oil"] - 0.5) + "pqrstu".index(point["base"])
    )


def settings(result):
    return pandas.DataFrame(result.evaluations).drop(columns="seconds").astype(str)


def test_workers_batches_and_a_resume_give_one_result(tmp_path):
    keywords = {"x0": START, "budget": 40, "rng": 1}
    plain = mveda.minimize(cost, SPACE, **keywords)
    assert plain.evaluations["order"][0] == START["order"]
    assert not settings(plain).drop(columns="number").duplicated().any()
    path = tmp_path / "run.mveda"
    mveda.minimize(cost, SPACE, checkpoint=path, callback=lambda own: own.nfev > 15, **keywords)
    for other in (
        mveda.minimize(cost, SPACE, checkpoint=path, **keywords),
        mveda.minimize(lambda points: list(map(cost, points)), SPACE, vectorized=True, **keywords),
        mveda.minimize(cost, SPACE, workers=1, **keywords),
        pickle.loads(pickle.dumps(plain)),
    ):
        assert settings(other).equals(settings(plain))


def test_a_front_has_a_column_for_each_part():
    def outputs(point):
        return {"cost": cost(point), "dye": point["blend"]["dye"] + point["crew"][0]}

    result = mveda.optimize(
        outputs, SPACE, {"cost": "minimize", "dye": "maximize"}, budget=40, rng=1
    )
    front = pandas.DataFrame(result.front)
    assert list(front)[:9] == [
        "staged",
        "order",
        "crew",
        "oil",
        "wax",
        "dye",
        "base",
        "cost",
        "dye_",
    ]
    assert front["crew"][0] == result.x["crew"]
    again = mveda.AutoEDA(SPACE, objectives={"cost": "minimize", "dye": "maximize"})
    again.observe(front)
    assert again.result.front["dye_"].tolist() == front["dye_"].tolist()


@pytest.mark.parametrize("name", ["order", "crew", "blend", "base"])
def test_a_whole_variable_can_be_fixed(name):
    points = mveda.AutoEDA(SPACE, rng=1).suggest(6, fixed={name: START[name]})
    assert [point[name] for point in points] == [START[name]] * 6
    assert len(set(map(repr, points))) == 6


def test_some_parts_of_a_mixture_can_be_fixed():
    optimizer = mveda.AutoEDA({"blend": Mixture(PARTS, step=0.05)}, rng=1)
    with pytest.warns(UserWarning, match="only 9 of 12"):
        blends = [point["blend"] for point in optimizer.suggest(12, fixed={"blend": {"dye": 0.2}})]
    assert sorted(blend["wax"] for blend in blends) == [k / 20 for k in range(2, 11)]
    assert {blend["dye"] for blend in blends} == {0.2}
    assert optimizer.suggest(1, fixed={"dye": 0, "wax": 0.5})[0]["blend"]["oil"] == 0.5
    with pytest.raises(ValueError, match=r"no recipe, as then the least shares add up to 1\.05"):
        optimizer.suggest(1, fixed={"blend": {"oil": 0.95}})
    with pytest.raises(ValueError, match="'tar' is none of the parts"):
        optimizer.suggest(1, fixed={"blend": {"tar": 0}})


def test_a_plate_with_rounded_shares_answers_its_points(tmp_path):
    space = Space({"blend": Mixture(PARTS), "order": Permutation(JOBS), "heat": Real(20, 120)})
    optimizer, path = mveda.AutoEDA(space, rng=1), tmp_path / "plate.csv"
    plate = pandas.DataFrame(space.table(optimizer.suggest(24))).round(2)
    assert (plate[list(PARTS)].sum(axis=1).round(2) != 1).any()
    plate[20:].to_csv(path)
    optimizer.withdraw(path)
    plate[:20].assign(result=range(20)).to_csv(path)
    for _ in range(2):
        optimizer.observe(path, "result")
        assert (optimizer.result.nfev, optimizer.pending) == (20, [])
    assert abs(optimizer.result.evaluations["wax"] - plate["wax"][:20]).max() <= 0.005


@pytest.mark.parametrize(
    "change",
    [
        {"crew": Subset(range(6), 3)},
        {"crew": Subset(range(1, 7), 2)},
        {"crew": Subset(range(7), 2)},
        {"order": When("staged", [True], Permutation(JOBS[::-1]))},
        {"order": When("staged", [True], Permutation(JOBS[1:]))},
        {"blend": Mixture(PARTS, step=0.05, most=2)},
        {"blend": Mixture(dict(zip("abc", PARTS.values(), strict=True)), step=0.05)},
    ],
)
def test_a_checkpoint_names_the_variable_that_has_changed(change, tmp_path):
    mveda.AutoEDA(VARIABLES).save(tmp_path / "run.mveda")
    with pytest.raises(mveda.CheckpointError, match=f"variable '{next(iter(change))}' had other"):
        mveda.load(tmp_path / "run.mveda", VARIABLES | change)


def test_a_checkpoint_with_an_order_that_is_none_is_refused(tmp_path):
    optimizer, path = mveda.AutoEDA(VARIABLES, rng=1), tmp_path / "run.mveda"
    optimizer.suggest(1, fixed={"order": JOBS})
    saved = optimizer._checkpoint()
    saved.facts["pending"] = saved.facts["pending"].copy()
    saved.facts["pending"][0, 1] = 3
    path.write_bytes(b"".join(encode(saved.frame())))
    with pytest.raises(mveda.CheckpointError, match="'pending' is missing or invalid"):
        mveda.load(path, VARIABLES)


def test_a_campaign_goes_on_with_more_items_parts_and_candidates_but_loses_no_result():
    optimizer = mveda.AutoEDA(VARIABLES, rng=1)
    optimizer.observe(START, 1)
    wider = {
        "crew": Subset(range(8), 2),
        "blend": Mixture({"tar": (0, 0.2), **PARTS}, step=0.01),
        "base": Candidates({"name": list("zrp")}, "name"),
    }
    optimizer.revise(VARIABLES | wider)
    assert optimizer.result.x == START | {"blend": START["blend"] | {"tar": 0}}
    optimizer.observe(START | {"blend": {"oil": 0.87, "wax": 0.13}}, 2)
    for change, message in (
        ({"blend": Mixture(PARTS, step=1 / 30)}, "would be rounded from 0.87"),
        ({"order": When("staged", [True], Permutation([*JOBS, "ship"]))}, r"lacks \['ship'\]"),
    ):
        with pytest.raises(ValueError, match=f"would be lost.*{message}"):
            optimizer.revise(VARIABLES | wider | change)


def test_a_study_keeps_its_best_points_and_resumes(tmp_path):
    def study():
        problem = Problem(cost, SPACE, name="shop")
        return run_study(
            [problem], ["auto", "random"], repeats=2, budget=20, path=tmp_path / "s.csv"
        )

    runs = study()
    assert [cost(run.x) for run in runs] == [run.fun for run in runs]
    assert [run.x for run in study()] == [run.x for run in runs]


def test_the_stored_samples_open():
    stored = pickle.loads(stored_pickle("kinds-4.pickle").read_bytes())
    assert stored["variables"] == VARIABLES
    for optimizer in stored["optimizer"], mveda.load(DATA / "kinds-4.mveda", VARIABLES):
        assert (optimizer.result.nfev, optimizer.pending) == (30, stored["pending"])
        assert optimizer.result.x == stored["result"].x == stored["x"]
        points = optimizer.space.decode(read_points(optimizer.space, optimizer.result.evaluations))
        assert points == stored["points"]
        assert len(optimizer.suggest(4)) == 4

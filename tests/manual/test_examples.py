"""The examples of `minimize` and `maximize` run, and their answers are good."""

import random
import runpy
from pathlib import Path

import mveda

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_timetable_is_feasible_and_beats_random_search():
    example = runpy.run_path(EXAMPLES / "schedule_exams.py")
    result, chance = example["result"], random.Random(0)
    assert example["students_in_clashes"](result.x) == 0
    assert max(example["missing_seats"](result.x)) <= 0
    guesses = [
        {exam: chance.choice(slots) for exam, slots in example["space"].items()}
        for _ in range(result.nfev)
    ]
    assert result.fun < min(map(example["strain"], guesses))


def test_the_coating_is_a_recipe_within_its_limits_and_beats_random_search():
    example = runpy.run_path(EXAMPLES / "formulate_coating.py")
    result, measure = example["result"], example["measure"]
    shares, outputs = list(result.x["recipe"].values()), measure(result.x)
    assert (sum(shares), min(shares)) == (100, 0)
    assert outputs["viscosity"] <= 60
    assert outputs["price"] <= 4.5
    guess = mveda.maximize(
        lambda point: measure(point)["hardness"],
        example["space"],
        budget=96,
        method="random",
        rng=0,
    )
    assert result.fun > guess.fun


def test_the_jobs_keep_their_rule_and_beat_random_search():
    example = runpy.run_path(EXAMPLES / "schedule_jobs.py")
    result = example["result"]
    assert sorted(result.x["order"]) == sorted(example["JOBS"])
    assert not example["signs_before_frames"](result.x)
    guess = mveda.minimize(
        example["lateness"], example["space"], budget=400, method="random", rng=0
    )
    assert result.fun < guess.fun / 2

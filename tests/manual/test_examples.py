"""The examples of `minimize` and `maximize` run, and their answers are good."""

import random
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_tuned_pipeline_beats_the_default_on_held_out_data(capsys):
    pytest.importorskip("sklearn")
    runpy.run_path(EXAMPLES / "tune_pipeline.py")
    default, tuned = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[-2:])
    assert tuned > max(0.9, default + 0.1)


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

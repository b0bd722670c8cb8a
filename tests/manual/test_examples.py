"""The examples of `minimize` and `maximize` run, and their answers are good."""

import random
import runpy
from pathlib import Path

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

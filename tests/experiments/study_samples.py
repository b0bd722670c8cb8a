"""The studies of the sample files in tests/data, and copies of them as other programs save them."""

import csv
import io
import math
from pathlib import Path

import numpy as np

import mveda
from mveda.experiments import Algorithm, Problem, run_study
from mveda.problems import OneMax

DATA = Path(__file__).parents[1] / "data"


class Greedy(mveda.EDA):
    def __init__(self, space, population_size=10, step=0.1, note="", **keywords):
        super().__init__(space, population_size, **keywords)
        self.step = step

    def update(self, frequencies, points, costs):
        return (1 - self.step) * frequencies + self.step * np.eye(frequencies.shape[1])[points[0]]


def first_study(path, repeats=2, more=()):
    """That of study-1.csv."""
    problems = [Problem(OneMax(6, 3), target=6), Problem(sum, [5, 2, 3], name='=größe, "µ"')]
    sizes = {"population_size": 8, "selection_size": 2}
    algorithms = [
        Algorithm("umda", **sizes),
        Algorithm("pbil", name="007", **sizes, learning_rate=0.25, margin=0),
        Algorithm("cga", hypothetical_size=12.5),
        Algorithm("auto", noisy=True),
        *more,
    ]
    return run_study(problems, algorithms, repeats=repeats, budget=40, seed=1, path=path)


def second_study(path, repeats=2):
    """That of study-2.csv."""

    def cost(x):
        return 1e4 * math.sqrt(len(x["Lösung"]) + sum(x["layers"])) / 3

    space = {"Lösung": ["éther", "water, hot", "'a'"], "layers": [(1,), (2, 3)], 3: [None, 0.1]}
    problems = [
        Problem(cost, space, name="größe", target=1e4 * math.pi / 7, budget=1200),
        Problem(OneMax(4, 3), target=4, budget=2**62),
    ]
    sizes = {"population_size": 8, "selection_size": 2}
    algorithms = [
        Algorithm("pbil", **sizes, learning_rate=1 / 3, margin=1 / 7),
        Algorithm(Greedy, step=1 / 30, note="süß"),
        "random",
    ]
    return run_study(problems, algorithms, repeats=repeats, path=path)


def rewritten(text, change=lambda row: row, **dialect):
    copy = io.StringIO()
    csv.writer(copy, **dialect).writerows(map(change, csv.reader(text.splitlines())))
    return copy.getvalue()


def with_numbers(text, spell, **dialect):
    """A copy with each cell that is a number spelt anew."""

    def respelt(cell):
        try:
            return spell(float(cell))
        except ValueError:
            return cell

    return rewritten(text, lambda row: list(map(respelt, row)), **dialect)


def whole(runs):
    """With the fields that `==` ignores."""
    return [(run, run.seconds, repr(run.x)) for run in runs]

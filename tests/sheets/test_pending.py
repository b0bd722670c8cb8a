"""A row is recorded as given, and answers the one pending point that rounds to it."""

import itertools

import numpy as np
import pytest

import mveda
from mveda import Real, Space, When
from mveda._campaign.pending import answered
from mveda._engine.ledger import Ledger
from mveda._sheets.reader import read_points

pytestmark = pytest.mark.filterwarnings("error")


def rounded(points, digits):
    return [
        {name: float(f"{x:.{digits}g}") if isinstance(x, float) else x for name, x in own.items()}
        for own in points
    ]


def answers(shown, pending, variable=None):
    space = Space({"x": variable or Real(20, 120)})
    ledger = Ledger(space.sizes)
    ledger.add(read_points(space, {"x": pending}))
    found = answered(space, read_points(space, {"x": shown}), ledger)
    return [space.decode(found[k])["x"] if k in found else None for k in range(len(shown))]


@pytest.mark.parametrize(
    ("shown", "pending", "meant"),
    [
        ([73], [30.1, 72.62], [72.62]),
        ([72.6], [72.62, 72.9], [72.62]),
        ([72.5], [72.62], [None]),
        ([70], [70.4], [70.4]),
        ([70], [72.62], [None]),
        ([73], [72.62, 73.2], [None]),
        ([73, 73], [72.62, 73.2], [73.2, 72.62]),
        ([73, 73], [72.62], [None, 72.62]),
        ([73], [72.62, 73], [73]),
    ],
)
def test_which_point_a_row_answers(shown, pending, meant):
    assert answers(shown, pending) == meant


def test_rounding_may_move_a_point_by_half_a_percent_of_its_range():
    assert answers([73], [72.62], Real(60, 80)) == [None]
    assert answers([0.001], [0.00102], Real(1e-6, 1, log=True)) == [0.00102]
    assert answers([0.001], [0.0014], Real(1e-6, 1, log=True)) == [None]


@pytest.mark.parametrize("digits", [3, 6])
def test_a_rounded_plate_is_recorded_as_it_was_run(digits):
    space = {"heat": Real(20, 99), "u": ["a", "b"], "v": When("u", ["b"], Real(-1, 1))}
    optimizer = mveda.AutoEDA(space, rng=1)
    plate = optimizer.suggest(48)
    table = rounded(plate[:40], digits)
    optimizer.observe(table, range(40))
    assert optimizer.result.evaluations["heat"].tolist() == [point["heat"] for point in table]
    assert optimizer.result.x == table[0] != plate[0]
    assert optimizer.pending == plate[40:]
    optimizer.withdraw(rounded(plate[44:], digits))
    assert optimizer.pending == plate[40:44]


def test_old_rows_stay_where_they_were_measured():
    space = {"pH": Real(5, 9), "hours": Real(1, 5)}
    optimizer = mveda.AutoEDA(space, rng=1)
    optimizer.suggest(96)
    old = list(itertools.product((6, 7, 8), (2, 3, 4)))
    optimizer.observe([dict(zip(space, row, strict=True)) for row in old], range(9))
    found = optimizer.result.evaluations
    np.testing.assert_array_equal(np.transpose([found["pH"], found["hours"]]), old)

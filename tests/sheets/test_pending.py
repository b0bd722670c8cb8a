"""Rounded rows answer their pending points, and old results stay where they were measured."""

import itertools
import random
import warnings

import numpy as np
import pytest

import mveda
from mveda import Real, Space, When
from mveda._engine.ledger import Ledger
from mveda._sheets.pending import restore_pending
from mveda._sheets.reader import read_points

pytestmark = pytest.mark.filterwarnings("error")
SPACE = {"pH": Real(5, 9), "hours": Real(1, 5)}
seeds = pytest.mark.parametrize("seed", range(5))


def rounded(points, decimals):
    return [
        {name: round(x, decimals) if isinstance(x, float) else x for name, x in point.items()}
        for point in points
    ]


def read(space, points, pending):
    rows, ledger = read_points(space, points), Ledger(space.sizes)
    ledger.add(np.array(list(map(space.encode, pending))))
    restore_pending(space, rows, ledger, is_claimed=False)
    return space.decode(rows)


def drawn(space, count, seed=0):
    return space.decode(np.random.default_rng(seed).integers(space.sizes, size=(count, len(space))))


@seeds
@pytest.mark.parametrize("is_one_by_one", [False, True])
@pytest.mark.parametrize(
    ("space", "levels"),
    [
        (SPACE, [(6, 7, 8), (2, 3, 4)]),
        (SPACE, [(5, 7, 9), (1, 3, 5)]),
        ({"heat": Real(20, 120)}, [(40, 50, 60, 70, 80, 90, 100, 110)]),
        ({"heat": Real(20, 120), "base": ["a", "b"]}, [(40, 60, 80, 100), "ab"]),
    ],
)
def test_old_rows_are_recorded_as_given(space, levels, is_one_by_one, seed):
    optimizer = mveda.AutoEDA(space, rng=seed)
    plate = optimizer.suggest(96)
    old = [dict(zip(space, row, strict=True)) for row in itertools.product(*levels)]
    for table in [[point] for point in old] if is_one_by_one else [old]:
        with warnings.catch_warnings(action="ignore"):
            optimizer.observe(table, range(len(table)))
    found = optimizer.result.evaluations
    assert [{name: found[name][k] for name in space} for k in range(len(old))] == old
    assert optimizer.pending == [point for point in plate if point not in old]


@pytest.mark.parametrize(
    ("variable", "pending", "old"),
    [
        (Real(0, 1000), np.arange(3.3, 1000, 10), range(0, 1000, 50)),
        (Real(0, 10), np.arange(7.01, 7.6, 0.01), [7.2, 7.3, 7.4]),
        (Real(0, 1), np.arange(0.0001, 1, 0.0107), np.arange(3, 1000, 7) / 1000),
    ],
    ids=["round", "in a crowd", "measured"],
)
def test_accidents_are_no_evidence(variable, pending, old):
    points = [{"x": x} for x in old]
    with warnings.catch_warnings(action="ignore"):
        assert read(Space({"x": variable}), points, [{"x": x} for x in pending]) == points


def test_only_a_close_rounding_is_a_pending_point():
    pending = [{"x": x} for x in (0.4712, 0.8001, 0.8002)]
    found = read(Space({"x": Real(0, 1)}), {"x": [0.5, 0.4713, 0.471, 0.8, 0.8, 0.8]}, pending)
    assert [point["x"] for point in found] == [0.5, 0.4713, 0.4712, 0.8001, 0.8002, 0.8001]


@seeds
def test_small_plates_that_come_back_rounded_are_matched(seed):
    optimizer = mveda.AutoEDA(SPACE, budget=64, batch_size=4, rng=seed)
    for _ in range(16):
        plate = rounded(optimizer.suggest(4), 1)
        with warnings.catch_warnings(record=True, action="always") as caught:
            optimizer.observe(plate, [(p["pH"] - 7.3) ** 2 + (p["hours"] - 2) ** 2 for p in plate])
        assert bool(optimizer.pending) == any("a step" in str(own.message) for own in caught)
        optimizer.withdraw(optimizer.pending)


@pytest.mark.parametrize("missing", [0, 2])
@pytest.mark.parametrize(
    ("variables", "decimals", "wells"),
    [
        (SPACE, 0, 96),
        (SPACE, 1, 5),
        ({"T": Real(20, 80), "ligand": list("abc")}, 0, 96),
        ({"T": Real(1e-3, 1, log=True), "ligand": list("abc")}, 3, 96),
        ({"T": Real(1 / 3, 2 / 3), "u": [0, 1], "v": When("u", [1], Real(-1, 1))}, 2, 24),
    ],
)
def test_a_plate_is_recognised_however_coarsely_it_is_rounded(variables, decimals, wells, missing):
    space = Space(variables)
    plate = drawn(space, wells)
    table = random.Random(0).sample(rounded(plate, decimals), wells - missing)
    found = read(space, table, plate)
    assert rounded(found, decimals) == table
    assert sum(point in found for point in plate) == len(table)


@pytest.mark.parametrize("which", [0, 2])
def test_a_plate_is_recognised_beside_others_and_with_replicates(which):
    space = Space(SPACE)
    plates = [drawn(space, 96, seed) for seed in range(3)]
    plate = plates[which]
    assert read(space, rounded(plate, 0), [*itertools.chain(*plates)]) == plate
    assert read(space, rounded(plate[:8] * 2, 1), plate[:8]) == plate[:8] * 2


def test_two_digits_suffice_for_the_point_whose_turn_it_is():
    space, pending = Space({"x": Real(0, 1)}), [{"x": x} for x in (0.4712, 0.2, 0.3, 0.8, 0.9)]
    assert read(space, {"x": 0.47}, pending) == pending[:1]


@pytest.mark.parametrize("decimals", [3, 6])
def test_fine_rows_are_recognised_one_by_one_and_among_old_ones(decimals):
    space = Space({"x": Real(0.1, 1), "y": Real(1, 2)})
    plate, old = drawn(space, 96), [{"x": x / 10, "y": 1.5} for x in range(1, 10)]
    assert [read(space, [point], plate)[0] for point in rounded(plate, decimals)] == plate
    with warnings.catch_warnings(action="ignore"):
        assert read(space, old + rounded(plate[40:50], decimals), plate) == old + plate[40:50]


@pytest.mark.parametrize(
    "spoil", [round, lambda x: round(2 * x) / 2, lambda x: round(4 * x) / 4, int]
)
def test_rows_that_are_too_coarse_to_tell_get_a_warning(spoil):
    optimizer = mveda.AutoEDA(SPACE, rng=1)
    plate = optimizer.suggest(96)
    table = [{name: spoil(x) for name, x in point.items()} for point in plate[40:44]]
    with pytest.warns(UserWarning, match="recorded as given.* a step"):
        optimizer.observe(table, range(4))
    assert optimizer.result.evaluations["pH"].tolist() == [point["pH"] for point in table]


def test_unrelated_points_get_no_warning():
    space = Space(SPACE)
    others = drawn(space, 50, seed=1)
    assert read(space, others, drawn(space, 96)) == others


def test_withdraw_takes_a_close_rounding_at_its_word():
    optimizer = mveda.AutoEDA({"heat": Real(20, 120)}, rng=1)
    plate = optimizer.suggest(24)
    optimizer.withdraw(rounded(plate[5:6], 0))
    assert len(optimizer.pending) == 23


def test_an_exact_row_takes_no_look_at_the_other_pending_points():
    class Counting(Ledger):
        listings = 0

        def points(self):
            self.listings += 1
            return super().points()

    space = Space(SPACE)
    plate, ledger = drawn(space, 50), Counting(space.sizes)
    ledger.add(read_points(space, plate))
    for point in plate + rounded(plate[:1], 6):
        restore_pending(space, read_points(space, point), ledger, is_claimed=False)
    assert ledger.listings == 1

"""What holds for every interval and every space."""

import csv
import io
import math
import zlib
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mveda import Integer, Ordered, Real, Space, When
from mveda._campaign.pending import answered
from mveda._engine.ledger import Ledger
from mveda._sheets.reader import read_points
from mveda._space.columns import columns_of
from mveda._space.layout import layout_of
from mveda._space.portable import log_ratio, times_exp
from mveda._space.space import zero_inactive

quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)


def bounds(numbers, widths):
    apart = st.lists(numbers, min_size=2, max_size=2).map(sorted)
    return apart | st.builds(lambda low, width: [low, low + width], numbers, widths)


def intervals(kind, numbers, positive, widths):
    linear = bounds(numbers, widths).map(lambda ends: kind(*ends))
    return linear | bounds(positive, widths).map(lambda ends: kind(*ends, log=True))


REALS = intervals(Real, st.floats(-1e299, 1e299), st.floats(1e-300, 1e299), st.floats(0, 1e-3))
INTEGERS = intervals(
    Integer,
    st.integers(-(10**25), 10**25),
    st.integers(1, 10**25),
    st.integers(0, 300) | st.integers(2**30 - 2, 2**31),
)
WORDS = st.sampled_from(["a", "A b", "é", "x,y", '"q"', "7", "1e3", "TRUE", "=1+1"])
LABELS = WORDS | st.integers(-5, 5) | st.sampled_from([None, False, 0.25, 1 / 3, 1e-7, (1, 2)])
LISTS = st.lists(LABELS, min_size=1, max_size=5, unique_by=(str, lambda label: label))


@st.composite
def spaces(draw):
    variables, parents = {}, {}
    for name in "abcde"[: draw(st.integers(1, 5))]:
        choices = draw(LISTS)
        variable = draw(st.sampled_from([choices, Ordered(choices)]) | REALS | INTEGERS)
        is_listed = isinstance(variable, (list, Ordered))
        for parent in draw(st.lists(st.sampled_from([*parents]), max_size=2)) if parents else ():
            some = draw(st.lists(st.sampled_from(parents[parent]), min_size=1, max_size=3))
            variable = When(parent, some, variable)
        variables[name] = variable
        if is_listed:
            parents[name] = choices
    return Space(dict(draw(st.permutations(list(variables.items())))))


@quick
@given(REALS | INTEGERS, st.floats(0, 1))
def test_values_rise_and_find_their_indices(variable, place):
    space = Space([variable])
    (size,), (values,) = space.sizes, space.choices
    starts = np.array([0, int(place * size), size - 8])
    indices = np.unique((starts[:, None] + np.arange(8)).clip(0, size - 1))
    decoded = [values[j] for j in indices.tolist()]
    assert (decoded[0], decoded[-1]) == (variable.low, variable.high)
    assert decoded == sorted(set(decoded))
    assert columns_of(space, indices[:, None])[0].tolist() == decoded
    assert [space.encode([value])[0] for value in decoded] == indices.tolist()
    assert read_points(space, {0: np.array(decoded)})[:, 0].tolist() == indices.tolist()


@quick
@given(REALS | INTEGERS)
def test_edges_and_places_rise(variable):
    space = Space([variable])
    for layout in layout_of(space), layout_of(space, in_full=True):
        edges, places, _ = layout.scales[0]
        assert (edges[0], edges[-1], places[0], places[-1]) == (0, space.sizes[0], 0, 1)
        assert len(edges) == len(places) == layout.bins[0] + 1
        assert (np.diff(edges) > 0).all()
        assert (np.diff(places) > 0).all()


@quick
@given(st.integers(1, 10**6), st.integers(-9, -3))
def test_a_number_that_a_person_would_write_is_a_value(digits, exponent):
    space = Space([Real(1e-9, 1e3, log=True), Real(-7, 1000), Integer(1, 10**18, log=True)])
    point = [float(f"{digits}e{exponent}"), digits / 1000, digits * 10 ** (3 - exponent)]
    assert space.decode(space.encode(point)) == point


@quick
@given(spaces(), st.integers(0, 9))
def test_points_come_back_from_labels_columns_and_csv(space, seed):
    drawn = np.random.default_rng(seed).integers(space.sizes, size=(8, len(space)))
    rows, points = zero_inactive(space, drawn), space.decode(drawn)
    assert space.decode(rows) == points
    np.testing.assert_array_equal([space.encode(point) for point in points], rows)
    file = io.StringIO()
    writer = csv.DictWriter(file, space.names)
    writer.writeheader()
    writer.writerows(points)
    for table in points, columns_of(space, drawn), csv.DictReader(io.StringIO(file.getvalue())):
        np.testing.assert_array_equal(read_points(space, table), rows)


@quick
@given(
    LISTS | REALS | INTEGERS,
    LABELS | st.floats() | st.integers() | st.text("019.,e- a٣²", max_size=6),
)
def test_any_cell_is_read_or_refused_by_its_place(variable, cell):
    space = Space({"v": variable})
    try:
        outcome = 0 <= read_points(space, [{"v": cell}])[0, 0] < space.sizes[0]
    except ValueError as error:
        outcome = str(error).startswith("row 0 of points (counting from 0), column 'v'")
    assert outcome


@quick
@given(st.lists(REALS, min_size=1, max_size=3), st.integers(1, 17), st.integers(1, 12))
def test_a_rounded_row_answers_only_a_pending_point_that_is_close(variables, digits, count):
    space = Space(variables)
    pending = np.random.default_rng(count).integers(space.sizes, size=(count, len(space)))
    table = [
        [
            min(max(float(f"{x:.{digits}g}"), own.low), own.high)
            for x, own in zip(point, variables, strict=True)
        ]
        for point in space.decode(pending)
    ]
    rows, ledger = read_points(space, table), Ledger(space.sizes)
    ledger.add(pending)
    found = answered(space, rows, ledger)
    for k, point in found.items():
        assert point.tolist() in pending.tolist()
        assert (abs(point - rows[k]) <= 0.005 * space.sizes + 1).all()
    assert digits < 17 or len(found) == count


@quick
@given(st.floats(1e-300, 1e300), st.floats(1e-300, 1e300))
def test_exp_and_log_are_accurate(x, y):
    exact = float((Decimal(x) / Decimal(y)).ln())
    assert log_ratio(x, y) == pytest.approx(exact, rel=1e-15, abs=3e-16)
    assert math.isclose(times_exp(y, exact), Decimal(y) * Decimal(exact).exp(), rel_tol=1e-15)


def test_values_and_places_have_the_same_bits_everywhere():
    variables = [Real(-3, 7), Real(1e-30, 1e5, log=True), Integer(2, 10**15, log=True)]
    space = Space(variables)
    rows = np.repeat(np.arange(0, 2**30, 1_000_003)[:, None], 3, axis=1)
    places = [scale.places.tolist() for scale in layout_of(space).scales.values()]
    assert zlib.crc32(repr([space.decode(rows), places]).encode()) == 1926220500

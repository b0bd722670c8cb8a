from fractions import Fraction

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import mveda


@pytest.mark.parametrize(
    ("n", "before", "after"),
    [
        (10, "1 0 0 0", "9/10 1/30 1/30 1/30"),
        (10, "1/2 1/2 0", "19/40 19/40 1/20"),
        (20, "0.96 0.04 0 0 0", "28511/30880 1211/30880 1/80 1/80 1/80"),
        (10, "0.7 0.35 -0.05", "12/19 121/380 1/20"),
    ],
)
def test_exact_fractions(n, before, after):
    before, after = ([Fraction(p) for p in row.split()] for row in (before, after))
    assert reference.restrict(before, Fraction(1, n)) == after
    matrix = np.array([before] * n, float)
    assert mveda.restrict(matrix) is matrix
    np.testing.assert_allclose(matrix, np.array([after] * n, float), rtol=4e-16)


@given(
    row=st.lists(st.floats(-2, 3, allow_subnormal=False), min_size=2, max_size=9),
    margin=st.sampled_from([0, 0.01, 0.25, 0.5]),
)
def test_any_row_follows_the_equation(row, margin):
    matrix = mveda.restrict(np.array([row]), margin)
    np.testing.assert_allclose(matrix[0], reference.restrict(row, margin), atol=1e-12)
    assert matrix.sum() == pytest.approx(1, abs=1e-14)
    assert margin / (len(row) - 1) <= matrix.min() <= matrix.max() <= 1 - margin


def test_a_row_with_no_share_becomes_uniform():
    assert mveda.restrict(np.array([[0.0, -1, 0, 0.01]]), 0.1).tolist() == [[0.25] * 4]


def test_infinite_entries_are_clamped():
    assert mveda.restrict(np.array([[np.inf, -np.inf]]), 0.25).tolist() == [[0.75, 0.25]]


@pytest.mark.parametrize("n", [1, 2])
def test_the_default_margin_below_three_variables(n):
    np.testing.assert_allclose(mveda.restrict(np.array([[1.0, 0]] * n)), [[2 / 3, 1 / 3]] * n)


@pytest.mark.parametrize("r", range(2, 40))
def test_the_widest_margin_gives_the_uniform_row(r):
    for margin in (r - 1) / r, 1 - 1 / r:
        np.testing.assert_allclose(mveda.restrict(np.eye(r), margin), 1 / r)


def test_sizes_mark_the_padding():
    matrix = np.array([[1, 0, 9], [0.2, np.nan, 0], [0, 0, 1]])
    mveda.restrict(matrix, 0.1, sizes=[2, 1, 3])
    np.testing.assert_allclose(matrix, [[0.9, 0.1, 0], [1, 0, 0], [0.05, 0.05, 0.9]])


@pytest.mark.parametrize(
    "view",
    [np.asfortranarray, lambda a: a.astype(">f8"), lambda a: np.repeat(a, 2, axis=1)[:, ::2]],
)
def test_any_layout_changes_in_place(view):
    matrix = view(np.eye(3))
    mveda.restrict(matrix, 0.2)
    np.testing.assert_allclose(matrix, 0.1 + 0.7 * np.eye(3))


@pytest.mark.parametrize(
    ("matrix", "arguments", "message"),
    [
        ([[1.0, 0.0]], {}, "float64 array"),
        (np.eye(2, dtype=np.float32), {}, "float32"),
        (np.broadcast_to(0.5, (2, 2)), {}, "read-only"),
        (np.ones(3), {}, "matrix"),
        (np.ones((0, 3)), {}, "matrix"),
        (np.array([[1, 0], [np.nan, 0]]), {}, "NaN in row 1"),
        (np.eye(2), {"margin": 0.6}, r"margin must be a number in \[0, 0.5\]"),
        (np.eye(2), {"margin": -0.1}, "margin"),
        (np.eye(2), {"margin": np.nan}, "margin"),
        (np.eye(2), {"sizes": [2, 3]}, "sizes"),
        (np.eye(2), {"sizes": [2, 0]}, "sizes"),
        (np.eye(2), {"sizes": [2]}, "sizes"),
        (np.eye(2), {"sizes": [2.0, 2.0]}, "sizes"),
    ],
)
def test_bad_input_changes_nothing(matrix, arguments, message):
    before = np.array(matrix)
    with pytest.raises((TypeError, ValueError), match=message):
        mveda.restrict(matrix, **arguments)
    np.testing.assert_array_equal(matrix, before)

import numpy as np
import pytest
from support import all_methods, assert_same_result, make, paper_methods, rugged


def distinct_costs(points):
    return rugged(points) + np.arange(len(points)) / 1000


@all_methods
def test_a_second_ask_gives_new_points(method):
    optimizer = make(method)
    first, second = optimizer.ask(), optimizer.ask()
    assert (first.dtype, first.shape[1]) == (np.int64, 12)
    assert not {x.tobytes() for x in first} & {x.tobytes() for x in second}


@paper_methods
def test_order_and_pieces_do_not_matter(method):
    whole, pieces = make(method), make(method)
    for iteration in range(5):
        points = whole.ask()
        costs = distinct_costs(points)
        whole.tell(points, costs)
        for k in np.random.default_rng(0).permutation(len(points)):
            assert pieces.result.nit == iteration
            pieces.tell(points[k], costs[k])
        np.testing.assert_array_equal(whole.frequencies, pieces.frequencies)


def test_points_that_were_never_asked_and_more_than_a_generation():
    umda = make("umda", [3, 3], margin=0)
    umda.tell([[0, 1]] * 30 + [[2, 0]] * 45, range(75))
    assert (umda.result.nit, umda.result.nfev) == (2, 75)
    assert umda.frequencies.tolist() == [[0, 0, 1], [1, 0, 0]]


def test_told_and_run_points_share_a_generation():
    umda, seen = make("umda", [200] * 3, selection_size=30, margin=0), []
    for budget in 5, 20, 30:
        umda.run(lambda x: seen.append(x) or 0, budget=budget, assume_unchanged=True)
        if budget < 30:
            umda.ask()
            seen.append(np.full(3, budget))
            umda.tell(seen[-1], 0)
    counts = [np.bincount(column, minlength=200) for column in np.transpose(seen)]
    np.testing.assert_allclose(umda.frequencies, np.divide(counts, 30), atol=1e-15)


@all_methods
@pytest.mark.parametrize(
    "view",
    [
        np.asfortranarray,
        lambda a: a.astype(a.dtype.newbyteorder()),
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: np.broadcast_to(a, a.shape),
        lambda a: a.astype(np.uint64),
        lambda a: a.tolist(),
    ],
)
def test_any_layout(method, view):
    plain, other = make(method), make(method)
    points = plain.ask()
    other.ask()
    plain.tell(points, rugged(points))
    other.tell(view(points), view(rugged(points)))
    other.tell(points[:0], [])
    assert_same_result(plain.result, other.result)


@all_methods
@pytest.mark.parametrize(
    ("points", "values", "message"),
    [
        ([[0, 0]] * 40 + [[2, 0]], [0] * 41, "has 2 in row 40 for variable 0.* 0 to 1"),
        ([[0, -1]], [0], "has -1 in row 0"),
        (np.array([[0, 2**64 - 1]], np.uint64), [0], "has 18446744073709551615"),
        ([[0, 256]], [0], "has 256"),
        ([[0, 0.5]], [0], "integer value indices"),
        ([[0, 0, 0]], [0], "2 value indices per point"),
        ([[0, 0], [0]], [0, 0], "differ in length"),
        ([[0, 0]], [0, 0], "1 points, but there are 2 values"),
        ([[0, 0]] * 2, [0, None], r"values\[1\] is None"),
    ],
)
def test_a_bad_tell_leaves_the_state_unchanged(method, points, values, message):
    optimizer = make(method, [2, 30])
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.tell(points, values)
    assert_same_result(optimizer.run(sum, budget=40), make(method, [2, 30]).run(sum, budget=40))


@all_methods
def test_frequencies_are_a_padded_copy(method):
    optimizer = make(method, [2, 4])
    optimizer.frequencies[:] = 9
    assert optimizer.frequencies.tolist() == [[0.5, 0.5, 0, 0], [0.25] * 4]

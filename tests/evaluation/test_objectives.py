"""What objectives return, and what they do."""

import zlib
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from support import Logged, all_methods, assert_same_result, make, rugged

import mveda

directions = pytest.mark.parametrize("direction", ["minimize", "maximize"])


@all_methods
@directions
def test_nan_is_never_the_best(method, direction):
    objective = Logged(lambda x: np.nan if len(objective.values) < 40 or x[0] == 0 else rugged(x))
    result = make(method, direction=direction).run(objective, budget=600)
    best = np.nanmin if direction == "minimize" else np.nanmax
    assert result.success
    assert result.fun == best(objective.values) == rugged(result.x)


@all_methods
@directions
def test_nan_ranks_last(method, direction):
    optimizer = make(method, [2] * 30, direction=direction)
    worst = np.inf if direction == "minimize" else -np.inf
    result = optimizer.run(lambda x: np.nan if x[0] else worst, budget=1500)
    assert result.fun == worst
    assert result.frequencies[0, 0] > 0.8


@directions
def test_infinities_rank_as_numbers(direction):
    values = [-np.inf, 0, np.inf]
    result = make("umda", [3], direction=direction).run(lambda x: values[x[0]], budget=30)
    assert result.fun == (-np.inf if direction == "minimize" else np.inf)


@all_methods
def test_only_nan(method):
    result = make(method).run(lambda x: np.nan, budget=100)
    assert (result.success, result.x, result.found_at, result.nfev) == (False, None, None, 100)
    assert np.isnan(result.fun)
    assert "Every evaluation gave NaN" in result.message


@pytest.mark.parametrize(
    "value",
    [1, True, np.True_, np.float16(1), np.float32(1), np.uint8(1), np.longdouble(1), Fraction(1),
     Decimal(1), np.array(1), np.array([1.0]), np.array([[1]]), np.array([Fraction(1)])],
    ids=repr,
)  # fmt: skip
def test_numbers_of_any_kind(value):
    for objective, vectorized in (lambda x: value, False), (lambda X: [value] * len(X), True):
        result = make("umda").run(objective, vectorized=vectorized, budget=3)
        assert (result.fun, type(result.fun)) == (1, float)


@pytest.mark.parametrize(
    ("value", "shown"),
    [(None, "None"), ("1.5", "'1.5'"), (np.str_("2"), "'2'"), (1j, "1j"), (np.complex64(1), "1"),
     ([1, 2], r"\[1, 2\]"), (np.ones(2), "array"), (10**400, "an integer of 1329 bits")],
    ids=lambda value: type(value).__name__,
)  # fmt: skip
@pytest.mark.parametrize("vectorized", [False, True])
def test_anything_else_names_the_point_and_what_came_back(value, shown, vectorized):
    objective = (lambda X: [value] * len(X)) if vectorized else (lambda x: value)
    with pytest.raises(TypeError, match=rf"returned .*{shown}.* for the point {{'v': 'only'}}"):
        make("umda", {"v": ["only"]}).run(objective, vectorized=vectorized, budget=3)


def test_the_error_names_the_point_as_it_was_given():
    def objective(x):
        x[:] = 9

    with pytest.raises(TypeError, match=r"None for the point \[0, 0\]"):
        make("umda", [1, 1]).run(objective, budget=3)


@pytest.mark.parametrize(
    ("objective", "shown"),
    [
        (lambda X: np.zeros(len(X) - 1), "29 values"),
        (lambda X: [0] * 31, "31 values"),
        (lambda X: X.sum(), r"an array of shape \(\)"),
        (lambda X: X, r"an array of shape \(30, 2\)"),
        (lambda X: None, "None"),
    ],
)
def test_a_batch_of_the_wrong_shape(objective, shown):
    umda = make("umda", [1, 1])
    message = rf"returned {shown} for a batch of 30 points, the first of them \[0, 0\]"
    with pytest.raises((TypeError, ValueError), match=message):
        umda.run(objective, vectorized=True, budget=30)
    assert umda.result.nfev == 0


@all_methods
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("dtype", [np.int64, np.uint8])
def test_overwriting_or_keeping_the_argument_is_harmless(method, vectorized, dtype):
    kept, copies = [], []

    def autosave(x):
        assert x.dtype == dtype
        kept.append(x)
        copies.append(x.copy())
        return rugged(x)

    def spoiler(x):
        value = rugged(x)
        x[:] = 0
        return value

    results = [
        make(method, dtype=dtype).run(objective, vectorized=vectorized, budget=200)
        for objective in (autosave, spoiler)
    ]
    assert_same_result(*results)
    np.testing.assert_array_equal(np.vstack(kept), np.vstack(copies))
    assert results[0].x.dtype == np.int64


def test_a_vectorised_objective_gets_a_list_of_decoded_points():
    def objective(points):
        assert isinstance(points, list)
        return [point["v"] for point in points]

    assert mveda.minimize(objective, {"v": [3, 1, 2]}, budget=9, vectorized=True).x == {"v": 1}


@all_methods
def test_an_exception_reaches_the_caller_with_the_best_so_far(method, tmp_path):
    objective, optimizer = Logged(fail_at=7), make(method)
    with pytest.raises(ValueError, match="on purpose") as caught:
        optimizer.run(objective, budget=100, checkpoint=tmp_path / "run")
    assert f"after 6 evaluations was {float(min(objective.values))}" in caught.value.__notes__[0]
    assert mveda.load(tmp_path / "run", optimizer.space).result.nfev == 6
    assert_same_result(optimizer.run(objective, budget=100), make(method).run(rugged, budget=100))


def test_stop_iteration_from_an_objective_is_not_swallowed():
    with pytest.raises(StopIteration):
        make("umda").run(Logged(fail_at=3, error=StopIteration), budget=10)


@all_methods
@pytest.mark.parametrize("catch", [(ValueError,), ValueError, [KeyError, Exception]])
def test_a_caught_exception_counts_as_nan(method, catch):
    nan_on_seventh = Logged(lambda x: np.nan if len(nan_on_seventh.points) == 7 else rugged(x))
    assert_same_result(
        make(method).run(Logged(fail_at=7), budget=100, catch=catch),
        make(method).run(nan_on_seventh, budget=100),
    )


def test_catch_hides_neither_other_exceptions_nor_a_wrong_return():
    with pytest.raises(KeyError):
        make("umda").run(Logged(fail_at=2, error=KeyError), budget=5, catch=ValueError)
    with pytest.raises(TypeError, match="returned None"):
        make("umda").run(lambda x: None, budget=5, catch=Exception)


@all_methods
@pytest.mark.parametrize("workers", [0, 3])
def test_in_a_batch_only_the_points_that_raise_count_as_nan(method, workers):
    def fussy(X):
        if (X[..., 0] == 0).any():
            raise ValueError
        return rugged(X)

    arguments = {"budget": 101, "catch": ValueError}
    with ThreadPoolExecutor(3) as threads:
        executor = threads if workers else None
        result = make(method).run(fussy, vectorized=True, executor=executor, **arguments)
    assert result.success
    assert_same_result(result, make(method).run(fussy, **arguments))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_table_of_one_row_is_a_number(library):
    module = pytest.importorskip(library)
    frame = module.DataFrame({"yield": [1.0, 2.5, 4.0]})
    for one in frame["yield"][1:2], frame[1:2]:
        assert make("umda").run(lambda x, one=one: one, budget=3).fun == 2.5
        assert make("umda").run(lambda X, one=one: [one] * 3, vectorized=True, budget=3).fun == 2.5
    for wrong in frame["yield"], frame["yield"][:0], module.Series(["1"]):
        with pytest.raises(TypeError, match="must return a real number"):
            make("umda").run(lambda x, wrong=wrong: wrong, budget=3)


def spaces_with_labels():
    many = {f"v{i}": ["a", "b", (i,)] for i in range(50)}
    conditional = {
        "kind": ["x", "y", "z"],
        "depth": mveda.When("kind", ["x", "y"], mveda.Integer(1, 3)),
        "rate": mveda.When("depth", [2], mveda.Real(0.1, 10, log=True)),
        "width": mveda.Integer(0, 10**12),
    }
    unnamed = [["x", "y"], mveda.When(0, ["y"], range(3, 900)), mveda.Real(0, 1)]
    return [many, list(many.values()), conditional, unnamed]


@pytest.mark.parametrize("variables", spaces_with_labels(), ids=["dict", "list", "when", "unnamed"])
@pytest.mark.parametrize("vectorized", [False, True])
def test_each_function_gets_the_decoded_point_to_keep_or_overwrite(variables, vectorized):
    space, kept = mveda.Space(variables), []

    def cost(point):
        return zlib.crc32(repr(point).encode())

    def spoiler(point):
        value = cost(point)
        point.clear()
        return value

    def adapted(function):
        return (lambda points: list(map(function, points))) if vectorized else function

    autosave = adapted(lambda point: kept.append(point) or 0)
    options = {"budget": 200, "rng": 1, "effort": "low"}
    mveda.AutoEDA(space, **options).run(
        adapted(spoiler), constraints=autosave, vectorized=vectorized
    )
    expected, twin = [], mveda.AutoEDA(space, **options)
    table = twin.run(lambda point: expected.append(point) or cost(point)).evaluations
    assert list(map(cost, kept)) == list(table["value"])
    assert repr(kept) == repr([space.decode(space.encode(point)) for point in expected])
    for name in space.names or ():
        if all(name in point for point in kept):
            assert [point[name] for point in kept] == list(table[name])

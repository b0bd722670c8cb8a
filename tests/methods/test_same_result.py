"""One seed gives one result, whatever the vector path, threads, storage or kind of objective."""

import hashlib
import multiprocessing
import os

import numpy as np
import pytest
from support import Logged, all_methods, assert_same_result, make, mixed_model, paper_methods

import mveda
from mveda.problems import LeadingOnes, OneMax


def digest(*arrays):
    return hashlib.sha256(b"".join(np.asarray(a, "<f8").tobytes() for a in arrays)).hexdigest()[:16]


def fixed_model():
    """Every sampling method, from integers alone, so that it is the same on each platform."""
    sizes = [1, 2, 3, 8, 16, 17, 33, 64, 100, 256, 257, 700] * 3
    weights = [np.arange(r) * (i + 3) % 11 + 1 for i, r in enumerate(sizes)]
    for row in weights[12:24]:
        row[-1] = 50 * row.sum()
    return sizes, [row / row.sum() for row in weights]


KNOWN = {"umda": "7be2779201ccff8a", "pbil": "708af95f11a02a57", "cga": "ad3b47223395fa92"}


@pytest.mark.usefixtures("vector_path")
@paper_methods
def test_known_answers(method):
    """A change here changes users' seeded results: see "Random streams" in docs/architecture.md."""
    sizes, rows = fixed_model()
    options = {} if method == "cga" else {"population_size": 600, "selection_size": 150}
    optimizer = make(method, sizes, frequencies=rows, **options)
    result = optimizer.run(lambda X: (X % 3).sum(axis=1), vectorized=True, budget=3000)
    assert digest(result.frequencies, result.history, optimizer.ask()) == KNOWN[method]


@pytest.mark.usefixtures("vector_path")
def test_known_answer_of_a_small_population():
    sizes = [1, 2, 3, 4] * 8 + [5, 8, 9, 17, 33, 64] * 10
    result = mveda.PBIL(sizes, 41, 9, 0.25, rng=1).run(sum, budget=4100)
    assert digest(result.frequencies, result.history) == "af3c38ddfdd3fa67"


WIDE = [mveda.Integer(0, 10**6), mveda.Integer(0, 20), [0, 2, 1], range(9)]
KNOWN_TO_AUTO = {
    "surrogate": (WIDE, {"budget": 150}, "6f24c362ee66f1f5"),
    "plates": ([20] * 4, {"budget": 288, "batch_size": 96}, "e45cede5b596e5f7"),
    "walk and pyramid": ([3] * 12, {"budget": 6000}, "4bd35fdfa2bda078"),
    "noisy": ([4] * 6, {"budget": 300, "noisy": True}, "bd8ecdd390489b3b"),
}


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize("case", KNOWN_TO_AUTO)
def test_known_answers_of_auto_eda(case):
    space, options, known = KNOWN_TO_AUTO[case]
    objective = Logged()
    result = mveda.minimize(objective, space, rng=1, **options)
    assert digest(objective.points, result.frequencies) == known


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize(
    ("budget", "effort", "known"),
    [(80, "auto", "8b7dde44b3ab7f4d"), (3000, "low", "c378498116fcc5b4")],
)
def test_known_answers_for_a_front(budget, effort, known):
    def function(x):
        return abs(x[0] - 5000 * x[1]) + 1000 * x[2], x[1] * x[3] + x[0] % 7

    objectives, options = {"a": "minimize", "b": "maximize"}, {"effort": effort}
    result = mveda.optimize(function, WIDE, objectives, budget=budget, options=options, rng=1)
    assert digest(result.evaluations["a"], result.evaluations["b"], result.frequencies) == known


def test_the_environment_forces_a_path(run_python):
    code = "import mveda; print(mveda.info()['vector_path'])"
    assert run_python("-c", code, MVEDA_VECTOR_PATH="portable").strip() == "portable"
    with pytest.raises(AssertionError, match=r"MVEDA_VECTOR_PATH is 'sse9'.*portable"):
        run_python("-c", code, MVEDA_VECTOR_PATH="sse9")


@pytest.mark.parametrize("threads", [2, 3, 8])
def test_threads_do_not_change_a_sample(threads):
    model = mixed_model()[1]
    np.testing.assert_array_equal(
        mveda.sample(model, 200_001, rng=1, threads=threads, dtype=np.uint16),
        mveda.sample(model, 200_001, rng=1, threads=1, dtype=np.uint16),
    )


def threaded_run(threads, **limits):
    umda = mveda.UMDA([4] * 200, 150_001, 9000, direction="maximize", rng=1, threads=threads)
    return umda.run(OneMax(200, 4), **limits)


@pytest.mark.parametrize("limits", [{"iterations": 18}, {"budget": 222_222}, {"target": 100}])
def test_threads_do_not_change_a_run(limits):
    assert_same_result(threaded_run(1, **limits), threaded_run(4, **limits))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_survive_a_fork():
    expected = threaded_run(4, iterations=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        result = pool.apply_async(threaded_run, (4,), {"iterations": 2}).get(timeout=120)
    assert_same_result(result, expected)


@all_methods
@pytest.mark.parametrize("problem", [OneMax(40, 5), OneMax(64, 3), LeadingOnes(12, 300)], ids=repr)
def test_every_kind_of_objective_and_ask_and_tell_agree(method, problem):
    compiled, plain, vectorised, told = (
        make(method, problem.space, direction="maximize") for _ in range(4)
    )
    for iterations in range(1, 25):
        result = compiled.run(problem, iterations=iterations)
        points = told.ask()
        told.tell(points, problem(points))
        assert_same_result(result, told.result)
        assert_same_result(result, plain.run(lambda x: problem(x), iterations=iterations))
        assert_same_result(
            result, vectorised.run(lambda X: problem(X), vectorized=True, iterations=iterations)
        )


@pytest.mark.parametrize("selection_size", [5, 400, 2999])
def test_counting_drawn_points_equals_counting_told_ones_for_every_sampling_method(selection_size):
    sizes, model = mixed_model()
    options = {"population_size": 3000, "selection_size": selection_size, "frequencies": model}
    run, told = make("pbil", sizes, **options), make("pbil", sizes, **options)
    for iterations in range(1, 4):
        points = told.ask()
        told.tell(points, points.sum(axis=1) % 17)
        result = run.run(lambda X: X.sum(axis=1) % 17, vectorized=True, iterations=iterations)
        assert_same_result(result, told.result)


@pytest.mark.parametrize("settled", [0, 60, 95])
def test_a_population_too_large_to_store_gives_the_result_of_a_stored_one(settled):
    problem, size = LeadingOnes(100, 8), 1_500_000
    model = np.full((100, 8), 1 / 8)
    model[:settled] = [0.99, *[0.01 / 7] * 7]
    options = {"direction": "maximize", "frequencies": model, "rng": 1, "dtype": np.uint8}
    run, told = (mveda.UMDA(problem.space, size, size // 8, **options) for _ in range(2))
    for piece in np.array_split(told.ask(), 20):
        told.tell(piece, problem(piece))
    assert_same_result(run.run(problem, iterations=1), told.result)


def test_a_vectorised_objective_gets_a_large_population_in_bounded_pieces():
    problem, lengths = OneMax(100, 8), []

    def objective(X):
        lengths.append(len(X))
        return problem(X)

    umdas = [mveda.UMDA([8] * 100, 100_000, 9000, direction="maximize", rng=1) for _ in range(2)]
    result = umdas[0].run(objective, vectorized=True, iterations=1)
    assert_same_result(result, umdas[1].run(problem, iterations=1))
    assert max(lengths) * 100 <= 2**21
    assert sum(lengths) == 100_000


@pytest.mark.parametrize(
    ("further", "known"), [({}, "9285a7487d53f1d2"), ({"b": "maximize"}, "660a864f01487236")]
)
def test_known_answers_for_an_aim_with_a_bound_among_candidates(further, known):
    rows = np.arange(300)
    table = {"row": rows, "size": rows * 37 % 101, "family": [f"f{k % 7}" for k in rows]}
    space = {"row": mveda.Candidates(table, "row"), "amount": mveda.Integer(0, 10**6)}

    def function(point):
        size = point["row"] * 37 % 101
        return {"a": size * size * point["amount"], "b": point["row"] % 7, "c": size}

    objectives, require = {"a": 10**9} | further, {"c": (20, 60)}
    result = mveda.optimize(function, space, objectives, require=require, budget=64, rng=1)
    assert digest(result.evaluations["row"], result.evaluations["amount"]) == known

"""What an optimiser says has been evaluated, is pending and is best, is so."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
from support import Logged, Momentum, every_method, make, points_in, reloaded, rugged

import mveda

pytestmark = pytest.mark.filterwarnings("error")


def listed(points):
    return sorted(np.asarray(points).tolist())


def loaded_without(optimizer, forbid, path):
    optimizer.save(path)
    space = mveda.Space(optimizer.space.sizes.tolist(), forbid=forbid)
    return mveda.load(path, space, method=Momentum if isinstance(optimizer, Momentum) else None)


@pytest.mark.parametrize(
    ("method", "options"), [("auto", {}), ("auto", {"noisy": True}), ("random", {})]
)
@pytest.mark.parametrize("count", [5, 300])
def test_a_new_forbid_has_the_best_point_judged_again(method, options, count, tmp_path):
    optimizer = make(method, **options)
    optimizer.run(rugged, budget=count)
    out, banned = optimizer.suggest(3), optimizer.result.x.tolist()
    optimizer = loaded_without(optimizer, lambda x: x.tolist() == banned, tmp_path / "state")
    assert listed(optimizer.pending) == listed(out)
    for nfev in count, count + 4:
        result = optimizer.result
        allowed = [x for x in points_in(result.evaluations).tolist() if x != banned]
        assert (result.success, result.nfev) == (True, nfev)
        assert result.x.tolist() in allowed
        assert result.fun == rugged(result.x)
        assert options or result.fun == rugged(allowed).min()
        plate = optimizer.suggest(4)
        assert banned not in listed(plate)
        optimizer.observe(plate, rugged(plate))
        optimizer = reloaded(optimizer, tmp_path / "state")


@pytest.mark.parametrize("method", ["auto", "random"])
def test_a_new_forbid_of_all_that_was_evaluated_is_no_success(method, tmp_path):
    optimizer = make(method, [5, 5])
    optimizer.observe([[0, 0], [0, 1]], [1, 2])
    optimizer = loaded_without(optimizer, lambda x: x[0] == 0, tmp_path / "state")
    assert not optimizer.result.success
    optimizer.observe(optimizer.suggest(1), [3])
    assert (optimizer.result.success, optimizer.result.fun) == (True, 3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [20, 50, 56])
def test_a_newly_forbidden_contender_does_not_win_under_noise(count, seed, tmp_path):
    optimizer = make("auto", [4, 4], budget=60, noisy=True, rng=seed)
    noise = np.random.default_rng(seed)
    kept = optimizer.run(lambda x: noise.normal(), budget=count).x.tolist()
    optimizer = loaded_without(optimizer, lambda x: x.tolist() != kept, tmp_path / "state")
    for _ in range(20):
        optimizer.observe([kept], [100])
        assert optimizer.result.x.tolist() == kept


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_run_evaluates_the_pending_points_last(asynchronous):
    optimizer = make("auto", [10])
    out = optimizer.suggest(4)
    with ThreadPoolExecutor(1) as pool:
        result = optimizer.run(rugged, budget=50, executor=pool, asynchronous=asynchronous)
    points = points_in(result.evaluations, 1)
    assert listed(points) == [[k] for k in range(10)]
    assert listed(points[6:]) == listed(out)
    assert "every point has been evaluated" in result.message
    assert optimizer.pending == []


@every_method
def test_an_asynchronous_run_leaves_pending_points_while_there_are_others(method):
    optimizer = make(method, [10])
    out = optimizer.suggest(4)
    with ThreadPoolExecutor(2) as pool:
        assert optimizer.run(rugged, budget=6, executor=pool, asynchronous=True).nfev == 6
    assert listed(optimizer.pending) == listed(out)


@pytest.mark.parametrize("is_saved", [False, True])
def test_pending_points_that_a_run_has_drawn_are_not_handed_out_again(is_saved, tmp_path):
    optimizer, objective = make("auto", [5]), Logged()
    out = optimizer.suggest(5)
    optimizer.run(objective, budget=1)
    if is_saved:
        optimizer = reloaded(optimizer, tmp_path / "state")
    with pytest.warns(UserWarning, match="only 0 of 5"):
        assert optimizer.suggest(5) == []
    assert len(objective.points) == 1
    assert listed(optimizer.pending + objective.points) == listed(out)


def test_an_exhausted_space_ends_every_later_run():
    optimizer = make("auto", [5])
    for _ in range(4):
        result = optimizer.run(rugged, budget=20, timeout=60)
        assert result.nfev == 5
        assert "exhausted" in result.message


@every_method
def test_other_points_do_not_answer_pending_ones(method):
    optimizer = make(method)
    out, others = optimizer.ask(8), np.random.default_rng(5).integers(5, size=(20, 12))
    optimizer.tell(others, rugged(others))
    assert listed(optimizer.pending) == listed(out)
    assert optimizer._strategy.pending.count == 8
    optimizer.tell(out, rugged(out))
    assert optimizer._strategy.pending.count == len(optimizer.pending) == 0


class FirstFails(ThreadPoolExecutor):
    """Its first task raises once seven others have finished. Any later ones raise too."""

    def __init__(self):
        super().__init__(8)
        self.futures, self.points, self.is_full = [], [], threading.Event()

    def submit(self, attempt, work, points, *rest):
        if len(self.futures) in range(1, 8):
            self.points += points.tolist()
            future = super().submit(attempt, work, points, *rest)
        else:
            future = super().submit(self.fail)
        self.futures.append(future)
        if len(self.futures) == 8:
            self.is_full.set()
        return future

    def fail(self):
        assert self.is_full.wait(60)
        wait(self.futures[1:8], 60)
        raise ValueError("on purpose")


@pytest.mark.parametrize("method", ["umda", "pbil", "auto", "random", "own"])  # the cGA draws two
@pytest.mark.parametrize(
    "steps", ["observe", "observe suggest", "suggest observe", "load observe", "observe load"]
)
def test_evaluations_that_finished_before_an_error_are_kept(method, steps, tmp_path):
    optimizer = make(method, **{"batch_size": 8} if method == "auto" else {})
    with FirstFails() as pool, pytest.raises(ValueError, match="on purpose"):
        optimizer.run(rugged, budget=8, executor=pool)
    assert len(pool.points) == 7
    out, own = [], [0] * 12
    for step in steps.split():
        if step == "observe":
            optimizer.observe([own], [rugged(own)])
        elif step == "suggest":
            out = optimizer.suggest(8)
        else:
            optimizer = reloaded(optimizer, tmp_path / "state")
    result = optimizer.result
    points = points_in(result.evaluations)
    assert listed(points) == listed([*pool.points, own])
    np.testing.assert_array_equal(result.evaluations["value"], rugged(points))
    assert (result.nfev, result.fun) == (8, rugged(points).min())
    assert listed(optimizer.pending) == listed(out)
    assert not any(x in pool.points for x in listed(out))


@pytest.mark.parametrize("method", ["auto", "random"])
def test_a_new_forbid_holds_for_evaluations_that_finished_before_an_error(method, tmp_path):
    optimizer = make(method, batch_size=8)
    with FirstFails() as pool, pytest.raises(ValueError, match="on purpose"):
        optimizer.run(rugged, budget=8, executor=pool)
    banned, second = sorted(pool.points, key=rugged)[:2]
    optimizer = loaded_without(optimizer, lambda x: x.tolist() == banned, tmp_path / "state")
    optimizer.observe([[0] * 12], [1000])
    assert (optimizer.result.x.tolist(), optimizer.result.nfev) == (second, 8)

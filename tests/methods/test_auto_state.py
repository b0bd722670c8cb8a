"""AutoEDA's state: a resumed run equals the unbroken one, and no state can crash it."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from auto_support import Chain, distinct
from support import assert_same_evaluations, assert_same_result, rugged

import mveda
from mveda import AutoEDA
from mveda._methods.auto import search

SAMPLING, WALK, FINISH, MIXING, SURROGATE = range(5)  # stages
SIZES = [4, 1, 3, 5, 2, 4, 4]
TABLE = np.random.default_rng(0).normal(size=SIZES).cumsum(0).cumsum(3).round(1)


def cost(x):
    return np.nan if x[0] == x[2] == 1 else TABLE[tuple(x)]


def excess(x):
    return x.sum() - 12


def state_of(optimizer):
    return {"facts": optimizer._strategy.facts(), "search": optimizer._strategy.state()}


def stage_of(optimizer):
    return optimizer._strategy.state()["plan"]["stage"]


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("budget", [400, None])
def test_saving_and_loading_at_any_point_changes_nothing(tmp_path, budget, noisy, effort):
    whole, parts = (AutoEDA(SIZES, budget, noisy=noisy, effort=effort, rng=1) for _ in range(2))
    for optimizer in whole, parts:
        optimizer.run(cost, budget=budget, iterations=0)
    if budget is None:
        whole.run(cost, iterations=60, constraints=excess)
    else:
        whole.run(cost, constraints=excess)
    for step in range(1, 61):
        limit = {"iterations": step} if budget is None else {"budget": min(7 * step, budget)}
        parts.run(cost, constraints=excess, **limit)
        parts.save(tmp_path / "state")
        parts = mveda.load(tmp_path / "state", SIZES)
    assert (parts.budget, parts.noisy) == (budget, noisy)
    np.testing.assert_equal(state_of(parts), state_of(whole))


@pytest.mark.parametrize("batch_size", [None, 7, 40])
def test_every_phase_resumes_exactly_with_results_that_come_late(batch_size):
    sizes, phases = [3] * 12, set()
    whole, parts = (AutoEDA(sizes, 25_000, batch_size=batch_size, rng=1) for _ in range(2))
    late = np.empty((0, 12), int)
    while whole.result.nfev < 2500:
        X = whole.ask()
        assert np.array_equal(parts.ask(), X)
        late = np.concatenate([late, X])
        X, late = late[:-5], late[-5:]
        for optimizer in whole, parts:
            optimizer.tell(X, rugged(X))
        if whole.result.nit % 5 == 0:
            parts = pickle.loads(pickle.dumps(parts))
            phases.add(stage_of(parts))
    assert phases >= {SURROGATE, WALK, MIXING}
    np.testing.assert_equal(state_of(parts), state_of(whole))


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("fatal_call", [1, 2, 30, 437])
def test_a_broken_run_resumes_from_its_checkpoint(tmp_path, fatal_call, noisy):
    def run(seen, fatal_call=None, **arguments):
        def objective(x):
            if len(seen) + 1 == fatal_call:
                raise ZeroDivisionError
            seen.append(x.tolist())
            return cost(x)

        return mveda.minimize(
            objective, SIZES, budget=500, x0=[0] * 7, noisy=noisy, rng=1, **arguments
        )

    whole, parts, path = [], [], tmp_path / "state"
    expected = run(whole)
    with pytest.raises(ZeroDivisionError):
        run(parts, fatal_call, checkpoint=path)
    result = run(parts, checkpoint=path, assume_unchanged=True)
    assert parts == whole
    assert np.array_equal(result.history, expected.history)


def test_a_finished_run_goes_on_with_a_larger_budget_and_its_memory(tmp_path):
    seen = []

    def objective(x):
        seen.append(tuple(x))
        return cost(x)

    for budget in 100, 1000:
        optimizer = AutoEDA(SIZES, budget, rng=1)
        assert optimizer.run(objective, checkpoint=tmp_path / "state").nfev == budget
    assert len(seen) == len(set(seen)) == 1000


def test_a_noisy_checkpoint_is_not_a_plain_one(tmp_path):
    mveda.minimize(cost, SIZES, budget=20, noisy=True, checkpoint=tmp_path / "state")
    with pytest.raises(mveda.CheckpointError, match="noisy"):
        mveda.minimize(cost, SIZES, budget=20, checkpoint=tmp_path / "state")


def corruptions(value):
    if isinstance(value, dict):
        for name, part in value.items():
            yield from ({**value, name: wrong} for wrong in [None, *corruptions(part)])
        return
    if isinstance(value, list):
        yield [[0]]
        return
    if isinstance(value, int):
        yield from (-1, 0, 1, 2, value + 1, 255, 2**31, 2**62, 2**70)
        return
    yield from (value[:0], value[1:], np.concatenate([value, value]), value[::-1], value[None])
    if value.dtype.kind == "f":
        extremes = (np.nan, np.inf, -np.inf, -1.0, 0.0, 1e300)
    else:
        extremes = (0, 1, np.iinfo(value.dtype).min, np.iinfo(value.dtype).max)
    for extreme in extremes:
        yield np.full_like(value, extreme)


@pytest.mark.parametrize(
    ("spent", "options", "phase"),
    [
        (11, {"budget": 200}, SURROGATE),
        (45, {"budget": 200, "noisy": True}, SURROGATE),
        (60, {"budget": 200, "effort": "low"}, WALK),
        (11, {"budget": 200, "effort": "low", "noisy": True}, SAMPLING),
        (195, {"budget": 200, "effort": "low", "noisy": True}, FINISH),
        (333, {"budget": 10**5}, MIXING),
    ],
)
@pytest.mark.filterwarnings("ignore:the checkpoint's search does not suit")
def test_a_corrupt_state_is_refused_or_harmless(spent, options, phase):
    optimizer = AutoEDA(SIZES, rng=1, **options)
    optimizer.run(cost, budget=spent, constraints=excess)
    assert stage_of(optimizer) == phase
    saved, refused = optimizer._checkpoint(), set()
    for part in "facts", "search":
        own = {name: getattr(saved, part)[name] for name in state_of(optimizer)[part]}
        for change in corruptions(own):
            try:
                optimizer._adopt(saved._replace(**{part: getattr(saved, part) | change}))
            except mveda.CheckpointError:
                refused |= {part}
                continue
            optimizer.run(cost, budget=spent + 16)
            X = optimizer.ask()
            assert ((X >= 0) & (X < SIZES)).all()
            optimizer.tell(X, X.sum(1))
    assert refused == {"facts"}  # a search that does not suit is rebuilt


@pytest.fixture
def rebuilt(monkeypatch):
    """A copy of an optimiser, as a release with another search would open it."""

    def copy_of(optimizer):
        pickled = pickle.dumps(optimizer)
        with monkeypatch.context() as patch:
            patch.setattr(search, "VERSION", search.VERSION + 1)
            return pickle.loads(pickled)

    return copy_of


@pytest.mark.parametrize(
    ("spent", "options", "stage"),
    [
        (100, {"budget": 300}, SURROGATE),
        (100, {"budget": 300, "noisy": True}, SURROGATE),
        (200, {"budget": 4000, "effort": "low"}, SAMPLING),
        (1000, {"budget": 2000, "effort": "low"}, WALK),
        (1900, {"budget": 2000, "effort": "low"}, FINISH),
        (1900, {"budget": 2000, "effort": "low", "noisy": True}, FINISH),
        (4000, {"budget": 30_000, "effort": "low"}, MIXING),
    ],
)
@pytest.mark.unsanitized
def test_a_rebuilt_search_keeps_every_fact_and_ends_about_as_well(spent, options, stage, rebuilt):
    gaps = []
    for seed in range(6):
        chain = Chain([5] * (8 if stage == SURROGATE else 30), seed)
        whole = AutoEDA(chain.sizes, rng=seed, **options)
        whole.run(chain, budget=spent, vectorized=True)
        whole.ask(3)
        twin = rebuilt(whole)
        assert stage_of(twin) == stage_of(whole) == stage
        assert_same_result(twin.result, whole.result)
        assert_same_evaluations(twin.result, whole.result)
        np.testing.assert_array_equal(twin.pending, whole.pending)
        results = (
            twin.run(chain, vectorized=True),
            whole.run(chain.costs, vectorized=True, assume_unchanged=True),
        )
        assert twin.noisy or distinct(chain.seen) == len(chain.seen)
        gaps.append((results[0].fun - results[1].fun) / -chain.costs(chain.solution()))
    assert np.median(gaps) < 0.02


def test_a_changed_constant_makes_no_checkpoint_damaged(tmp_path, monkeypatch):
    before = mveda.minimize(rugged, [5] * 12, budget=2000, checkpoint=tmp_path / "run")
    monkeypatch.setattr(AutoEDA, "_tuning", AutoEDA._tuning._replace(recent=10, bases=5))
    with pytest.warns(UserWarning, match="rebuilt from the facts"):
        optimizer = mveda.load(tmp_path / "run", [5] * 12)
    assert_same_result(optimizer.result, before)
    assert optimizer.run(rugged, budget=2100).nfev == 2100


def test_a_rebuilt_search_keeps_the_results_that_came_ahead_of_their_turn(rebuilt):
    optimizer, others = AutoEDA(SIZES, 100, rng=1), threading.Semaphore(0)
    first = AutoEDA(SIZES, 100, rng=1).ask()[0]

    def objective(x):
        if (x == first).all():
            assert all(others.acquire(timeout=60) for _ in range(7))
            threading.Event().wait(0.2)
            raise ZeroDivisionError
        others.release()
        return x.sum()

    with ThreadPoolExecutor(8) as threads, pytest.raises(ZeroDivisionError):
        optimizer.run(objective, executor=threads)
    assert (optimizer.result.nfev, rebuilt(optimizer).result.nfev) == (0, 7)


def test_an_x0_that_got_no_value_is_not_remembered(tmp_path):
    with pytest.raises(ZeroDivisionError):
        mveda.minimize(lambda x: 1 // 0, [3, 3], budget=99, x0=[0, 0], checkpoint=tmp_path / "run")
    result = mveda.load(tmp_path / "run", [3, 3]).run(sum, budget=99)
    assert (result.nfev, result.fun) == (9, 0)

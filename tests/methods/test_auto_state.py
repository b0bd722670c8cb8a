"""AutoEDA's state: a resumed run equals the unbroken one, and no state can crash it."""

import pickle

import numpy as np
import pytest
from support import rugged

import mveda
from mveda import AutoEDA

LEARN, WALK, FINISH, MIX, THINK = range(5)  # phases
SIZES = [4, 1, 3, 5, 2, 4, 4]
TABLE = np.random.default_rng(0).normal(size=SIZES).cumsum(0).cumsum(3).round(1)


def cost(x):
    return np.nan if x[0] == x[2] == 1 else TABLE[tuple(x)]


def excess(x):
    return x.sum() - 12


def state_of(optimizer):
    return optimizer._strategy.state()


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
            phases.add(state_of(parts)["phase"])
    assert phases >= {THINK, WALK, MIX}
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
    result = run(parts, checkpoint=path)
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
    yield None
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
        (11, {"budget": 200}, THINK),
        (45, {"budget": 200, "noisy": True}, THINK),
        (60, {"budget": 200, "effort": "low"}, WALK),
        (11, {"budget": 200, "effort": "low", "noisy": True}, LEARN),
        (195, {"budget": 200, "effort": "low", "noisy": True}, FINISH),
        (333, {"budget": 10**5}, MIX),
    ],
)
def test_a_corrupt_state_is_refused_or_harmless(spent, options, phase):
    optimizer = AutoEDA(SIZES, rng=1, **options)
    optimizer.run(cost, budget=spent, constraints=excess)
    assert state_of(optimizer)["phase"] == phase
    state, refused = state_of(optimizer), set()
    for name, value in state.items():
        for wrong in corruptions(value):
            try:
                optimizer._strategy = optimizer._restored({**state, name: wrong})
            except mveda.CheckpointError:
                refused.add(name)
                continue
            optimizer.run(cost, budget=spent + 40)
            X = optimizer.ask()
            assert ((X >= 0) & (X < SIZES)).all()
            optimizer.tell(X, X.sum(1))
    assert refused == set(state)


def test_an_x0_that_got_no_value_is_not_remembered(tmp_path):
    with pytest.raises(ZeroDivisionError):
        mveda.minimize(lambda x: 1 // 0, [3, 3], budget=99, x0=[0, 0], checkpoint=tmp_path / "run")
    result = mveda.load(tmp_path / "run", [3, 3]).run(sum, budget=99)
    assert (result.nfev, result.fun) == (9, 0)

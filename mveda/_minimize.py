"""The one call: build an optimiser, and run it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

from mveda._arguments import MOST_IN_A_BATCH, Integers, Seed, flag, integer, show
from mveda._evaluation import Function, Objectives, Require, own_space
from mveda._methods.optimizer import Optimizer
from mveda._methods.registry import class_of, parameters_of
from mveda._run.options import RunOptions, listing_run_options, with_defaults
from mveda._run.result import Result
from mveda._space.space import Space, SpaceLike, structure_of

# The arguments that the constructor of a user's class need not take, as long as they are these.
DEFAULTS = {"direction": "minimize", "objectives": None, "require": None, "rng": None}


@listing_run_options
def minimize(
    objective: Function,
    space: SpaceLike | None = None,
    *,
    method: str | type[Optimizer] = "auto",
    options: Mapping[str, Any] | None = None,
    rng: Seed = None,
    x0: Any = None,
    noisy: bool = False,
    batch_size: int | None = None,
    **run_options: Unpack[RunOptions],
) -> Result:
    """Find the choices with the lowest value.

    It also takes every option of `Optimizer.run`, such as `budget`, the most evaluations, for which
    the default method plans.

    Args:
        objective: A function of one point, a vectorised function, or a compiled or `ioh` problem.
        space: Sizes, choices, or names with choices; see `Space`. A built-in problem has its own,
            and so has an integer problem of `ioh`.
        method: "auto" for `AutoEDA`, which needs no tuning; "umda", "pbil" or "cga"; the baselines
            "ea", the (1+1) EA, and "random"; or a subclass of `EDA`.
        options: Arguments of the method's class, such as `population_size`.
        rng: What `np.random.default_rng` accepts.
        x0: A point to evaluate first, as the objective receives it. It counts in `nfev`, but is
            outside the generations of the paper's algorithms.
        noisy: Whether evaluations may be spent on repeats, because a point's value varies between
            calls. Needs the default method.
        batch_size: How many points are proposed before any of their values is needed. With
            `asynchronous`, it is the number under way, by default as many as there are workers.
    """
    return _optimize(
        "minimize",
        {"direction": "minimize"},
        objective,
        space,
        method,
        options,
        rng,
        x0,
        noisy,
        batch_size,
        run_options,
    )


@listing_run_options
def maximize(
    objective: Function,
    space: SpaceLike | None = None,
    *,
    method: str | type[Optimizer] = "auto",
    options: Mapping[str, Any] | None = None,
    rng: Seed = None,
    x0: Any = None,
    noisy: bool = False,
    batch_size: int | None = None,
    **run_options: Unpack[RunOptions],
) -> Result:
    """Find the choices with the highest value. The arguments are those of `minimize`."""
    return _optimize(
        "maximize",
        {"direction": "maximize"},
        objective,
        space,
        method,
        options,
        rng,
        x0,
        noisy,
        batch_size,
        run_options,
    )


@listing_run_options
def optimize(
    function: Function,
    space: SpaceLike,
    objectives: Objectives,
    *,
    require: Require | None = None,
    method: str | type[Optimizer] = "auto",
    options: Mapping[str, Any] | None = None,
    rng: Seed = None,
    x0: Any = None,
    noisy: bool = False,
    batch_size: int | None = None,
    **run_options: Unpack[RunOptions],
) -> Result:
    """Find the best choices for a function with named outputs.

    With several objectives, it searches for the best trade-offs, which `Result.front` lists. The
    other arguments are those of `minimize`.

    Args:
        function: Returns a mapping from names to outputs, or a sequence in the order of
            `objectives`. A vectorised one returns a mapping of columns, or a matrix with a row for
            each point. Further outputs, numbers or text, are kept in `Result.evaluations`.
        space: Sizes, choices, or names with choices; see `Space`.
        objectives: "minimize", "maximize" or a number to come close to, for one or more outputs, by
            name. With a number, `fun` is the distance from it.
        require: A pair (low, high) for some outputs, by name. Either bound may be None. A point
            with an output outside its bounds is infeasible.
    """
    if objectives is None:
        raise TypeError("optimize() needs objectives. For a plain value, call minimize or maximize")
    goal = {"direction": None, "objectives": objectives, "require": require}
    return _optimize(
        "optimize", goal, function, space, method, options, rng, x0, noisy, batch_size, run_options
    )


def _optimize(
    caller: str,
    goal: dict[str, Any],
    objective: Any,
    space: Any,
    method: Any,
    options: Any,
    rng: Seed,
    x0: Any,
    noisy: Any,
    batch_size: Any,
    given: RunOptions,
) -> Result:
    run_options = with_defaults(caller, given)
    space = own_space(objective) if space is None else space
    if space is None:
        raise TypeError(f"{caller}() needs a space, unless the objective is a built-in problem")
    if batch_size is not None:
        batch_size = integer("batch_size", batch_size, 1, MOST_IN_A_BATCH)
    optimizer = new_optimizer(
        goal, space, method, options, rng, noisy, batch_size, run_options["asynchronous"]
    )
    start = None if x0 is None else _encoded(x0, optimizer.space)
    return optimizer._run(objective, run_options, start, batch_size, is_kept=False)


def new_optimizer(
    goal: dict[str, Any],
    space: Any,
    method: Any,
    options: Any,
    rng: Seed,
    noisy: Any,
    batch_size: int | None = None,
    asynchronous: Any = False,
) -> Optimizer:
    """The one that `minimize` runs."""
    kind = class_of(method)
    name = repr(method) if isinstance(method, str) else kind.__name__
    allowed, required = parameters_of(kind)

    own = {**DEFAULTS, **goal, "rng": rng}
    if flag("noisy", noisy):
        if "noisy" not in allowed:
            raise ValueError(f"noisy=True needs method='auto', not {name}")
        own["noisy"] = True
    if batch_size is not None:
        if "batch_size" in allowed:
            own["batch_size"] = batch_size
        elif not asynchronous:
            raise ValueError(
                f"method={name} evaluates a generation at a time, so it takes batch_size only with"
                " asynchronous=True"
            )
    for key in DEFAULTS:
        if key not in allowed:
            if own[key] is not None and own[key] != DEFAULTS[key]:
                raise TypeError(
                    f"the constructor of {name} does not take {key}: give it **keywords, and pass"
                    " them on to super().__init__"
                )
            del own[key]
    options = _checked_options(options, name, [k for k in allowed if k not in own], required, own)
    build: Any = kind
    optimizer: Optimizer = build(space, **options, **own)
    return optimizer


def _checked_options(
    options: Any, name: str, allowed: list[str], required: list[str], own: dict[str, Any]
) -> dict[str, Any]:
    if not (options is None or isinstance(options, Mapping)):
        raise TypeError(f"options must be a dict of the method's arguments, not {show(options)}")
    checked = dict(options or {})
    if unknown := [key for key in checked if key not in allowed]:
        raise ValueError(f"options of {name} may hold {show(allowed)}, not {show(unknown)}")
    if missing := [key for key in required if key not in checked and key not in own]:
        raise ValueError(f"method={name} needs {show(missing)} in options")
    return checked


def _encoded(x0: Any, space: Space) -> Integers:
    try:
        point = space.encode(x0)
    except (TypeError, ValueError) as error:
        raise type(error)(f"x0 is not a point of the space: {error}") from None
    if structure_of(space).forbids(point):
        raise ValueError(f"x0 is a point that the space forbids: {show(x0)}")
    return point

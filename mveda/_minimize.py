"""The one call: build an optimiser, and run it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Literal

from mveda._arguments import Direction, Seed, flag, show
from mveda._checkpoint.file import PathLike
from mveda._evaluation.assessor import Assessor, Catch, Constraints, Function
from mveda._evaluation.compiled import CompiledObjective
from mveda._evaluation.ioh import ioh_space, is_ioh_problem
from mveda._methods.optimizer import Optimizer
from mveda._methods.registry import METHODS
from mveda._run.result import Result
from mveda._run.run import Limits
from mveda._space.space import SpaceLike

Method = Literal["auto", "umda", "pbil", "cga"]


def minimize(
    objective: Function,
    space: SpaceLike | None = None,
    *,
    budget: int | None = None,
    method: Method = "auto",
    options: Mapping[str, Any] | None = None,
    rng: Seed = None,
    x0: Any = None,
    noisy: bool = False,
    iterations: int | None = None,
    target: float | None = None,
    timeout: float | None = None,
    callback: Callable[[Result], object] | None = None,
    vectorized: bool = False,
    constraints: Constraints = None,
    catch: Catch = (),
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
) -> Result:
    """Find the choices with the lowest value.

    The arguments from `iterations` on are those of `Optimizer.run`.

    Args:
        objective: A function of one point, a vectorised function, or a compiled or `ioh` problem.
        space: Sizes, choices, or names with choices; see `Space`. A built-in problem has its own,
            and so has an integer problem of `ioh`.
        budget: The most evaluations. The default method plans for it.
        method: "auto" for `AutoEDA`, which needs no tuning, or "umda", "pbil" or "cga".
        options: Arguments of the method's class, such as `population_size`.
        rng: What `np.random.default_rng` accepts.
        x0: A point to evaluate first, as the objective receives it. It counts in `nfev`, but is
            outside the generations of the paper's algorithms.
        noisy: Whether a point's value varies between calls. `fun` is then the mean of the values
            seen at `x`. Needs the default method.
    """
    return _optimize("minimize", **locals())


def maximize(
    objective: Function,
    space: SpaceLike | None = None,
    *,
    budget: int | None = None,
    method: Method = "auto",
    options: Mapping[str, Any] | None = None,
    rng: Seed = None,
    x0: Any = None,
    noisy: bool = False,
    iterations: int | None = None,
    target: float | None = None,
    timeout: float | None = None,
    callback: Callable[[Result], object] | None = None,
    vectorized: bool = False,
    constraints: Constraints = None,
    catch: Catch = (),
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
) -> Result:
    """Find the choices with the highest value. The arguments are those of `minimize`."""
    return _optimize("maximize", **locals())


def _optimize(direction: Direction, objective: Any, space: Any, **given: Any) -> Result:
    def take(*names: str) -> list[Any]:
        return [given[name] for name in names]

    if space is None and isinstance(objective, CompiledObjective):
        space = objective.space
    if space is None and is_ioh_problem(objective):
        space = ioh_space(objective)
    if space is None:
        raise TypeError(f"{direction}() needs a space, unless the objective is a built-in problem")
    limits = Limits.checked(*take("budget", "iterations", "target", "timeout", "callback"))
    optimizer = _build(space, direction, *take("method", "options", "rng", "noisy"))
    assessor = Assessor(objective, optimizer.space, *take("vectorized", "constraints", "catch"))
    x0 = given["x0"]
    if x0 is not None:
        try:
            x0 = optimizer.space.encode(x0)
        except (TypeError, ValueError) as error:
            raise type(error)(f"x0 is not a point of the space: {error}") from None
    return optimizer._run(
        assessor, limits, x0, *take("checkpoint", "workers", "executor", "progress")
    )


def _build(
    space: SpaceLike, direction: Direction, method: Any, options: Any, rng: Seed, noisy: Any
) -> Optimizer:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {show(list(METHODS))}, not {show(method)}")
    if not (options is None or isinstance(options, Mapping)):
        raise TypeError(f"options must be a dict of the method's arguments, not {show(options)}")
    options = dict(options or {})
    build: Any = METHODS[method]
    own = {"direction": direction, "rng": rng}
    if flag("noisy", noisy):
        if method != "auto":
            raise ValueError(f"noisy=True needs method='auto', not {method!r}")
        own["noisy"] = True

    parameters = inspect.signature(build).parameters
    allowed = [name for name in parameters if name != "space" and name not in own]
    unknown = [name for name in options if name not in allowed]
    if unknown:
        raise ValueError(f"options of {method!r} may hold {show(allowed)}, not {show(unknown)}")
    required = [name for name in allowed if parameters[name].default is inspect.Parameter.empty]
    missing = [name for name in required if name not in options]
    if missing:
        raise ValueError(f"method={method!r} needs {show(missing)} in options")
    optimizer: Optimizer = build(space, **options, **own)
    return optimizer

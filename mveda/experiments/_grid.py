"""What a study is made of: problems, and algorithms with lists of parameters."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from mveda import EDA, Optimizer, Result, Space, maximize, minimize
from mveda._arguments import (
    MOST_POINTS,
    Direction,
    checked_target,
    flag,
    integer,
    limit,
    real,
    show,
    sign_of,
)
from mveda._evaluation import Evaluation
from mveda._evaluation.ioh import ioh_direction, ioh_space, is_ioh_problem
from mveda._evaluation.noisy import lasting_name
from mveda._methods import registry
from mveda._minimize import new_optimizer
from mveda._space.space import SpaceLike
from mveda.experiments._plain import literal, plain
from mveda.experiments._rows import LONGEST_NAME, PARAMETERS, SIZES, Setting

LONGEST_PARAMETERS = 8000  # characters, so that a row fits a line of a study file


class Problem:
    """An objective, with what a study needs to know of it.

    Args:
        objective: What `minimize` takes.
        space: The variables. A built-in problem has its own.
        name: What the results call it. The default is a function's name, or the repr of a built-in
            problem.
        direction: By default that of a built-in problem, else "minimize".
        target: Its own target, in place of the study's.
        budget: Its own budget, in place of the study's.
        vectorized: As for `Optimizer.run`.
        constraints: As for `Optimizer.run`.
        catch: As for `Optimizer.run`.
    """

    def __init__(
        self,
        objective: Any,
        space: SpaceLike | None = None,
        *,
        name: str | None = None,
        direction: Direction | None = None,
        target: float | None = None,
        budget: int | None = None,
        vectorized: bool = False,
        constraints: Any = None,
        catch: Any = (),
    ) -> None:
        if not callable(objective):
            raise TypeError(f"a problem's objective must be callable, not {show(objective)}")
        space = getattr(objective, "space", None) if space is None else space
        if is_ioh_problem(objective):
            space, direction = space or ioh_space(objective), direction or ioh_direction(objective)
        if space is None:
            raise TypeError(f"{show(objective)} needs a space: write Problem(objective, space)")
        self._objective, self._space = objective, Space(space)
        self._name = _checked_name(lasting_name(objective) if name is None else name)
        self._direction = direction or getattr(objective, "direction", None) or "minimize"
        sign_of(self._direction)
        self._target = None if target is None else checked_target(target)
        self._budget = None if budget is None else limit("budget", budget, 1)
        self._arguments = {"vectorized": vectorized, "constraints": constraints, "catch": catch}

    def __repr__(self) -> str:
        return f"<Problem {self._name!r}>"

    def _fields(self, budget: int | None, target: float | str | None) -> dict[str, Any]:
        """Its part of a `Setting`, given the study's limits."""
        budget = self._budget or budget
        if budget is None:
            raise ValueError(f"{self._name!r} needs a budget: give one to the study or its Problem")
        target = target if self._target is None else self._target
        if target == "optimum":
            target = getattr(self._objective, "optimum", None)
            if target is None:
                raise ValueError(f"{self._name!r} knows no optimum: give its Problem a target")
        return {
            "problem": self._name,
            "n": len(self._space),
            "r": int(self._space.sizes.max()),
            "direction": self._direction,
            "target": None if target is None else checked_target(target),
            "budget": budget,
        }


class Algorithm:
    """A method with its parameters.

    A parameter is a value, a function of the problem's `(n, r)` that returns one, or a list of
    these. A study runs every combination of the lists. To pass a list or a function itself, return
    it from such a function.

    Args:
        method: "auto", "umda", "pbil", "cga", "ea", "random", or a subclass of `EDA`.
        name: What the results call it; by default the method's name.
        noisy: As for `minimize`.
        **parameters: What `minimize` takes in `options` for this method, such as
            `population_size`, `margin`, or AutoEDA's `batch_size` and `effort`.
    """

    def __init__(
        self,
        method: str | type[EDA],
        *,
        name: str | None = None,
        noisy: bool = False,
        **parameters: Any,
    ) -> None:
        kind = registry.class_of(method)
        method = next((key for key, own in registry.METHODS.items() if own is kind), method)
        allowed = [
            key
            for key in registry.parameters_of(kind)[0]
            if key not in ("direction", "objectives", "require", "rng")
        ]
        # The paper's parameters pass here, as None stands for one that a method does not have.
        unknown = [key for key in parameters if key not in (*allowed, *PARAMETERS)]
        if unknown:
            raise TypeError(f"this method's parameters are {show(allowed)}, not {show(unknown)}")
        self._method, self._noisy = method, flag("noisy", noisy)
        self._name = _checked_name(self._method_name() if name is None else name)
        self._axes = {key: _axis(key, given) for key, given in parameters.items()}

    def __repr__(self) -> str:
        return f"<Algorithm {self._name!r}>"

    def _method_name(self) -> str:
        return (
            self._method if isinstance(self._method, str) else _checked_name(self._method.__name__)
        )

    def _settings(self, problem: dict[str, Any]) -> Iterator[tuple[Setting, dict[str, Any]]]:
        """Each with the `options` that `minimize` gets."""
        names: dict[str, Any] = {
            "algorithm": self._name,
            "method": self._method_name(),
            "noisy": self._noisy,
        }
        for combination in itertools.product(*self._axes.values()):
            options = {}
            for key, given in zip(self._axes, combination, strict=True):
                is_function = callable(given) and not isinstance(given, type)
                value = given(problem["n"], problem["r"]) if is_function else given
                if value is not None or not isinstance(self._method, str):
                    options[key] = value
            yield Setting(**problem, **names, **_parameter_fields(options)), options


class Workload(NamedTuple):
    """What the runs on one problem share. It may be large."""

    objective: Any
    space: Space
    direction: Direction
    arguments: dict[str, Any]

    def evaluation(self) -> Evaluation:
        return Evaluation(self.objective, self.space, self.direction, **self.arguments)


class Call(NamedTuple):
    """What a setting's runs are made from."""

    workload: Workload
    method: str | type[EDA]
    options: dict[str, Any]

    def options_with(self, threads: int | None) -> dict[str, Any]:
        takes_threads = "threads" in registry.parameters_of(registry.class_of(self.method))[0]
        return {"threads": threads, **self.options} if takes_threads else self.options

    def optimizer(self, setting: Setting, seed: int, threads: int | None) -> Optimizer:
        """The one that `perform` runs."""
        goal, options = {"direction": setting.direction}, self.options_with(threads)
        return new_optimizer(goal, self.workload.space, self.method, options, seed, setting.noisy)

    def perform(
        self, setting: Setting, seed: int, threads: int | None = None, iterations: int | None = None
    ) -> Result:
        optimize: Any = minimize if setting.direction == "minimize" else maximize
        result: Result = optimize(
            self.workload.objective,
            self.workload.space,
            method=self.method,
            noisy=setting.noisy,
            options=self.options_with(threads),
            rng=seed,
            budget=setting.budget,
            target=setting.target,
            iterations=iterations,
            **self.workload.arguments,
        )
        return result


def grid_of(
    problems: Any, algorithms: Any, budget: int | None, target: Any
) -> Iterator[tuple[Setting, Call]]:
    """Every setting, once even if the lists name it twice."""
    problems = _listed("problems", problems, Problem)
    algorithms = _listed("algorithms", algorithms, Algorithm)
    names = [problem._name for problem in problems]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"two problems are named {name!r}: write Problem(..., name=...)")
    methods: dict[Setting, Any] = {}
    workloads = {
        own: Workload(own._objective, own._space, own._direction, own._arguments)
        for own in problems
    }
    for problem, algorithm in itertools.product(problems, algorithms):
        method = algorithm._method
        with naming(f"{algorithm._name!r} on {problem._name!r}"):
            for setting, options in algorithm._settings(problem._fields(budget, target)):
                if setting not in methods:
                    methods[setting] = method
                    yield setting, Call(workloads[problem], method, options)
                elif methods[setting] != method:
                    raise ValueError(
                        f"two methods are named {setting.method!r}: write Algorithm(..., name=...)"
                    )


@contextmanager
def naming(what: object) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(f"In the study: {what}")
        raise


def _listed(name: str, given: Any, kind: Any) -> list[Any]:
    if isinstance(given, Mapping):
        raise TypeError(f"{name} must be a list; to name one, write {kind.__name__}(..., name=...)")
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    items = list(given) if is_list else [given]
    if not items:
        raise ValueError(f"{name} is empty, which leaves nothing to run")
    return [item if isinstance(item, kind) else kind(item) for item in items]


def _parameter_fields(options: dict[str, Any]) -> dict[str, Any]:
    """A parameter goes into the field of its name, if there is one and it fits there."""
    fields: dict[str, Any] = dict.fromkeys(PARAMETERS)
    for key in options.keys() & PARAMETERS:
        with suppress(TypeError, ValueError):
            value = options[key]
            fields[key] = integer(key, value, 1, MOST_POINTS) if key in SIZES else real(key, value)
    others = {
        key: _recorded(key, options[key]) for key in sorted(options) if fields.get(key) is None
    }
    text = literal(others) if others else ""
    if len(text) > LONGEST_PARAMETERS:
        raise ValueError(f"the parameters take over {LONGEST_PARAMETERS:,} characters to record")
    return {**fields, "other_parameters": text}


def _recorded(name: str, value: Any) -> Any:
    """What the results say of a parameter. It has to tell it from others, also after a restart."""
    with suppress(TypeError):
        return plain(value)
    text = str(value) if isinstance(value, np.dtype) else getattr(value, "__name__", "")
    if not text.isidentifier():
        raise TypeError(
            f"a study records its parameters, so {name} must be made of numbers, text, True, False"
            f" and None, or be a function or class with a name, not {show(value)}"
        )
    return text


def _axis(name: str, given: Any) -> list[Any]:
    # A class such as np.uint8 has an `ndim` too.
    is_list = isinstance(given, (list, tuple)) or (not isinstance(given, type) and np.ndim(given))
    values = list(given) if is_list else [given]
    if not values:
        raise ValueError(f"{name} is an empty list, which leaves nothing to run")
    return values


def _checked_name(name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a name must be a string, not {show(name)}")
    is_one_line = name.isprintable() and "\N{REPLACEMENT CHARACTER}" not in name
    if not (1 <= len(name) <= LONGEST_NAME and is_one_line and name == name.strip()):
        raise ValueError(
            f"a name must be 1 to {LONGEST_NAME} printable characters without spaces around them,"
            f" not {show(name)}"
        )
    return str(name)

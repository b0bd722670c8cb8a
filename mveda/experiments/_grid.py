"""What a study is made of: problems, and algorithms with lists of parameters."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from mveda._arguments import Direction, flag, integer, limit, real, show, sign_of
from mveda._space.space import Space, SpaceLike
from mveda.experiments._rows import PARAMETERS, Setting

LONGEST_NAME = 200


class Problem:
    """An objective, with what a study needs to know of it.

    Args:
        objective: What `minimize` takes.
        space: The variables. A built-in problem has its own.
        name: What the results call it. A study file recognises the objective by this alone. The
            default is a function's name, or the repr of a built-in problem.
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
        if space is None:
            raise TypeError(f"{show(objective)} needs a space: write Problem(objective, space)")
        self._objective, self._space = objective, Space(space)
        self._name = _checked_name(_default_name(objective) if name is None else name)
        self._direction = direction or getattr(objective, "direction", None) or "minimize"
        sign_of(self._direction)
        self._target = None if target is None else real("target", target)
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
            "target": None if target is None else real("target", target),
            "budget": budget,
        }


class Algorithm:
    """A method with its parameters.

    A parameter is a number, a function of the problem's `(n, r)` that returns one, or a list of
    these. A study runs every combination of the lists.

    Args:
        method: "auto", "umda", "pbil" or "cga".
        name: What the results call it; by default the method.
        noisy: As for `minimize`.
        **parameters: The method's `population_size`, `selection_size`, `learning_rate`,
            `hypothetical_size` and `margin`.
    """

    def __init__(
        self,
        method: Literal["auto", "umda", "pbil", "cga"],
        *,
        name: str | None = None,
        noisy: bool = False,
        **parameters: Any,
    ) -> None:
        if not isinstance(method, str):
            raise TypeError(f"method must be a name such as 'umda', not {show(method)}")
        unknown = [key for key in parameters if key not in PARAMETERS]
        if unknown:
            raise TypeError(f"an Algorithm's parameters are {PARAMETERS}, not {show(unknown)}")
        self._method, self._noisy = method, flag("noisy", noisy)
        self._name = _checked_name(method if name is None else name)
        self._axes = {key: _axis(key, given) for key, given in parameters.items()}

    def __repr__(self) -> str:
        return f"<Algorithm {self._name!r}>"

    def _settings(self, problem: dict[str, Any]) -> Iterator[Setting]:
        for combination in itertools.product(*self._axes.values()):
            parameters: dict[str, Any] = {**dict.fromkeys(PARAMETERS), "noisy": self._noisy}
            for key, given in zip(self._axes, combination, strict=True):
                value = given(problem["n"], problem["r"]) if callable(given) else given
                if value is not None:
                    is_count = key in ("population_size", "selection_size")
                    parameters[key] = integer(key, value, 1) if is_count else real(key, value)
            yield Setting(**problem, algorithm=self._name, method=self._method, **parameters)


def _axis(name: str, given: Any) -> list[Any]:
    is_list = isinstance(given, (list, tuple, range)) or np.ndim(given) > 0
    values = list(given) if is_list else [given]
    if not values:
        raise ValueError(f"{name} is an empty list, which leaves nothing to run")
    return values


def _default_name(objective: Any) -> str:
    # Any other repr may hold an address, and so differ when the study is resumed.
    if type(objective).__module__ == "mveda.problems":
        return repr(objective)
    return str(getattr(objective, "__name__", type(objective).__name__))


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

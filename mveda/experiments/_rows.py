"""A study's results as tidy rows: one for each run, and one for each setting."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda._arguments import Direction, Floats, show, sign_of
from mveda.experiments._plain import from_literal

LONGEST_NAME = 200  # characters, of a problem or an algorithm


@dataclass(frozen=True)
class Setting:
    """One entry of a study's grid: the fields that `Run` and `Summary` share.

    Every parameter can be read as an attribute, as in `run.batch_size`, even if it has no field.

    Attributes:
        problem: The problem's name.
        n: Its number of variables.
        r: The number of values of its largest variable.
        direction: "minimize" or "maximize".
        target: The value at which a run stops, or None.
        budget: The most evaluations of a run.
        algorithm: The algorithm's name.
        method: The name of a built-in method, such as "umda", or of a subclass of `EDA`.
        population_size: λ, or None if the method has none.
        selection_size: μ, or None.
        learning_rate: ρ, or None.
        hypothetical_size: K, or None.
        margin: The margin, or None for the default.
        noisy: Whether the method was told that values are noisy.
        other_parameters: Those without a field, as the text of a dict, or "". Being text, they
            keep the row flat, so that a table can be grouped by them.
    """

    problem: str
    n: int
    r: int
    direction: Direction
    target: float | None
    budget: int
    algorithm: str
    method: str
    population_size: int | None
    selection_size: int | None
    learning_rate: float | None
    hypothetical_size: float | None
    margin: float | None
    noisy: bool
    other_parameters: str = field(default="", kw_only=True)

    @property
    def options(self) -> dict[str, Any]:
        """All its parameters besides `noisy`, as `minimize` takes them."""
        fixed = {name: getattr(self, name) for name in PARAMETERS}
        return {name: v for name, v in fixed.items() if v is not None} | other_parameters(self)

    # A type checker that saw this would accept any misspelt field.
    if not TYPE_CHECKING:

        def __getattr__(self, name):
            try:
                return other_parameters(self)[name]
            except KeyError:
                raise AttributeError(f"a {type(self).__name__} has no {name!r}") from None


@dataclass(frozen=True)
class Run(Setting):
    """One run of a study. `pandas.DataFrame(runs)` takes a list of them.

    Attributes:
        repeat: Its number among the runs of its setting, from 0.
        seed: The `rng` with which `minimize` or `maximize` repeats it.
        reached: Whether it met the target.
        runtime: The evaluations until the target was first met. If it was not met, all the
            evaluations: the runtime is then censored, and the true one is larger.
        fun: The best value, or NaN if no feasible point had one.
        nfev: The number of evaluations.
        nit: The number of completed iterations.
        seconds: The time that it took, which `==` ignores.
        version: The version of mveda that ran it.
        history: Pairs (evaluation, new best value), thinned to at most 500.
        x: The point that gave `fun`, which `==` ignores: a dict or a list of choices, or for a
            space of sizes a tuple of value indices. A choice that no Python literal spells, such
            as a function, is given as text. It is None if `fun` is NaN, or if the run was read
            from a file that did not keep it.
    """

    repeat: int
    seed: int
    reached: bool
    runtime: int
    fun: float
    nfev: int
    nit: int
    seconds: float = field(compare=False)
    version: str
    history: tuple[tuple[int, float], ...] = field(repr=False)
    x: Any = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Summary(Setting):
    """The runs of one setting. A censored run counts as slower than any that met the target.

    Attributes:
        runs: Their number.
        censored: How many did not meet the target.
        lower_quartile: The runtime within which a quarter of all runs met the target, or infinity
            if fewer ever did.
        median: The same for half of them.
        upper_quartile: The same for three quarters.
        expected_runtime: The runtimes of all runs, also the censored, per run that met the target.
            It estimates the cost of restarting until the target is met.
        median_fun: The best value that half of the runs reached or beat.
    """

    runs: int
    censored: int
    lower_quartile: float
    median: float
    upper_quartile: float
    expected_runtime: float
    median_fun: float


SETTING_FIELDS = tuple(each.name for each in fields(Setting))
SIZES = ("population_size", "selection_size")
PARAMETERS = (*SIZES, "learning_rate", "hypothetical_size", "margin")  # that have a field


def setting_of(row: Setting) -> Setting:
    return Setting(**{name: getattr(row, name) for name in SETTING_FIELDS})


def identity_of(run: Run) -> tuple[Setting, int, int]:
    """What two copies of one run share, and no two runs."""
    return setting_of(run), run.repeat, run.seed


def other_parameters(setting: Setting) -> dict[str, Any]:
    return from_literal(setting.other_parameters) if setting.other_parameters else {}


def all_parameters(setting: Setting) -> dict[str, Any]:
    """Its options, and `noisy` if that is set."""
    return setting.options | ({"noisy": True} if setting.noisy else {})


def by_setting(runs: Iterable[Run]) -> dict[Setting, list[Run]]:
    groups: dict[Setting, list[Run]] = {}
    for run in distinct(runs):
        groups.setdefault(setting_of(run), []).append(run)
    return groups


def distinct(runs: Iterable[Run]) -> list[Run]:
    """Each run once, also if it was both made and read back from a file."""
    found = {}
    for run in runs:
        if not isinstance(run, Run):
            raise TypeError(f"runs must be what run_study or read_study gives, not {show(run)}")
        found[identity_of(run), run.runtime, repr(run.fun + 0.0), run.history] = run
    return list(found.values())


def observed_quantiles(values: Any, levels: Any, sign: float = 1) -> Floats:
    """Quantiles along the first axis, counted from the best, with NaN last.

    Each is a value that occurred, as none lies between a number and a censored one.
    """
    ranked = np.sort(sign * np.asarray(values, np.float64), axis=0)
    ranks = np.ceil(np.round(np.asarray(levels) * len(ranked), 9)).astype(np.int64)
    quantiles: Floats = sign * ranked[np.maximum(ranks, 1) - 1]
    return quantiles


def summarize(runs: Iterable[Run]) -> list[Summary]:
    """Summarise each setting's runs. Those that missed the target are censored, never dropped."""
    return [_summary(setting, own) for setting, own in by_setting(runs).items()]


def _summary(setting: Setting, runs: list[Run]) -> Summary:
    reached = sum(run.reached for run in runs)
    runtimes = [run.runtime if run.reached else math.inf for run in runs]
    lower, median, upper = observed_quantiles(runtimes, [0.25, 0.5, 0.75]).tolist()
    values = [run.fun for run in runs]
    return Summary(
        **vars(setting),
        runs=len(runs),
        censored=len(runs) - reached,
        lower_quartile=lower,
        median=median,
        upper_quartile=upper,
        expected_runtime=sum(run.runtime for run in runs) / reached if reached else math.inf,
        median_fun=float(observed_quantiles(values, 0.5, sign_of(setting.direction))),
    )

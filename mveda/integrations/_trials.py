"""Reading an Optuna study's trials: each once, as its costs, and without paying twice for one."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from optuna.storages import InMemoryStorage
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from mveda.integrations._parameters import Distribution, Labels, value_at

CLAIM = "mveda:claim"
MOST_BRANCHES = 64

Cost: TypeAlias = dict[str, float]  # the outputs that `criteria_for` names
Answers: TypeAlias = dict[str, tuple[Distribution, Any]]  # a range and its value, for each share


class Feed:
    """A study's trials, from any process. One is offered until it has been seen finished."""

    def __init__(self) -> None:
        self.unfinished: list[int] = []
        self.count = 0

    def read(self, study: Study) -> list[FrozenTrial]:
        trials = self.peek(study)
        self.count = max(self.count, trials[-1].number + 1 if trials else 0)
        self.unfinished = [trial.number for trial in trials if not trial.state.is_finished()]
        return trials

    def peek(self, study: Study) -> list[FrozenTrial]:
        # `study.get_trials` would leave out all but one of Hyperband's brackets.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        numbers = [*self.unfinished, *range(self.count, trials[-1].number + 1)]
        if len(trials) == trials[-1].number + 1:
            return [trials[number] for number in numbers]
        # After `add_trial`, the cache of Optuna 4.1 to 4.5 leaves out earlier trials.
        listed = {trial.number: trial for trial in trials}
        return [listed.get(number) or trial_at(study, number) for number in numbers]


def is_shared(study: Study) -> bool:
    """Whether other processes can add trials to the study."""
    return not isinstance(study._storage, InMemoryStorage)


def trial_at(study: Study, number: int) -> FrozenTrial:
    storage = study._storage
    return storage.get_trial(
        storage.get_trial_id_from_study_id_trial_number(study._study_id, number)
    )


def claim_for(params: Mapping[str, Any]) -> str:
    """What a running trial shows other processes, so that they keep off its point."""
    return hashlib.blake2b(repr(sorted(params.items())).encode(), digest_size=8).hexdigest()


def criteria_for(count: int) -> dict[str, Any]:
    """What AutoEDA needs to know of a study with so many objectives."""
    objectives = {str(k): "minimize" for k in range(count)}
    return {"objectives": objectives, "require": {"level": (None, 0)}}


def cost_of(trial: FrozenTrial, directions: Sequence[StudyDirection], may_repeat: bool) -> Cost:
    """What to tell of a finished trial.

    A pruned trial ranks behind the complete ones, by how far it got. That rank has no place in a
    mean or on a front, so there it counts as failed.
    """
    signs = [-1 if direction == StudyDirection.MAXIMIZE else 1 for direction in directions]
    if trial.state == TrialState.PRUNED and len(signs) == 1 and not may_repeat:
        if trial.last_step is None:
            return {"0": 2, "level": math.inf}
        last = signs[0] * trial.intermediate_values[trial.last_step]
        # From 0 to below 1, since no float's asinh exceeds 711.
        merit = 0.5 + math.asinh(last) / 1500 if math.isfinite(last) else (last != -math.inf) * 0.99
        return {"0": merit - trial.last_step, "level": math.inf}
    values = trial.values if trial.state == TrialState.COMPLETE else [math.nan] * len(signs)
    return {str(k): sign * values[k] for k, sign in enumerate(signs)} | {"level": _level(trial)}


def _level(trial: FrozenTrial) -> float:
    """The violation, or else the slack as a negative number, so that noise cancels in a mean."""
    if hasattr(trial, "constraints"):
        levels = list(trial.constraints.values())
    else:  # before Optuna 5, another sampler's `constraints_func` may have stored them
        levels = trial.system_attrs.get("constraints") or []
    violation = sum(math.inf if math.isnan(level) else max(level, 0.0) for level in levels)
    return violation or float(max(levels, default=0))


def are_given_by(shares: Mapping[str, float], answers: Answers) -> bool:
    return all(
        name in shares and value_at(distribution, shares[name]) == value
        for name, (distribution, value) in answers.items()
    )


class Tried:
    """The finished trials, by the parameters that each one used.

    Two points that differ only in parameters of a branch not taken are the same trial. So are two
    whose shares give the same values, as the objective then asks for the same ranges.
    """

    def __init__(self) -> None:
        self.costs: dict[tuple[str, ...], dict[tuple[Any, ...], list[tuple[Answers, Cost]]]] = {}
        self.branches: dict[tuple[str, ...], None] = {}  # those in use, the latest last

    def add(self, labels: Labels, answers: Answers, cost: Cost, is_current: bool) -> None:
        """Note a trial. Only a current one shows that the objective still has its branch."""
        names = tuple(name for name in labels if name not in answers)
        point = tuple(map(labels.get, names))
        self.costs.setdefault(names, {}).setdefault(point, []).append((answers, cost))
        if is_current:
            self.branches.pop(names, None)
            self.branches[names] = None
            if len(self.branches) > MOST_BRANCHES:
                del self.branches[next(iter(self.branches))]

    def costs_at(self, labels: Labels, shares: Mapping[str, float]) -> list[Cost]:
        """The costs of the trials that a point would repeat."""
        return [
            cost
            for names in self.branches
            for answers, cost in self.costs[names].get(tuple(map(labels.get, names)), ())
            if are_given_by(shares, answers)
        ]

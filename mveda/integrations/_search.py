"""An AutoEDA that follows an Optuna study. All its knowledge can be read again from the study."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from optuna.logging import get_logger
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from mveda import AutoEDA, Space
from mveda.integrations._conditions import Conditions
from mveda.integrations._parameters import (
    Distribution,
    Labels,
    Parameters,
    choices_in,
    is_continuous,
)
from mveda.integrations._trials import (
    CLAIM,
    Answers,
    Cost,
    Feed,
    Tried,
    are_given_by,
    claim_for,
    cost_of,
    criteria_for,
    is_shared,
)

# Points in a row that were tried or are taken, before their source is given up.
MOST_PROPOSALS, MOST_GUESSES = 100, 1000
# After a reseeding, so many trials have half of their parameters drawn at random: a generation of
# the default method, so that copies learn different things.
SCATTERED_TRIALS = 8


class Proposal(NamedTuple):
    x: list[int] | None  # its value indices, while the optimiser that gave them lasts
    values: dict[str, Any]
    shares: dict[str, float] = {}  # noqa: RUF012 (the first release's pickles have none)


NO_PROPOSAL = Proposal(None, {}, {})


class Search:
    """Proposes the parameters of trials, and learns from every trial that finishes.

    A space cannot change, so whenever trials show more of it, a new optimiser reads the study.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        budget: int | None,
        noisy: bool,
        takes_floats: bool,
        objectives: int,
    ) -> None:
        self.rng, self.budget, self.is_noisy, self.objectives = rng, budget, noisy, objectives
        self.parameters, self.conditions = Parameters(takes_floats), Conditions({})
        self.changed_at = 0  # the number of the last trial that showed a new parameter
        self.fixed: dict[str, Any] = {}  # what a sampler around ours sets, as far as it is known
        self.hidden: set[str] = set()  # the names that it keeps from us
        self.optimizer: AutoEDA | None = None
        self.is_outdated = self.is_exhausted = False
        self.to_scatter = 0
        self.feed, self.tried, self.running = Feed(), Tried(), Tried()
        self.proposals: dict[int, Proposal] = {}  # by the numbers of running trials
        self.claims: dict[int, str] = {}

    @property
    def may_repeat(self) -> bool:
        return self.is_noisy or self.is_exhausted

    def include(self, trial: FrozenTrial, given: Mapping[str, Distribution], is_own: bool) -> None:
        """Take in what a trial shows of the parameters."""
        for name, distribution in given.items():
            if name not in self.parameters.by_name and self.parameters.takes(distribution):
                self.changed_at = max(self.changed_at, trial.number)
            self.is_outdated |= self.parameters.include(name, distribution, trial.number, is_own)
            # Another sampler's floats make the value of our point vary.
            if not self.is_noisy and not self.parameters.takes(distribution):
                self.is_outdated = self.is_noisy = True

    def hide(self, names: set[str]) -> None:
        """Leave these parameters to a sampler around ours, such as `PartialFixedSampler`."""
        if names != self.hidden:
            self.hidden, self.fixed, self.is_outdated = names, {}, True

    def reseed(self, rng: np.random.Generator) -> None:
        """Copies that know the same trials would agree on the best next one, whatever the seed."""
        self.rng, self.is_outdated, self.to_scatter = rng, True, SCATTERED_TRIALS

    def catch_up(self, study: Study) -> None:
        """Learn from the trials that have finished or begun since the last call."""
        trials = self.feed.read(study)
        self._include_all(trials)
        if not self.is_outdated:
            self.is_outdated = self.conditions.learn(self._complete(trials))
        if not self.is_outdated:
            self._take_in(study, trials)

    def _include_all(self, trials: list[FrozenTrial]) -> None:
        for trial in trials:
            is_own = trial.number in self.proposals
            if trial.state.is_finished() or not is_own:
                self.include(trial, choices_in(trial), is_own)
            if is_own and "fixed_params" not in trial.system_attrs:
                fixed = {name: trial.params[name] for name in self.hidden if name in trial.params}
                self.is_outdated |= any(self._differs(fixed, name, True) for name in fixed)
                self.fixed.update(fixed)

    def propose(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        """The values for a trial, but for its shares, which wait until the ranges are known."""
        if self.is_outdated:
            self._start_again(study, is_exhausted=False)
        if self.optimizer is None:
            self.proposals[trial.number] = NO_PROPOSAL
            return {}
        for x in self._candidates(self.optimizer, is_shared(study)):
            labels = self.optimizer.space.decode(x)
            values, shares = self.parameters.offer(labels)
            if costs := self._repeated_by(labels):
                self.optimizer.tell(np.tile(x, (len(costs), 1)), costs)
            elif self.may_repeat or (
                not self.running.costs_at(labels, shares)
                and self._claim(study, trial, values | shares)
            ):
                self.proposals[trial.number] = Proposal(x.tolist(), values, shares)
                return values
        get_logger(f"optuna.{__name__}").warning(
            "EDASampler finds no point left that the study has not tried. From trial"
            f" {trial.number} on it repeats points, and favours the good ones."
        )
        self._start_again(study, is_exhausted=True)
        return self.propose(study, trial)

    def _start_again(self, study: Study, is_exhausted: bool) -> None:
        self._include_all(self.feed.peek(study))  # others have gone on since the last reading
        self.feed, self.tried = Feed(), Tried()
        trials = self.feed.read(study)
        names = [name for name in self.parameters.by_name if name not in self.hidden]
        variables = {name: self.parameters.variable(name) for name in names}
        self.conditions, self.optimizer = Conditions(variables), None
        self.conditions.learn(self._complete(trials))
        self.is_outdated, self.is_exhausted = False, is_exhausted
        self.proposals = {number: own._replace(x=None) for number, own in self.proposals.items()}
        if variables:
            space = Space(self.conditions.declared())
            aim = {"noisy": self.may_repeat, **criteria_for(self.objectives)}
            self.optimizer = AutoEDA(space, self.budget, batch_size=1, rng=self.rng, **aim)
        self._take_in(study, trials)

    def _take_in(self, study: Study, trials: list[FrozenTrial]) -> None:
        points, costs, self.running = [], [], Tried()
        for trial in trials:
            labels = self._labels(trial)
            if trial.state.is_finished():
                cost = cost_of(trial, study.directions, self.may_repeat)
                if point := self._settle(trial, labels, cost):
                    points.append(point)
                    costs.append(cost)
                continue
            if CLAIM in trial.system_attrs:
                self.claims[trial.number] = trial.system_attrs[CLAIM]
            # A claim does not tell which shares give the same values, and some trials have none.
            if labels and trial.distributions.keys() >= self.conditions.variables.keys():
                self.running.add(labels, self._answers(trial, labels), {}, True)
        if points and self.optimizer is not None:
            # `observe` is for people's tables: it would take a near point for a pending one.
            self.optimizer.tell(np.array(list(map(self.optimizer.space.encode, points))), costs)

    def _settle(self, trial: FrozenTrial, labels: Labels | None, cost: Cost) -> Labels | None:
        """Tell a finished trial if the optimiser proposed it, and else give its whole point."""
        self.claims.pop(trial.number, None)
        x, _, shares = self.proposals.pop(trial.number, NO_PROPOSAL)
        if self.optimizer is None:
            return None
        space = self.optimizer.space
        answers = self._answers(trial, labels or {})
        if labels and (len(labels) == len(space) or trial.state == TrialState.COMPLETE):
            is_current = len(labels) == len(space) or trial.number >= self.changed_at
            self.tried.add(labels, answers, cost, is_current)
        if x is not None:
            proposed = space.decode(x)
            # A trial may have had other values from the start, as a retry or an enqueued one does.
            if (
                labels is not None
                and are_given_by(shares, answers)
                and all(proposed.get(name) == labels[name] for name in labels.keys() - answers)
            ):
                self.optimizer.tell(x, cost)
                return None
            if proposed in self.optimizer.pending:
                self.optimizer.withdraw(np.array(x))
        if not labels:
            return None
        # The parameters that it lacks are random, so as to favour no value.
        for name, choices in zip(self.conditions.variables, space.choices or (), strict=True):
            if name not in labels:
                labels[name] = choices[int(self.rng.integers(len(choices)))]
        return labels

    def _labels(self, trial: FrozenTrial) -> Labels | None:
        """A trial's point in our space, or None if it is not of our space."""
        own, params = choices_in(trial), trial.params
        names = [name for name in self.conditions.variables if name in own and name in params]
        is_hint = any(self._differs(params, name, False) for name in self.fixed)
        if is_hint and not any(is_continuous(own[name]) for name in names):
            return None  # among few points, a hint must not use one up
        try:
            return {name: self.parameters.label(name, own[name], params[name]) for name in names}
        except (TypeError, ValueError):
            return None

    def _answers(self, trial: FrozenTrial, labels: Labels) -> Answers:
        names = labels.keys() & self.parameters.shares
        return {name: (trial.distributions[name], trial.params[name]) for name in names}

    def _differs(self, params: Mapping[str, Any], name: str, if_unknown: bool) -> bool:
        if name not in params or name not in self.fixed:
            return if_unknown
        return repr(params[name]) != repr(self.fixed[name]) and params[name] != self.fixed[name]

    def _complete(self, trials: list[FrozenTrial]) -> list[Labels]:
        """Only these show which parameters a point has: others may have stopped halfway."""
        complete = (trial for trial in trials if trial.state == TrialState.COMPLETE)
        return [labels for labels in map(self._labels, complete) if labels]

    def _candidates(self, optimizer: AutoEDA, sees_copies: bool) -> Iterator[Any]:
        sizes = optimizer.space.sizes
        if self.to_scatter and not sees_copies:
            self.to_scatter -= 1
            for x in optimizer.ask(1):
                optimizer.withdraw(x)
                yield np.where(self.rng.random(len(x)) < 0.5, x, self.rng.integers(sizes))
        for _ in range(MOST_PROPOSALS):
            asked = optimizer.ask(1)
            if not len(asked):
                break
            yield asked[0]
        # It may be stuck in a branch that is used up, or take a half-run trial for a whole point.
        for _ in range(MOST_GUESSES):
            x = self.rng.integers(sizes)
            if not self._repeated_by(optimizer.space.decode(x)):
                yield x

    def _repeated_by(self, labels: Labels) -> list[Cost]:
        """The costs of the trials that a point would repeat, unless it may."""
        shares = self.parameters.offer(labels)[1]
        return [] if self.may_repeat else self.tried.costs_at(labels, shares)

    def _claim(self, study: Study, trial: FrozenTrial, params: dict[str, Any]) -> bool:
        """Take a point for a trial, unless a running trial has it."""
        claim = claim_for(params)
        if claim in self.claims.values():
            return False
        if is_shared(study):
            # Write, then read: of two processes that claim at once, at least one sees the other.
            study._storage.set_trial_system_attr(trial._trial_id, CLAIM, claim)
            others = (each for each in self.feed.peek(study) if each.number != trial.number)
            if any(each.system_attrs.get(CLAIM) == claim for each in others):
                return False
        self.claims[trial.number] = claim
        return True

    def state(self) -> dict[str, Any]:
        """Everything, in Python's own types and public ones."""
        parts = {name: vars(getattr(self, name)) for name in _PARTS}
        proposals = {number: tuple(proposal) for number, proposal in self.proposals.items()}
        return {**vars(self), **parts, "proposals": proposals}

    def restore(self, state: dict[str, Any]) -> None:
        for name in _PARTS:
            vars(getattr(self, name)).update(state.pop(name))
        proposals = {number: Proposal(*fields) for number, fields in state["proposals"].items()}
        vars(self).update(state, proposals=proposals)


_PARTS = ("parameters", "conditions", "feed", "tried", "running")

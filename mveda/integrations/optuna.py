"""AutoEDA as a sampler for Optuna."""

from __future__ import annotations

import contextlib
import copy
import os
import secrets
import threading
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from mveda._arguments import flag, integer, show
from mveda._extras import import_extra

import_extra("optuna", "optuna", "mveda.integrations.optuna")  # says how to install it
# ruff: noqa: E402

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from mveda.integrations._parameters import label_of, value_at, value_of
from mveda.integrations._search import NO_PROPOSAL, Search
from mveda.integrations._trials import trial_at

__all__ = ["EDASampler"]

# A pickle of another version keeps its settings, and its search is read again from the study.
PICKLE_VERSION = 4
# The attributes that are no settings. The last is the first release's.
_WORKING = {
    "_lock",
    "_study_key",
    "_search",
    "_offered",
    "_caught_up_for",
    "_reseeded_in",
    "_default_sampler",
}


class EDASampler(BaseSampler):
    """Samples all of a study's parameters jointly, with `AutoEDA`.

    It learns from every finished trial of the study, whichever process or sampler ran it. Pruned
    trials rank behind complete ones, and failed trials last, unless a retry succeeds. With several
    objectives it searches for their Pareto front. Then, and with `noisy`, a pruned trial counts as
    failed. Trials with the same parameters count by their mean.

    Args:
        seed: Makes a study repeatable whose trials run one after another. Processes that share a
            study may all have the same seed.
        budget: The number of trials that the study will have in all. Optuna does not tell a
            sampler.
        noisy: Whether the same parameters can give different values. If not, it avoids points
            that have been tried until none is left.
        independent_sampler: If given, it samples the float parameters, one by one. The value of
            the other parameters then varies with them, so it counts as noisy.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        budget: int | None = None,
        noisy: bool = False,
        independent_sampler: BaseSampler | None = None,
    ) -> None:
        if not (independent_sampler is None or isinstance(independent_sampler, BaseSampler)):
            raise TypeError(
                f"independent_sampler must be an Optuna sampler, not {show(independent_sampler)}"
            )
        seed = None if seed is None else integer("seed", seed, 0, 2**128)
        self._entropy = np.random.SeedSequence(seed).entropy
        self._budget = None if budget is None else integer("budget", budget, 1)
        self._noisy = flag("noisy", noisy)
        self._independent_sampler = independent_sampler
        self._begin()

    def _begin(self) -> None:
        self._lock = threading.Lock()
        self._study_key: object = None
        self._search = self._new_search(0, 1)
        self._offered: dict[int, set[str]] = {}  # the names in each trial's relative search space
        self._caught_up_for: int | None = None  # the trial for which the study was last read
        self._reseeded_in: int | None = None  # a process

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=stream))

    def _new_search(self, number: int, objectives: int) -> Search:
        # No two processes begin at the same trial, so one seed gives each its own stream.
        takes_floats = self._independent_sampler is None
        return Search(self._rng(number), self._budget, self._noisy, takes_floats, objectives)

    def _search_of(self, study: Study, trial: FrozenTrial) -> Search:
        key = study.study_name, trial_at(study, 0).datetime_start  # a name can be used again
        feed = self._search.feed  # it is ahead of a study that was restored from a backup
        if key != self._study_key or (
            trial.number < feed.count and trial.number not in feed.unfinished
        ):
            self._study_key = key
            self._search = self._new_search(trial.number, len(study.directions))
            self._offered, self._caught_up_for = {}, None
        return self._search

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return every parameter that any trial has used, but for an independent sampler's."""
        with self._lock:
            search = self._search_of(study, trial)
            search.catch_up(study)
            self._offered[trial.number] = set(search.parameters.by_name)
            self._caught_up_for = trial.number
            return dict(search.parameters.by_name)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return the next point."""
        with self._lock:
            search = self._search_of(study, trial)
            # Optuna 4.0 infers the search space when a trial is made, which may be long before.
            if self._caught_up_for != trial.number:
                search.catch_up(study)
            self._caught_up_for = None
            offered = self._offered.pop(trial.number, set())
            search.hide((search.hidden - offered) | (offered - set(search_space)))
            params, known = search.propose(study, trial), search.parameters
            # Optuna raises for a distribution unlike the objective's. So a parameter that only
            # other trials have shown goes through `sample_independent` first.
            return {
                name: params[name]
                for name, distribution in search_space.items()
                if name in params
                and name in known.confirmed
                and distribution is known.by_name[name]
            }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Sample a share, a parameter that is new or changed, or the independent sampler's."""
        with self._lock:
            search = self._search_of(study, trial)
            _, values, shares = search.proposals.get(trial.number, NO_PROPOSAL)
            search.include(trial, {param_name: param_distribution}, is_own=True)
        sampler = self._independent_sampler
        if sampler is None or search.parameters.takes(param_distribution):
            if param_name in shares and not isinstance(param_distribution, CategoricalDistribution):
                return value_at(param_distribution, shares[param_name])
            with contextlib.suppress(KeyError, TypeError, ValueError):  # unless it is on offer
                label = label_of(param_distribution, values[param_name])
                return value_of(param_distribution, label)
            rng = self._rng(trial.number, zlib.crc32(ascii(param_name).encode()))
            sampler = RandomSampler(int(rng.integers(2**32)))
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Pass the call on to the independent sampler."""
        if self._independent_sampler is not None:
            self._independent_sampler.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Pass the call on to the independent sampler."""
        if self._independent_sampler is not None:
            self._independent_sampler.after_trial(study, trial, state, values)

    def reseed_rng(self) -> None:
        """Part from the seed, and so from every copy of this sampler."""
        if self._independent_sampler is not None:
            self._independent_sampler.reseed_rng()
        with self._lock:
            # With `n_jobs` Optuna calls this for each trial, and the threads share one search.
            if self._reseeded_in != os.getpid():
                self._entropy, self._reseeded_in = secrets.randbits(128), os.getpid()
                self._search.reseed(self._rng())

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            settings = {name: x for name, x in vars(self).items() if name not in _WORKING}
            search = self._study_key, self._search.state()
            return copy.deepcopy(
                {"version": PICKLE_VERSION, "settings": settings, "search": search}
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        settings = state.get("settings", state)  # the first release pickled its attributes
        vars(self).update({name: x for name, x in settings.items() if name not in _WORKING})
        self._begin()
        if state.get("version") == PICKLE_VERSION:
            self._study_key, search = state["search"]
            self._search.restore(search)

"""Choosing a kernel and a warp: the most probable hyperparameters, by a fixed number of steps."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._insight.features import Features
from mveda._insight.process import JITTER, Kernel, norms_of, squares_of
from mveda._insight.sample import Sample
from mveda._insight.warps import Warp

WARP_STEPS = 0.6  # the share of the steps in which the warp may still change
BATCH = 256  # points in a step, whose cost is cubic in them
WARP_MARGIN = 0.1  # of log density a point, by which a warp must beat the identity
REACH = 10  # the number of steps times the first one's length
MOMENTUM, MEMORY = 0.7, 0.9  # of Adam
MOST_REPLICATES = 200  # that count towards the noise; more would only make the steps stiff

# Each hyperparameter is log-normal: a median, and the standard deviation of its logarithm. The fit
# starts at the medians. With less noise there, idle variables would be given weight to explain it.
VARIANCES = {"additive": (0.5, 1), "smooth": (0.2, 1.5), "rough": (0.001, 2), "noise": (0.1, 3)}
# A feature's weight is a product of factors, with these deviations: one that all share, one for its
# block, a power of its order that says how wavy that block is, and one of its own.
SHARED, VARIABLE, WAVINESS, OWN = 1.5, 1.8, 0.7, 0.5


class Prior:
    """The kernel that a vector of standard normal parameters stands for."""

    def __init__(self, features: Features, has_replicates: bool) -> None:
        self._owners, self._log_orders = features.owners, np.log(features.orders)
        self._count, self._has_replicates = len(features.variables), has_replicates
        medians, deviations = np.transpose(list(VARIANCES.values()))
        self._medians = medians
        blocks = len(features.tried)
        sizes = [1, blocks, blocks, len(self._owners)]
        self._splits = np.cumsum([len(medians), *sizes[:-1]])
        self.deviations = np.append(deviations, np.repeat([SHARED, VARIABLE, WAVINESS, OWN], sizes))

    def kernel(self, parameters: Floats) -> Kernel:
        logs, shared, variable, waviness, own = np.split(parameters * self.deviations, self._splits)
        additive, smooth, rough, noise = self._medians * np.exp(logs)
        weights = shared + variable[self._owners] + waviness[self._owners] * self._log_orders + own
        return Kernel(
            additive, smooth, rough * self._has_replicates, noise, np.exp(weights) / self._count
        )

    def gradient(self, by_variance: Floats, by_weight: Floats) -> Floats:
        """By the parameters, from that by the logarithms of the variances and weights."""
        by_variable = np.bincount(self._owners, by_weight)
        by_waviness = np.bincount(self._owners, by_weight * self._log_orders)
        parts: list[Any] = [by_variance, [by_weight.sum()], by_variable, by_waviness, by_weight]
        gradient: Floats = self.deviations * np.concatenate(parts)
        return gradient


class Warped(NamedTuple):
    """A sample under each warp, with a row for each."""

    scores: Floats  # each point's mean
    log_slopes: Floats
    scatter: Floats  # the variance of replicates
    evenness: Floats  # their mean log density, which favours noise of one size everywhere


def fit(
    features: Features,
    rows: Floats,
    sample: Sample,
    warps: list[Warp],
    steps: int,
    rng: np.random.Generator,
) -> tuple[Kernel, Warp]:
    """`rows` has the features of the sample's points, whose values span 0 to 1."""
    counts, replicates = sample.counts, len(sample.values) - len(sample.points)
    prior = Prior(features, replicates > 0)
    warped, merits, chosen = _warped(sample, warps), np.zeros(len(warps)), 0
    parameters, velocity, power = np.zeros((3, len(prior.deviations)))
    for step in range(steps):
        batch = rng.permutation(len(rows))[:BATCH]
        kernel = prior.kernel(parameters)
        likelihood = Likelihood(kernel, rows[batch], counts[batch])
        if step < WARP_STEPS * steps:
            merits = MOMENTUM * merits + (1 - MOMENTUM) * likelihood.merits(
                warped.scores[:, batch], warped.log_slopes[:, batch]
            )
            chosen = int(
                (merits + warped.evenness - WARP_MARGIN * np.sign(range(len(warps)))).argmax()
            )
        by_variance, by_weight = likelihood.gradient(warped.scores[chosen, batch])
        misfit = warped.scatter[chosen] / (kernel.noise + JITTER) - 1
        # A batch stands for all points, so the prior must not count once for each batch.
        share = len(batch) / len(rows)
        by_variance[-1] += share * min(replicates, MOST_REPLICATES) / 2 * np.clip(misfit, -1, 1)
        gradient = prior.gradient(by_variance, by_weight) - share * parameters
        velocity = MOMENTUM * velocity + (1 - MOMENTUM) * gradient
        power = MEMORY * power + (1 - MEMORY) * gradient**2
        size = np.sqrt(power / (1 - MEMORY ** (step + 1)) + 1e-3)
        parameters += REACH / steps * (1 - step / steps) * velocity / size
    return _open_minded(prior.kernel(parameters), features, rows), warps[chosen]


def _open_minded(kernel: Kernel, features: Features, rows: Floats) -> Kernel:
    """Keep up the weight of what was never tried: two choices say little of a third."""
    owners, is_untried = features.owners, (rows == rows[0]).all(axis=0)
    usual = np.mean(np.bincount(owners, kernel.weights) / np.bincount(owners))
    tried = np.array(features.tried)
    return kernel._replace(
        weights=np.maximum(kernel.weights, is_untried * usual / tried[owners] ** 2)
    )


class Likelihood:
    """How well a kernel explains the scores at some points."""

    def __init__(self, kernel: Kernel, features: Floats, counts: Integers) -> None:
        self._kernel, self._counts, self._scaled = kernel, counts, kernel.scaled(features)
        self._products, norms = self._scaled @ self._scaled.T, norms_of(self._scaled)
        squares = squares_of(self._products, norms, norms)
        self._reach = np.sqrt(3 * squares)
        covariances = kernel.covariances(self._products, squares)
        covariances[np.diag_indices(len(counts))] += kernel.noise / counts + JITTER
        self._precision = np.linalg.inv(covariances)

    def merits(self, scores: Floats, log_slopes: Floats) -> Floats:
        """For each warp, the mean log density of a value, given the others, at the best scale.

        Lonely points count most. Otherwise a run's crowd would have its narrow range magnified.
        """
        variances = 1 / np.diag(self._precision)
        weights, errors = variances / variances.sum(), (scores @ self._precision) ** 2 * variances
        merits: Floats = log_slopes @ weights - np.log(errors @ weights + 1e-300) / 2
        return merits

    def gradient(self, scores: Floats) -> tuple[Floats, Floats]:
        """Of the log marginal likelihood, by the logarithms of the variances and of the weights."""
        kernel, scaled, coefficients = self._kernel, self._scaled, self._precision @ scores
        by_entry = (np.outer(coefficients, coefficients) - self._precision) / 2
        by_decay = by_entry * kernel.smooth * np.exp(-self._reach)
        by_variance = [
            kernel.additive * np.vdot(by_entry, self._products),
            np.vdot(by_decay, 1 + self._reach),
            kernel.rough * np.trace(by_entry),
            kernel.noise * np.diag(by_entry) @ (1 / self._counts),
        ]
        pulls = (kernel.additive * by_entry + 3 * by_decay) @ scaled
        pulls -= 3 * by_decay.sum(axis=1)[:, None] * scaled
        return np.array(by_variance), np.einsum("ij,ij->j", pulls, scaled)


def _warped(sample: Sample, warps: list[Warp]) -> Warped:
    distinct, extra, rows = np.unique(sample.values), sample.counts - 1, []
    is_noisy = abs(sample.values - sample.means(sample.values)[sample.owners]).max() > 1e-9
    for warp in warps:
        scores = warp.scores(sample.values)
        means, slopes = sample.means(scores), sample.means(warp.log_slopes(sample.values, distinct))
        scatter = ((scores - means[sample.owners]) ** 2).sum() / max(extra.sum(), 1)
        density = slopes @ extra - extra.sum() * np.log(scatter) / 2 if is_noisy else 0
        rows.append((means, slopes, scatter, density / max(extra.sum(), len(means))))
    return Warped(*map(np.array, zip(*rows, strict=True)))

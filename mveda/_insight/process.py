"""A Gaussian process over features: additive effects, plus a Matérn term for the rest.

One weight for each feature serves both terms, so a variable with a main effect is the likelier to
interact. The formulas are those of Rasmussen and Williams, "Gaussian Processes for Machine
Learning", 2006, sections 2.2, 4.2 and 5.4.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mveda._arguments import Floats, Integers

JITTER = 1e-6  # keeps the covariance positive definite
SAME = 1e-10  # a squared distance that is only rounding
WAVES = 256  # that stand for the Matérn term in a draw


class Kernel(NamedTuple):
    """The variances of the process's parts, and the weights of its features."""

    additive: float
    smooth: float
    rough: float  # what no other point tells of a point. Only replicates tell it from noise
    noise: float
    weights: Floats

    def scaled(self, features: Floats) -> Floats:
        scaled: Floats = features * np.sqrt(self.weights)
        return scaled

    def covariances(self, products: Floats, squares: Floats) -> Floats:
        """From the scaled features' inner products and squared distances."""
        reach = np.sqrt(3 * squares)
        total: Floats = np.exp(-reach)
        total *= self.smooth * (1 + reach)
        total += self.additive * products + 1  # the mean is unknown too
        if self.rough:
            total[squares < SAME] += self.rough
        return total


def norms_of(rows: Floats) -> Floats:
    norms: Floats = np.einsum("ij,ij->i", rows, rows)
    return norms


def squares_of(products: Floats, left: Floats, right: Floats) -> Floats:
    """Squared distances, from inner products and the squared norms of both sides."""
    squares: Floats = left[:, None] - 2 * products
    squares += right
    return np.maximum(squares, 0, out=squares)


class Process:
    """The posterior, given each point's mean score and its number of replicates.

    A point whose noise is larger than the kernel's counts as so much fewer.
    """

    def __init__(self, kernel: Kernel, features: Floats, scores: Floats, counts: Floats) -> None:
        self.kernel, self.known = kernel, kernel.scaled(features)
        self.norms, self.noises = norms_of(self.known), kernel.noise / counts + JITTER
        covariances = self._with_known(self.known)
        covariances[np.diag_indices(len(scores))] += self.noises
        self._whitener = np.linalg.inv(np.linalg.cholesky(covariances))
        self.coefficients = self.solve(scores)
        # Each result's error when it is predicted from the earlier ones, in standard deviations.
        # The large steps count most, as most of a space is far from where a run has crowded.
        errors, variances = self._whitener @ scores, np.diag(self._whitener) ** -2
        scale = max(float(np.average(errors**2, weights=variances)), 1)
        freedom = max(variances.sum() ** 2 / (variances**2).sum(), 3)
        self.inflation = scale * freedom / (freedom - 2)  # as in Student's t

    def solve(self, right: Floats) -> Floats:
        return self._whitener.T @ (self._whitener @ right)

    def predict(self, features: Floats, factors: Floats | None = None) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of an evaluation at each point.

        If replicates have measured the noise, it has `factors` times the kernel's variance there.
        """
        kernel, scaled = self.kernel, self.kernel.scaled(features)
        covariances = self._with_known(scaled)
        prior = kernel.covariances(norms_of(scaled), np.zeros(len(scaled)))
        whitened = covariances @ self._whitener.T
        variances = np.maximum(prior - norms_of(whitened), 0)
        noises = np.full(len(scaled), kernel.noise)
        if factors is not None:  # what measured noise adds to a mean needs no inflation
            passed_on = np.minimum((whitened @ self._whitener) ** 2 @ self.noises, variances)
            variances, noises = variances - passed_on, passed_on + factors * kernel.noise
        deviations = np.sqrt(self.inflation * variances + noises)
        return covariances @ self.coefficients, deviations

    def _with_known(self, scaled: Floats) -> Floats:
        products = scaled @ self.known.T
        return self.kernel.covariances(products, squares_of(products, norms_of(scaled), self.norms))


class Draws:
    """Whole functions drawn from a posterior, at some points and at changes to them.

    Each is a draw from the prior, corrected by the data (Wilson and others, "Efficiently sampling
    functions from Gaussian process posteriors", 2020).
    """

    def __init__(
        self, process: Process, features: Floats, count: int, rng: np.random.Generator
    ) -> None:
        kernel, known = process.kernel, process.known
        self._process, self._scaled = process, kernel.scaled(features)
        width, spread = known.shape[1], process.inflation**0.5
        # The spectrum of this Matérn kernel is Student's t with three degrees of freedom.
        self._frequencies = rng.normal(size=(width, WAVES)) / np.sqrt(rng.chisquare(3, WAVES) / 3)
        shifts = rng.uniform(0, 2 * np.pi, WAVES)
        self._amplitudes = rng.normal(
            0, spread * (2 * kernel.smooth / WAVES) ** 0.5, (WAVES, count)
        )
        self._slopes = rng.normal(0, spread * kernel.additive**0.5, (width, count))
        level = rng.normal(0, spread, count)
        noises = spread * np.sqrt(process.noises + kernel.rough)[:, None]
        prior = level + known @ self._slopes + noises * rng.normal(size=(len(known), count))
        prior += self._waves(known @ self._frequencies + shifts)
        self._coefficients = process.coefficients[:, None] - process.solve(prior)
        self._kernel = kernel._replace(rough=0)
        self._products, self._norms = self._scaled @ known.T, norms_of(self._scaled)
        self._phases = self._scaled @ self._frequencies + shifts
        self._lines = level + self._scaled @ self._slopes

    def scores(self) -> Floats:
        """A row for each point, and a column for each draw."""
        return self._scores(self._products, self._norms, self._phases, self._lines)

    def changed(self, rows: Integers, columns: Integers, features: Floats) -> Floats:
        """The same for some rows, with other features in some columns."""
        old = self._scaled[np.ix_(rows, columns)]
        new = features * np.sqrt(self._kernel.weights[columns])
        steps = new - old
        return self._scores(
            self._products[rows] + steps @ self._process.known[:, columns].T,
            self._norms[rows] + norms_of(new) - norms_of(old),
            self._phases[rows] + steps @ self._frequencies[columns],
            self._lines[rows] + steps @ self._slopes[columns],
        )

    def _scores(self, products: Floats, norms: Floats, phases: Floats, lines: Floats) -> Floats:
        squares = squares_of(products, norms, self._process.norms)
        corrections = self._kernel.covariances(products, squares) @ self._coefficients
        return lines + self._waves(phases) + corrections

    def _waves(self, phases: Floats) -> Floats:
        waves: Floats = np.cos(phases.astype(np.float32)) @ self._amplitudes  # much the faster
        return waves

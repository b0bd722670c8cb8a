"""Generated libraries of candidates. Each function gives columns of features, and the costs."""

from __future__ import annotations

import numpy as np
from output_problems import waves


def columns(matrix):
    return {f"f{j}": column for j, column in enumerate(matrix.T)}


def few_features(rng, rows=1000):
    x = rng.random((rows, 5))
    return columns(x), waves(rng, 5, 6)(x) + 0.1 * rng.normal(size=rows)


def mostly_useless(rng, rows=1000, count=60):
    """Three features matter."""
    x = rng.random((rows, count))
    return columns(x), waves(rng, 3, 4)(x[:, rng.choice(count, 3, replace=False)])


def correlated(rng, rows=2000, count=150):
    """As computed descriptors are, all are noisy views of a few properties."""
    hidden = rng.random((rows, 6))
    x = rng.standard_normal((rows, count), np.float32)
    x *= 0.3
    x += hidden.astype(np.float32) @ rng.standard_normal((6, count), np.float32)
    return columns(x), waves(rng, 6, 5)(hidden)


def skewed(rng, rows=1000):
    """Scales of several decades, with wild entries and gaps."""
    hidden = rng.normal(size=(rows, 8))
    x = np.exp(2.5 * hidden)
    x[rng.random(x.shape) < 0.002] = 1e6
    x[rng.random(x.shape) < 0.1] = np.nan
    return columns(x), waves(rng, 4, 1.2)(hidden[:, :4])


def fingerprints(rng, rows=2000, bits=1024):
    """Families of molecules share fragments, of which a tenth matter."""
    odds = rng.beta(0.3, 8, bits)
    families = rng.random((40, bits)) < odds
    own = rng.random((rows, bits)) < odds
    x = np.where(rng.random((rows, bits)) < 0.35, own, families[rng.integers(40, size=rows)])
    return columns(x), x @ (rng.normal(size=bits) * (rng.random(bits) < 0.1))


def texts(rng, rows=800):
    codes, x = rng.integers([4, 6, 12, 5], size=(rows, 4)), rng.random((rows, 2))
    costs = rng.normal(size=(3, 12))[np.arange(3), codes[:, :3]].sum(1) + waves(rng, 2, 4)(x)
    return columns(x) | {f"t{j}": [f"kind {k}" for k in codes[:, j]] for j in range(4)}, costs


def all_useless(rng, rows=500):
    return columns(rng.random((rows, 10))), rng.normal(size=rows)


POOLS = few_features, mostly_useless, correlated, skewed, fingerprints, texts, all_useless

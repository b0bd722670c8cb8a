"""What a careful user would write without mveda, in NumPy and in Numba.

Each function takes an (n, r) frequency matrix and returns the next one. They maximise the number
of zeros, or of leading zeros.
"""

import numba
import numpy as np


def restricted(p):
    n, r = p.shape
    low = 1 / (n * (r - 1))
    above = p.clip(low, 1 - 1 / n) - low
    above *= (1 - r * low) / above.sum(axis=1, keepdims=True)
    return above + low


def numpy_umda(p, lam, mu, rng):
    n, r = p.shape
    edges = p.cumsum(axis=1)[:, :-1]
    if r > 16:
        points = np.empty((n, lam), np.min_scalar_type(r - 1))
        for i in range(n):
            points[i] = edges[i].searchsorted(rng.random(lam), side="right")
        points = points.T
    else:
        uniform = rng.random((lam, n), np.float32)
        points = np.zeros((lam, n), np.uint8)
        for edge in np.ascontiguousarray(edges.T, np.float32):
            points += (uniform >= edge).view(np.uint8)
    nonzeros = (points != 0).sum(axis=1, dtype=np.int32)
    cells = points[nonzeros.argpartition(mu - 1)[:mu]] + r * np.arange(n)
    return restricted(np.bincount(cells.ravel(), minlength=p.size).reshape(n, r) / mu)


@numba.njit
def vose(p, dtype):
    n, r = p.shape
    keep, other = p * r, np.zeros((n, r), dtype)
    order = np.empty(r, np.int64)
    for i in range(n):
        poor, rich = 0, r
        for j in range(r):
            other[i, j] = j
            if keep[i, j] < 1:
                order[poor] = j
                poor += 1
            else:
                rich -= 1
                order[rich] = j
        while poor > 0 and rich < r:
            taker, giver = order[poor - 1], order[rich]
            other[i, taker] = giver
            keep[i, giver] -= 1 - keep[i, taker]
            if keep[i, giver] < 1:
                order[poor - 1] = giver
                rich += 1
            else:
                poor -= 1
    return keep, other


def compile_counting(leading):
    @numba.njit
    def counts_of_best(p, lam, mu, rng, dtype):
        n, r = p.shape
        keep, other = vose(p, dtype)
        points, costs = np.empty((lam, n), dtype), np.empty(lam)
        for k in range(lam):
            score = 0
            for i in range(n):
                scaled = r * rng.random()
                j = int(scaled)
                # Arithmetic, since a branch here would be unpredictable.
                value = other[i, j] + (scaled - j < keep[i, j]) * (j - other[i, j])
                points[k, i] = value
                if not leading:
                    score += value == 0
            while leading and score < n and points[k, score] == 0:
                score += 1
            costs[k] = -score
        counts = np.zeros((n, r))
        for k in np.argpartition(costs, mu - 1)[:mu]:
            for i in range(n):
                counts[i, points[k, i]] += 1
        return counts

    def step(p, lam, mu, rng):
        dtype = np.uint8 if p.shape[1] <= 256 else np.uint16
        return restricted(counts_of_best(p, lam, mu, rng, dtype) / mu)

    return step


numba_umda = compile_counting(leading=False)
numba_umda_leading_ones = compile_counting(leading=True)


@numba.njit
def numba_cga(p, size, iterations, rng):
    n, r = p.shape
    low, high, step = 1 / (n * (r - 1)), 1 - 1 / n, 1 / size
    first, second = np.empty(n, np.int64), np.empty(n, np.int64)
    for _ in range(iterations):
        lead = 0
        for i in range(n):
            u, v, edge, a, b = rng.random(), rng.random(), 0.0, 0, 0
            for j in range(r - 1):
                edge += p[i, j]
                a += u >= edge
                b += v >= edge
            first[i], second[i] = a, b
            lead += int(a == 0) - int(b == 0)
        winner, loser = (first, second) if lead >= 0 else (second, first)
        for i in range(n):
            up, down = winner[i], loser[i]
            if up == down:
                continue
            p[i, up] += step
            p[i, down] -= step
            if p[i, up] > high or p[i, down] < low:
                above = 0.0
                for j in range(r):
                    p[i, j] = max(min(p[i, j], high) - low, 0.0)
                    above += p[i, j]
                for j in range(r):
                    p[i, j] = low + p[i, j] / above * (1 - r * low)
    return p

"""What the tests of AutoEDA share."""

import numpy as np

import mveda


class Chain:
    """Random costs for the values of neighbours in a row. It keeps the points that it is given."""

    def __init__(self, sizes, seed=0):
        rng = np.random.default_rng(seed)
        self.sizes, self.seen = sizes, []
        self.tables = rng.normal(size=(len(sizes) - 1, max(sizes), max(sizes)))

    def costs(self, X):
        return self.tables[np.arange(len(self.tables)), X[..., :-1], X[..., 1:]].sum(-1)

    def __call__(self, X):
        self.seen += map(tuple, np.atleast_2d(X).tolist())
        return self.costs(X)

    def solution(self):
        """The best point, by dynamic programming."""
        best, paths = np.zeros(self.sizes[0]), [[value] for value in range(self.sizes[0])]
        for table, size in zip(self.tables, self.sizes[1:], strict=True):
            totals = best[:, None] + table[: len(best), :size]
            best, paths = totals.min(0), [[*paths[k], v] for v, k in enumerate(totals.argmin(0))]
        return np.array(paths[best.argmin()])


def points_of(objective, sizes, rng=1, effort=None, **arguments):
    seen = []
    if effort:
        arguments["options"] = {"effort": effort}

    def watched(X):
        seen.append(np.array(X))
        return objective(np.asarray(X))

    result = mveda.minimize(watched, sizes, vectorized=True, rng=rng, **arguments)
    return np.concatenate(seen), result


def distinct(points):
    return len(set(map(tuple, np.asarray(points).tolist())))

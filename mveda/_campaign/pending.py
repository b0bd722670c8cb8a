"""Which pending points some rows answer, although people may have rounded their settings."""

from __future__ import annotations

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._engine.ledger import Ledger
from mveda._sheets.cells import digits_of
from mveda._space.intervals import RealInterval
from mveda._space.matching import FLOAT_NOISE
from mveda._space.space import Space, structure_of

CLOSE = 0.005  # the share of a variable's range by which rounding may have moved it


def reach_of_rounding(space: Space) -> Floats:
    """For each column, by how many value indices rounding may have moved it."""
    structure = structure_of(space)
    is_real = [isinstance(domain, RealInterval) for domain in structure.domains]
    reach = np.where(is_real or False, CLOSE * space.sizes + 1, 0)
    for first, compound in structure.compounds.items():
        reach[first : first + len(compound.domains)] = compound.reach_of_rounding()
    return reach


def answered(space: Space, rows: Integers, ledger: Ledger) -> dict[int, Integers]:
    """By row, the pending point that equals it, or else the only one that rounds to it."""
    if ledger.first_absent(rows) is None:
        return dict(enumerate(rows))
    pending, found, copies = ledger.points().astype(rows.dtype), {}, dict[bytes, list[int]]()
    for k, row in enumerate(rows):
        copies.setdefault(row.tobytes(), []).append(k)
    is_free = np.ones(len(pending), bool)
    for j, point in enumerate(pending):
        if equal := copies.get(point.tobytes()):
            found[equal.pop()], is_free[j] = point, False

    domains = structure_of(space).domains
    reach = reach_of_rounding(space)
    loose = np.flatnonzero(reach).tolist()
    # A share that was fitted to its total no longer shows the digits that were typed.
    reals = [i for i in loose if isinstance(domains[i], RealInterval)]
    for equal in filter(None, copies.values()) if loose and is_free.any() else ():
        row = rows[equal[0]]
        near = np.flatnonzero(
            is_free & (abs(pending[:, loose[0]] - row[loose[0]]) <= reach[loose[0]])
        )
        near = near[(abs(pending[near] - row) <= reach).all(axis=1)]
        for i in reals if len(near) else ():
            shown = domains[i].values[int(row[i])]
            most = 10.0 ** digits_of(shown)[1] / 2 + FLOAT_NOISE * abs(shown)
            near = near[abs(domains[i].take(pending[near, i]) - shown) <= most]
        if len(near) <= len(equal):  # else it is not known which of them were measured
            found.update(zip(equal[::-1], pending[near], strict=False))
            is_free[near] = False
    return found

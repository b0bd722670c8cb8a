"""A progress bar, in terminals and notebooks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mveda._extras import import_extra

# A function of the evaluations so far, the best value, and whether it is feasible.
ShowProgress = Callable[[int, float, bool], None]


@contextmanager
def progress_bar(wanted: bool, total: int | None, nfev: int) -> Iterator[ShowProgress]:
    if not wanted:
        yield lambda nfev, best, is_feasible: None
        return
    tqdm = import_extra("tqdm.auto", "progress", "progress=True").tqdm
    with tqdm(total=total, initial=nfev, unit=" evaluations", miniters=0) as bar:

        def report(nfev: int, best: float, is_feasible: bool) -> None:
            if not math.isnan(best):
                note = "" if is_feasible else " (infeasible)"
                bar.set_postfix_str(f"best={best:.6g}{note}", refresh=False)
            bar.update(nfev - bar.n)

        yield report

"""Making runs, and keeping the peers' runs in a file so that each is made once."""

from __future__ import annotations

import bisect
import json
import math
import multiprocessing
import statistics
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from contenders import PEERS, auto_eda
from meter import MOST_CALLS_PER_EVALUATION, Meter

OURS = "AutoEDA"
KEPT = Path(__file__).with_name("peer_runs.jsonl")


class Run(NamedTuple):
    improvements: list[tuple[int, float]]  # (evaluation, best cost)
    evaluations: int
    calls: int  # with the repeats
    seconds: float

    @property
    def best(self) -> float:
        return self.best_after(self.evaluations)

    def best_after(self, evaluations: int) -> float:
        count = bisect.bisect_right(self.improvements, evaluations, key=lambda pair: pair[0])
        return self.improvements[count - 1][1] if count else math.inf


Results = dict[str, dict[str, list[Run]]]  # by problem, then by contender


def bests(runs: Iterable[Run]) -> list[float]:
    """Rounded, which keeps the order of a sum's terms from deciding a tie."""
    return [float(f"{run.best:.12g}") for run in runs]


def median_best(runs: Iterable[Run]) -> float:
    return statistics.median(bests(runs))


def make_run(who: str, problem: Any, seed: int, **options: Any) -> Run:
    meter = Meter(problem.shuffled(seed) if hasattr(problem, "shuffled") else problem)
    solve = auto_eda if who == OURS else PEERS[who].solve
    solve(meter, seed, **options)
    return Run(meter.improvements, meter.evaluations, meter.calls, meter.seconds)


_inherited: list[Callable[[int], Run]] = []


def _make_inherited(seed: int) -> Run:
    return _inherited[0](seed)


def spread(make: Callable[[int], Run], seeds: Sequence[int], jobs: int) -> Iterator[Run]:
    """A run for each seed, in order. Workers are forked, as some problems cannot be pickled."""
    if min(jobs, len(seeds)) < 2:
        yield from map(make, seeds)
        return
    _inherited[:] = [make]
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("fork")) as pool:
        yield from pool.map(_make_inherited, seeds)


def fingerprint(problem: Any) -> str:
    """Tells apart problems of one name, by their rules and their costs at a few points."""
    meter, rng = Meter(problem), np.random.default_rng(0)
    points = [
        [*rng.integers(meter.sizes), *(rng.uniform(*bounds) for bounds in meter.reals)]
        for _ in range(16)
    ]
    rules = [meter.sizes.tolist(), meter.ordered, meter.budget, MOST_CALLS_PER_EVALUATION]
    numbers = [f"{number:.9g}" for number in (meter.target, *map(meter, points))]
    return f"{zlib.crc32(repr([rules, numbers]).encode()):08x}"


class Entry(NamedTuple):
    """How a peer takes part in a table. A slow one has few seeds, or only the small budgets."""

    seeds: int
    largest_budget: float = math.inf


class Runs:
    """The source of all runs. With a `path`, the peers' are kept there.

    Each line of that file is JSON: a peer, its version, a setting, and the run of each seed. With
    `curves=False`, a run keeps only its last improvement, which makes long ones far smaller.

    A peer that is not installed takes part with its kept runs. With `kept_only`, every peer does.
    `seeds` and `peer_seeds` overrule the numbers of runs that a table asks for.
    """

    def __init__(
        self,
        peers: Iterable[str] = PEERS,
        *,
        seeds: int | None = None,
        peer_seeds: int | None = None,
        path: Path | None = None,
        kept_only: bool = False,
        curves: bool = True,
        jobs: int = 1,
    ) -> None:
        self.peers, self.seeds, self.peer_seeds = list(peers), seeds, peer_seeds
        self.path, self.curves, self.jobs = path, curves, jobs
        self.versions = {who: peer.version for who, peer in PEERS.items()}
        self.runnable = [who for who in PEERS if self.versions[who] is not None and not kept_only]
        self.kept: dict[tuple[str, str | None, str], list[Run]] = {}
        for line in path.read_text("utf-8").splitlines() if path and path.exists() else []:
            who, version, setting, runs = json.loads(line)
            self.kept[who, version, setting] = [Run(*fields) for fields in runs]
            if who not in self.runnable:
                self.versions[who] = version

    def gather(
        self, problems: dict[str, Any], entries: dict[str, Entry], seeds: int, **options: Any
    ) -> Results:
        return {
            name: {OURS: self.ours(problem, seeds, **options)}
            | self.theirs(entries, name, problem, **options)
            for name, problem in problems.items()
        }

    def ours(self, problem: Any, seeds: int, **options: Any) -> list[Run]:
        make = partial(make_run, OURS, problem, **options)
        return list(spread(make, range(self.seeds or seeds), self.jobs))

    def theirs(
        self, entries: dict[str, Entry], name: str, problem: Any, **options: Any
    ) -> dict[str, list[Run]]:
        """The runs of each peer that takes the problem, as far as they are kept or can be made."""
        found, widest = {}, max(problem.sizes)
        for who, entry in entries.items():
            fits = problem.budget <= entry.largest_budget and widest <= PEERS[who].largest_size
            if who in self.peers and fits:
                seeds = self.peer_seeds or min(entry.seeds, self.seeds or entry.seeds)
                tries = [{"population_size": size} for size in PEERS[who].population_sizes] or [{}]
                tried = [self._of(who, name, problem, seeds, options | more) for more in tries]
                if all(tried):
                    found[who] = min(tried, key=median_best)
        return found

    def _of(
        self, who: str, name: str, problem: Any, seeds: int, options: dict[str, Any]
    ) -> list[Run]:
        key = who, self.versions[who], f"{name} {fingerprint(problem)} {options}"
        if who in self.runnable:
            kept = self.kept.setdefault(key, [])
            make = partial(make_run, who, problem, **options)
            for run in spread(make, range(len(kept), seeds), self.jobs):
                improvements = run.improvements if self.curves else run.improvements[-1:]
                kept.append(run._replace(improvements=improvements, seconds=round(run.seconds, 4)))
                self.save()
        return self.kept.get(key, [])[:seeds]

    def save(self) -> None:
        """Replace the file in one step, so that a kill loses only the run that is under way."""
        if self.path:
            lines = (
                json.dumps([*key, runs], separators=(",", ":")) for key, runs in self.kept.items()
            )
            partial_path = self.path.with_suffix(".partial")
            partial_path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
            partial_path.replace(self.path)

"""`mveda reproduce`, which tests the paper's claims."""

from __future__ import annotations

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

from mveda.theory._reproduce import CLAIMS
from mveda.theory._reproduce.report import Report, measured, outcome


def reproduce(folder: Path, quick: bool, seed: int, only: list[str] | None) -> int:
    try:
        return _test_claims(folder, quick, seed, only or [*CLAIMS])
    except OSError as error:
        raise OSError(f"cannot write the results to {folder}: {error}") from None
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"the finished claims are in {folder}") from None


def _test_claims(folder: Path, quick: bool, seed: int, chosen: list[str]) -> int:
    report = Report(folder, f"mveda reproduce{' --quick' * quick} --seed {seed}")
    if report.obstacle:
        print(f"{report.obstacle} Writing tables and verdicts only.", file=sys.stderr)
    start = time.monotonic()

    def announce(claim: str, step: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - start), 60)
        print(f"[{minutes}:{seconds:02}] {claim}: {step}", file=sys.stderr, flush=True)

    names = [name for name in CLAIMS if name in chosen]
    for number, name in enumerate(names, 1):
        claim = CLAIMS[name]
        # A stream for each claim, so that its results do not depend on which others run.
        rng = np.random.default_rng([seed, *name.encode()])
        progress = partial(announce, f"{number}/{len(names)} {name}")
        evidence = claim.measure(claim.QUICK if quick else claim.FULL, rng, progress)
        report.add(name, claim.TITLE, evidence)
        for verdict in evidence.verdicts:
            line = f"{outcome(verdict)}  {verdict.source}. {verdict.statement}: {verdict.evidence}."
            print(line, flush=True)
        for estimate in evidence.estimates:
            line = f"found  {estimate.quantity}: {measured(estimate)}"
            print(f"{line} (conjectured: {estimate.conjectured}).", flush=True)
    held = sum(verdict.holds for _, verdict in report.verdicts)
    announce("done", f"see {folder / 'report.md'}")
    if report.verdicts:
        print(f"{held} of {len(report.verdicts)} verdicts hold.")
    return int(held < len(report.verdicts))

"""The `mveda` command."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from mveda import __version__
from mveda.theory._reproduce import CLAIMS
from mveda.theory._reproduce.report import Report, measured, outcome

__all__ = ["main"]

FAILED, UNUSABLE, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default the process's, and return its status."""
    options = _parser().parse_args(arguments)
    try:
        return _reproduce(options.folder, options.quick, options.seed, options.only or [*CLAIMS])
    except OSError as error:
        print(f"mveda: cannot write the results to {options.folder}: {error}", file=sys.stderr)
        return UNUSABLE
    except KeyboardInterrupt:
        print(f"mveda: interrupted; the finished claims are in {options.folder}", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mveda",
        description="Estimation-of-distribution algorithms for multi-valued variables.",
    )
    parser.add_argument("--version", action="version", version=f"mveda {__version__}")
    reproduce = parser.add_subparsers(title="commands", required=True).add_parser(
        "reproduce",
        help="test the paper's claims by experiment",
        description="Test the claims of Ben Jedidia, Doerr and Krejca by experiment, and write a"
        " verdict on each, with tables and figures. Its two conjectures get estimates, and no"
        " verdict. It takes several minutes. The figures need matplotlib.",
        epilog=f"The exit status is 0 if every verdict holds, {FAILED} if one fails, and"
        f" {UNUSABLE} for wrong arguments or a folder that cannot be written.",
    )
    reproduce.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("reproduction"),
        help="where to write; earlier results there are replaced (default: %(default)s)",
    )
    reproduce.add_argument("--quick", action="store_true", help="smaller sizes, for about a minute")
    reproduce.add_argument(
        "--only",
        action="append",
        choices=CLAIMS,
        metavar="CLAIM",
        help="test only this claim, one of %(choices)s; may be repeated",
    )
    reproduce.add_argument("--seed", type=_seed, default=0, help="(default: %(default)s)")
    return parser


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a non-negative integer, not {text!r}")
    return int(text)


def _reproduce(folder: Path, quick: bool, seed: int, chosen: list[str]) -> int:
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
    return 0 if held == len(report.verdicts) else FAILED

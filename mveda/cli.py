"""The `mveda` command: its arguments, and its errors. `_commands/` does the work."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mveda import CheckpointError, __version__
from mveda._commands import plates, report, running, status
from mveda._commands.reproduce import reproduce as reproduce_claims
from mveda.theory._reproduce import CLAIMS

__all__ = ["main"]

FAILED, UNUSABLE, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default the process's, and return its status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser = argparse.ArgumentParser(
        prog="mveda",
        description="Plan experiments and tune programs, as a TOML file declares them.",
        epilog="`mveda COMMAND --help` describes a command, and shows such a file.",
    )
    parser.add_argument("--version", action="version", version=f"mveda {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    _add_campaign_commands(commands)
    _add_reproduce(commands)
    if words and words[0] in commands.choices:  # so that an option may stand before COUNT or SHEET
        options = vars(commands.choices[words[0]].parse_intermixed_args(words[1:]))
    else:
        options = vars(parser.parse_args(words))
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a label need not suit the terminal's encoding
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say(f"warning: {message}")
            outcome: int = options.pop("command")(**options)
        sys.stdout.flush()
        return outcome
    except KeyboardInterrupt as interrupt:
        _say(f"interrupted; {str(interrupt) or 'all finished results are saved'}")
        return INTERRUPTED
    except BrokenPipeError:  # Python would complain of it once more as it ends
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, CheckpointError, ModuleNotFoundError) as error:
        _say(str(error))
    return UNUSABLE


def _say(text: str) -> None:
    print(f"mveda: {text}", file=sys.stderr)


EXAMPLE = """a FILE, such as lab.toml, whose state is then kept in lab.mveda:
  budget = 96
  batch_size = 24
  command = ["./simulate", "--ligand={ligand}", "{heat}"]  # only for `mveda run`

  [variables]
  ligand = ["PPh3", "XPhos", "SPhos"]
  heat = { low = 30, high = 110, step = 5 }

  [objectives]
  yield = "maximize"
"""


def _add_campaign_commands(commands: Any) -> None:
    def add(function: Callable[..., int], purpose: str) -> Any:
        own = commands.add_parser(
            function.__name__,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=EXAMPLE,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        own.add_argument("file", type=Path, metavar="FILE", help="the campaign's TOML file")
        own.set_defaults(command=function)
        return own.add_argument

    count, sheet = partial(_whole, 1), {"nargs": "?", "metavar": "SHEET"}
    encoding = {"type": _encoding, "help": "that of a text file, such as cp1252 (default: UTF-8)"}

    option = add(plates.suggest, "write the next batch of points, with empty columns for results")
    option("count", nargs="?", type=count, metavar="COUNT", help="how many (default: a batch)")
    option("--fixed", action="append", default=[], metavar="NAME=VALUE", help="may be repeated")
    option("-o", "--output", type=Path, help="a new xlsx, csv or tsv file (default: print CSV)")

    option = add(plates.observe, "read results from a sheet, and say what is best now")
    option("sheet", **sheet, default="-", help="a CSV or xlsx file (default: the standard input)")
    option(
        "--replace",
        action=argparse.BooleanOptionalAction,
        help="whether a row that has changed is a correction, and not a new measurement",
    )
    option("--skip-outside", action="store_true", help="leave out rows that are not in the space")
    option("--encoding", **encoding)

    option = add(plates.withdraw, "give back pending points that you will not evaluate")
    option("sheet", **sheet, help="a file, or - for the standard input (default: all points)")
    option("--encoding", **encoding)

    option = add(status.status, "show what is best, what is pending and what mattered")
    option("--json", action="store_true", dest="as_json", help="print it for programs")

    option = add(report.report, "draw the progress, the front and what mattered")
    option("-o", "--output", type=Path, help="a PDF file (default: FILE, ending in .pdf)")

    option = add(running.run, "run the file's command until the budget is spent, or resume that")
    option("--workers", type=count, default=1, metavar="K", help="how many at once (default: 1)")
    option(
        "--assume-unchanged",
        action="store_true",
        help="keep the results of a command that has since been edited, without a check",
    )


def _add_reproduce(commands: Any) -> None:
    reproduce = commands.add_parser(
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
        help="where to write; earlier results there are replaced (default: reproduction)",
    )
    reproduce.add_argument("--quick", action="store_true", help="smaller sizes, for about a minute")
    reproduce.add_argument(
        "--only",
        action="append",
        choices=CLAIMS,
        metavar="CLAIM",
        help="test only this claim, one of %(choices)s; may be repeated",
    )
    reproduce.add_argument(
        "--seed", type=partial(_whole, 0), default=0, help="(default: %(default)s)"
    )
    reproduce.set_defaults(command=reproduce_claims)


def _encoding(name: str) -> str:
    try:
        "text".encode(name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"{name!r} is no known encoding") from None
    return name


def _whole(least: int, text: str) -> int:
    if not text.isdecimal() or int(text) < least:
        kind = "positive" if least else "non-negative"
        raise argparse.ArgumentTypeError(f"must be a {kind} integer, not {text!r}")
    return int(text)

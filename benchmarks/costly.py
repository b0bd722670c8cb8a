"""Compare AutoEDA with the installed peers where evaluations are costly, and budgets small.

    python benchmarks/costly.py FOLDER [--only PART ...]

The folder holds measured tables, in the format that benchmarks/measured.py describes. The part
`mixint` needs no tables, but the package coco-experiment.
"""

from __future__ import annotations

import argparse
import importlib.util
import math
from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median

from measured import Table, read_tables
from mixint import BUDGETS, mixint
from report import (
    Rows,
    cells,
    contenders_in,
    make_parser,
    positive,
    print_versions,
    runs_of,
    seeds_of,
    show,
    span,
)
from runs import OURS, Entry, Results, Runs, bests, median_best
from verdicts import LOST, tally, verdicts_on

SEEDS = 40
ROUNDS = {"gb1": 96, "arylation": 5}  # the batch sizes of these tables' published campaigns
MOST_ROUNDS_SHOWN = 5

ON_TABLES = {
    "TPE": Entry(15),
    "GPSampler": Entry(10, largest_budget=150),
    "SMAC": Entry(5, largest_budget=100),
    "CatCMAwM": Entry(SEEDS),
    "annealing": Entry(SEEDS),
    "random": Entry(SEEDS),
}
IN_ROUNDS = {who: ON_TABLES[who] for who in ("TPE", "GPSampler", "SMAC")} | {"TPE": Entry(10)}
ON_MIXINT = {
    5: {"TPE": Entry(5), "CatCMAwM": Entry(9), "GPSampler": Entry(1)},
    10: {"TPE": Entry(1), "CatCMAwM": Entry(5)},
}


def milliseconds(who: str, results: Results) -> str:
    """The range over the problems of the median time for each point proposed."""
    times = [
        median(1000 * run.seconds / run.calls for run in found[who])
        for found in results.values()
        if who in found
    ]
    return span((float(f"{time:.2g}") for time in times), "g")


def scores_table(tables: dict[str, Table], results: Results) -> Rows:
    columns = contenders_in(results)
    scores = {
        name: {who: table.score(bests(runs)) for who, runs in results[name].items()}
        for name, table in tables.items()
    }
    complete = [who for who in columns if all(who in found for found in results.values())]
    means = {who: mean(found[who] for found in scores.values()) for who in complete}
    verdicts = {who: verdicts_on(who, results) for who in columns[1:]}
    rows: Rows = [["table", "budget", *columns, "AutoEDA loses to"]]
    rows.append(["seeds", "", *(seeds_of(who, results) for who in columns), ""])
    for name, table in tables.items():
        winners = ", ".join(who for who in verdicts if verdicts[who].get(name) == LOST)
        rows.append([name, table.budget, *cells(scores[name], columns, ".2f", sign=-1), winners])
    rows.append(["mean", "", *cells(means, columns, ".2f", sign=-1), ""])
    rows.append(["won–tied–lost", "", "", *(tally(v.values()) for v in verdicts.values()), ""])
    rows.append(["ms per point", "", *(milliseconds(who, results) for who in columns), ""])
    return rows


def compare_scores(options: argparse.Namespace, runs: Runs) -> None:
    tables = read_tables(options.folder)
    results = runs.gather(tables, ON_TABLES, SEEDS)
    show("scores", scores_table(tables, results), options.page)


def compare_rounds(options: argparse.Namespace, runs: Runs) -> None:
    tables = read_tables(options.folder)
    if unknown := [name for name, _ in options.rounds or [] if name not in tables]:
        raise SystemExit(f"{options.folder} has no tables named {unknown}")
    for name, size in options.rounds or [pair for pair in ROUNDS.items() if pair[0] in tables]:
        table = tables[name]
        found = runs.gather({name: table}, IN_ROUNDS, SEEDS, batch_size=size)[name]
        step = size * math.ceil(table.budget / size / MOST_ROUNDS_SHOWN)
        ends = [*range(step, table.budget, step), table.budget]
        rows: Rows = [[f"{name}, batches of {size}", "seeds", *(f"after {end}" for end in ends)]]
        for who, made in found.items():
            means = [table.mean([run.best_after(end) for run in made]) for end in ends]
            rows.append([who, len(made), *(f"{table.sign * cost:#.3g}" for cost in means)])
        show(f"{name} in rounds", rows, options.page)


def compare_mixint(options: argparse.Namespace, runs: Runs) -> None:
    if importlib.util.find_spec("cocoex") is None:
        print("bbob-mixint needs coco-experiment.\n")
        return
    header = ["variables", "budget", "peer", "seeds", "as good on", "won–tied–lost"]
    summary: Rows = [[*header, "the peer's median is better on"]]
    for n, budget in BUDGETS.items():
        results = runs.gather(mixint(n), ON_MIXINT[n], seeds=9 if n == 5 else 5)
        columns = contenders_in(results)
        medians = {
            name: {who: median_best(made) for who, made in found.items()}
            for name, found in results.items()
        }
        rows = [[name, *cells(found, columns, ".6g")] for name, found in medians.items()]
        show(f"bbob-mixint, {n} variables", [["function", *columns], *rows])
        for peer in columns[1:]:
            verdicts = verdicts_on(peer, results)
            behind = [name for name in verdicts if medians[name][peer] < medians[name][OURS]]
            seeds = f"{seeds_of(OURS, results)} and {seeds_of(peer, results)}"
            as_good = f"{len(verdicts) - len(behind)} of {len(verdicts)}"
            # One run can never lie beyond chance.
            tested = tally(verdicts.values()) if seeds_of(peer, results) != "1" else ""
            summary.append([n, f"{budget:,}", peer, seeds, as_good, tested, ", ".join(behind)])
    show("bbob-mixint", summary, options.page)


PARTS = {"scores": compare_scores, "rounds": compare_rounds, "mixint": compare_mixint}


def name_and_size(text: str) -> tuple[str, int]:
    name, _, size = text.rpartition("=")
    return name, positive(size)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__)
    add = parser.add_argument
    add("folder", type=Path, nargs="?", help="of measured tables")
    add("--only", nargs="+", choices=list(PARTS), default=list(PARTS), help="by default all")
    add("--rounds", nargs="+", type=name_and_size, metavar="TABLE=SIZE", help="batch sizes")
    add("--page", type=Path, help="a page of the manual, whose tables are replaced")
    options = parser.parse_args(arguments)
    if options.folder is None and options.only != ["mixint"]:
        parser.error("give a folder of tables, or --only mixint")

    runs = runs_of(options)
    for part in options.only:
        PARTS[part](options, runs)
    print_versions(runs)


if __name__ == "__main__":
    main()

"""Compare AutoEDA with the installed peers on cheap functions, at equal budgets.

    python benchmarks/peers.py [--instances FOLDER] [--only PART ...]

The folder holds the public instances; benchmarks/instances.py says where to get them. In its
place may stand a Python file whose `instances()` returns a dict of problems by name. A problem
is a cost function of value indices, with the attributes `sizes` and `budget`.
"""

from __future__ import annotations

import argparse
import importlib.util
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median_low
from typing import Any

from instances import instances
from landscapes import landscapes
from linked import linked, pbo
from report import (
    Rows,
    cells,
    contenders_in,
    make_parser,
    print_versions,
    runs_of,
    seeds_of,
    show,
    span,
)
from runs import OURS, Entry, Results, Run, Runs, bests, median_best
from verdicts import LOST, tally, verdict, verdicts_on

GENERATOR_SEED = 2718  # not one that AutoEDA was developed on
WIDE_BATCH = 64
IN_BATCHES = f"in batches of {WIDE_BATCH}"

ON_PUBLIC = {
    "CatCMAwM": Entry(5),
    "Lengler": Entry(3),
    "TPE": Entry(3, largest_budget=600),
    "GOMEA": Entry(7),
    "UMDA": Entry(3),
    "PBIL": Entry(5),
    "annealing": Entry(15),
    "random": Entry(5),
}
ON_GENERATED = {
    "CatCMAwM": Entry(3, largest_budget=5000),
    "Lengler": Entry(3, largest_budget=5000),
    "TPE": ON_PUBLIC["TPE"],
    "GOMEA": Entry(5),
    "PBIL": Entry(3),
    "annealing": Entry(9),
    "random": Entry(3),
}
ON_LINKED = {"GOMEA": Entry(9)}
ON_PBO = {"GOMEA": Entry(5)}


def read_instances(path: Path) -> dict[str, Any]:
    if path.is_dir():
        return instances(path)
    spec = importlib.util.spec_from_file_location("own_instances", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise SystemExit(f"{path} is neither a folder nor a Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    if not hasattr(module, "instances"):
        raise SystemExit(f"{path} defines no function instances()")
    return dict(module.instances())


def medians_table(problems: dict[str, Any], results: Results) -> Rows:
    """The median best cost of each contender, and the verdicts on AutoEDA against it."""
    columns = contenders_in(results)
    ours = [who for who in columns if who in (OURS, IN_BATCHES)]
    verdicts = {who: verdicts_on(who, results) for who in columns if who not in ours}
    rows: Rows = [["problem", "sizes", "budget", *columns, "AutoEDA loses to"]]
    rows.append(["seeds", "", "", *(seeds_of(who, results) for who in columns), ""])
    for name, problem in problems.items():
        medians = {who: median_best(found) for who, found in results[name].items()}
        winners = ", ".join(who for who in verdicts if verdicts[who].get(name) == LOST)
        figures = cells(medians, columns, ".5g")
        rows.append([name, span(problem.sizes), f"{problem.budget:,}", *figures, winners])
    for who in ours:
        tallies = [tally(verdicts_on(peer, results, who).values()) for peer in verdicts]
        label = "won–tied–lost" if who == OURS else f"the same {who}"
        rows.append([label, "", "", *[""] * len(ours), *tallies, ""])
    return rows


def summary_table(problems: dict[str, Any], results: Results) -> Rows:
    rows: Rows = [["peer", "seeds", "budget used", "won–tied–lost", "AutoEDA loses on"]]
    rows.append([OURS, seeds_of(OURS, results), "", "", ""])
    for peer in contenders_in(results)[1:]:
        verdicts = verdicts_on(peer, results)
        shares = [
            run.evaluations / problems[name].budget
            for name in verdicts
            for run in results[name][peer]
        ]
        used = f"{sum(shares) / len(shares):.0%}"
        lost = ", ".join(name for name in verdicts if verdicts[name] == LOST)
        rows.append([peer, seeds_of(peer, results), used, tally(verdicts.values()), lost])
    return rows


def outcomes(runs: list[Run], target: float) -> list[tuple[float, float]]:
    """Runs rank by their evaluations to the optimum, and those that miss it by their best cost."""
    return [
        (run.evaluations, 0) if run.best <= target else (math.inf, best)
        for run, best in zip(runs, bests(runs), strict=True)
    ]


def optimum_table(problems: dict[str, Any], results: Results) -> Rows:
    """How many runs reach the optimum, and the median run's evaluations, or else its best cost."""
    columns = contenders_in(results)
    header = [f"{who}: {what}" for who in columns for what in ("solved", "median")]
    rows: Rows = [["problem", "budget", *header, *(f"against {who}" for who in columns[1:])]]
    verdicts: dict[str, list[int]] = {who: [] for who in columns[1:]}
    for name, problem in problems.items():
        ranked = {who: outcomes(runs, problem.target) for who, runs in results[name].items()}
        row = [name, f"{problem.budget:,}"]
        for who in columns:
            row += solved_cells(ranked[who], problem.target) if who in ranked else ["", ""]
        for who in verdicts:
            if who in ranked:
                verdicts[who].append(verdict(ranked[OURS], ranked[who]))
            row.append(("tied", "won", "**lost**")[verdicts[who][-1]] if who in ranked else "")
        rows.append(row)
    rows.append(["won–tied–lost", "", *[""] * len(header), *map(tally, verdicts.values())])
    return rows


def solved_cells(ranked: list[tuple[float, float]], target: float) -> list[str]:
    solved = sum(math.isfinite(evaluations) for evaluations, _ in ranked)
    evaluations, best = median_low(ranked)
    if math.isfinite(evaluations):
        return [f"{solved} of {len(ranked)}", f"{evaluations:,}"]
    if math.isfinite(target):
        return [f"{solved} of {len(ranked)}", f"{best - target:.3g} short"]
    return [f"? of {len(ranked)}", f"cost {best:.4g}"]


def compare_generated(options: argparse.Namespace, runs: Runs) -> None:
    problems = landscapes(options.generator_seed)
    if options.problems is not None:
        if unknown := [name for name in options.problems if name not in problems]:
            raise SystemExit(f"no such problems: {unknown}; choose from {list(problems)}")
        problems = {name: problems[name] for name in options.problems}
    if problems:
        results = runs.gather(problems, ON_GENERATED, 9)
        show("generated problems", medians_table(problems, results))
        show("generated problems, in sum", summary_table(problems, results), options.page)


def compare_public(options: argparse.Namespace, runs: Runs) -> None:
    if problems := read_instances(options.instances) if options.instances else {}:
        results = runs.gather(problems, ON_PUBLIC, 15)
        for name, found in results.items():
            batched = runs.ours(problems[name], 15, batch_size=WIDE_BATCH)
            results[name] = {OURS: found[OURS], IN_BATCHES: batched} | found
        show("public instances", medians_table(problems, results), options.page)


def compare_linked(options: argparse.Namespace, runs: Runs) -> None:
    problems = linked(options.generator_seed)
    results = runs.gather(problems, ON_LINKED, 9)
    show("linked variables", optimum_table(problems, results), options.page)


def compare_pbo(options: argparse.Namespace, runs: Runs) -> None:
    if importlib.util.find_spec("ioh") is None:
        print("The PBO functions need ioh.\n")
        return
    problems = pbo()
    show("PBO functions", optimum_table(problems, runs.gather(problems, ON_PBO, 9)), options.page)


PARTS = {
    "generated": compare_generated,
    "public": compare_public,
    "linked": compare_linked,
    "pbo": compare_pbo,
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=list(PARTS), help="by default all")
    add("--problems", nargs="*", help="only these generated ones, and the instances")
    add("--instances", type=Path, help="a folder of public instances, or a Python file")
    add("--generator-seed", type=int, default=GENERATOR_SEED, help="for other generated problems")
    add("--page", type=Path, help="a page of the manual, whose tables are replaced")
    options = parser.parse_args(arguments)
    if options.instances and not options.instances.exists():
        parser.error(f"{options.instances} does not exist")

    runs = runs_of(options, curves=False)
    for part in options.only or (PARTS if options.problems is None else ["generated", "public"]):
        PARTS[part](options, runs)
    print_versions(runs)


if __name__ == "__main__":
    main()

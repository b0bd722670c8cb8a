"""Draw the best value against the evaluations on a measured table, for AutoEDA and its peers.

    python benchmarks/picture.py FOLDER [--table NAME] [--out FILE]

These are the runs that benchmarks/costly.py scores.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from costly import ON_TABLES, SEEDS
from matplotlib.figure import Figure
from measured import Table, read_tables
from report import make_parser, runs_of
from runs import OURS, Run

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
LABELS = {  # a title, and the measured quantity
    "gb1": ("Finding the fittest of 160,000 variants of the protein GB1", "best fitness found"),
}
STYLES = {  # colours that stay apart with any colour vision
    OURS: ("mveda", "#0072b2"),
    "TPE": ("Optuna's TPE", "#d55e00"),
    "GPSampler": ("Optuna's GPSampler", "#56b4e9"),
    "SMAC": ("SMAC", "#000000"),
    "CatCMAwM": ("CatCMAwM", "#009e73"),
    "annealing": ("simulated annealing", "#cc79a7"),
    "random": ("random search", "#888888"),
}


def draw(name: str, table: Table, found: dict[str, list[Run]]) -> Figure:
    """A line for the mean of each contender's runs, in a band of one standard error."""
    figure = Figure(figsize=(7.2, 3.8), layout="constrained")
    axes = figure.subplots()
    spent = np.arange(1, table.budget + 1)
    costs = {
        who: np.minimum([[run.best_after(count) for count in spent] for run in runs], table.worst)
        for who, runs in found.items()
    }
    for who in sorted(costs, key=lambda who: costs[who][:, -1].mean()):
        (label, colour), values = STYLES[who], table.sign * costs[who]
        mean, width = values.mean(axis=0), 2.6 if who == OURS else 1.5
        axes.plot(spent, mean, color=colour, lw=width, label=f"{label}, {len(values)} runs")
        if len(values) > 1:
            error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
            axes.fill_between(spent, mean - error, mean + error, color=colour, alpha=0.13, lw=0)
    axes.axhline(table.sign * table.lowest, color="black", lw=0.8, ls=":", label="the optimum")
    title, quantity = LABELS.get(name, (name, f"best {table.objective.removeprefix('-')}"))
    axes.set_title(title, loc="left", parse_math=False)
    axes.set_ylabel(quantity, parse_math=False)
    axes.set(xlabel="evaluations", xlim=(0, table.budget))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    return figure


def main(arguments: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="of measured tables")
    add("--table", default="gb1", help="its name; by default %(default)s")
    add("--out", type=Path, default=FIGURES / "peers.png", help="by default the README's picture")
    options = parser.parse_args(arguments)

    name, tables = options.table, read_tables(options.folder)
    if name not in tables:
        parser.error(f"no table is named {name}; choose from {list(tables)}")
    results = runs_of(options).gather({name: tables[name]}, ON_TABLES, SEEDS)
    draw(name, tables[name], results[name]).savefig(options.out, dpi=130)
    print(f"wrote {options.out}")


if __name__ == "__main__":
    main()

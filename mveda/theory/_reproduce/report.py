"""The folder of results. It is brought up to date after each claim, so Ctrl-C loses only one."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

from mveda import info
from mveda._extras import import_extra
from mveda.theory._reproduce.evidence import Estimate, Evidence, Table, Verdict


def outcome(verdict: Verdict) -> str:
    return "holds" if verdict.holds else "FAILS"


def measured(estimate: Estimate) -> str:
    return f"{estimate.value:.3f}, with a standard error of {estimate.error:.3f}"


class Report:
    """Writes report.md, verdicts.csv and estimates.csv, and a table and a figure for each claim.

    Attributes:
        obstacle: Why there are no figures, or None.
    """

    def __init__(self, folder: Path, command: str) -> None:
        self.folder, self.verdicts = folder, list[tuple[str, Verdict]]()
        self.estimates: list[tuple[str, Estimate]] = []
        self.obstacle: str | None = None
        try:
            self.figures: Any = import_extra("matplotlib.figure", "plot", "Drawing the figures")
        except ModuleNotFoundError as error:
            self.obstacle = str(error)
        about = ", ".join(f"{name} {value}" for name, value in info().items())
        self.lines = ["# The paper's claims, measured", "", f"`{command}`, with mveda {about}."]
        folder.mkdir(parents=True, exist_ok=True)
        self._write_findings()  # a folder that cannot be written should fail before any work

    def add(self, claim: str, title: str, evidence: Evidence) -> None:
        self.verdicts += [(claim, verdict) for verdict in evidence.verdicts]
        self.estimates += [(claim, estimate) for estimate in evidence.estimates]
        self.lines += ["", f"## {title}"]
        self._add_table(
            ["source", "claim", "verdict", "evidence"],
            [[v.source, v.statement, outcome(v), v.evidence] for v in evidence.verdicts],
        )
        self._add_table(
            ["quantity", "measured", "conjectured"],
            [[e.quantity, measured(e), e.conjectured] for e in evidence.estimates],
        )
        self.lines += ["", f"The measurements are in [{claim}.csv]({claim}.csv).", ""]
        self.lines += [self.obstacle or f"![{title}]({claim}.png)"]
        self._write_table(claim, list(evidence.table[0]), evidence.table)
        self._write_findings()
        if self.obstacle is None:
            figure = self.figures.Figure(figsize=(10, 3.8), layout="constrained")
            evidence.draw(*figure.subplots(1, 2))
            figure.savefig(self.folder / f"{claim}.png", dpi=100)

    def _add_table(self, header: list[str], rows: list[list[str]]) -> None:
        if rows:
            lines = [header, ["---"] * len(header), *rows]
            self.lines += ["", *(f"| {' | '.join(cells)} |" for cells in lines)]

    def _write_findings(self) -> None:
        (self.folder / "report.md").write_text("\n".join(self.lines) + "\n", encoding="utf-8")
        rows = [{"claim": claim, **verdict._asdict()} for claim, verdict in self.verdicts]
        self._write_table("verdicts", ["claim", *Verdict._fields], rows)
        rows = [{"claim": claim, **estimate._asdict()} for claim, estimate in self.estimates]
        self._write_table("estimates", ["claim", *Estimate._fields], rows)

    def _write_table(self, name: str, columns: list[str], table: Table) -> None:
        with open(self.folder / f"{name}.csv", "w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(table)

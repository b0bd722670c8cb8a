"""A campaign's folder, with the command as a function."""

import csv
import io
import json
import sys
import time
from typing import NamedTuple

import pytest

from mveda import cli

LAB = """
budget = 36
batch_size = 12
seed = 1

[variables]
ligand = ["PPh3", "XPhos", "SPhos"]
heat = { low = 30, high = 110, step = 5 }

[objectives]
yield = "maximize"

[require]
purity = { low = 91 }
"""


def react(ligand, heat):
    strength = {"PPh3": 40, "XPhos": 90, "SPhos": 70}.get(ligand, 20)
    return strength - abs(float(heat) - 100) / 2, 99 - float(heat) / 10


class Printed(NamedTuple):
    out: str
    err: str


class Lab:
    def __init__(self, folder, capture, monkeypatch):
        self.folder, self._capture, self._monkeypatch = folder, capture, monkeypatch
        self.file, self.state = folder / "lab.toml", folder / "lab.mveda"
        self.write(LAB)

    def __call__(self, command, *arguments, stdin="", code=0):
        self._monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        found = cli.main([command, str(self.file), *map(str, arguments)])
        printed = Printed(*self._capture.readouterr())
        assert found == code, printed
        return printed

    def write(self, text):
        self.file.write_text(text, "utf-8")

    def edit(self, old, new):
        text = self.file.read_text("utf-8")
        assert old in text
        self.write(text.replace(old, new))

    def refusal(self, *arguments, **keywords):
        return self(*arguments, **keywords, code=2).err

    def status(self):
        return json.loads(self("status", "--json").out, parse_constant=pytest.fail)

    def suggest(self, *arguments):
        return list(csv.DictReader(io.StringIO(self("suggest", *arguments).out)))

    def plate(self, *arguments):
        """Suggest points, and return their sheet with the results."""
        rows = self.suggest(*arguments)
        for row in rows:
            row["yield"], row["purity"] = react(row["ligand"], row["heat"])
        return as_csv(rows)


@pytest.fixture(name="lab")
def lab_fixture(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Lab(tmp_path, capsys, monkeypatch)


def as_csv(rows):
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)

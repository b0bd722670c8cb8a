"""Damage a study file of either version at random, and open it.

Each must be refused with a StudyError, or give runs that can be summarised and added to. Unless
the damage is under a valid check, these must be runs of the original.
Usage: python fuzz_studies.py ROUNDS
"""

import csv
import dataclasses
import io
import sys
from pathlib import Path

from fuzzing import fuzz

from mveda.experiments import StudyError, _file, _format, read_study, summarize

DATA = Path(__file__).parent.parent / "data"
SAMPLES = [(DATA / "study-1.csv", 1), (DATA / "study-2.csv", 2), (DATA / "study-2.csv", 2)]
RUNS = {sample: read_study(sample) for sample, _ in SAMPLES}
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-8-sig", "utf-16", "cp1252"]
BYTES = [b"\0", b"\n", b"\r", b'"', b",", b";", b"\t", b"\xff", b"\xd8", b"0", b"=", b" "]
CELLS = ["", "'", "0", "-1", "2", "nan", "inf", "1e999", "True", "1=nan", "9=1 1=2", "1=2=3", "٣"]
CELLS += [str(2**22), str(2**62), "9" * 5000, "1=1 " * 501, "x" * 140_000, "a\nb", "mveda_study"]
CELLS += ["1,234", "1.234,5", "1E+18", "9E+99", "5e-324", "1.7e308", "0.1", "sep=;", "fun=1", "n=2"]
CELLS += ["fun=", "x=1", "indices 1 2", "indices " + "9" * 19, "indices ", "[1e999]", "[1j]", "{1}"]
CELLS += [
    "{'a': [{}]}",
    "{1: 2}",
    "{[]: 1}",
    "['\\q']",
    "['\\udc80']",
    "__import__('os')",
    "{'n': 1}",
]
CELLS += [
    "[" * 9000,
    "[" * 150 + "]" * 150,
    "-" * 9000 + "1",
    "1+" * 9000 + "1",
    f"[0x{'f' * 9000}]",
]


def damage_bytes(data, chance):
    start = chance.randrange(len(data))
    stop = start + chance.choice([0, 1, 1, 2, 50, len(data)])
    odd = chance.choice([b"", chance.choice(BYTES), chance.randbytes(3), data[:start]])
    return data[:start] + odd + data[stop:]


def forge(row, version, chance):
    """Change a value, and make the check fit."""
    cells = dict(zip(_format.COLUMNS[version], row, strict=True))
    name = chance.choice(_format.FIELDS[version])
    try:
        value = _format._read(name, chance.choice(CELLS), ".")
        run = dataclasses.replace(_format.run_of(cells, version), **{name: value})
        row[:] = map(_format.cells_of(run, version).get, cells)
    except (ValueError, LookupError):
        return


def damaged_file(sample, version, kind, chance):
    rows = list(csv.reader(sample.read_text(encoding="utf-8").splitlines()))
    if kind == "cell":
        row = chance.choice(rows)
        row[chance.choice([chance.randrange(len(row)), -2, -3])] = chance.choice(CELLS)
    elif kind == "forged":
        for row in rows[1:]:
            forge(row, version, chance)
    text = io.StringIO()
    csv.writer(text, delimiter=chance.choice(",;\t")).writerows(rows)
    data = text.getvalue().encode(chance.choice(ENCODINGS), "replace")
    return damage_bytes(data, chance) if kind == "bytes" else data


def attempt(chance):
    kind, path = chance.choice(["bytes", "bytes", "cell", "forged"]), Path("damaged.csv")
    sample, version = chance.choice(SAMPLES)
    data, runs = damaged_file(sample, version, kind, chance), RUNS[sample]
    new = dataclasses.replace(
        runs[0], repeat=99, other_parameters=chance.choice(["", "{'step': 1}"])
    )
    path.write_bytes(data)
    try:
        file = _file.StudyFile(str(path))
    except StudyError:
        assert path.read_bytes() == data
        return "refused"
    assert kind == "forged" or set(file.runs) <= set(runs)
    file.rewrite()
    file.append(new, {})
    earlier = read_study(path)
    assert repr(earlier) == repr(file.runs)
    assert sum(summary.runs for summary in summarize(earlier)) == len(earlier)
    return "read"


if __name__ == "__main__":
    fuzz(int(sys.argv[1]), attempt)

"""A campaign in plates of 24 wells, kept in one sheet that grows and is corrected.

`python plates.py step` reads the sheet, adds the next plate to it once the last is measured, and
exits. Add `replace` after you have corrected a result. Without an argument, it plays the whole
campaign in a temporary folder, with a simulated laboratory.
"""

import contextlib
import csv
import random
import sys
import tempfile
from pathlib import Path

import mveda

SPACE = {
    "catalyst": ["Pd(OAc)2", "Pd2(dba)3", "PdCl2", "NiCl2", "CuI"],
    "ligand": ["PPh3", "XPhos", "SPhos", "dppf", "BINAP", "PCy3"],
    "solvent": ["water", "ethanol", "toluene", "DMF"],
    "temperature": mveda.Real(20, 120, step=5),
    "degassed": [False, True],
}
WELLS, PLATES = 24, 4
STATE, SHEET = Path("campaign.mveda"), Path("sheet.csv")


def write(rows, mode):
    with open(SHEET, mode, newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def step(replace=None):
    if not STATE.exists():
        write([["well", *SPACE, "yield"]], "x")
        budget = PLATES * WELLS
        mveda.AutoEDA(SPACE, budget, batch_size=WELLS, direction="maximize", rng=1).save(STATE)

    optimizer = mveda.load(STATE, SPACE)
    optimizer.observe(SHEET, "yield", replace=replace)  # only the results that are new
    result = optimizer.result
    if not optimizer.pending and result.nfev < optimizer.budget:
        plate, points = result.nfev // WELLS + 1, optimizer.suggest(WELLS)
        write([[f"P{plate}-{k}", *x.values(), ""] for k, x in enumerate(points, 1)], "a")
    optimizer.save(STATE)
    print(f"{result.nfev} wells are measured. The best yield is {result.fun}%, with {result.x}")


# The simulated laboratory.


def true_yield(catalyst, ligand, solvent, temperature, degassed):
    """Each catalyst has ligands and a temperature that suit it."""
    pair = random.Random(catalyst + ligand).uniform(0.2, 1)
    best_temperature = random.Random(catalyst).uniform(50, 100)
    heat = 1 / (1 + ((float(temperature) - best_temperature) / 30) ** 2)
    medium = {"water": 0.5, "ethanol": 0.8, "toluene": 1, "DMF": 0.9}[solvent]
    return 100 * pair * heat * medium * (1 if degassed == "True" else 0.7)


def measure(wells, mistyped=None):
    """Fill in the first so many results. Some wells fail, and one may lose its decimal point."""
    header, *rows = csv.reader(SHEET.read_text(encoding="utf-8").splitlines())
    for row in rows[:wells]:
        well, *settings, _ = row
        has_failed = random.Random(well).random() < 0.05
        row[-1] = "failed" if has_failed else f"{true_yield(*settings):.1f}"
        if well == mistyped:
            row[-1] = row[-1].replace(".", "")
    write([header, *rows], "w")


def play():
    step()
    measure(WELLS // 2)  # the other half is not ready, and stays pending
    step()
    measure(WELLS, mistyped="P1-20")
    step()
    measure(2 * WELLS)  # which also corrects that value
    try:
        step()
    except ValueError as error:
        print(error)
        step(replace=True)
    for plate in range(3, PLATES + 1):
        measure(plate * WELLS)
        step()


if __name__ == "__main__" and sys.argv[1:2] == ["step"]:
    step(replace=True if sys.argv[2:] == ["replace"] else None)
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        play()

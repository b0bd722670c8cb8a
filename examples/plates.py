"""A campaign in plates of 96 wells, with days and restarts between them.

`python plates.py step` reads the plate that has been measured, writes the next one, and exits.
Without an argument, it plays the whole campaign in a temporary folder, with a simulated laboratory.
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
    "temperature": mveda.Integer(20, 120),
    "equivalents": [1.0, 4 / 3, 5 / 3, 2.0],
    "degassed": [False, True],
}
OLD_RESULTS, WELLS, PLATES = 40, 96, 3
STATE = Path("campaign.mveda")


def write(path, rows, **dialect):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows(rows)


def step():
    if STATE.exists():
        optimizer = mveda.load(STATE, SPACE)
    else:
        budget = OLD_RESULTS + PLATES * WELLS
        optimizer = mveda.AutoEDA(SPACE, budget, batch_size=WELLS, direction="maximize", rng=1)
        optimizer.observe("old.csv", "yield")
    plate = len(list(Path().glob("plate-*.csv")))  # the last one that went out
    if optimizer.pending:
        optimizer.observe(f"measured-{plate}.csv", "yield")  # an empty cell is a failed well
        optimizer.withdraw(optimizer.pending)  # the wells that did not come back

    if plate < PLATES:
        wells = [[k + 1, *point.values()] for k, point in enumerate(optimizer.suggest(WELLS))]
        write(f"plate-{plate + 1}.csv", [["well", *SPACE], *wells])
    optimizer.save(STATE)
    result = optimizer.result
    print(f"The best yield of {result.nfev} is {result.fun}%, with {result.x}")


# The simulated laboratory.


def true_yield(point):
    """Each catalyst has ligands and a temperature that suit it."""
    pair = random.Random(point["catalyst"] + point["ligand"]).uniform(0.2, 1)
    best_temperature = random.Random(point["catalyst"]).uniform(50, 100)
    heat = 1 / (1 + ((point["temperature"] - best_temperature) / 30) ** 2)
    solvent = {"water": 0.5, "ethanol": 0.8, "toluene": 1, "DMF": 0.9}[point["solvent"]]
    amount = 1 - abs(point["equivalents"] - 5 / 3) * 0.3
    return 100 * pair * heat * solvent * amount * (1 if point["degassed"] else 0.7)


def write_old_results():
    points = mveda.AutoEDA(SPACE, rng=2).suggest(OLD_RESULTS)
    rows = [[*point.values(), round(true_yield(point), 1)] for point in points]
    write("old.csv", [[*SPACE, "yield"], *rows])


def measure(plate):
    """Some wells fail, one goes missing, and a German spreadsheet saves the others."""
    chance, rows = random.Random(plate), [[f"Platte {plate}"], [*SPACE, "Yield"]]
    for point in chance.sample(mveda.load(STATE, SPACE).pending, WELLS - 1):
        *labels, amount, degassed = point.values()
        measured = "" if chance.random() < 0.05 else f"{true_yield(point):.1f}"
        cells = [*labels, f"{amount:.2f}", "WAHR" if degassed else "FALSCH", measured]
        rows.append([str(cell).replace(".", ",") for cell in cells])
    write(f"measured-{plate}.csv", rows, delimiter=";")


if __name__ == "__main__" and sys.argv[1:] == ["step"]:
    step()
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_old_results()
        for plate in range(1, PLATES + 1):
            step()
            measure(plate)
        step()

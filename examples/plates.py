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


def read(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def step():
    if STATE.exists():
        optimizer = mveda.load(STATE, SPACE)
        rows = read(f"measured-{(optimizer.result.nfev - OLD_RESULTS) // WELLS + 1}.csv")
    else:
        budget = OLD_RESULTS + PLATES * WELLS
        optimizer = mveda.AutoEDA(SPACE, budget, batch_size=WELLS, direction="maximize", rng=1)
        rows = read("old.csv")
    optimizer.observe(rows, [row["yield"] for row in rows])  # an empty cell is a failed well

    result = optimizer.result
    if result.nfev < optimizer.budget:
        plate = [{"well": k + 1, **point} for k, point in enumerate(optimizer.suggest(WELLS))]
        write(f"plate-{(result.nfev - OLD_RESULTS) // WELLS + 1}.csv", plate)
    optimizer.save(STATE)
    print(f"The best yield of {result.nfev} is {result.fun}%, with {result.x}")


# The simulated laboratory.


def true_yield(point):
    """Each catalyst has ligands and a temperature that suit it."""
    pair = random.Random(point["catalyst"] + point["ligand"]).uniform(0.2, 1)
    best_temperature = random.Random(point["catalyst"]).uniform(50, 100)
    heat = 1 / (1 + ((int(point["temperature"]) - best_temperature) / 30) ** 2)
    solvent = {"water": 0.5, "ethanol": 0.8, "toluene": 1, "DMF": 0.9}[point["solvent"]]
    amount = 1 - abs(round(3 * float(point["equivalents"])) - 5) / 10
    return 100 * pair * heat * solvent * amount * (1 if str(point["degassed"]) == "True" else 0.7)


def write_old_results():
    points = mveda.minimize(len, SPACE, method="random", budget=OLD_RESULTS, rng=2).evaluations
    rows = [{name: points[name][k] for name in SPACE} for k in range(OLD_RESULTS)]
    write("old.csv", [{**row, "yield": round(true_yield(row), 1)} for row in rows])


def measure(plate):
    """Some wells fail, and a spreadsheet reorders the rows and respells the cells."""
    chance, rows = random.Random(plate), read(f"plate-{plate}.csv")
    for row in rows:
        row["yield"] = "" if chance.random() < 0.05 else round(true_yield(row), 1)
        row["equivalents"] = f"{float(row['equivalents']):.3f}"
        row["degassed"] = row["degassed"].upper()
    chance.shuffle(rows)
    write(f"measured-{plate}.csv", [dict(sorted(row.items())) for row in rows])


if __name__ == "__main__" and sys.argv[1:] == ["step"]:
    step()
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_old_results()
        for plate in range(1, PLATES + 1):
            step()
            measure(plate)
        step()

"""Find a hard coating that is cheap and can be sprayed: its recipe, its hardener and its cure.

`measure` stands in for the lab. The hardeners come from a supplier's table, whose columns let the
search guess at those that it has not tried.
"""

import math

import mveda

HARDENERS = {
    "name": [f"H-{k:02}" for k in range(40)],
    "mass": [100 + 47 * k % 400 for k in range(40)],
    "family": ["amine", "anhydride", "thiol", "phenol"] * 10,
}
PRICES = {"resin": 6, "silica": 2, "talc": 1, "clay": 1.5, "solvent": 3}
SPEEDS = {"amine": 1.0, "anhydride": 0.6, "thiol": 0.8, "phenol": 0.5}

space = {
    # The resin, the solvent and at most two of the three fillers, in whole percent.
    "recipe": mveda.Mixture(
        {
            "resin": (30, 70),
            "silica": (0, 30),
            "talc": (0, 30),
            "clay": (0, 30),
            "solvent": (10, 40),
        },
        total=100,
        step=1,
        most=4,
    ),
    "hardener": mveda.Candidates(HARDENERS, label="name"),
    "cure": mveda.Real(60, 160, step=5),
}


def measure(point):
    recipe, row = point["recipe"], HARDENERS["name"].index(point["hardener"])
    cured = SPEEDS[HARDENERS["family"][row]] * math.exp(
        -(((point["cure"] - 60 - HARDENERS["mass"][row] / 5) / 60) ** 2)
    )
    filler = recipe["silica"] + recipe["talc"] + recipe["clay"]
    return {
        "hardness": cured * (recipe["resin"] + 1.6 * recipe["silica"] + 0.9 * recipe["clay"]),
        "viscosity": 40 * math.exp((filler + recipe["clay"] - recipe["solvent"]) / 25),
        "price": sum(PRICES[part] * share for part, share in recipe.items()) / 100,
    }


result = mveda.optimize(
    measure,
    space,
    {"hardness": "maximize"},
    require={"viscosity": (None, 60), "price": (None, 4.5)},
    budget=96,
    rng=0,
)
print(result.x)
print(measure(result.x))

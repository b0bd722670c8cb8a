"""Write the sample pickles and checkpoints of a format, with what each must say when opened.

Run it with the release that begins the format, and never again once that is out.
Usage: python tests/scripts/make_samples.py
"""

import json
import pickle
import tempfile
from pathlib import Path

import numpy as np

import mveda
from mveda import problems
from mveda._checkpoint.file import VERSION

DATA = Path(__file__).parents[1] / "data"
START = {"solvent": "water", "stages": 1, "μ": 0, "fixed": None}
SPACE = {"solvent": ["water", "ethanol"], "stages": range(1, 9), "μ": range(300), "fixed": [None]}


def cost(point):
    return abs(point["μ"] - 20 * point["stages"]) - point["stages"] + len(point["solvent"])


def excess(point):
    return point["stages"] - 6


class Forgetful(mveda.EDA):
    def __init__(self, space, population_size, rate, **keywords):
        super().__init__(space, population_size, **keywords)
        self.rate, self.steps, self.last = rate, 0, np.zeros(4, np.int16)

    def update(self, frequencies, points, costs):
        self.steps, self.last[:] = self.steps + 1, points[0]
        return frequencies + self.rate / self.steps * np.eye(300)[points[0]]


RUNS = {
    "umda": {"method": "umda", "options": {"population_size": 30, "selection_size": 7}},
    "pbil": {
        "method": "pbil",
        "options": {"population_size": 30, "selection_size": 7, "learning_rate": 0.3},
    },
    "cga": {"method": "cga", "options": {"hypothetical_size": 25}},
    "auto": {},
    "noisy": {"noisy": True},
    "random": {"method": "random"},
    "own": {"method": Forgetful, "options": {"population_size": 30, "rate": 0.5}},
}


def run(name, objective, budget, checkpoint, **options):
    arguments = {"x0": START, "constraints": excess, "rng": 1, "catch": KeyError, **RUNS[name]}
    return mveda.minimize(
        objective, SPACE, budget=budget, checkpoint=checkpoint, **arguments, **options
    )


def load(name, path):
    return mveda.load(path, SPACE, method=Forgetful if name == "own" else None)


def fragile_cost(point):
    return cost(point) if point["μ"] % 10 != 9 else {}["nine"]


def write_checkpoints():
    """Each has stopped within a generation, and has three points pending."""
    expected = {}
    for name in RUNS:
        path = DATA / f"checkpoint-{VERSION}-{name}.mveda"
        path.unlink(missing_ok=True)
        run(name, fragile_cost, 100, path)
        optimizer = load(name, path)
        pending, result = optimizer.suggest(3), optimizer.result
        optimizer.save(path)
        expected[name] = {
            **summary(result),
            "frequencies": result.frequencies[:, :8].tolist(),
            "pending": pending,
            "μ": result.evaluations["μ"].tolist(),
        }
    (DATA / f"checkpoint-{VERSION}.json").write_text(json.dumps(expected) + "\n", "utf-8")


MIXED = {
    "size": mveda.Ordered(["small", "medium", "large"]),
    "rate": mveda.When("size", ["medium"], mveda.Real(1e-3, 1, log=True)),
    "count": mveda.Integer(0, 10**12),
    "stages": range(7),
}
# The arguments and evaluations that leave AutoEDA in each of its phases.
PHASES = {
    "think": ({"budget": 500}, 45),
    "learn": ({"budget": 500, "effort": "low"}, 10),
    "walk": ({"budget": 500, "effort": "low", "batch_size": 32}, 300),
    "race": ({"budget": 200, "effort": "low", "noisy": True}, 195),
    "mix": ({"budget": 10**6, "effort": "low"}, 2500),
}


def mixed_cost(point):
    return point["count"] // 10**11 % 3 + point.get("rate", 0.5) + abs(point["stages"] - 3)


def in_phase(name):
    options, spent = PHASES[name]
    space = mveda.Space(MIXED, forbid=lambda point: point["stages"] == 5)
    optimizer = mveda.AutoEDA(space, rng=1, **options)
    optimizer.run(mixed_cost, budget=spent)
    optimizer.suggest(3)
    return optimizer


def write_phases():
    expected = {}
    for name in PHASES:
        optimizer = in_phase(name)
        optimizer.save(DATA / f"phase-{VERSION}-{name}.mveda", overwrite=True)
        expected[name] = {**summary(optimizer.result), "pending": optimizer.pending}
    (DATA / f"phase-{VERSION}.json").write_text(json.dumps(expected) + "\n", "utf-8")


def optimizers():
    """Each has stopped within a generation, and has then been told a point."""
    made = {
        "umda": mveda.UMDA(SPACE, 30, 7, rng=1, dtype="int16"),
        "pbil": mveda.PBIL(SPACE, 30, 7, 0.3, rng=1, direction="maximize"),
        "cga": mveda.CGA(SPACE, 25, rng=1, margin=0.1),
        "auto": mveda.AutoEDA(SPACE, 400, rng=1),
        "noisy": mveda.AutoEDA(SPACE, noisy=True, rng=1),
    }
    for optimizer in made.values():
        optimizer.run(cost, budget=100, constraints=excess)
        point = optimizer.ask()[0]
        decoded = optimizer.space.decode(point)
        optimizer.tell(point, cost(decoded) if excess(decoded) <= 0 else float("nan"))
    return made


def summary(result):
    fields = {name: getattr(result, name) for name in ("x", "fun", "nfev", "nit", "found_at")}
    return {**fields, "history": result.history.tolist(), "favoured": result.favoured(top=2)}


def write_pickles():
    made = optimizers()
    result = made["pbil"].result
    things = {
        **made,
        "new": mveda.UMDA([3, 4], 10, 2),
        "result": result,
        "interrupted": mveda.Interrupted(result),
        "error": mveda.CheckpointError("it is damaged"),
        "space": mveda.Space(SPACE),
        "problems": [
            problems.OneMax(3, 4),
            problems.LeadingOnes(3, 4),
            problems.Neutral(3, 4),
            problems.PairwiseCosts([4, 4, 4], [((0, 2), [[1, 2, 3, 4]] * 4)]),
        ],
        "names": [mveda.Optimizer, mveda.NativeObjective, mveda.load, mveda.minimize, mveda.info],
        "steps": [mveda.sample, mveda.select, mveda.restrict],
    }
    for protocol in 2, 5:
        path = DATA / f"pickle-{VERSION}-protocol-{protocol}.pickle"
        path.write_bytes(pickle.dumps(things, protocol))
    expected = {name: summary(optimizer.result) for name, optimizer in made.items()}
    (DATA / f"pickle-{VERSION}.json").write_text(json.dumps(expected) + "\n", "utf-8")


def outputs(point):
    note = {"note": "é" * point["stages"]} if point["stages"] % 2 else {}
    return {
        "cost": mixed_cost(point),
        "size": point["count"] or None,
        "stages": point["stages"],
        **note,
    }


def write_fronts():
    """One in each phase, with failures, infeasible points and text. The results are pickled too."""
    results = {}
    criteria = {
        "objectives": {"cost": "minimize", "size": "maximize"},
        "require": {"stages": (1, 5)},
    }
    for effort, spent in ("auto", 45), ("low", 150):
        optimizer = mveda.AutoEDA(MIXED, 5000, effort=effort, rng=1, **criteria)
        optimizer.tell([0, 0, 0, 1], outputs({"count": 0, "stages": 1}))
        results[effort] = optimizer.run(outputs, budget=spent)
        optimizer.suggest(3)
        optimizer.save(DATA / f"front-{VERSION}-{effort}.mveda", overwrite=True)
    (DATA / f"front-{VERSION}.pickle").write_bytes(pickle.dumps(results))


SHEET = "solvent,stages,μ,fixed,cost,well\nwater,1,7,,3.5,A1\nethanol,2,9,,failed,A2\n"


def write_campaign():
    """It has read a sheet, which has a kept column."""
    optimizer = mveda.AutoEDA(SPACE, rng=1)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sheet.csv").write_text(SHEET, "utf-8")
        optimizer.observe(Path(folder, "sheet.csv"), "cost")
    optimizer.save(DATA / f"campaign-{VERSION}.mveda", overwrite=True)


def write_kinds():
    """A variable of each kind that has a group, with the points in their own labels."""
    parts = {"oil": (0, 1), "wax": (0.1, 0.5), "dye": (0, 0.3)}
    table = {"name": list("pqrstu"), "mass": [3, 1, 4, 1, None, 9]}
    order = mveda.Permutation(["mill", "drill", "paint", "pack"])
    variables = {
        "staged": [False, True],
        "order": mveda.When("staged", [True], order),
        "crew": mveda.Subset(range(6), 2),
        "blend": mveda.Mixture(parts, step=0.05),
        "base": mveda.Candidates(table, "name"),
    }
    optimizer = mveda.AutoEDA(variables, rng=1)
    points = optimizer.suggest(30)
    optimizer.observe(points, [sum(point["crew"]) + point["blend"]["oil"] for point in points])
    stored = {"variables": variables, "points": points, "pending": optimizer.suggest(3)}
    stored |= {"optimizer": optimizer, "result": optimizer.result, "x": optimizer.result.x}
    optimizer.save(DATA / f"kinds-{VERSION}.mveda", overwrite=True)
    (DATA / f"kinds-{VERSION}.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    write_kinds()
    write_campaign()
    write_fronts()
    write_checkpoints()
    write_phases()
    write_pickles()
    for lock in DATA.glob("*.lock"):
        lock.unlink()

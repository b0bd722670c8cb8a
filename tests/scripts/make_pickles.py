"""Write the sample pickles of a release, with what each must say when it is opened.

Run it once with the release that begins a format. It uses only what the first release had.
Usage: python make_pickles.py FOLDER VERSION
"""

import json
import pickle
import sys
from pathlib import Path

import mveda
from mveda import problems

SPACE = {"solvent": ["water", "ethanol"], "stages": range(1, 9), "μ": range(300), "fixed": [None]}


def cost(point):
    return abs(point["μ"] - 20 * point["stages"]) - point["stages"] + len(point["solvent"])


def excess(point):
    return point["stages"] - 6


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


def main(folder, version):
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
        path = folder / f"pickle-{version}-protocol-{protocol}.pickle"
        path.write_bytes(pickle.dumps(things, protocol))
    expected = {name: summary(optimizer.result) for name, optimizer in made.items()}
    (folder / f"pickle-{version}.json").write_text(json.dumps(expected) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])

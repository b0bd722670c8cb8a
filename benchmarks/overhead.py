"""The time per call of a trivial Python objective, under `minimize` and under its peers.

    python benchmarks/overhead.py

Each time is that of a whole run divided by its calls, so it includes the objective's own.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Sequence

import numpy as np
from contenders import PEERS, run_gomea

import mveda

N, R = 100, 8
Objective = Callable[[np.ndarray], float]
OBJECTIVES: dict[str, Objective] = {
    "one variable": lambda x: x[0],
    "a sum": lambda x: sum(x.tobytes()[:: x.itemsize]),
}


def alone(objective: Objective, budget: int, seed: int) -> None:
    x = np.zeros(N, np.int64)
    for _ in range(budget):
        objective(x)


def with_mveda(objective: Objective, budget: int, seed: int) -> None:
    mveda.minimize(objective, [R] * N, budget=budget, rng=seed)


def with_gomea(objective: Objective, budget: int, seed: int) -> None:
    run_gomea(objective, N, R, budget, seed)


def with_cmaes(objective: Objective, budget: int, seed: int) -> None:
    from cmaes import CatCMAwM

    optimizer = CatCMAwM(c_space=[R] * N, seed=seed)
    for _ in range(max(1, budget // optimizer.population_size)):
        generation = [optimizer.ask() for _ in range(optimizer.population_size)]
        optimizer.tell([(each, objective(each.c.argmax(axis=1))) for each in generation])


def seconds_per_call(
    run: Callable[[Objective, int, int], None], budget: int, value: Objective, seed: int
) -> float:
    calls = 0

    def objective(x: np.ndarray) -> float:
        nonlocal calls
        calls += 1
        return float(value(x))

    start = time.process_time()
    run(objective, budget, seed)
    return (time.process_time() - start) / calls


def print_spellings(budget: int, repeats: int) -> None:
    """The same search, with the space written in other ways, and under a constraint.

    An objective of one variable is the hard case for labels: successive points then mostly
    differ in nearly all the others.
    """
    choices = [f"choice {j}" for j in range(R)]
    named = {f"x{i}": choices for i in range(N)}
    values = {choice: float(j) for j, choice in enumerate(choices)}
    by_index = [float(j) for j in range(R)]
    cases = {
        "sizes": (lambda x: by_index[x[0]], [R] * N, None),
        "a list of choices": (lambda x: values[x[0]], [choices] * N, None),
        "a dict of named choices": (lambda x: values[x["x0"]], named, None),
        "sizes, with one constraint": (lambda x: by_index[x[0]], [R] * N, lambda x: x[1] - R),
    }
    best = dict.fromkeys(cases, float("inf"))
    for seed in range(repeats):
        for name, (objective, space, constraint) in cases.items():
            start = time.process_time()
            mveda.minimize(objective, space, budget=budget, constraints=constraint, rng=seed)
            best[name] = min(best[name], (time.process_time() - start) / budget)
    print("| space | µs per call | times that of sizes |")
    print("| --- | --: | --: |")
    for name, seconds in best.items():
        print(f"| {name} | {1e6 * seconds:.2f} | {seconds / best['sizes']:.1f} |")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--budget", type=int, default=100_000, help="cmaes gets a twentieth")
    parser.add_argument("--repeats", type=int, default=7, help="the quickest counts")
    options = parser.parse_args(arguments)

    budget = options.budget
    print_spellings(budget, options.repeats)
    print()
    runs = {"the objective alone": (alone, budget), "mveda.minimize": (with_mveda, budget)}
    if version := PEERS["GOMEA"].version:
        runs[f"gomea {version}, linkage tree"] = with_gomea, budget
    if version := PEERS["CatCMAwM"].version:
        runs[f"cmaes {version}, CatCMAwM"] = with_cmaes, budget // 20

    print("| objective | | evaluations | µs per call | times mveda's |")
    print("| --- | --- | --: | --: | --: |")
    for kind, value in OBJECTIVES.items():
        # Taking turns spreads the machine's other load evenly.
        rounds = [
            {name: seconds_per_call(*run, value, seed) for name, run in runs.items()}
            for seed in range(options.repeats)
        ]
        best = {name: min(times[name] for times in rounds) for name in runs}
        for name, seconds in best.items():
            ratio = seconds / best["mveda.minimize"]
            print(f"| {kind} | {name} | {runs[name][1]:,} | {1e6 * seconds:.2f} | {ratio:.1f} |")


if __name__ == "__main__":
    main()

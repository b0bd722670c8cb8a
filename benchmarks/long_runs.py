"""What long runs cost: parallel workers, large objectives, and memory over time.

Usage: python benchmarks/long_runs.py [workers] [large] [memory]
"""

import math
import random
import sys
import time

import numpy as np
from cases import in_new_process, peak_megabytes, print_header, print_row, seconds_of, theorem_6

import mveda
from mveda.problems import LeadingOnes

SPACE = [8] * 50


def sleeper(seconds_of_point):
    """An objective that only waits, so that any number of workers fits on any machine."""

    def objective(x):
        time.sleep(seconds_of_point(x))
        return x.sum()

    return objective


def workers():
    """One worker would take the sum of the evaluations' times, so that is the baseline."""

    def even(x):
        return 0.05

    def uneven(x):
        return random.Random(x.tobytes()).lognormvariate(math.log(0.2), 1)

    print_header("evaluations", "arguments", "seconds", "times one worker")
    for times, name, budget, arguments in (
        (even, "0.05 s each", 2000, {"workers": 8}),
        (uneven, "lognormal", 3200, {"workers": 32, "batch_size": 32}),
        (uneven, "lognormal", 3200, {"workers": 32, "asynchronous": True}),
    ):
        start = time.perf_counter()
        result = mveda.minimize(sleeper(times), SPACE, budget=budget, rng=1, **arguments)
        seconds = time.perf_counter() - start
        points = np.column_stack(
            [result.evaluations[name] for name in list(result.evaluations)[: len(SPACE)]]
        )
        alone = sum(times(x) for x in points.astype(np.int64))
        given = ", ".join(f"{key}={value}" for key, value in arguments.items())
        print_row(f"{budget:,}, {name}", f"`{given}`", f"{seconds:.1f}", f"{alone / seconds:.1f}")


def large():
    """Whole runs on two workers, so with the sending of the objective."""
    import distributed
    import loky

    def milliseconds(megabytes, where):
        data, wait = np.random.default_rng(0).bytes(megabytes * 10**6), sleeper(lambda x: 0.05)
        budget = 400

        def run():
            mveda.minimize(lambda x: wait(x) + 0 * len(data), SPACE, budget=budget, rng=1, **where)

        return 1000 * seconds_of(run, time.perf_counter) / budget

    with (
        loky.ProcessPoolExecutor(2) as executor,
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):  # fmt: skip
        print_header("pool", "ms per evaluation, small", "with 40 MB", "slower by")
        for name, where in (
            ("`workers=2`", {"workers": 2}),
            ("loky's executor", {"executor": executor}),
            ("Dask", {"executor": client}),
        ):
            mveda.minimize(sleeper(lambda x: 0.3), SPACE, budget=8, **where)  # starts an executor
            small, heavy = milliseconds(0, where), milliseconds(40, where)
            print_row(name, f"{small:.1f}", f"{heavy:.1f}", f"{heavy / small - 1:.0%}")


def ten_million_evaluations():
    optimizer = mveda.AutoEDA([8] * 100, 10**7, rng=1)
    for tenth in range(1, 11):
        optimizer.run(lambda x: x[0] + x[1], budget=tenth * 10**6)
        yield


def many_optimisers():
    kinds = [(mveda.AutoEDA,), (mveda.UMDA, 20, 5), (mveda.PBIL, 20, 5, 0.3), (mveda.CGA, 20)]
    for _ in range(10):
        for seed in range(2500):
            for kind, *options in kinds:
                kind([4] * 10, *options, rng=seed).run(sum, budget=2)
        yield


def theorem_6_run():
    case = theorem_6(0)
    umda = mveda.UMDA([case.r] * case.n, case.lam, case.mu, direction="maximize", rng=1)
    for limit in {"iterations": 12}, {}:
        umda.run(LeadingOnes(case.n, case.r), target=case.n, **limit)
        yield


def peaks_of(work):
    start = time.perf_counter()
    return [peak_megabytes() for _ in work()], time.perf_counter() - start


def memory():
    print_header("work", "peak after a tenth, MB", "peak at the end, MB", "seconds")
    for name, work in (
        ("10,000,000 evaluations of AutoEDA", ten_million_evaluations),
        ("100,000 optimisers made, run and dropped", many_optimisers),
        (f"{theorem_6(0)}, to the optimum", theorem_6_run),
    ):
        peaks, seconds = in_new_process(peaks_of, work)
        print_row(name, f"{peaks[0]:.0f}", f"{peaks[-1]:.0f}", f"{seconds:.0f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (workers, large, memory)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()

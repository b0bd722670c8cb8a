"""How an iteration's time divides among its steps, and how far it is from the floor.

The floor is the time to draw the random bits and to write each value once.
Usage: python benchmarks/steps.py. It needs Linux's perf, and a build that keeps its symbols.
"""

import os
import re
import signal
import subprocess
import tempfile
import time
from collections import Counter

import numpy as np
from cases import REPEATS, TARGETS, print_header, print_row, seconds_of

SECONDS = 2
# A sample belongs to the first step that matches its function's name.
STEPS = {
    "random bits": "fill_random",
    "evaluate": "count_zeros|count_leading|point_zeros|row_zeros|evaluate_|Zeros",
    "select": "selection|Generational_select",
    "count": "count_(values|ones|planes|columns|block|group)|add_counts|Population_count",
    "update, restrict": "shift|add_steps|restrict|_learn|_anchor",
    "build tables": "build_alias|pack_|_prepare|cut_group",
    "sample": "look_up|search|flip|draw_|settle|scan_row|decide|memset",
    "other": "",
}


def profile(case):
    """Each step's share of iterations that all start from the case's model."""
    optimizer, problem, model = case.warmed_up(0), case.problem(case.n, case.r), case.model()
    with tempfile.TemporaryDirectory() as folder:
        record = ["perf", "record", "--quiet", "--output", "perf.data", "--pid", str(os.getpid())]
        recorder = subprocess.Popen(record, cwd=folder)
        time.sleep(1)
        done, end = 1, time.perf_counter() + SECONDS
        while time.perf_counter() < end:
            optimizer._strategy.model.write(model.ravel())
            done += case.iterations
            optimizer.run(problem, iterations=done)
        recorder.send_signal(signal.SIGINT)
        recorder.wait()
        script = ["perf", "script", "--input", "perf.data", "--fields", "ip,sym"]
        samples = subprocess.check_output(script, cwd=folder, text=True).splitlines()
    counts = Counter(
        next(step for step, names in STEPS.items() if re.search(names, sample))
        for sample in samples
    )
    return {step: counts[step] / len(samples) for step in STEPS}


def nanoseconds_to_write(dtype):
    cached = np.zeros(2**18, np.uint8)
    seconds = min(seconds_of(lambda: cached.fill(1)) for _ in range(1000))
    return 1e9 * seconds / len(cached) * np.dtype(dtype).itemsize


if __name__ == "__main__":
    print_header("case", *STEPS, "times the floor")
    for case in TARGETS:
        shares = profile(case)
        whole = 1e9 * min(case.time_mveda(seed) for seed in range(REPEATS)) / case.variables
        writing = nanoseconds_to_write(np.uint8 if case.lam else np.int32)
        floor = shares["random bits"] * whole + writing
        print_row(case, *(f"{share:.0%}" for share in shares.values()), f"{whole / floor:.1f}")

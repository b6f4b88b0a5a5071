"""Time one function in this process, and print its answer with the measurements as JSON.

Usage: python measure.py MODULE FUNCTION DATA.npz. It runs in either side's environment.
"""

import json
import resource
import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np

SECONDS, LEAST_BATCHES, BATCH_SECONDS, WARM_UP_ROWS = 2.0, 2, 0.1, 2000


def peak_megabytes():
    # On Linux ru_maxrss starts from the parent's peak, so the kernel's own record comes first.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def main(module, name, path):
    function, data = getattr(import_module(module), name), dict(np.load(path))
    function(**{key: column[:WARM_UP_ROWS] for key, column in data.items()})
    walls, cpus = [], []
    end = time.perf_counter() + SECONDS
    while len(walls) < LEAST_BATCHES or time.perf_counter() < end:
        # Quick calls are timed in batches, as they must be in R, whose CPU clock is coarse.
        wall, cpu, calls = time.perf_counter(), time.process_time(), 0
        while time.perf_counter() < wall + BATCH_SECONDS:
            answer, calls = function(**data), calls + 1
        walls.append((time.perf_counter() - wall) / calls)
        cpus.append((time.process_time() - cpu) / calls)
    answer = {key: np.asarray(value, dtype=float).tolist() for key, value in answer.items()}
    record = {"wall": np.median(walls), "cpu": np.median(cpus), "memory": peak_megabytes()}
    print(json.dumps(record | {"answer": answer}))


if __name__ == "__main__":
    main(*sys.argv[1:])

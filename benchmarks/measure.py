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

SECONDS, LEAST_RUNS, WARM_UP_ROWS = 2.0, 2, 2000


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
    while len(walls) < LEAST_RUNS or sum(walls) < SECONDS:
        wall, cpu = time.perf_counter(), time.process_time()
        answer = function(**data)
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    answer = {key: np.asarray(value, dtype=float).tolist() for key, value in answer.items()}
    record = {"wall": np.median(walls), "cpu": np.median(cpus), "memory": peak_megabytes()}
    print(json.dumps(record | {"answer": answer}))


if __name__ == "__main__":
    main(*sys.argv[1:])

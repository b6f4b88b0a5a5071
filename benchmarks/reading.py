"""Time `lindbayes.read` against `pandas.read_csv`, and measure the memory that each needs.

Usage: python benchmarks/reading.py [ROWS ...]. Each side reads in a process of its own.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from measure import peak_megabytes

RUNS, WARM_UP_ROWS = 3, 2000
KINDS = ("plain", "quoted", "integers", "european", "dates")


def write(path, kind, rows):
    rng = np.random.default_rng(0)
    days = 1000 * rng.weibull(1.5, rows)
    columns = {
        "time": days,
        "event": rng.integers(0, 2, rows),
        "age": rng.normal(60, 10, rows).round(1),
        "site": pa.array(["north", "south", "east", "west"]).take(rng.integers(0, 4, rows)),
    }
    if kind == "integers":
        columns |= {"time": np.ceil(days), "age": columns["age"].round(), "id": np.arange(rows)}
    if kind == "dates":
        start = np.datetime64("2010-01-01") + rng.integers(0, 3650, rows)
        del columns["time"]
        columns |= {"start_date": start, "end_date": start + np.ceil(days).astype(int)}
    style = pyarrow.csv.WriteOptions(quoting_style="needed" if kind == "quoted" else "none")
    pyarrow.csv.write_csv(pa.table(columns), path, style)
    if kind == "european":
        text = path.read_bytes().translate(bytes.maketrans(b",.", b";,"))
        path.write_bytes(text.replace(b"\n", b"\r\n"))


def reader(side, kind):
    if side == "lindbayes":
        from lindbayes import read

        return read
    options = {
        "european": {"sep": ";", "decimal": ","},
        "dates": {"parse_dates": ["start_date", "end_date"]},
    }
    return lambda path: pd.read_csv(path, **options.get(kind, {}))


def measure(side, kind, path, small):
    read = reader(side, kind)
    read(small)
    before, start = peak_megabytes(), time.process_time()
    rows = len(read(path))
    cpu = time.process_time() - start
    print(json.dumps({"rows": rows, "cpu": cpu, "memory": peak_megabytes() - before}))


def best(side, kind, path, small, runs):
    command = [sys.executable, __file__, "--measure", side, kind, path, small]
    records = [json.loads(subprocess.check_output(command)) for _ in range(runs)]
    return min(records, key=lambda record: record["cpu"])


def main(sizes):
    print("| File | Rows | CPU s | pandas | Ratio | Added MB | pandas | Ratio |")
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        for rows in sizes:
            for kind in KINDS:
                write(path, kind, rows)
                write(small, kind, WARM_UP_ROWS)
                runs = RUNS if rows <= 10**6 else 1
                ours, peer = (best(s, kind, path, small, runs) for s in ("lindbayes", "pandas"))
                assert ours["rows"] == peer["rows"] == rows
                cells = [
                    f"{ours[key]:{style}} | {peer[key]:{style}} | {ours[key] / peer[key]:.1f}"
                    for key, style in (("cpu", ".2f"), ("memory", ".0f"))
                ]
                print(f"| {kind} | {rows:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main([int(float(rows)) for rows in sys.argv[1:]] or [10**6, 10**7])

"""Time `lindbayes report` on a small regression, beside the imports that it cannot avoid.

Usage: python benchmarks/report.py [--other CHECKOUT]

Times are the CPU seconds of whole processes. The first run has an empty cache of compiled models.
With --other, the same command is also run from another checkout, such as an earlier release.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "reference" / "data" / "veteran.csv"
FORMULA = "treated + karno10 + squamous"


def cpu_seconds(arguments, checkout, cache):
    environment = os.environ | {"PYTHONPATH": str(checkout), "LINDBAYES_CACHE_DIR": cache}
    before = os.times()
    subprocess.run(
        [sys.executable, *arguments], cwd=checkout, env=environment, check=True, capture_output=True
    )
    after = os.times()
    return sum(getattr(after, k) - getattr(before, k) for k in ("children_user", "children_system"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--other", type=Path, metavar="CHECKOUT")
    other = parser.parse_args().other
    with tempfile.TemporaryDirectory() as scratch:
        report = ["-m", "lindbayes", "report", str(DATA), "--formula", FORMULA, "--seed", "1"]
        report += ["-o", str(Path(scratch, "report.html"))]
        runs = {
            "imports alone": (["-c", "import nutpie, matplotlib.figure"], ROOT),
            "first report": (report, ROOT),
            "second report": (report, ROOT),
            "--top 1": ([*report, "--top", "1"], ROOT),
        }
        if other:
            runs["the other checkout"] = (report, other.resolve())
        floor = None
        for name, (arguments, checkout) in runs.items():
            seconds = cpu_seconds(arguments, checkout, str(Path(scratch, "cache")))
            floor = floor or seconds
            print(f"{name:20}{seconds:6.1f} s{seconds / floor:6.1f} times the imports", flush=True)


if __name__ == "__main__":
    main()

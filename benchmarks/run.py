"""Time lindbayes against its peers on the same data, and check that the answers agree.

The tables go to standard output as Markdown. The exit status is 1 if any answer disagrees or any
target is missed. On first use the peers are installed into benchmarks/.venv.
"""

import argparse
import json
import os
import platform
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import cases
import numpy as np
import pandas as pd

import lindbayes as lb

HERE = Path(__file__).resolve().parent
PEERS = HERE / ".venv"
PROCESS_RUNS = 3


def say(text):
    print(text, file=sys.stderr, flush=True)


def peers_python():
    """Give the peers' interpreter, installing them unless these versions are there already."""
    python, stamp, wanted = PEERS / "bin" / "python", PEERS / "installed", HERE / "requirements.txt"
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted.read_text()):
        say(f"Installing the peers into {PEERS}")
        subprocess.run([sys.executable, "-m", "venv", "--clear", PEERS], check=True)
        install = ["-m", "pip", "install", "--quiet", "--compile", "--requirement", wanted]
        subprocess.run([python, *install], check=True, stdout=sys.stderr)
        stamp.write_text(wanted.read_text())
    return python


def has_r():
    """Tell whether Rscript is on the path, with the packages that peers.R calls."""
    check = ["Rscript", "-e", "library(survival); library(flexsurv)"]
    return shutil.which("Rscript") and not subprocess.run(check, capture_output=True).returncode


def execute(command, **environment):
    """Run a process to its end, and give its output with its wall and CPU time."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    environment = os.environ | {"MPLBACKEND": "agg"} | environment
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout, wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(runner, data, folder):
    """Time a function of ours.py, peers.py or peers.R in a fresh process of its own."""
    module, function = runner.split(".")
    if module == "R":
        pd.DataFrame(data).astype(float).to_csv(folder / "data.csv", index=False)
        command = ["Rscript", HERE / "peers.R", function, folder / "data.csv"]
    else:
        np.savez(folder / "data.npz", **data)
        python = peers_python() if module == "peers" else sys.executable
        command = [python, HERE / "measure.py", module, function, folder / "data.npz"]
    output, _, _ = execute(command)
    record = json.loads(output.splitlines()[-1])
    say(f"  {runner}: {duration(record['wall'])}, CPU {duration(record['cpu'])}")
    return record


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def verdict(title, ours, rivals, target, agree):
    """Give a line of the table, against the fastest rival."""
    name = min(rivals, key=lambda name: rivals[name]["wall"])
    ratio = rivals[name]["wall"] / ours["wall"]
    cpu_ratio = min(rival["cpu"] for rival in rivals.values()) / ours["cpu"]

    def word(ratio):
        return f"{ratio:.1f}× faster" if target >= 1 else f"{1 / ratio:.1f}× its time"

    return {
        "Work": title,
        "lindbayes": duration(ours["wall"]),
        "Fastest rival": f"{name}: {duration(rivals[name]['wall'])}",
        "Ratio": word(ratio),
        "By CPU time": word(cpu_ratio),
        "Target": word(target).replace(".0", ""),
        "Met": ratio >= target,
        "Answers agree": bool(agree),
    }


def race(case, folder):
    data = case.data()
    ours = measure(case.ours, data, folder)
    rivals = {
        runner.replace("ours.", "our ").split(".")[-1].split("_")[0]: measure(runner, data, folder)
        for runner in case.rivals
    }
    wrong = [
        n for n, rival in rivals.items() if not case.agree(ours["answer"], rival["answer"], data)
    ]
    for name in wrong:
        say(f"  {name} disagrees: {rivals[name]['answer']} against our {ours['answer']}")
    return verdict(case.title, ours, rivals, case.target, not wrong)


def whole_process(folder):
    """Race two processes. Ours starts with empty caches each time; the peer keeps its own."""
    np.savetxt(folder / "times.txt", lb.datasets.load("carbon_fibres").time)
    command = [Path(sys.executable).with_name("lindbayes"), "compare", "carbon_fibres"]
    rival = [peers_python(), HERE / "peers.py", folder / "times.txt"]
    theirs = json.loads(execute(rival)[0].splitlines()[-1])
    times = []
    for _ in range(PROCESS_RUNS):
        with TemporaryDirectory() as empty:
            caches = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], empty)
            times.append([execute(command, **caches)[1:], execute(rival)[1:]])
    ours, peer = ({"wall": wall, "cpu": cpu} for wall, cpu in np.median(times, axis=0))
    table = lb.compare(lb.datasets.load("carbon_fibres"), progress=False)
    gaps = [
        table.loc[name, "loglik"] - theirs[model] for name, model in cases.SHARED_MODELS.items()
    ]
    title = (
        f"`lindbayes compare carbon_fibres`, whole process: {len(table)} families to {len(theirs)}"
    )
    return verdict(title, ours, {"reliability": peer}, 1, np.abs(gaps).max() < 1e-4)


def scaling(folder):
    for title, (runner, make, truth) in cases.SCALING.items():
        for n in cases.SIZES:
            record = measure(runner, make(n), folder)
            errors = np.subtract(record["answer"]["params"], truth) / record["answer"]["se"]
            yield {
                "Fit": title,
                "n": f"{n:,}",
                "Time": duration(record["wall"]),
                "CPU time": duration(record["cpu"]),
                "Peak memory": f"{record['memory']:,.0f} MB",
                "Within 3 GB": record["memory"] < cases.MOST_MEGABYTES,
                "Truth within 4 SE": bool(np.abs(errors).max() < 4),
            }


def show(lines):
    """Print a Markdown table, and tell whether every check in it passed."""
    if not lines:
        return True
    words = {True: "yes", False: "NO"}
    cells = [[words.get(cell, cell) for cell in line.values()] for line in lines]
    print()
    for row in [list(lines[0]), ["---"] * len(lines[0]), *cells]:
        print(f"| {' | '.join(row)} |", flush=True)
    return not any(cell is False for line in lines for cell in line.values())


def main():
    known = [*cases.RACES, "compare", "scaling", *["bayesian"] * (HERE / "bayesian.py").exists()]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of: {', '.join(known)}; by default all")
    chosen = parser.parse_args().cases or known
    if unknown := [name for name in chosen if name not in known]:
        parser.error(f"no case named {', '.join(unknown)}; choose from {', '.join(known)}")
    if any(name.startswith("r_") for name in chosen) and not has_r():
        say("Skipping the r_ cases: they need Rscript with survival and flexsurv.")
        chosen = [name for name in chosen if not name.startswith("r_")]
    print(
        f"lindbayes {lb.__version__}, Python {platform.python_version()}, NumPy {np.__version__}; "
        f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f} at the start"
    )
    races, sizes = [], []
    with TemporaryDirectory() as scratch:
        for name in (name for name in known if name in chosen and name != "bayesian"):
            say(name)
            if name == "scaling":
                sizes += scaling(Path(scratch))
            elif name == "compare":
                races.append(whole_process(Path(scratch)))
            else:
                races.append(race(cases.RACES[name], Path(scratch)))
    passed = [show(races), show(sizes)]
    if "bayesian" in chosen:
        print(flush=True)
        passed.append(subprocess.run([sys.executable, HERE / "bayesian.py"]).returncode == 0)
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())

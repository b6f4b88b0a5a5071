"""Time the sampler against models written by hand in PyMC, under the same priors and nutpie.

Usage: python benchmarks/bayesian.py [conductors] [hierarchical] [first] [--once]
With --once, the hierarchical model gets one seed for each state of the caches, and not three.
The exit status is 1 if posteriors disagree or a target is missed.
"""

import compileall
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np

ROWS, GROUPS = 100_000, 1_000
SEEDS, PROCESS_RUNS = range(1, 8), 3
GROUP_SEEDS = range(1, 2 if "--once" in sys.argv else 4)


def timed(function, *args, **kwargs):
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*args, **kwargs)
    return result, time.perf_counter() - wall, time.process_time() - cpu


def least_ess(idata, names):
    import arviz as az

    ess = az.ess(idata, var_names=names, method="bulk")
    return min(float(ess[name].min()) for name in names)


def require_agreement(ours, theirs):
    """The medians of two samples of one posterior differ by a small part of its spread."""
    gap = abs(np.median(ours) - np.median(theirs)) / np.std(ours)
    if not gap < 0.4:
        raise SystemExit(f"The posteriors disagree by {gap:.2f} standard deviations.")


def meets(title, ratio, target):
    verdict = "met" if ratio >= target else "MISSED"
    print(f"  {title}: ratio of ESS/s {ratio:.2f}; target {target}: {verdict}", flush=True)
    return ratio >= target


def takes_at_most(title, ours, theirs, target):
    """Compare two pairs of wall and processor times."""
    by_wall, by_cpu = np.divide(ours, theirs)
    verdict = "met" if by_wall <= target else "MISSED"
    print(f"  {title}: {by_wall:.2f} times (by processor {by_cpu:.2f}); target {target}: {verdict}")
    return by_wall <= target


@contextmanager
def empty_caches():
    with tempfile.TemporaryDirectory() as cache:
        directories = dict.fromkeys(["NUMBA_CACHE_DIR", "LINDBAYES_CACHE_DIR"], cache)
        settings = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "LINDBAYES_CACHE": "on"}
        yield os.environ | directories | settings


def conductors():
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt

    import lindbayes as lb

    def logp(x, alpha, lam, theta):
        cumhazard = lam / alpha * pt.expm1(alpha * x)
        log_g = pt.log1mexp(-cumhazard)
        front = 2 * pt.log(theta) - pt.log1p(theta) + pt.log(lam) + alpha * x - cumhazard
        return front + (theta - 1) * log_g + pt.log1p(-log_g)

    data, names = lb.datasets.load("conductors"), ["alpha", "lam", "theta"]
    choices = {
        "LogNormal(0, 2)": lambda: pm.LogNormal.dist(0, 2),
        "Gamma(1, 0.1)": lambda: pm.Gamma.dist(1, 0.1),
    }
    print("lindley_gompertz on the conductors, 4 chains of 1000 draws, compiled beforehand;")
    print(f"medians over {len(SEEDS)} seeds")
    verdicts = []
    for title, prior in choices.items():
        with pm.Model() as model:
            params = [model.register_rv(prior(), name) for name in names]
            pm.CustomDist("x", *params, logp=logp, observed=data.time)
        # From PyMC's own starting point, half of its chains never move.
        start = lb.fit(data, "lindley_gompertz").params.to_dict()
        compiled = nutpie.compile_pymc_model(model, initial_points=start)
        priors = {name: prior() for name in names}
        sides = {
            "lindbayes": lambda seed, priors=priors: (
                lb.sample(data, "lindley_gompertz", priors=priors, seed=seed, progress=False).idata
            ),
            "by hand": lambda seed, compiled=compiled: nutpie.sample(
                compiled, draws=1000, tune=1000, chains=4, seed=seed, progress_bar=False
            ),
        }
        rates, last = {}, {}
        for side, run in sides.items():
            run(0)
            lines = []
            for seed in SEEDS:
                last[side], wall, cpu = timed(run, seed)
                ess = least_ess(last[side], names)
                divergences = int(last[side].sample_stats["diverging"].sum())
                lines.append([wall, ess, divergences, ess / wall, ess / cpu])
            wall, ess, divergences, *rates[side] = np.median(lines, axis=0)
            print(
                f"  {title:16} {side:10} {wall:5.2f} s  least bulk ESS {ess:5.0f}  "
                f"{rates[side][0]:5.0f} ESS/s  {divergences:.0f} divergences"
            )
        for name in names:
            require_agreement(*(np.log(idata.posterior[name].values) for idata in last.values()))
        by_wall, by_cpu = np.divide(*rates.values())
        verdicts.append(meets(f"{title} (by processor time {by_cpu:.1f})", by_wall, 4))
    return verdicts


def grouped_data():
    rng = np.random.default_rng(1)
    group, x = rng.integers(GROUPS, size=ROWS), rng.normal(size=ROWS)
    life = 10 * np.exp(0.3 * x + rng.normal(0, 0.5, GROUPS)[group]) * rng.weibull(1.5, ROWS)
    limit = rng.uniform(0, 35, ROWS)
    return np.minimum(life, limit), life <= limit, x, group


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def one_hierarchical(side, seed):
    """Run in a process of its own, so that peak memory is this side's."""
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt

    import lindbayes as lb

    times, event, x, group = grouped_data()
    priors = {
        "alpha": pm.LogNormal.dist(0, 1),
        "beta": pm.LogNormal.dist(2, 2),
        "aft[x]": pm.Normal.dist(0, 1),
        "aft_sd[g]": pm.HalfNormal.dist(1),
    }

    def ours():
        data = lb.Lifetimes(times, event, covariates={"x": x, "g": group})
        post = lb.sample(data, "weibull", "x + (1|g)", priors=priors, seed=seed, progress=False)
        return post.idata, post

    def by_hand():
        with pm.Model() as model:
            names = ("alpha", "beta", "aft", "aft_sd")
            alpha, beta, slope, sd = map(model.register_rv, priors.values(), names)
            # Centred, which suits groups of 100 rows; and the bare likelihood, with no LOO.
            effects = pm.Normal("effects", pt.log(beta), sd, shape=GROUPS)
            pm.Deterministic("aft_by_g", effects - pt.log(beta))
            eta = alpha * (np.log(times) - slope * x - effects[group])
            pm.Potential("y", (event * (pt.log(alpha) + eta) - pt.exp(eta)).sum())
        compiled = nutpie.compile_pymc_model(model)
        return nutpie.sample(compiled, draws=1000, chains=4, seed=seed, progress_bar=False), None

    (idata, post), wall, cpu = timed(ours if side == "lindbayes" else by_hand)
    found = {"wall": wall, "cpu": cpu, "peak": peak_memory()}
    names = ["alpha", "beta", "aft", "aft_sd"]
    found["draws"] = {name: idata.posterior[name].values.ravel().tolist() for name in names}
    found["ess"] = least_ess(idata, [*names, "aft_by_g"])
    if post is not None:
        found["loo"], found["loo peak"] = timed(post.loo)[1:], peak_memory()
    print(json.dumps(found))


def hierarchical():
    print(f"Weibull AFT, x + (1|g), {ROWS:,} rows in {GROUPS:,} groups, compilation included")
    ratios, loos = {"empty": [], "warm": []}, []
    for seed in GROUP_SEEDS:
        with empty_caches() as environment:
            for own_seed, caches in enumerate(ratios, 2 * seed - 1):
                ours, theirs = (
                    grouped_run(side, f"{caches} caches", own_seed, environment)
                    for side in ("lindbayes", "by hand")
                )
                for name in ours["draws"]:
                    require_agreement(ours["draws"][name], theirs["draws"][name])
                gain = ours["ess"] / theirs["ess"]
                ratios[caches].append([gain * theirs[t] / ours[t] for t in ("wall", "cpu")])
        loos.append([ours["loo"], [ours["wall"], ours["cpu"]]])
    verdicts = []
    for caches, found in ratios.items():
        by_wall, by_cpu = np.median(found, axis=0)
        verdicts.append(meets(f"{caches} caches (by processor time {by_cpu:.1f})", by_wall, 4))
    loo, sampling = np.median(loos, axis=0)
    print(
        "  post.loo(): {:.0f} s ({:.0f} s of processor), peak {:.2f} GB".format(
            *loo, ours["loo peak"]
        )
    )
    return [*verdicts, takes_at_most("post.loo() against sampling", loo, sampling, 1)]


def grouped_run(side, remark, seed, environment):
    command = [sys.executable, __file__, "--hierarchical", side, str(seed)]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment)
    found = json.loads(done.stdout)
    print(
        f"  seed {seed} {side:10}{remark:13}{found['wall']:4.0f} s ({found['cpu']:.0f} s of "
        f"processor)  least bulk ESS {found['ess']:5.0f}  {found['ess'] / found['wall']:5.1f} "
        f"ESS/s  peak {found['peak']:.2f} GB",
        flush=True,
    )
    return found


def process_times(arguments, environment):
    """Give the wall and processor time of a whole Python process."""
    options = {"env": environment, "check": True, "capture_output": True}
    before = os.times()
    _, wall, _ = timed(subprocess.run, [sys.executable, *arguments], **options)
    return wall, sum(os.times()[2:4]) - sum(before[2:4])


def first():
    print("The whole of `lindbayes fit conductors --bayes`, against `python -c 'import nutpie'`")
    # An installed package has its bytecode, as nutpie has.
    compileall.compile_dir(Path(find_spec("lindbayes").origin).parent, quiet=1)
    verdicts = []
    for family in ("weibull", "lindley_gompertz"):
        ours = ["-m", "lindbayes", "fit", "conductors", "--bayes", "--family", family]
        with empty_caches() as environment:
            cold = process_times(ours, environment)
            pairs = [
                [process_times(side, environment) for side in (ours, ["-c", "import nutpie"])]
                for _ in range(PROCESS_RUNS)
            ]
        warm, bare = np.median(pairs, axis=0)
        for title, (wall, cpu) in {"first run": cold, "later": warm, "import": bare}.items():
            print(f"  {family:17}{title:10}{wall:5.1f} s ({cpu:.1f} s of processor)")
        verdicts.append(takes_at_most(f"{family}, run again", warm, bare, 1.3))
    return verdicts


if __name__ == "__main__":
    cases = {case.__name__: case for case in (conductors, hierarchical, first)}
    chosen = [name for name in sys.argv[1:] if name != "--once"]
    if chosen[:1] == ["--hierarchical"]:
        one_hierarchical(chosen[1], int(chosen[2]))
    elif set(chosen) - set(cases):
        raise SystemExit(__doc__)
    else:
        verdicts = [met for name in chosen or cases for met in cases[name]()]
        sys.exit(not all(verdicts))

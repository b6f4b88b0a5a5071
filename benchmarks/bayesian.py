"""Time the sampler against models written by hand in PyMC, under the same priors and nutpie.

Usage: python benchmarks/bayesian.py [conductors] [hierarchical] [first]
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

import numpy as np

ROWS, GROUPS = 100_000, 1_000
SEEDS = range(1, 8)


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
        print(f"  {title:16} ratio {by_wall:.1f} (by processor time {by_cpu:.1f}); target 4")


def grouped_data():
    rng = np.random.default_rng(1)
    group, x = rng.integers(GROUPS, size=ROWS), rng.normal(size=ROWS)
    life = 10 * np.exp(0.3 * x + rng.normal(0, 0.5, GROUPS)[group]) * rng.weibull(1.5, ROWS)
    limit = rng.uniform(0, 35, ROWS)
    return np.minimum(life, limit), life <= limit, x, group


def one_hierarchical(side):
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
        return lb.sample(data, "weibull", "x + (1|g)", priors=priors, seed=1, progress=False).idata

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
        return nutpie.sample(compiled, draws=1000, chains=4, seed=1, progress_bar=False)

    idata, wall, cpu = timed(ours if side == "lindbayes" else by_hand)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    names = ["alpha", "beta", "aft", "aft_sd"]
    draws = {name: idata.posterior[name].values.ravel().tolist() for name in names}
    ess = least_ess(idata, [*names, "aft_by_g"])
    print(json.dumps({"wall": wall, "cpu": cpu, "peak": peak, "ess": ess, "draws": draws}))


def hierarchical():
    print(f"Weibull AFT, x + (1|g), {ROWS:,} rows in {GROUPS:,} groups, compilation included")
    sides = []
    for side in ("lindbayes", "by hand"):
        command = [sys.executable, __file__, "--hierarchical", side]
        found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        sides.append(found)
        print(
            f"  {side:10} {found['wall']:5.0f} s ({found['cpu']:.0f} s of processor)  least bulk "
            f"ESS {found['ess']:5.0f}  {found['ess'] / found['wall']:5.1f} ESS/s  "
            f"peak {found['peak']:.2f} GB"
        )
    ours, theirs = sides
    for name in ours["draws"]:
        require_agreement(ours["draws"][name], theirs["draws"][name])
    ratios = [ours["ess"] / ours[by] / (theirs["ess"] / theirs[by]) for by in ("wall", "cpu")]
    print("  ratio of ESS/s {:.1f} (by processor time {:.1f}); target 1".format(*ratios))


def first():
    print("Time to the first posterior: the whole of `lindbayes fit conductors --bayes`")
    for family in ("weibull", "lindley_gompertz"):
        command = [sys.executable, "-m", "lindbayes", "fit", "conductors", "--bayes"]
        with tempfile.TemporaryDirectory() as cache:
            caches = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
            options = {"env": os.environ | caches, "check": True, "capture_output": True}
            cold, warm = (
                timed(subprocess.run, [*command, "--family", family], **options)[1] for _ in "12"
            )
        print(f"  {family:17} empty caches {cold:4.0f} s   warm caches {warm:4.0f} s")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (conductors, hierarchical, first)}
    if sys.argv[1:2] == ["--hierarchical"]:
        one_hierarchical(sys.argv[2])
    elif set(sys.argv[1:]) - set(cases):
        raise SystemExit(__doc__)
    else:
        for name in sys.argv[1:] or cases:
            cases[name]()

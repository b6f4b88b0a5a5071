"""Time a family inside a user's PyMC model, against the same likelihood written by hand.

Usage: python benchmarks/in_pymc.py [gradient] [compile]
All times are processor times. The exit status is 1 if answers differ or a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import lindbayes as lb

GROUPS, SIZES = 15, (300, 10_000)
MOST_GRADIENT, MOST_COMPILING = 1.5, 1.3


def weibull_by_hand(t, event, alpha, beta):
    eta = alpha * (np.log(t) - pt.log(beta))
    return event * (pt.log(alpha) + eta - np.log(t)) - pt.exp(eta)


def lindley_gompertz_by_hand(t, event, alpha, lam, theta):
    cumhazard = lam / alpha * pt.expm1(alpha * t)
    log_g = pt.log1mexp(-cumhazard)
    front = 2 * pt.log(theta) - pt.log1p(theta) + pt.log(lam) + alpha * t - cumhazard
    log_density = front + (theta - 1) * log_g + pt.log1p(-log_g)
    log_cdf = theta * log_g + pt.log1p(-theta / (1 + theta) * log_g)
    return pt.where(event, log_density, pt.log1mexp(log_cdf))


BY_HAND = {"weibull": weibull_by_hand, "lindley_gompertz": lindley_gompertz_by_hand}


def model(name, way, rows):
    """Write a censored regression with group effects, in one of four ways."""
    rng = np.random.default_rng(1)
    x, g, t = rng.normal(size=rows), np.arange(rows) % GROUPS, rng.weibull(1.5, rows)
    event, t = t < 1.3, np.minimum(t, 1.3)
    family = lb.get_family(name)
    with pm.Model() as written:
        params = {key: pm.LogNormal(key, 0, 1) for key in family.param_names}
        eta = pm.Normal("slope") * x + pm.HalfNormal("sd") * pm.Normal("z", shape=GROUPS)[g]
        if way in ("lb.Survival", "pm.Censored"):
            params["aft"] = eta
        elif name == "weibull":
            params["beta"] *= pt.exp(eta)
        else:
            params |= {key: params[key] * pt.exp(-eta) for key in ("alpha", "lam")}
        if way == "by hand":
            pm.Potential("t", BY_HAND[name](t, event, **params))
        elif way == "lb.Survival":
            lb.Survival("t", family.dist(**params), observed=lb.Lifetimes(t, event))
        else:
            life = (pm.Weibull if way == "pm.Weibull" else family).dist(**params)
            pm.Censored("t", life, None, np.where(event, np.inf, t), observed=t)
    return written


def gradient():
    met = True
    for name, rows in ((name, rows) for name in BY_HAND for rows in SIZES):
        functions = {}
        for way in ("by hand", "pm.Censored", "lb.Survival"):
            functions[way] = model(name, way, rows).logp_dlogp_function(ravel_inputs=True)
            functions[way].set_extra_values({})
        point = np.linspace(-0.3, 0.3, len(lb.get_family(name).param_names) + 2 + GROUPS)
        answers = {way: np.hstack(function(point)) for way, function in functions.items()}
        times = {way: [] for way in functions}
        for way in list(functions) * 7:
            start = time.process_time()
            for _ in range(calls := 300_000 // rows):
                functions[way](point)
            times[way].append((time.process_time() - start) / calls)
        rival = np.median(times.pop("by hand"))
        for way, each in times.items():
            np.testing.assert_allclose(answers[way], answers["by hand"], rtol=1e-6)
            ratio = np.median(each) / rival
            print(f"Gradient, {name}, {rows} rows, {way}: {ratio:.2f} times {rival * 1e6:.0f} µs")
            met &= ratio <= MOST_GRADIENT
    return met


def compile_once(name, way):
    import nutpie

    start = time.process_time()
    nutpie.compile_pymc_model(model(name, way, SIZES[0]))
    print(time.process_time() - start)


def compiling_time(name, way):
    """Build and compile for nutpie in a fresh process, with empty caches."""
    with tempfile.TemporaryDirectory() as cache:
        empty = dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], cache)
        environment = os.environ | empty | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
        command = [sys.executable, __file__, "--once", name, way]
        return float(subprocess.check_output(command, env=environment))


def compiling():
    cases = [
        ("weibull", "pm.Weibull"),
        ("weibull", "pm.Censored"),
        ("lindley_gompertz", "lb.Survival"),
    ]
    rival, *ours = np.median([[compiling_time(*case) for case in cases] for _ in range(3)], axis=0)
    for (name, way), seconds in zip(cases[1:], ours, strict=True):
        print(f"Compiling, {name}, {way}: {seconds / rival:.2f} times pm.Weibull's {rival:.1f} s")
    return max(ours) <= MOST_COMPILING * rival


if __name__ == "__main__":
    cases = {"gradient": gradient, "compile": compiling}
    if sys.argv[1:2] == ["--once"]:
        compile_once(*sys.argv[2:])
    elif set(sys.argv[1:]) - set(cases):
        raise SystemExit(__doc__)
    else:
        verdicts = [cases[name]() for name in sys.argv[1:] or cases]
        sys.exit(not all(verdicts))

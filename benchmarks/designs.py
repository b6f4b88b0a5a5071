"""Time a regression under each study design, beside the plain regression on as many rows.

Usage: python benchmarks/designs.py [--rows N ...] [--family NAME] [--gradient] [CASE ...]

A case takes a number of rows and a generator, and gives the data and the arguments of `fit`.
Times are CPU seconds, the least of a few runs. With --gradient they are those of one evaluation of
the sampler's density and gradient, in milliseconds.
"""

import argparse
import time

import numpy as np
import pandas as pd

import lindbayes as lb

RUNS, SHAPE, SCALE = 3, 1.5, 4.0
SLOPES = np.array([0.5, -0.3, 0.2, 0.0, 0.1])
NAMES = [f"x{i}" for i in range(len(SLOPES))]
MODEL = {"formula": " + ".join(NAMES)}


def units(rows, rng):
    """Draw covariates, and Weibull lifetimes on which they act by AFT."""
    covariates = pd.DataFrame(rng.normal(size=(rows, len(NAMES))), columns=NAMES)
    return covariates, SCALE * np.exp(covariates.to_numpy() @ SLOPES) * rng.weibull(SHAPE, rows)


def plain(rows, rng):
    (covariates, life), end = units(rows, rng), rng.uniform(2, 12, rows)
    return lb.Lifetimes(np.minimum(life, end), life <= end, covariates=covariates), MODEL


def right_truncation(rows, rng, latest_entry=0.0):
    covariates, life = units(3 * rows, rng)
    entry = rng.uniform(0, latest_entry, 3 * rows)
    cutoff = entry + rng.uniform(2, 14, 3 * rows)
    seen = np.flatnonzero((entry < life) & (life <= cutoff))[:rows]
    columns = {"entry": entry[seen], "cutoff": cutoff[seen], "covariates": covariates.iloc[seen]}
    return lb.Lifetimes(life[seen], **columns), MODEL


def double_truncation(rows, rng):
    return right_truncation(rows, rng, latest_entry=2.0)


def background(rows, rng):
    (covariates, life), rate = units(rows, rng), rng.uniform(0.02, 0.2, rows)
    life, end = np.minimum(life, rng.exponential(1 / rate)), rng.uniform(2, 12, rows)
    columns = {"background": rate, "covariates": covariates}
    return lb.Lifetimes(np.minimum(life, end), life <= end, **columns), MODEL


def spells_aft(rows, rng, effect="aft", most=6, is_late=False):
    """Follow subjects through at most `most` spells, each with new covariates."""
    shape = (3 * rows // most, most)
    stop = np.cumsum(rng.uniform(0.5, 1.5, shape), axis=1) * 7 / most
    start, x = np.pad(stop[:, :-1], ((0, 0), (1, 0))), rng.normal(size=(*shape, len(NAMES)))
    power, rate = (1, np.exp(-x @ SLOPES)) if effect == "aft" else (SHAPE, np.exp(x @ SLOPES))
    gained = rate * (stop**power - start**power)
    whole = (SCALE * rng.weibull(SHAPE, (shape[0], 1))) ** power
    left = whole - (np.cumsum(gained, axis=1) - gained)
    life = (start**power + np.maximum(left, 0) / rate) ** (1 / power)
    if is_late:
        start[:, 0] = stop[:, 0] / 2
    seen = tuple(index[:rows] for index in np.nonzero((left > 0) & (life > start)))
    columns = {"entry": start[seen], "subject": seen[0]}
    covariates = pd.DataFrame(x[seen], columns=NAMES)
    time, event = np.minimum(life, stop)[seen], (life <= stop)[seen]
    return lb.Lifetimes(time, event, covariates=covariates, **columns), MODEL | {"effect": effect}


def spells_ph(rows, rng):
    return spells_aft(rows, rng, effect="ph")


def many_spells_aft(rows, rng):
    return spells_aft(rows, rng, most=100)


def late_spells_aft(rows, rng):
    return spells_aft(rows, rng, is_late=True)


CASES = {
    case.__name__: case
    for case in (
        plain,
        right_truncation,
        double_truncation,
        background,
        spells_ph,
        spells_aft,
        many_spells_aft,
        late_spells_aft,
    )
}


def least_time(function):
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def fit_time(data, options):
    def fit():
        assert lb.fit(data, **options).status == "ok"

    return least_time(fit)


def gradient_time(data, options):
    from lindbayes.bayes.sampler.adaptation import Chart
    from lindbayes.bayes.sampler.density import Density
    from lindbayes.bayes.sampler.geometry import Geometry
    from lindbayes.model.priors import Priors

    chart = Chart.at_modes(Geometry(Priors(lb.fit(data, **options).internals.model)))
    target, point = Density(chart).target(), np.zeros(chart.geometry.size)
    return 100 * least_time(lambda: [target(point) for _ in range(10)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 400_000])
    parser.add_argument("--family", default="weibull")
    parser.add_argument("--gradient", action="store_true")
    args = parser.parse_args()
    measure = gradient_time if args.gradient else fit_time
    table = pd.DataFrame(dtype=float)
    for name in dict.fromkeys(["plain", *(args.cases or CASES)]):
        for rows in args.rows:
            data, options = CASES[name](rows, np.random.default_rng(0))
            assert data.n == rows
            table.loc[name, rows] = measure(data, {"family": args.family} | options)
    ratios = table / table.loc["plain"]
    print(pd.concat({"time": table, "over plain": ratios}, axis=1).round(2).to_string())


if __name__ == "__main__":
    main()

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

RUNS, ENOUGH_SECONDS = 3, 2.0
SHAPE, SCALE, GROUP_SIZE = 1.5, 4.0, 20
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


def non_mixture_cure(rows, rng):
    """Give each unit a Poisson number of latent causes, on which the covariates act."""
    covariates, end = units(rows, rng)[0], rng.uniform(2, 12, rows)
    share = rng.exponential(size=rows) / np.exp(covariates.to_numpy() @ SLOPES)
    life = np.where(share < 1, SCALE * np.abs(np.log(np.abs(1 - share))) ** (1 / SHAPE), np.inf)
    data = lb.Lifetimes(np.minimum(life, end), life <= end, covariates=covariates)
    return data, MODEL | {"effect": "ph", "cure": "non_mixture"}


def in_groups(covariates, life, rng, terms, **options):
    end = rng.uniform(2, 12, len(life))
    data = lb.Lifetimes(np.minimum(life, end), life <= end, covariates=covariates)
    return data, {"formula": f"{MODEL['formula']} + {terms}"} | options


def gamma_frailty(rows, rng):
    (covariates, life), g = units(rows, rng), np.arange(rows) // GROUP_SIZE
    life *= rng.gamma(2, 0.5, g.max() + 1)[g] ** (-1 / SHAPE)
    return in_groups(covariates.assign(g=g), life, rng, "(1|g)", effect="ph", frailty="gamma")


def normal_effects(rows, rng, terms, columns):
    """Add normal effects by g, by h, which crosses g, by k, which holds g, and of x0 by g."""
    (covariates, life), g = units(rows, rng), np.arange(rows) // GROUP_SIZE
    covariates = covariates.assign(g=g, h=rng.integers(0, 20, rows), k=g // 10, one=1.0)
    for factor, column in columns:
        effects = rng.normal(0, 0.4, covariates[factor].max() + 1)
        life = life * np.exp(effects[covariates[factor]] * covariates[column].to_numpy())
    return in_groups(covariates, life, rng, terms)


def one_intercept(rows, rng):
    return normal_effects(rows, rng, "(1|g)", [("g", "one")])


def crossed(rows, rng):
    return normal_effects(rows, rng, "(1|g) + (1|h)", [("g", "one"), ("h", "one")])


def nested(rows, rng):
    return normal_effects(rows, rng, "(1|k/g)", [("g", "one"), ("k", "one")])


def sloped(rows, rng):
    return normal_effects(rows, rng, "(1 + x0|g)", [("g", "one"), ("g", "x0")])


def competing(rows, rng, causes=2, hidden=0.0, visits=None):
    """Let each cause have its own slopes. Failures may be `hidden`, or found only at `visits`."""
    covariates, end = units(rows, rng)[0], rng.uniform(2, 12, rows)
    effects = covariates.to_numpy() @ np.array([np.roll(SLOPES, k) for k in range(causes)]).T
    lives = SCALE * causes ** (1 / SHAPE) * np.exp(effects) * rng.weibull(SHAPE, effects.shape)
    life, cause = (
        lives.min(axis=1),
        np.where(rng.random(rows) < hidden, np.nan, lives.argmin(axis=1)),
    )
    left, right = np.minimum(life, end), np.where(life <= end, life, np.inf)
    if visits:
        left = np.where(life <= end, life // visits * visits, end)
        right = np.where(life <= end, left + visits, np.inf)
    data = lb.Lifetimes.from_intervals(left, right, cause=cause, covariates=covariates)
    return data, MODEL


def four_causes(rows, rng):
    return competing(rows, rng, causes=4)


def unknown_causes(rows, rng):
    return competing(rows, rng, hidden=0.25)


def causes_in_intervals(rows, rng):
    return competing(rows, rng, visits=1.0)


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
        competing,
        four_causes,
        unknown_causes,
        causes_in_intervals,
        non_mixture_cure,
        gamma_frailty,
        one_intercept,
        crossed,
        nested,
        sloped,
    )
}


def least_time(function):
    times = []
    while len(times) < RUNS and sum(times) < ENOUGH_SECONDS:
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
    # At the usual sizes, causes in intervals would take minutes.
    usual = [name for name in CASES if name != causes_in_intervals.__name__]
    table = pd.DataFrame(dtype=float)
    for name in dict.fromkeys(["plain", *(args.cases or usual)]):
        for rows in args.rows:
            data, options = CASES[name](rows, np.random.default_rng(0))
            assert data.n == rows
            family = args.family if data.cause is None else lb.competing(args.family)
            table.loc[name, rows] = measure(data, {"family": family} | options)
    ratios = table / table.loc["plain"]
    print(pd.concat({"time": table, "over plain": ratios}, axis=1).round(2).to_string())


if __name__ == "__main__":
    main()

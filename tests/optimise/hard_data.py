"""Data on which likelihoods have several modes, or overflow: real ones, and seeded draws."""

from pathlib import Path

import numpy as np
import pandas as pd

import lindbayes as lb

FOLDER = Path(__file__).parents[1] / "reference" / "data"
# The first 40 survival times of R's veteran data (Kalbfleisch & Prentice 1980), in days.
VETERANS = [
    72, 411, 228, 126, 118, 10, 82, 110, 314, 100, 42, 8, 144, 25, 11, 30, 384, 4, 54, 13, 123, 97,
    153, 59, 117, 16, 151, 22, 56, 21, 18, 139, 20, 31, 52, 287, 18, 51, 122, 27,
]  # fmt: skip


def table(name):
    return pd.read_csv(FOLDER / f"{name}.csv")


def counted_table(name):
    rows = table(name)
    return lb.Lifetimes.from_intervals(rows.left, rows.right, entry=rows.entry, weights=rows.n)


def flchain():
    rows = table("flchain_part")
    return lb.Lifetimes(rows.time, rows.event, entry=rows.entry)


def stray_timestamp():
    return lb.Lifetimes([*VETERANS, 1.7e12])


def life_table(rng):
    """Follow a cohort from some age to another under US death rates, in bands of 1 or 5 years."""
    rates = table("us_death_rates").iloc[:, rng.integers(1, 5)].to_numpy()
    first, last = rng.choice([0, 20, 30, 40, 50, 65, 80]), rng.choice([95, 100, 110])
    ages = np.arange(first, last + 1, 1 if first >= 50 else 5)
    alive = np.cumprod(np.append(1, 1 - rates))[ages]
    shares = -np.diff(alive / alive[0], append=0)
    counts = rng.multinomial(10 ** rng.integers(3, 8), shares)
    left, right = ages[counts > 0], np.append(ages[1:], np.inf)[counts > 0]
    entry = np.full(len(left), first)
    return lb.Lifetimes.from_intervals(left, right, entry=entry, weights=counts[counts > 0])


def lifetimes(rng, n):
    """Draw from one of six unlike laws, in some unit."""
    return [
        rng.weibull(rng.uniform(0.5, 5), n),
        rng.lognormal(0, rng.uniform(0.2, 1.5), n),
        rng.beta(0.6, 0.6, n),
        np.log1p(rng.exponential(1, n) * 10 ** rng.uniform(1, 4)),
        np.where(rng.random(n) < 0.4, rng.exponential(1, n), rng.normal(8, 1, n)),
        rng.pareto(2, n),
    ][rng.integers(6)] * 10 ** rng.uniform(-1, 2)


def late_entry(rng):
    time = lifetimes(rng, 2000)
    entry = np.quantile(time, rng.uniform(rng.uniform(0, 0.7), 0.9, len(time)))
    seen = np.flatnonzero(time > entry)[: rng.choice([30, 60])]
    time, entry = time[seen], entry[seen]
    end = entry + np.quantile(time - entry, rng.uniform(0.4, 1))
    return lb.Lifetimes(np.minimum(time, end), time <= end, entry=entry)


def residents(rng):
    """Take some of the residents of Channing House, or of the flchain cohort."""
    channing = table("channing").rename(columns={"exit": "time"}).query("time > entry")
    rows = (channing if rng.random() < 0.5 else table("flchain_part")).sample(70, random_state=rng)
    return lb.Lifetimes(rows.time, rows.event, entry=rows.entry)


def intervals(rng):
    time = lifetimes(rng, 50)
    visits = np.quantile(time, np.sort(rng.random((50, rng.choice([1, 2, 5]))), axis=1))
    left = np.where(visits < time[:, None], visits, 0).max(axis=1)
    right = np.where(visits >= time[:, None], visits, np.inf).min(axis=1)
    return lb.Lifetimes.from_intervals(left, right)


def heavy_censoring(rng):
    """Stop a test of many units at the first few failures, and count the survivors in one row."""
    time = np.sort(lifetimes(rng, rng.choice([100, 1000, 100_000])))
    failures = rng.choice([8, 15, 30])
    event = np.arange(failures + 1) < failures
    weights = np.where(event, 1, len(time) - failures)
    return lb.Lifetimes(time[: failures + 1], event, weights=weights)


def stray_time(rng):
    time = lifetimes(rng, 40)
    return lb.Lifetimes([*time, np.median(time) * 10 ** rng.choice([-9.0, -5, 3, 6, 10])])


KINDS = [life_table, late_entry, residents, intervals, heavy_censoring, stray_time]
NAMED = {
    "flchain": flchain,
    "life_table_50": lambda: counted_table("us_life_table_50"),
    "life_table_60": lambda: counted_table("us_life_table_60"),
    "stray_timestamp": stray_timestamp,
}
BUNDLED = ["conductors", "relief_times", "glass_fibres", "aarset"]
SWEEP = [*(f"{kind.__name__}-{seed}" for seed in range(5) for kind in KINDS), *NAMED, *BUNDLED]
RECORDS = FOLDER.parent / "slow_search.csv"
"""The best log-likelihood that the slow search found, by family and data set of the sweep."""


def case(name):
    """Give a named data set, or a seeded one such as "late_entry-3"."""
    if name in BUNDLED:
        return lb.datasets.load(name)
    if name in NAMED:
        return NAMED[name]()
    kind, seed = name.split("-")
    return {make.__name__: make for make in KINDS}[kind](np.random.default_rng(int(seed)))

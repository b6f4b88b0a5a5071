"""Data with competing risks."""

import numpy as np
from plot_reading import table

import lindbayes as lb

PAIR = lb.competing({"a": "weibull", "b": "log_normal"})
TRUTH = {"a:alpha": 1.6, "a:beta": 4, "a:aft[x]": 0.5, "b:mu": 1.2, "b:sigma": 0.9}
"""The values from which `simulated` draws."""


def mgus2(name="mgus2"):
    frame = table(name)
    cause = frame["cause"].where(frame["cause"] != "unknown")
    return lb.Lifetimes(frame["time"], frame["event"], cause=cause, covariates=frame)


def simulated(size, seed, hidden=0.0, end=None, cure=0.0):
    """A Weibull(1.6, 4) that x accelerates, against a log-normal(1.2, 0.9)."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=size)
    lives = np.array([4 * rng.weibull(1.6, size) * np.exp(0.5 * x), rng.lognormal(1.2, 0.9, size)])
    life, end = lives.min(axis=0), end or rng.uniform(1, 8, size)
    cause = np.where(rng.random(size) < hidden, None, np.array(["a", "b"])[lives.argmin(axis=0)])
    frame = {"x": x, "g": rng.integers(0, 8, size)}
    life = np.where(rng.random(size) < cure, np.inf, life)
    return lb.Lifetimes(np.minimum(life, end), life < end, cause=cause, covariates=frame)


def only(data, cause):
    return lb.Lifetimes(
        data.time, data.cause == cause, entry=data.entry, covariates=data.covariates
    )


def censored_in_every_way(size=150, seed=3, truncated=False):
    data, rng = simulated(size, seed, hidden=0.2), np.random.default_rng(seed)
    kind, time = rng.integers(0, 3, size), data.time
    left = np.where(data.event, time * np.choose(kind, [1, 0, rng.uniform(0.3, 1, size)]), time)
    right = np.where(data.event, time * np.where(kind, rng.uniform(1, 2, size), 1), np.inf)
    return lb.Lifetimes.from_intervals(
        left,
        right,
        entry=left * rng.choice([0, 0.5], size),
        weights=rng.integers(1, 4, size),
        cutoff=np.where(truncated & (rng.random(size) < 0.3), 3 * right, np.inf),
        cause=data.cause,
        covariates=data.covariates,
    )


def cut_off(size, seed):
    """Keep the failures that came before a cutoff of their own."""
    data, cutoff = (
        simulated(size, seed, end=np.inf),
        np.random.default_rng([seed, 1]).uniform(1, 7, size),
    )
    seen = data.time < cutoff
    return lb.Lifetimes(
        data.time[seen],
        cutoff=cutoff[seen],
        cause=data.cause[seen],
        covariates=data.covariates[seen],
    )


def at_the_truth(data, **more):
    """Give the model that made the data, with nothing estimated."""
    return lb.fit(data, PAIR, formula={"a:aft": "0 + x"}, cure="cure" in more, fixed=TRUTH | more)

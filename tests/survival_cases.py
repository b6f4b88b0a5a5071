"""Data for the tests of survival models, and a likelihood that shares no code with lindbayes."""

from pathlib import Path

import numpy as np
import pandas as pd

import lindbayes as lb

LIMITS = ["estimate", "lower", "upper"]


def table(name):
    if name == "kidney":
        return lb.datasets.load(name).to_frame()
    return pd.read_csv(Path(__file__).parent / "reference" / "data" / f"{name}.csv")


def load(name, **extra):
    """Give a right-censored data set, with more covariates made as by `DataFrame.assign`."""
    frame = table(name).assign(**extra)
    return lb.Lifetimes(frame.time, frame.event, covariates=frame.drop(columns=["time", "event"]))


def censor(life, rng, kinds, *, entry=None, **more):
    """Report each lifetime in one of some ways, at inspections that do not depend on it."""
    size, start = len(life), 0.0 if entry is None else entry
    scale = np.median(life[np.isfinite(life)])
    visits = np.cumsum(rng.exponential(0.7 * scale, (3, size)), axis=0) + start
    kind = rng.choice(kinds, size)
    visits = np.where(kind == "interval", visits, visits[:1])
    left = np.where(visits < life, visits, 0.0).max(axis=0)
    right = np.where(visits >= life, visits, np.inf).min(axis=0)
    exact = (kind == "exact") | ((kind == "right") & (right < np.inf))
    left, right = np.where(exact, life, left), np.where(exact, life, right)
    return lb.Lifetimes.from_intervals(left, right, entry=entry, **more)


def row_logliks(data, sf, pdf):
    """Give each row's weighted term, from functions of one time for each row."""
    left = np.maximum(data.left, data.entry)
    exact = data.left == data.right
    between = sf(left) - np.where(data.event, sf(np.where(data.event, data.right, 1.0)), 0.0)
    chance = np.where(exact, pdf(np.where(exact, left, 1.0)), between)
    with np.errstate(divide="ignore"):
        return data.weights * (np.log(chance) - np.log(sf(data.entry)))


def assert_is_the_maximum(fit, loglik, rtol=2e-3):
    """Check a fit's value, slope and standard errors against a function of its parameters."""
    labels = list(fit.cov.index)
    root = np.linalg.cholesky(fit.cov)

    def at(move):
        params = fit.params.copy()
        params[labels] += root @ move
        return loglik(params)

    steps = 1e-3 * np.eye(len(labels))
    np.testing.assert_allclose(at(0 * steps[0]), fit.loglik, rtol=0, atol=1e-6)
    np.testing.assert_allclose([(at(s) - at(-s)) / 2e-3 for s in steps], 0, atol=1e-3)
    hessian = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps]
    np.testing.assert_allclose(np.array(hessian) / -4e-6, np.eye(len(labels)), atol=rtol)


def cured_sample(seed, size, family="weibull", **params):
    """Draw 40% cured, entry at the lifetime's lower decile and follow-up to its upper 2%."""
    rng, law = np.random.default_rng(seed), lb.get_family(family).freeze(**params)
    life = np.where(rng.random(size) < 0.4, np.inf, law.rvs(size, random_state=rng))
    entry, end = law.ppf([0.1, 0.98])
    life = life[life > entry]
    return lb.Lifetimes(np.minimum(life, end), life <= end, entry=entry)

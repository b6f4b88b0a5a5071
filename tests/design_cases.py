"""Data of each study design, and the fits that R's separately written likelihoods give."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from survival_cases import table

import lindbayes as lb

CASES = json.loads((Path(__file__).parent / "reference" / "study_designs.json").read_text())


def published(name):
    if name == "heart":
        rows = table(name)
        return lb.Lifetimes(
            rows.stop, rows.event, entry=rows.start, subject=rows.id, covariates=rows
        )
    if name == "colon_registry":
        rows = table(name)
        return lb.Lifetimes(rows.time, rows.event, background=rows.background, covariates=rows)
    if name == "equipment":
        rows = table(name)
        return lb.Lifetimes(rows.time, entry=rows.entry, cutoff=rows.upper)
    rows = table("transfusion_aids")
    if name != "transfusion_aids":
        rows = rows[rows.adult == (name == "transfusion_adults")]
    return lb.Lifetimes(rows.time, cutoff=rows.upper, covariates=rows[["adult"]])


# Each simulated design has Weibull lifetimes of shape 1.5 and scale 4 at covariates of 0.
def truncated(seed, size, slope=0.5, late=0.5):
    """Draw AFT lifetimes, and keep those that fall in their windows."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=size)
    life = 4 * np.exp(slope * x) * rng.weibull(1.5, size)
    entry = np.where(rng.random(size) < late, rng.uniform(0, 2, size), 0.0)
    cutoff = entry + rng.uniform(2, 14, size)
    seen = (entry < life) & (life <= cutoff)
    covariates = {"x": x[seen], "g": np.arange(seen.sum()) % 8}
    return lb.Lifetimes(life[seen], entry=entry[seen], cutoff=cutoff[seen], covariates=covariates)


def with_background(seed, size, slope=0.5):
    """Draw AFT lifetimes that compete with a hazard which grows by a tenth in each unit of time."""
    rng = np.random.default_rng(seed)
    x, level = rng.normal(size=size), rng.uniform(0.02, 0.2, size)
    life = 4 * np.exp(slope * x) * rng.weibull(1.5, size)
    life = np.minimum(life, 10 * np.log1p(rng.exponential(size=size) / (10 * level)))
    time = np.minimum(life, rng.uniform(2, 12, size))
    covariates = {"x": x, "g": np.arange(size) % 8}
    background = level * np.exp(time / 10)
    return lb.Lifetimes(time, time == life, background=background, covariates=covariates)


def spells(seed, size, effect="aft", slope=0.5, most=6, late=0.0):
    """Follow subjects through spells, in each of which x is new. The rows come shuffled."""
    rng = np.random.default_rng(seed)
    stop = np.cumsum(rng.uniform(0.5, 1.5, (size, most)) * 7 / most, axis=1)
    start, x = np.hstack([np.zeros((size, 1)), stop[:, :-1]]), rng.normal(size=(size, most))
    power, rate = (1, np.exp(-slope * x)) if effect == "aft" else (1.5, np.exp(slope * x))
    gained = rate * (stop**power - start**power)
    left = ((4 * rng.weibull(1.5, size)) ** power)[:, None] - (np.cumsum(gained, axis=1) - gained)
    life = (start**power + np.maximum(left, 0) / rate) ** (1 / power)
    start[:, 0] = np.where(rng.random(size) < late, stop[:, 0] / 2, 0.0)
    subject = np.repeat(np.arange(size)[:, None], most, axis=1)
    columns = {"start": start, "stop": np.minimum(life, stop), "event": life <= stop, "x": x}
    seen = (left > 0) & (life > start)
    rows = pd.DataFrame({name: v[seen] for name, v in (columns | {"id": subject}).items()})
    rows = rows.assign(g=rows.id % 8, z=np.sin(rows.id)).sample(frac=1, random_state=seed)
    return lb.Lifetimes(rows.stop, rows.event, entry=rows.start, subject=rows.id, covariates=rows)

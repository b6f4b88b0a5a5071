"""What large data sets are searched on must give the answers of the rows themselves."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from fit_warnings import checked_fit
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import lindbayes as lb
from lindbayes.model.likelihood import Rows, make_blocks
from lindbayes.model.model import Model
from lindbayes.model.spec import Spec
from lindbayes.optimise.approximations import bracket, subsample
from lindbayes.optimise.newton import Objective
from lindbayes.optimise.objectives import Likelihood
from lindbayes.optimise.space import Space


def simulated(kind, n):
    rng = np.random.default_rng(n)
    frame = pd.DataFrame({"x": rng.normal(50, 10, n), "arm": np.arange(n) % 2})
    life, limit = 10 * rng.weibull(1.5, n), rng.uniform(0, 30, n)
    if kind.startswith("regression"):
        frame["site"] = np.where(np.arange(n) % (n // 8) == 5, "rare", rng.choice(["a", "b"], n))
        life *= np.exp(0.03 * (frame["x"] - 50) + 0.5 * frame["arm"] - (frame["site"] == "rare"))
    time, event = np.minimum(life, limit), life <= limit
    if kind.endswith("entry"):
        entry = rng.uniform(0, 8, n) * (rng.random(n) < 0.7)
        seen = time > entry
        return lb.Lifetimes(time[seen], event[seen], entry=entry[seen], covariates=frame[seen])
    if kind == "outlier":
        return lb.Lifetimes(np.append(rng.weibull(40, n), 1e-4))
    if kind == "weighted ties":
        return lb.Lifetimes(np.ceil(time), event, weights=rng.gamma(1, 1, n))
    if kind == "inspections":
        return lb.Lifetimes.from_intervals(np.floor(time), np.where(event, np.ceil(time), np.inf))
    if kind == "intervals":
        before = rng.uniform(0.5, 1, n)
        return lb.Lifetimes.from_intervals(life * before, life * (before + 0.5))
    return lb.Lifetimes(time, event, covariates=frame)


@pytest.mark.parametrize(
    ("kind", "n", "family", "options"),
    [
        ("censored", 1200, "lindley_gompertz", {}),
        ("censored", 60_000, "power_lindley", {}),
        ("censored", 5000, "gompertz", {"cure": True}),
        ("censored", 5000, "weibull", {"method": "map"}),
        ("censored", 3000, "weibull", {"method": "mps"}),
        ("entry", 8000, "log_logistic", {}),
        ("outlier", 40_000, "weibull", {}),
        ("weighted ties", 5000, "chen", {}),
        ("inspections", 3000, "gamma", {}),
        ("intervals", 2500, "weibull", {}),
        ("regression", 30_000, "weibull", {"formula": "x + arm + site"}),
        ("regression entry", 4000, "gompertz", {"formula": "x + arm + site", "effect": "ph"}),
    ],
)
def test_stand_ins_give_the_fit_of_the_rows_themselves(kind, n, family, options, monkeypatch):
    data = simulated(kind, n)
    fast = lb.fit(data, family, **options)
    errors = fast.se
    assert fast.internals.estimator.objective().approximations()
    monkeypatch.setattr(Likelihood, "approximations", lambda self: [])
    monkeypatch.setattr(Likelihood, "value", lambda self, point: self.reported(point[None]).item())
    plain = lb.fit(data, family, **options)
    assert fast.status == plain.status
    assert fast.loglik == pytest.approx(plain.loglik, abs=1e-6)
    assert ((fast.params - plain.params) / plain.se).abs().max() < 1e-3
    np.testing.assert_allclose(errors, plain.se, rtol=1e-3)


def test_a_large_weibull_fit_solves_the_score_equation():
    data = simulated("censored", 300_000)
    time, event = data.time, data.event
    logs = np.log(time)
    shape = optimize.brentq(
        lambda k: 1 / k + logs[event].mean() - np.average(logs, weights=time**k), 1, 2, xtol=1e-13
    )
    scale = ((time**shape).sum() / event.sum()) ** (1 / shape)
    law, fit = stats.weibull_min(shape, scale=scale), lb.fit(data, "weibull")
    np.testing.assert_allclose(fit.params, [shape, scale], rtol=1e-7)
    exact = law.logpdf(time[event]).sum() + law.logsf(time[~event]).sum()
    assert fit.loglik == pytest.approx(exact, abs=1e-6)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), bins=st.integers(1, 30), digits=st.sampled_from([1, 12]))
def test_the_two_rules_keep_three_moments_and_enclose_a_smooth_sum(seed, bins, digits):
    rng = np.random.default_rng(seed)
    data = lb.Lifetimes(0.1 + rng.gamma(2, 1, 200).round(digits), weights=rng.gamma(1, 1, 200))
    (block,) = make_blocks(Rows.of(data))
    gauss, lobatto = bracket(block, bins)

    def total(rows, function):
        return (rows.weights * function(rows.log_times[0])).sum()

    for power in range(4):
        sums = [total(rows, lambda t, p=power: (t + 3) ** p) for rows in (gauss, lobatto, block)]
        np.testing.assert_allclose(sums[:2], sums[2], rtol=1e-8)
    low, exact, high = (total(rows, np.exp) for rows in (gauss, block, lobatto))
    assert low <= exact * (1 + 1e-10) and exact <= high * (1 + 1e-10)


def test_a_subsample_keeps_rare_levels_both_arms_and_each_entry_with_its_exit():
    data = simulated("regression entry", 40_000)
    objective = Likelihood(
        Space(Model.of(data, "weibull", Spec.of("x + arm + site"))), Rows.of(data)
    )
    *exits, entries = objective.approximations()[0][0].blocks
    rows, weights = (
        np.concatenate([getattr(b, name)[0] for b in exits]) for name in ("positions", "weights")
    )
    assert len(rows) < 600
    assert weights.sum() == pytest.approx(data.n)
    assert (data.covariates["site"].iloc[rows] == "rare").any()
    assert np.average(data.covariates["arm"].iloc[rows], weights=weights) == pytest.approx(
        0.5, abs=0.1
    )
    late = data.entry[rows] > 0
    assert dict(zip(entries.positions[0], entries.weights[0], strict=True)) == dict(
        zip(rows[late], weights[late], strict=True)
    )


def test_a_subsample_stands_for_weights_and_not_for_rows():
    time = np.linspace(1, 100, 5000)
    data = lb.Lifetimes(time, weights=time**-2)
    (sample,) = subsample(make_blocks(Rows.of(data)), 300, np.ones(5000))
    mean = np.average(sample.log_times[0], weights=sample.weights)
    assert mean == pytest.approx(np.average(np.log(time), weights=data.weights), abs=0.01)


@pytest.mark.parametrize(
    ("family", "formula", "fixed"),
    [
        ("weibull", "x + arm + site", None),
        ("weibull", "x + arm + site + (1|site)", {"aft[arm]": 0.4}),
        ("lindley", {"ph": "x + site"}, None),
        ("gompertz", {"aft": "x + site", "cure": "x + arm", "theta": "arm + site"}, None),
    ],
)
def test_the_chain_rule_gives_the_derivatives_of_plain_differences(family, formula, fixed):
    data = simulated("regression entry", 900)
    space, rng = (
        Space(Model.of(data, family, Spec.of(formula, fixed=fixed))),
        np.random.default_rng(0),
    )
    stack = Rows.of(data).replace(weights=rng.poisson(1.0, (2, data.n)).astype(float))
    points = space.origin() + rng.normal(0, 0.03, (2, space.size))
    axes, steps = np.tile(np.eye(space.size), (2, 1, 1)), np.full(points.shape, 1e-4)
    for rows, members in ((Rows.of(data), np.zeros(2, int)), (stack, np.array([1, 0]))):
        objective = Likelihood(space, rows)
        plain = Objective.derivatives(objective, points, axes, steps, members)
        for ours, theirs in zip(
            objective.derivatives(points, axes, steps, members), plain, strict=True
        ):
            np.testing.assert_allclose(ours, theirs, atol=1e-5 * np.abs(theirs).max())


def test_the_memory_of_a_fit_is_a_few_copies_of_the_data():
    data = simulated("censored", 400_000)
    lb.fit(data[:100], "lindley_gompertz")
    tracemalloc.start()
    lb.fit(data, "lindley_gompertz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * data.left.nbytes


def test_a_mode_of_many_coefficients_takes_little_memory():
    """The matrix of a whole stencil alone would take 110 MB."""
    rng = np.random.default_rng(0)
    data = lb.Lifetimes(rng.weibull(2, 1200), covariates={"site": np.arange(1200) % 60})
    lb.fit(data[:100], "weibull", "map")
    tracemalloc.start()
    fit = lb.fit(data, "weibull", "map", formula="C(site)")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (fit.status, peak < 30e6) == ("ok", True)


@pytest.mark.parametrize("name", ["lindley_gompertz", "logistic_gompertz"])
def test_starts_screened_on_fewer_survivors_lead_to_the_same_fit(name, monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.normal(size=500)
    time, end = rng.weibull(2, 500) * np.exp(x / 4), rng.uniform(0.1, 0.25, 500)
    data = lb.Lifetimes(np.minimum(time, end), time < end, covariates={"x": x})
    found = checked_fit(data, name, formula="x")
    likelihood = found.internals.estimator.likelihood()
    assert likelihood.space.is_awkward and likelihood.for_screening().width <= 100
    monkeypatch.delattr(Likelihood, "for_screening")
    assert found.loglik == pytest.approx(checked_fit(data, name, formula="x").loglik, abs=1e-4)

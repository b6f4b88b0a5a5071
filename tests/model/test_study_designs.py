"""Likelihoods under right truncation, background hazards and spells."""

import numpy as np
import pandas as pd
import pytest
from design_cases import CASES, published, spells, truncated, with_background
from fit_warnings import checked_fit
from scipy import stats
from survival_cases import assert_is_the_maximum, censor

import lindbayes as lb
from lindbayes.model.likelihood import Rows
from lindbayes.model.model import Model
from lindbayes.model.spec import Spec
from lindbayes.optimise.newton import Objective
from lindbayes.optimise.objectives import Likelihood
from lindbayes.optimise.space import Space

QUANTITIES = {"survival": "survival", "relative_survival": "survival", "excess_hazard": "hazard"}


def reference_fit(name, **options):
    dataset, model = name.split("/")
    family = model.removesuffix("_ph").removesuffix("_aft").removesuffix("_cumulative_exposure")
    if labels := list(CASES[name].get("coefficients", [])):
        effect = labels[0].partition("[")[0]
        terms = " + ".join(label[len(effect) + 1 : -1] for label in labels)
        options |= {"formula": f"0 + {terms}", "effect": effect}
    return lb.fit(published(dataset), family, **options)


def assert_shares_of_failures(fit, predictions, last):
    wanted = predictions["cdf_ratio_to_last_time"]
    found = fit.predict(
        "cumhazard", [*wanted["at"], last], predictions.get("row"), interval="delta"
    )
    failed = -np.expm1(-found.estimate.to_numpy())
    np.testing.assert_allclose(failed[:-1] / failed[-1], wanted["estimate"], atol=1e-4)


@pytest.mark.parametrize("name", [name for name in CASES if "no_maximum" not in name])
def test_fits_match_r(name):
    case, fit = CASES[name], reference_fit(name)
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-5)
    expected = pd.DataFrame(case["parameters"] | case.get("coefficients", {})).T
    assert set(fit.cov.index) == set(expected.index)
    assert ((fit.params - expected.estimate).abs() < 0.01 * expected.se).all()
    np.testing.assert_allclose(fit.se[expected.index], expected.se, rtol=0.01)
    predictions = case["predictions"]
    asked = {"newdata": predictions.get("row")}
    if "path" in predictions:
        asked = {"path": pd.DataFrame(predictions["path"])}
        robust = reference_fit(name, robust=True)
        errors = pd.Series(case["cluster_robust"]["se"])
        np.testing.assert_allclose(robust.se[errors.index], errors, rtol=0.01)
        assert "103 clusters by subject" in repr(robust)
    if "cdf_ratio_to_last_time" in predictions:
        assert_shares_of_failures(fit, predictions, predictions["survival"]["at"][-1])
    for key in predictions.keys() & QUANTITIES:
        found = fit.predict(QUANTITIES[key], predictions[key]["at"], interval="delta", **asked)
        np.testing.assert_allclose(found.estimate, predictions[key]["estimate"], atol=1e-4)
        # The limits are symmetric in the log of the hazard, or of the cumulative hazard.
        is_hazard = QUANTITIES[key] == "hazard"
        ends = found[["estimate", "upper"]] if is_hazard else -np.log(found[["estimate", "lower"]])
        estimate, upper = ends.to_numpy().T
        errors = estimate * np.log(upper / estimate) / stats.norm.ppf(0.975)
        errors *= 1 if is_hazard else found.estimate
        np.testing.assert_allclose(errors, predictions[key]["se"], rtol=0.01)


def test_right_truncation_can_leave_no_finite_maximum():
    case = CASES["transfusion_adults/weibull_no_maximum"]
    fit = checked_fit(published("transfusion_adults"), "weibull")
    assert fit.status == "boundary"
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-5)
    assert fit.params["alpha"] == pytest.approx(case["parameters"]["alpha"]["estimate"], abs=1e-3)
    assert np.isnan(fit.se["beta"])
    assert_shares_of_failures(fit, case["predictions"], 5)
    assert "no finite maximum under this right truncation" in fit.notes[0]


def test_a_background_can_leave_no_excess():
    data = with_background(1, 200)
    fit = checked_fit(lb.Lifetimes(data.time, data.event, background=5.0), "exponential")
    assert fit.loglik == pytest.approx(data.n_events * np.log(5), abs=1e-5)
    assert "accounts for all the deaths" in fit.notes[0]


def test_truncation_with_every_kind_of_censoring():
    rng, whole = np.random.default_rng(1), truncated(1, 300)
    cutoff = np.where(np.arange(whole.n) % 4, whole.cutoff, np.inf)
    kinds, weights = ["exact", "right", "left", "interval"], rng.integers(1, 4, whole.n)
    data = censor(whole.left, rng, kinds, entry=whole.entry, cutoff=cutoff, weights=weights)
    assert min(data.counts().values()) > 10

    def loglik(params):
        law = stats.weibull_min(params["alpha"], scale=params["beta"])
        between = law.sf(np.maximum(data.left, data.entry)) - law.sf(np.minimum(data.right, cutoff))
        chance = np.where(data.left == data.right, law.pdf(data.left + 1e-300), between)
        return weights @ np.log(chance / (law.sf(data.entry) - law.sf(cutoff)))

    assert_is_the_maximum(lb.fit(data, "weibull"), loglik)


def test_background_hazards_with_late_entry_and_a_cure_fraction():
    rng, whole = np.random.default_rng(2), with_background(2, 600)
    event = whole.event & (rng.random(600) < 0.7)
    time, entry = np.where(event, whole.time, 12.0), 0.2 * whole.time * (np.arange(600) % 2)
    background = whole.background * (np.arange(600) % 5 > 0) / 4
    data = lb.Lifetimes(time, event, entry=entry, background=background)

    def loglik(params):
        law, cure = stats.weibull_min(params["alpha"], scale=params["beta"]), params["cure"]
        at_entry, at_exit = (cure + (1 - cure) * law.sf(at) for at in (entry, time))
        hazard = background + (1 - cure) * law.pdf(time) / at_exit
        return event @ np.log(hazard) + np.log(at_exit / at_entry).sum()

    assert_is_the_maximum(lb.fit(data, "weibull", cure=True), loglik)


def test_exposure_accumulates_beside_a_changing_hazard_ratio_and_late_entry():
    data = spells(3, 40, most=11, late=0.4)
    fit = lb.fit(data, "log_logistic", formula={"aft": "x + z", "ph": "0 + I(1*(x > 0))"})
    assert "entered late" in " ".join(fit.notes)
    rows = data.covariates.sort_values(["id", "start"])
    is_first = ~rows.id.duplicated()

    def loglik(params):
        alpha, beta, by_x, by_z, by_sign = params
        pace = np.exp(-by_x * rows.x - by_z * rows.z)
        end = (pace * (rows.stop - rows.start * ~is_first)).groupby(rows.id).cumsum()
        law, ratio = stats.fisk(alpha, scale=beta), np.exp(by_sign * (rows.x > 0))
        gained = law.logsf(end) - law.logsf((end - pace * (rows.stop - rows.start)).clip(0))
        return ratio @ gained + rows.event @ np.log(pace * ratio * law.pdf(end) / law.sf(end))

    assert_is_the_maximum(fit, loglik)


@pytest.mark.parametrize("late", [0.0, 0.5])
def test_the_chain_rule_through_earlier_spells_equals_plain_differences(late):
    model = Model.of(spells(4, 200, late=late), "weibull", Spec.of("x + z + I(x**2) + x:z"))
    rng, space = np.random.default_rng(0), Space(model)
    stack = Rows.of(model.data).replace(weights=rng.poisson(1.0, (2, model.data.n)).astype(float))
    points, members = 0.2 * rng.normal(size=(2, space.size)), np.array([1, 0])
    axes, steps = np.tile(np.eye(space.size), (2, 1, 1)), np.full((2, space.size), 1e-3)
    for rows in (model.likelihood_rows, stack):
        likelihood = Likelihood(space, rows)
        found = likelihood.derivatives(points, axes, steps, members)
        expected = Objective.derivatives(likelihood, points, axes, steps, members)
        for one, other in zip(found, expected, strict=True):
            np.testing.assert_allclose(one, other, atol=1e-4 * np.abs(other).max())


def test_subjects_that_enter_late_need_only_their_ends_even_in_a_subsample():
    model = Model.of(spells(6, 3000, late=0.7), "weibull", Spec.of("x"))
    space, point = Space(model), np.array([[0.3, -0.5, 0.4]])
    whole, ends = (Likelihood(space, rows) for rows in (Rows.of(model.data), model.likelihood_rows))
    assert ends.reported(point) == pytest.approx(whole.reported(point), rel=1e-12)
    *exits, entries = ends.approximations()[0][0].blocks
    subject = model.data.spells.subject
    left = subject[np.hstack([block.positions for block in exits])[0]]
    late = subject[(model.data.spells.rank == 0) & (model.data.entry > 0)]
    assert set(subject[entries.positions[0]]) == set(left) & set(late)


def split(data, seed):
    """Cut each row into up to three spells with the same covariates."""
    rng = np.random.default_rng(seed)
    cuts = np.sort(rng.uniform(0, 1.5 * data.time[:, None], (data.n, 2)), axis=1)
    start = np.hstack([np.zeros((data.n, 1)), cuts])
    stop = np.minimum(np.hstack([cuts, data.time[:, None]]), data.time[:, None])
    row, spell = np.nonzero(start < stop)
    start, stop = start[row, spell], stop[row, spell]
    return lb.Lifetimes(
        stop,
        data.event[row] & (stop == data.time[row]),
        entry=start,
        subject=row,
        weights=data.weights[row],
        covariates=data.covariates.iloc[row],
    )


@pytest.mark.parametrize("options", [{}, {"effect": "ph"}, {"robust": True}])
def test_cutting_lives_into_spells_changes_nothing(options):
    kidney = lb.datasets.load("kidney")
    kidney = kidney[np.lexsort((kidney.right, kidney.left))]
    whole, cut = (
        lb.fit(d, "weibull", formula="sex", **options) for d in (kidney, split(kidney, 0))
    )
    assert cut.data.n > 2 * kidney.n
    assert "late entry" not in cut.data.describe()
    gains = (fit.contrast("rmst", 200, {"sex": (1, 2)}) for fit in (whole, cut))
    np.testing.assert_allclose(*gains, rtol=1e-3)
    curves = (fit.predict("survival", 50, average=True) for fit in (whole, cut))
    np.testing.assert_allclose(*curves, rtol=1e-4)
    for name in ("loglik", "bic", "aicc", "hqic", "se"):
        np.testing.assert_allclose(getattr(cut, name), getattr(whole, name), rtol=1e-4)
    limits = (fit.confint("bootstrap", n_boot=40, seed=1) for fit in (whole, cut))
    np.testing.assert_allclose(*limits, rtol=1e-3)


def test_a_random_intercept_scales_a_subjects_whole_exposure():
    data = spells(5, 60)
    fit = lb.fit(data, "weibull", formula="x + (1|g)", fixed={"aft_sd[g]": 0.3})
    rows, (alpha, beta, slope) = data.covariates, fit.params[["alpha", "beta", "aft[x]"]]
    pace = np.exp(-slope * rows.x)
    by_id = pd.DataFrame({"exposure": pace * (rows.stop - rows.start), "event": rows.event})
    by_id = by_id.groupby(rows.id).sum()
    effects = np.linspace(-2.5, 2.5, 501)
    law = stats.weibull_min(alpha, scale=beta * np.exp(effects))
    exposure = by_id.exposure.to_numpy()[:, None]
    terms = np.where(by_id[["event"]], law.logpdf(exposure), law.logsf(exposure))
    by_group = np.exp(pd.DataFrame(terms).groupby(by_id.index % 8).sum())
    loglik = np.log(by_group @ stats.norm(0, 0.3).pdf(effects) * 0.01).sum()
    assert fit.loglik == pytest.approx(loglik + rows.event @ np.log(pace), abs=1e-6)


def three_spells(x=(0.0, 1.0, 0.5, 1.0), entry=(0, 2, 3, 0), **columns):
    covariates = {"x": x, "g": [1, 2, 2, 1]}
    return lb.Lifetimes(
        [2, 3, 5, 4],
        [0, 0, 1, 1],
        entry=entry,
        subject=list("aaab"),
        covariates=covariates,
        **columns,
    )


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (three_spells(entry=(0, 2, 4, 0)), {"formula": "x"}, r"gap .*subject a: from 3 to 4"),
        (three_spells(x=(np.nan, 1, 0, 1)), {"formula": "x"}, r"missing, .*row 2 \(subject a"),
        (three_spells(cutoff=9), {}, "several spells has a cutoff"),
        (three_spells(), {"formula": "(1|g)"}, r"moves to another level of g in row 2 \(subject a"),
        (three_spells(), {"cluster": "g"}, "different clusters"),
        (three_spells(), {"formula": "x", "effect": "ph", "cure": True}, "cured or not"),
        (three_spells(), {"method": "cvm"}, "spells of subjects"),
        (lb.Lifetimes([1, 2], cutoff=3), {"cure": True}, "share that never fails"),
        (lb.Lifetimes([1, 2], cutoff=3), {"method": "mps"}, "right truncation"),
        (lb.Lifetimes([1, 2], cutoff=3, background=0.1), {}, "cutoff cannot go with background"),
        (lb.Lifetimes.from_intervals([1, 2], [1, 3], background=0.1), {}, "no exact time in row 2"),
    ],
)
def test_combinations_without_meaning_are_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        lb.fit(data, "weibull", **options)


def test_a_gap_is_time_not_at_risk_under_ph():
    data = three_spells(entry=(0, 2, 4, 0))
    fit = lb.fit(data, "exponential", formula="x", effect="ph", fixed={"ph[x]": 0})
    assert fit.loglik == pytest.approx(2 * np.log(2 / 8) - 2)

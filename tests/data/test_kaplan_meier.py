"""The public curves and the log-rank test, against R's survival package and first principles."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plot_reading import new_axes, table
from scipy import optimize

import lindbayes as lb
from lindbayes.plots.at_risk import AT_RISK

R = pd.read_csv(Path(__file__).parents[1] / "reference" / "nonparametric.csv", index_col=0)


def from_r(case):
    return {name: np.array(text.split(), float) for name, text in R.loc[[case]].to_numpy()}


def lung(weighted=False):
    frame = table("lung")
    weights = 1 + (frame.index + 1) % 3 if weighted else None
    return lb.Lifetimes(frame["time"], frame["event"], weights=weights, covariates=frame)


def channing():
    frame = table("channing").query("exit > entry > 800")
    return lb.Lifetimes(frame["exit"], frame["event"], entry=frame["entry"], covariates=frame)


def mgus2():
    frame = table("mgus2")
    return lb.Lifetimes(frame["time"], frame["event"], cause=frame["cause"], covariates=frame)


@pytest.mark.parametrize(
    ("case", "data", "by"),
    [
        ("by_sex", lung(), "sex"),
        ("weights", lung(weighted=True), None),
        ("entry", channing(), None),
        ("causes", mgus2(), None),
    ],
)
def test_curves_equal_survfit(case, data, by):
    expected = from_r(case)
    found = lb.kaplan_meier(data, by, at=expected["time"])
    for name, values in expected.items():
        assert_allclose(found[name], values, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("case", "data", "options"),
    [
        ("sex", lung(), {"by": "sex"}),
        ("rho", lung(), {"by": table("lung")["sex"].tolist(), "rho": 1}),
        ("weights", lung(weighted=True), {"by": ["sex"]}),
        ("cause", mgus2(), {"by": "male", "cause": "progression"}),
        ("entry", channing(), {"by": "sex"}),
    ],
)
def test_logrank_equals_survdiff(case, data, options):
    test = lb.logrank(data, **options)
    for name, values in from_r(f"test_{case}").items():
        assert_allclose(test.table.get(name, test.statistic), values, rtol=1e-9)


@pytest.mark.parametrize(
    ("case", "options", "df"),
    [("ecog", {"by": "ph_ecog"}, 3), ("strata", {"by": "sex", "strata": "inst", "rho": 0.5}, 1)],
)
def test_logrank_says_which_rows_have_no_group(case, options, df):
    with pytest.warns(lb.DataWarning, match="Left out 1 row"):
        test = lb.logrank(lung(), **options)
    assert test.df == df
    for name, values in from_r(f"test_{case}").items():
        assert_allclose(test.table.get(name, test.statistic), values, rtol=1e-9)


def test_the_whole_table_accounts_for_every_unit():
    found = lb.kaplan_meier(lung(), by="sex")
    assert list(found.columns[:5]) == ["sex", "time", "at_risk", "events", "censored"]
    for _, own in found.groupby("sex"):
        leaving = (own["events"] + own["censored"]).to_numpy()
        assert_array_equal(own["at_risk"], np.cumsum(leaving[::-1])[::-1])
    assert found["events"].sum() == 165
    start = lb.kaplan_meier(lung(), at=0).iloc[0]
    assert start.tolist() == [0, 228, 0, 0, 1, 0, 1, 1]


def test_cutting_subjects_into_spells_changes_nothing():
    whole = lung()
    middle, sex = whole.time / 2, whole.covariates["sex"]
    spells = lb.Lifetimes(
        np.r_[middle, whole.time],
        np.r_[0 * middle, whole.event],
        entry=np.r_[0 * middle, middle],
        subject=np.tile(np.arange(whole.n), 2),
        covariates={"sex": np.tile(sex, 2)},
    )
    pd.testing.assert_frame_equal(lb.kaplan_meier(spells, "sex"), lb.kaplan_meier(whole, "sex"))
    pd.testing.assert_frame_equal(lb.logrank(spells, "sex").table, lb.logrank(whole, "sex").table)


def test_intervals_between_shared_visits_give_the_life_table():
    rng = np.random.default_rng(1)
    life, last = np.ceil(rng.weibull(1.5, 300) * 4), rng.integers(1, 8, 300)
    failed, cause = life <= last, rng.choice(["a", "b"], 300)
    exact = lb.Lifetimes(np.minimum(life, last), failed, cause=cause)
    ends = np.where(failed, life - 1, last), np.where(failed, life, np.inf)
    grouped = lb.Lifetimes.from_intervals(*ends, cause=cause)
    found, expected = (lb.kaplan_meier(data, by_cause=False) for data in (grouped, exact))
    assert_allclose(found, expected, rtol=1e-5)
    found, expected = (lb.kaplan_meier(data) for data in (grouped, exact))
    columns = ["time", "at_risk", "events", "survival", "incidence"]
    assert_allclose(found[columns], expected[columns], rtol=1e-5)


def test_incidence_from_overlapping_intervals_maximises_the_likelihood():
    rng = np.random.default_rng(2)
    life, left = rng.weibull(1.5, 80) * 4, rng.integers(0, 3, 80)
    right = left + rng.integers(1, 5, 80)
    left, right = np.where(life < left, [0 * left, left], [left, right])
    left, right = np.where(life > right, [right, np.inf * right], [left, right])
    data = lb.Lifetimes.from_intervals(left, right, cause=rng.integers(0, 2, 80))
    times = np.arange(1.0, 7)
    holds = (left[:, None] < times) & (times <= right[:, None])
    by_cause = [holds & ((data.cause.codes == k) | ~data.event)[:, None] for k in (0, 1)]
    members = np.column_stack([*by_cause, ~data.event])
    best = optimize.minimize(
        lambda masses: 80 * masses.sum() - np.log(members @ masses).sum(),
        np.full(13, 1 / 13),
        bounds=[(1e-12, 1)] * 13,
        options={"ftol": 1e-15},
    )
    found = lb.kaplan_meier(data, at=times)["incidence"]
    assert_allclose(found, np.cumsum(best.x[:12].reshape(2, 6), axis=1).ravel(), atol=1e-5)


def test_unknown_causes_are_shared_without_bias_and_widen_the_errors():
    """Hazards of 1 and 2t. Causes are hidden more often late."""
    from scipy.integrate import quad

    from lindbayes.data.incidence import incidence_curves

    rng, at, found = np.random.default_rng(3), np.array([0.7]), []
    for _ in range(400):
        lives = np.array([rng.exponential(size=300), rng.weibull(2, 300)])
        life, end = lives.min(axis=0), rng.uniform(0, 3, 300)
        cause = np.where(rng.random(300) < 0.3 + 0.4 * life, np.nan, lives.argmin(axis=0))
        curves = incidence_curves(lb.Lifetimes(np.minimum(life, end), life < end, cause=cause))
        found.append([part[0, 0] for part in curves.at(at)[1:]])
    estimates, errors = np.transpose(found)
    assert estimates.mean() == pytest.approx(
        quad(lambda t: np.exp(-t - t * t), 0, 0.7)[0], abs=0.007
    )
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.1)


def test_a_cause_that_one_group_lacks_has_no_incidence_there():
    data = lb.Lifetimes([1, 2, 3, 4], cause=["a", "b", "a", "a"], covariates={"g": [0, 0, 1, 1]})
    found = lb.kaplan_meier(data, "g", at=4)
    assert found[["g", "cause", "incidence"]].to_numpy().tolist() == [
        [0, "a", 0.5],
        [0, "b", 0.5],
        [1, "a", 1.0],
        [1, "b", 0.0],
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lb.kaplan_meier(lung(), "sx"), "Did you mean 'sex'"),
        (lambda: lb.kaplan_meier(lung(), "time"), "column 'time' of its own"),
        (lambda: lb.kaplan_meier(lung(), [1, 2]), "2 values for 228 rows"),
        (lambda: lb.logrank(lung(), np.ones(228)), "two or more groups"),
        (lambda: lb.logrank(lung(), "sex", strata="sex"), "nothing to test"),
        (lambda: lb.logrank(lung(), "sex", rho=-1), "rho must be"),
        (lambda: lb.logrank(mgus2(), "male", cause="deth"), "Did you mean 'death'"),
        (lambda: lb.logrank(lb.Lifetimes([1, 2], cutoff=[3, 3]), [0, 1]), "right truncation"),
        (lambda: lb.logrank(lb.Lifetimes.from_intervals([1, 2], [2, 3]), [0, 1]), "interval"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_plot_has_the_numbers_at_risk():
    data = lung()
    ax = lb.plots.survival(data, by="sex", ax=new_axes())
    expected = ["At risk"]
    for sex in (1, 2):
        times = data.time[data.covariates["sex"] == sex]
        expected += [f"sex = {sex}", *(str((times >= tick).sum()) for tick in ax.get_xticks())]
    assert [text.get_text() for text in ax.texts if text.get_gid() == AT_RISK] == expected
    assert not lb.plots.survival(data, at_risk=False, ax=new_axes()).texts

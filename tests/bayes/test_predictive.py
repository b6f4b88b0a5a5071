"""Predictions by draw, and lifetimes drawn for new rows."""

import numpy as np
import pandas as pd
import pytest
from prior_draws import drawn_from_the_prior
from scipy import stats

import lindbayes as lb

pytestmark = pytest.mark.usefixtures("python_linker")

RNG = np.random.default_rng(5)
FRAME = pd.DataFrame({"x": RNG.normal(size=40), "g": np.arange(40) % 4})
DATA = lb.Lifetimes(RNG.weibull(1.5, 40) * 10, covariates=FRAME)
NEW = pd.DataFrame({"x": [0.5, -1.0, 0.5], "g": [2, 0, 2]}, index=["p", "q", "r"])


def weibull_of(post, rows):
    draws = post.idata.posterior.isel(chain=0)
    shift = draws["aft"].values * rows["x"].values + draws["aft_by_g"].values[:, rows["g"]]
    alpha, beta = (draws[name].values[:, None] for name in ("alpha", "beta"))
    return stats.weibull_min(alpha, scale=beta * np.exp(shift))


def assert_uniform(values):
    assert stats.kstest(np.ravel(values), "uniform").pvalue > 1e-3


def test_predictions_by_draw():
    post = drawn_from_the_prior(DATA, "weibull", "x + (1|g)")
    found, law = post.predict("survival", [3, 9], NEW, summary=False), weibull_of(post, NEW)
    assert (found.name, found.dims) == ("survival", ("chain", "draw", "row", "at"))
    assert found["row"].values.tolist() == ["p", "q", "r"]
    assert found["group[g]"].values.tolist() == ["2", "0", "2"]
    np.testing.assert_allclose(found.sel(chain=0, at=9), law.sf(9))
    medians = post.predict("quantile", 0.5, NEW, summary=False)
    np.testing.assert_allclose(medians[0, ..., 0], law.median())
    assert post.predict("mean", None, NEW, average=True, summary=False).dims == ("chain", "draw")

    gain = post.contrast("survival", 9, {"x": (0, 1)}, newdata=NEW, summary=False)
    before, after = (weibull_of(post, NEW.assign(x=x)).sf(9).mean(axis=1) for x in (0, 1))
    np.testing.assert_allclose(gain[0, :, 0], after - before, atol=1e-12)


def test_a_fit_has_no_draws():
    with pytest.raises(ValueError, match="needs a posterior"):
        lb.fit(DATA, "weibull").predict("survival", 1, summary=False)


def test_lifetimes_of_new_rows_in_known_groups():
    post = drawn_from_the_prior(DATA, "weibull", "x + (1|g)", fixed={"alpha": 1.5}, draws=1500)
    drawn = post.sample_posterior_predictive(1, newdata=NEW, given=2).posterior_predictive
    assert drawn["row"].values.tolist() == ["p", "q", "r"]
    assert "posterior_predictive" not in post.idata.children
    draws = post.idata.posterior.isel(chain=0)
    shift = draws["aft"].values * NEW["x"].values + draws["aft_by_g"].values[:, NEW["g"]]
    law = stats.weibull_min(1.5, scale=draws["beta"].values[:, None] * np.exp(shift))
    assert_uniform(np.exp(law.logsf(drawn["lifetime"][0]) - law.logsf(2)))


def test_rows_share_a_new_group_only_by_its_label():
    held = {"sigma": 0.5, "aft_sd[g]": 1.0}
    post = drawn_from_the_prior(DATA, "lognormal", "x + (1|g)", fixed=held, draws=4000)
    rows = {"x": 0.0, "g": ["north", "north", "south", None, None]}
    drawn = post.sample_posterior_predictive(1, newdata=rows).posterior_predictive
    expected = 1.25 * np.eye(5)
    expected[0, 1] = expected[1, 0] = 1.0
    deviations = np.log(drawn["lifetime"][0].values.T) - post.draws()["mu"].values
    np.testing.assert_allclose(np.cov(deviations), expected, atol=0.1)


def test_causes_come_with_their_hazards():
    data = lb.Lifetimes(DATA.time, cause=np.where(FRAME["g"] == 0, "wear", "shock"))
    family = lb.competing("exponential")
    post = drawn_from_the_prior(data, family, fixed={"wear:lam": 0.05}, draws=300)
    drawn = post.sample_posterior_predictive(1).posterior_predictive.isel(chain=0)
    total = 0.05 + post.draws()["shock:lam"].to_numpy()[:, None]
    assert_uniform(np.exp(-total * drawn["lifetime"].values))
    assert (drawn["cause"] == "wear").mean() == pytest.approx((0.05 / total).mean(), abs=0.02)


def test_counts_are_whole_numbers():
    data = lb.Lifetimes.from_counts(np.floor(DATA.time))
    post = drawn_from_the_prior(data, lb.discrete("exponential"), draws=300)
    drawn = post.sample_posterior_predictive(1).posterior_predictive["lifetime"][0].values
    assert (drawn % 1 == 0).all()
    zeros = -np.expm1(-post.draws()["lam"])
    assert (drawn == 0).mean() == pytest.approx(zeros.mean(), abs=0.02)

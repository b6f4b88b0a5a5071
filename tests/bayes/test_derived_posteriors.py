"""Posteriors of mixtures, thresholds, counts and splines, with a covariate and censoring."""

import numpy as np
import pytest
from derived_cases import published
from scipy import stats

import lindbayes as lb

RNG = np.random.default_rng(3)
X, LIMITS = RNG.normal(size=150), RNG.exponential(25, 150)
TWO_KINDS = np.where(RNG.random(150) < 0.4, RNG.weibull(2.5, 150), 5 * RNG.weibull(3, 150))
ONE_KIND = 4 * RNG.weibull(2.2, 150)


def censored(times, build=lb.Lifetimes, rounded=np.asarray):
    limits = rounded(LIMITS)
    return build(rounded(np.minimum(times, limits)), times < limits, covariates={"x": X})


MODELS = {
    "mixture(weibull, weibull)": censored(TWO_KINDS * np.exp(0.4 * X)),
    "spline(2)": censored(TWO_KINDS * np.exp(0.4 * X)),
    "shifted(weibull)": censored(3 + ONE_KIND * np.exp(0.4 * X)),
    "discrete(weibull)": censored(ONE_KIND * np.exp(0.4 * X), lb.Lifetimes.from_counts, np.floor),
}


@pytest.mark.slow
@pytest.mark.parametrize("family", MODELS)
def test_the_posterior_agrees_with_the_fit_and_survives_saving(family, tmp_path):
    fit = lb.fit(MODELS[family], family, formula="x")
    post = lb.sample(MODELS[family], family, formula="x", seed=1, progress=False)
    assert post.diagnostics["r_hat"] < 1.01
    assert post.diagnostics["divergences"] == 0
    assert abs(post.summary().loc["aft[x]", "median"] - fit.params["aft[x]"]) < fit.se["aft[x]"]
    post.save(tmp_path / "post.lb")
    hazards = [
        r.predict("hazard", [4, 8], {"x": [0]}) for r in (post, lb.load(tmp_path / "post.lb"))
    ]
    np.testing.assert_allclose(*hazards)
    assert (hazards[0]["lower"] > 0).all()


@pytest.mark.slow
def test_components_that_overlap_keep_their_labels_in_every_draw():
    times = np.random.default_rng(0).gamma(np.repeat([1.0, 12], 60), np.repeat([1.4, 1 / 12], 60))
    draws = lb.sample(times, "mixture(gamma, gamma)", seed=1, progress=False).draws()
    first, second = (stats.gamma.median(draws[f"alpha{i}"]) / draws[f"beta{i}"] for i in (1, 2))
    assert (first < second).all()


@pytest.mark.slow
def test_a_threshold_stays_below_the_first_failure():
    data = published("fibres_10mm")
    thresholds = lb.sample(data, "shifted(weibull)", seed=1, progress=False).draws()["threshold"]
    assert thresholds.between(0, data.time.min(), inclusive="neither").all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Pareto k exceeds")
def test_a_row_censored_before_any_threshold_is_certain_when_left_out():
    data = MODELS["shifted(weibull)"]
    post = lb.sample(data, "shifted(weibull)", formula="x", seed=1, progress=False)
    is_early, loo = data.time < post.draws()["threshold"].min(), post.loo()
    assert is_early.any()
    np.testing.assert_allclose(loo.elpd_i[is_early], 0, atol=1e-12)
    assert not (loo.pareto_k[is_early] > 0.7).any()

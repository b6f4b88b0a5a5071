"""`build_model` inside a user's model, `default_priors`, a prior on the median, `from_idata`."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from prior_draws import prior_as_posterior
from scipy import stats

import lindbayes as lb

RNG = np.random.default_rng(3)
FRAME = pd.DataFrame({"x": RNG.normal(50, 5, 60), "z": RNG.normal(size=60), "g": np.arange(60) % 5})
DATA = lb.Lifetimes(RNG.weibull(1.5, 60) * 100, RNG.random(60) < 0.8, covariates=FRAME)


pytestmark = pytest.mark.usefixtures("python_linker")


def weibull_loglik(draws, predictor, data=DATA):
    alpha, beta = (draws[name].values.reshape(-1, 1) for name in ("alpha", "beta"))
    law = stats.weibull_min(alpha, scale=beta * np.exp(predictor))
    return np.where(data.event, law.logpdf(data.time), law.logsf(data.time))


def assert_one_likelihood(model, idata, expected, name="lifetime"):
    by_pymc = pm.compute_log_likelihood(idata, model=model, progressbar=False).log_likelihood
    np.testing.assert_allclose(by_pymc[name][0], expected, rtol=1e-7)
    post = lb.from_idata(model, idata, name.rpartition("::")[0] or None)
    np.testing.assert_allclose(post.idata.log_likelihood["lifetime"][0], expected, rtol=1e-7)
    return post


def test_a_horseshoe(tmp_path):
    with pm.Model() as model:
        scales = pm.HalfNormal("tau", 0.01) * pm.HalfCauchy("local", 1, shape=2)
        priors = {"aft": pm.Normal.dist(0, scales)}
        assert lb.build_model(DATA, "weibull", "x + z + (1|g)", priors=priors) is model
    idata = prior_as_posterior(model)
    draws = idata.posterior
    predictor = draws["aft"][0].values @ FRAME[["x", "z"]].T.values
    predictor += draws["aft_by_g"][0].values[:, FRAME["g"]]
    post = assert_one_likelihood(model, idata, weibull_loglik(draws, predictor))
    np.testing.assert_allclose(post.draws()["beta"], draws["beta"][0])
    assert "Normal" in post.priors["aft[x]"]
    assert "posterior by PyMC" in repr(post)
    post.save(tmp_path / "post.lb")
    pd.testing.assert_frame_equal(lb.load(tmp_path / "post.lb").summary(), post.summary())


class TestAGaussianProcess:
    @pytest.fixture
    def sampled(self):
        with pm.Model() as model:
            process = pm.gp.Latent(cov_func=0.1 * pm.gp.cov.ExpQuad(1, 1.0))
            lb.build_model(DATA, "weibull", "x", offset=process.prior("f", FRAME[["z"]].values))
        idata = prior_as_posterior(model)
        draws = idata.posterior
        predictor = draws["aft"][0].values * FRAME["x"].values + draws["f"][0].values
        post = assert_one_likelihood(model, idata, weibull_loglik(draws, predictor))
        return post, draws.isel(chain=0), predictor

    def survival(self, draws, predictor):
        alpha, beta = (draws[name].values[:, None] for name in ("alpha", "beta"))
        return stats.weibull_min.sf(70, alpha, scale=beta * np.exp(predictor))

    def test_the_data_s_rows_keep_their_draws(self, sampled, tmp_path):
        post, draws, predictor = sampled
        post.save(tmp_path / "post.lb")
        for result in (post, lb.load(tmp_path / "post.lb")):
            found = result.predict("survival", 70, summary=False)
            np.testing.assert_allclose(found[0, ..., 0], self.survival(draws, predictor))
            np.testing.assert_allclose(result.idata.posterior["aft_added"][0], draws["f"])
        with pytest.raises(ValueError, match="Build that model again"):
            _ = result.model

    def test_new_rows_state_it_or_are_warned(self, sampled):
        post, draws, _ = sampled
        slope = draws["aft"].values
        found = post.predict("survival", 70, {"x": 50, "aft_added": [0.3, -1]}, summary=False)
        np.testing.assert_allclose(found[0, ..., 0], self.survival(draws, slope * 50 + [0.3, -1]))
        with pytest.warns(lb.DataWarning, match="mean over the data"):
            found = post.predict("survival", 70, {"x": 50}, summary=False)
        mean = draws["f"].values.mean(axis=1, keepdims=True)
        np.testing.assert_allclose(found[0, ..., 0], self.survival(draws, slope * 50 + mean))


def test_an_offset_accumulates_over_spells():
    data = lb.Lifetimes([2, 5, 4], [0, 1, 0], entry=[0, 2, 0], subject=["a", "a", "b"])
    with pm.Model() as model:
        lb.build_model(data, "weibull", offset=pm.Normal("u", shape=3))
    idata = prior_as_posterior(model)
    draws = idata.posterior.isel(chain=0)
    law = stats.weibull_min(draws["alpha"].values, scale=draws["beta"].values)
    pace = np.exp(-draws["u"].values.T)
    expected = [law.logpdf(2 * pace[0] + 3 * pace[1]) + np.log(pace[1]), law.logsf(4 * pace[2])]
    found = lb.from_idata(model, idata).idata.log_likelihood["lifetime"][0]
    np.testing.assert_allclose(found.T, expected, rtol=1e-7)


def test_the_error_for_a_horseshoe_leads_to_what_works():
    with pm.Model():
        priors = {"aft": pm.Normal.dist(0, pm.HalfCauchy("tau", 1))}
        with pytest.raises(ValueError, match=r"call lb\.build_model with this prior inside"):
            lb.sample(DATA, "weibull", "x", priors=priors)
        assert "tau" in lb.build_model(DATA, "weibull", "x", priors=priors).named_vars


def test_two_parts_share_a_variable():
    with pm.Model() as model:
        alpha = pm.LogNormal("alpha", 0, 0.3)
        lb.build_model(DATA, "weibull", priors={"alpha": alpha}, name="old")
        lb.build_model(DATA[:20], "weibull", priors={"alpha": alpha}, name="new")
    idata = prior_as_posterior(model)
    draws = {"alpha": idata.posterior["alpha"], "beta": idata.posterior["new::beta"]}
    assert_one_likelihood(model, idata, weibull_loglik(draws, 0, DATA[:20]), "new::lifetime")
    with pytest.raises(ValueError, match="old, new"):
        lb.from_idata(model, idata)


def test_a_second_model_with_the_same_names_stays_apart():
    with lb.build_model(DATA, "weibull") as first, pytest.warns(UserWarning, match="separate"):
        assert lb.build_model(DATA, "weibull") is not first


def test_covariates_and_groups_are_data():
    model = lb.build_model(DATA, "weibull", "x + z + (1 + z|g)", fixed={"aft[z]": 0.2})
    idata = prior_as_posterior(model)
    new = {
        "aft_columns": [[40, 1.0], [60, 0.0]],
        "g_index": [4, 0],
        "aft_by_g_columns": [[1], [0]],
    }
    rows = {"lifetime_time": [30.0, 90.0], "lifetime_event": [1, 0]}
    pm.set_data(new | rows, model, coords={"row": range(2)})
    draws = idata.posterior
    effects = draws["aft_by_g"][0].values
    own = np.stack([effects[:, 4].sum(axis=1) + 0.2, effects[:, 0, 0]], axis=1)
    expected = weibull_loglik(
        draws, draws["aft"][0].values * [40, 60] + own, lb.Lifetimes([30, 90], [1, 0])
    )
    found = pm.compute_log_likelihood(idata, model=model, progressbar=False).log_likelihood
    np.testing.assert_allclose(found["lifetime"][0], expected, rtol=1e-7)
    with pytest.raises(ValueError, match="other data"):
        lb.from_idata(model, prior_as_posterior(model))


@pytest.mark.parametrize("name", ["lindley_gompertz", "lomax_gompertz"])
def test_default_priors_are_those_of_a_built_model(name):
    with pm.Model() as own:
        params = lb.default_priors(name, DATA, cure=True)
        lb.Survival("lifetime", lb.get_family(name).dist(**params), observed=DATA)
    built = lb.build_model(DATA, name, cure=True)
    point = {key: value + 0.3 for key, value in built.initial_point().items()}
    assert own.compile_logp()(point) == pytest.approx(built.compile_logp()(point))


MEDIAN = stats.lognorm(0.2, scale=80)


@pytest.mark.parametrize("name", ["lindley_gompertz", "power_lindley"])
def test_a_built_model_gives_the_median_its_prior(name):
    model = lb.build_model(DATA, name, priors={"median": pm.LogNormal.dist(np.log(80), 0.2)})
    idata = prior_as_posterior(model)
    internals = lb.from_idata(model, idata).internals
    law = internals.model.baseline(internals.draws().free)
    medians = np.exp(law.log_quantile(np.log(np.log(2)))).ravel()
    np.testing.assert_allclose(medians, idata.posterior["median"][0], rtol=1e-8)


@pytest.mark.slow
def test_sample_gives_the_median_its_prior(tmp_path):
    """With next to no weight, the data leave the prior as it is."""
    faint = lb.Lifetimes(DATA.time, weights=np.full(DATA.n, 1e-9))
    priors = {"median": pm.LogNormal.dist(np.log(80), 0.2)}
    post = lb.sample(faint, "power_lindley", priors=priors, random_seed=1)
    medians = lb.PowerLindley.freeze(**post.draws()).median()
    shares = [0.05, 0.5, 0.95]
    np.testing.assert_allclose(MEDIAN.cdf(np.quantile(medians, shares)), shares, atol=0.03)
    np.testing.assert_allclose(post.idata.posterior["median"].values.ravel(), medians)
    assert not post.idata.sample_stats["reached_max_treedepth"].any()
    post.save(tmp_path / "post.lb")
    assert "median" in lb.load(tmp_path / "post.lb").model.named_vars


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"median": pm.Gamma.dist(2, 1), "beta": pm.Gamma.dist(2, 1)}}, "not both"),
        ({"priors": {"median": pm.Gamma.dist(2, 1)}, "fixed": {"beta": 1}}, "has none"),
        ({"formula": "x + z", "priors": {"aft": pm.Normal.dist(0, [1, 2, 3])}}, r"needs \(2,\)"),
        ({"offset": np.zeros(3)}, "60 rows"),
    ],
)
def test_wrong_calls_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        lb.build_model(DATA, "weibull", **options)


@pytest.mark.parametrize("name", ["odd_lindley_gompertz", "modified_weibull"])
def test_most_random_starts_are_usable_on_widely_spread_lifetimes(name):
    model = lb.build_model(lb.datasets.load("kidney"), name, "C(sex) + (1|id)")
    centre, logp, rng = model.initial_point(), model.compile_logp(), np.random.default_rng(0)
    starts = [{k: v + rng.uniform(-1, 1, v.shape) for k, v in centre.items()} for _ in range(40)]
    assert logp(centre) > -1000
    assert np.mean([logp(start) > -1e9 for start in starts]) > 0.5

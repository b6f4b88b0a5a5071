"""Cross-validation by group, against closed forms and SciPy's quadrature."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from prior_draws import drawn_from_the_prior
from scipy import integrate, special, stats

import lindbayes as lb
from lindbayes.bayes.whole_groups import WholeGroups

RNG = np.random.default_rng(8)
ROWS = np.arange(72)
FRAME = pd.DataFrame({"x": RNG.normal(size=72), "g": ROWS % 6, "h": ROWS % 12, "k": ROWS // 18})
TIME = np.exp(RNG.normal(size=6)[FRAME["g"]] * 0.5 + RNG.normal(size=72) * 0.4)
EXACT = lb.Lifetimes(TIME, covariates=FRAME)
CENSORED = lb.Lifetimes(TIME, RNG.random(72) < 0.7, covariates=FRAME)


def by_group(post, by="g"):
    return WholeGroups(post.internals.model, by).loglik(post.internals.run.draws)


def alike(column):
    return 1.0 * (FRAME[column].values[:, None] == FRAME[column].values)


@pytest.mark.usefixtures("python_linker")
class TestTheLikelihoodOfAGroup:
    @pytest.mark.parametrize(
        "formula", ["x", "(1|g)", "(1|h)", "(1|g) + (1|h)", "(1 + x|g)", "(1|g) + (1|k)"]
    )
    def test_log_normal_groups_are_multivariate_normal(self, formula):
        post = drawn_from_the_prior(EXACT, "lognormal", formula, draws=5)
        x, found = FRAME["x"].values, by_group(post)
        for i, (_, draw) in enumerate(post.draws().iterrows()):
            mean = draw["mu"] + draw.get("aft[x]", 0) * x
            if "k" in formula:  # crossed with g, so it keeps its draw
                mean = mean + post.idata.posterior["aft_by_k"].values[0, i, FRAME["k"]]
            sd, slope = draw.get("aft_sd[g]", 0), draw.get("aft_sd[x|g]", 0)
            shared = sd * slope * draw.get("aft_corr[Intercept, x|g]", 0)
            within = sd**2 + slope**2 * np.outer(x, x) + shared * np.add.outer(x, x)
            covariance = draw["sigma"] ** 2 * np.eye(72) + within
            covariance += draw.get("aft_sd[h]", 0) ** 2 * alike("h")
            for level, rows in FRAME.groupby("g").indices.items():
                law = stats.multivariate_normal(mean[rows], covariance[np.ix_(rows, rows)])
                logs = np.log(TIME[rows])
                assert found[i, level] == pytest.approx(law.logpdf(logs) - logs.sum(), abs=1e-6)

    def test_a_gamma_frailty(self):
        post = drawn_from_the_prior(CENSORED, "weibull", "(1|g)", "ph", frailty="gamma")
        found, draws = by_group(post), post.draws()
        shape = 1 / draws["frailty_variance[g]"].values
        law = stats.weibull_min(draws["alpha"].values, scale=draws["beta"].values)
        for level, rows in FRAME.groupby("g").indices.items():
            time, event = TIME[rows, None], CENSORED.event[rows, None]
            failures, cumhazard = event.sum(), -law.logsf(time).sum(axis=0)
            expected = (event * (law.logpdf(time) - law.logsf(time))).sum(axis=0)
            expected += special.gammaln(shape + failures) - special.gammaln(shape)
            expected += shape * np.log(shape) - (shape + failures) * np.log(shape + cumhazard)
            np.testing.assert_allclose(found[:, level], expected, atol=1e-5)

    def test_a_doubly_exponential_family(self):
        post = drawn_from_the_prior(CENSORED, "gompertz", "(1|g)", draws=4)
        found, rows = by_group(post), FRAME["g"].values == 2
        time, event = TIME[rows], CENSORED.event[rows]
        effects = np.linspace(-8, 8, 20001)
        for i, (_, draw) in enumerate(post.draws().iterrows()):
            rate, growth = draw["theta"], draw["alpha"]
            exponent = growth * time * np.exp(-effects[:, None])
            log_hazard = np.log(rate) + exponent - effects[:, None]
            logs = event * log_hazard - rate / growth * np.expm1(exponent)
            logs = logs.sum(axis=1) + stats.norm.logpdf(effects, scale=draw["aft_sd[g]"])
            area = integrate.trapezoid(np.exp(logs - logs.max()), effects)
            assert found[i, 2] == pytest.approx(np.log(area) + logs.max(), abs=1e-4)

    def test_the_result_is_labelled_by_group(self):
        post = drawn_from_the_prior(EXACT, "lognormal", "x", draws=200)
        found = post.loo(leave_out=["g", "k"])
        assert (found.n_data_points, found.elpd_i.dims) == (24, ("g:k_level",))

    @pytest.mark.parametrize(
        ("by", "message"),
        [
            ("site", "unit, row"),
            ("gap", "missing in 1 row"),
            ("one", "single level"),
            (3, "leave_out"),
        ],
    )
    def test_wrong_groups_are_explained(self, by, message):
        frame = FRAME.assign(gap=[None, *FRAME["g"][1:]], one="a")
        post = drawn_from_the_prior(lb.Lifetimes(TIME, covariates=frame), "lognormal")
        with pytest.raises(ValueError, match=message):
            post.loo(leave_out=by)


@pytest.mark.slow
def test_leaving_a_group_out_matches_the_exact_answer():
    """With both variances known, all the log times are jointly normal."""
    held, priors = {"sigma": 0.4, "aft_sd[g]": 0.5}, {"mu": pm.Normal.dist(0, 2)}
    post = lb.sample(EXACT, "lognormal", "(1|g)", fixed=held, priors=priors, seed=1)
    logs, covariance = np.log(TIME), 4 + 0.25 * alike("g") + 0.16 * np.eye(72)

    def evidence(rows):
        law = stats.multivariate_normal(cov=covariance[np.ix_(rows, rows)])
        return law.logpdf(logs[rows]) - logs[rows].sum()

    expected = [evidence(ROWS) - evidence(ROWS[FRAME["g"] != level]) for level in range(6)]
    np.testing.assert_allclose(post.loo(leave_out="g").elpd_i, expected, atol=0.05)

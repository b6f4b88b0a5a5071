"""Predictions and checks of posteriors, against closed forms applied to their draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from survival_cases import LIMITS, cured_sample, load

import lindbayes as lb
from lindbayes.model.draws import Draws
from lindbayes.model.model import Model
from lindbayes.model.spec import Spec
from lindbayes.results.predict import Prediction

KIDNEY = load("kidney", side=[0, 1] * 38)


def central(values, level=0.95):
    return np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0).T


@pytest.fixture(scope="module")
def kidney():
    # So many draws keep the Monte Carlo error of a tail quantile well inside the tolerances.
    return lb.sample(KIDNEY, "weibull", "age + sex + (1|id)", draws=4000, seed=1, progress=False)


def typical_scale(draws, age, sex):
    return (draws["beta"] * np.exp(draws["aft[age]"] * age + draws["aft[sex]"] * sex)).to_numpy()


class TestHierarchical:
    def test_a_known_group(self, kidney):
        draws, effect = kidney.draws(), kidney.idata.posterior["aft_by_id"].sel(id_level="21")
        shape = draws["alpha"].to_numpy()
        scale = typical_scale(draws, 46, 1) * np.exp(effect.to_numpy().ravel())
        law = stats.weibull_min(shape, scale=scale)
        alive = law.sf(50)

        def area_beyond(t):
            return law.mean() * special.gammaincc(1 / shape, (t / scale) ** shape) / alive

        for quantity, at, values in [
            ("survival", 200, law.sf(200) / alive),
            ("cumhazard", 200, -np.log(law.sf(200) / alive)),
            ("hazard", 200, law.pdf(200) / law.sf(200)),
            ("quantile", 0.25, law.isf(0.75 * alive) - 50),
            ("mean", None, area_beyond(50)),
            ("rmst", 200, area_beyond(50) - area_beyond(200)),
        ]:
            found = kidney.predict(quantity, at, {"age": 46, "sex": 1, "id": 21}, 0.9, given=50)
            np.testing.assert_allclose(found.loc[0, LIMITS].tolist(), central(values, 0.9), 1e-5)

    def test_a_new_group_and_the_average(self, kidney):
        draws, row = kidney.draws(), {"age": 40, "sex": 2}
        shape, sd = draws["alpha"].to_numpy(), draws["aft_sd[id]"].to_numpy()
        mean = typical_scale(draws, **row) * special.gamma(1 + 1 / shape)
        average, new = (kidney.predict("mean", None, row, group=g) for g in ("average", "new"))
        # An average over groups takes 1000 evenly spaced draws.
        expected = central((mean * np.exp(sd**2 / 2))[::16])
        np.testing.assert_allclose(average[LIMITS], [expected], 1e-3)
        spread = np.random.default_rng(1).standard_normal((50, len(sd)))
        np.testing.assert_allclose(
            new[LIMITS], [central(np.ravel(mean * np.exp(sd * spread)))], 0.1
        )

    def test_fit_and_posterior_agree(self, kidney):
        fit = lb.fit(KIDNEY, "weibull", formula=kidney.formula)
        rows = pd.DataFrame({"age": 40, "sex": 2, "id": [21, 99, None]})
        found, expected = (r.predict("survival", [30, 100, 300], rows) for r in (kidney, fit))
        np.testing.assert_allclose(found.estimate, expected.estimate, atol=0.02)
        np.testing.assert_allclose(found[LIMITS], expected[LIMITS], atol=0.07)
        np.testing.assert_allclose(
            kidney.residuals().residual, fit.residuals().residual, 0.15, 0.01
        )

    def test_checks(self, kidney):
        assert stats.kstest(kidney.residuals("quantile", seed=0).residual, "norm").pvalue > 0.05
        check = kidney.predictive_check(seed=0)
        assert check.observed.between(check.lower - 1e-9, check.upper + 1e-9).mean() > 0.9


def test_a_cure_fraction_with_entry_times():
    data = cured_sample(3, 2000, alpha=1.5, beta=10)
    post = lb.sample(data, "weibull", cure=True, seed=1, progress=False)
    draws = post.draws()
    assert (abs(draws.mean() - [1.5, 10, 0.4]) < 3 * draws.std()).all()
    law = stats.weibull_min(draws["alpha"], scale=draws["beta"])
    later, earlier = (draws["cure"] + (1 - draws["cure"]) * law.sf(t) for t in (15, 5))
    found = post.predict("survival", [15, np.inf], given=5)[LIMITS]
    np.testing.assert_allclose(
        found, [central(later / earlier), central(draws["cure"] / earlier)], 1e-5
    )
    found = post.predict("quantile", [0.3, 0.99 - draws["cure"].median(), 0.9])
    assert list(np.isinf(found[LIMITS]).sum(axis=1)) == [0, 1, 3]
    assert stats.kstest(post.residuals("quantile", seed=0).residual, "norm").pvalue > 0.05
    check = post.predictive_check(seed=0)
    assert check.observed.between(check.lower - 1e-9, check.upper + 1e-9).mean() > 0.9


@pytest.mark.parametrize(("sampled", "rtol"), [(False, 1e-7), (True, 1e-4)])
def test_slopes_crossed_factors_and_two_targets_at_one_draw(sampled, rtol):
    """For a log-normal, effects on the time add their variance to that of log T."""
    model = Model.of(
        KIDNEY, "log_normal", Spec.of({"aft": "(1 + age|disease) + (1|id)", "cure": "(1|side)"})
    )
    root = np.array([[0.5, 0], [-0.01, 0.02]])
    effects = [np.tile([0.3, 0.01], (1, 4, 1)), np.full((1, 38, 1), -0.2), np.full((1, 2, 1), 0.4)]
    roots = [root[None], np.full((1, 1, 1), 0.6), np.full((1, 1, 1), 1.5)]
    novel = [np.array([[-0.1, 0.002]]), np.array([[0.7]]), np.array([[-1.0]])]
    draws = Draws(np.array([[3.0, np.log(0.8), -1.0, 0, 0, 0, 0]]), effects, roots, novel)
    rows = {"age": 30, "disease": ["GN", "flu", None], "id": [5, None, 99], "side": [0, 7, None]}
    request = Prediction(model, "survival", 40, rows, None, "auto")
    found = request.table(*request.limits(draws, lambda v: (v[0],) * 3, sampled=sampled))
    means = 3 + np.array([0.3 + 0.3 - 0.2, -0.1 + 0.06, 0.7])
    variances = 0.8**2 + np.array([0, 0.6**2, (([1, 30] @ root) ** 2).sum()])
    on_average = stats.norm(-1, 1.5).expect(special.expit)
    cured = np.array([special.expit(-0.6), special.expit(-2), on_average])
    expected = cured + (1 - cured) * stats.norm.sf(np.log(40), means, np.sqrt(variances))
    np.testing.assert_allclose(found.estimate, expected, rtol=rtol)

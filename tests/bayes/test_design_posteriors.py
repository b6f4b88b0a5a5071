"""Posteriors under right truncation, background hazards and spells."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from design_cases import spells, truncated, with_background
from fit_warnings import checked_fit
from scipy import stats
from test_density import PYTHON, warped_density

import lindbayes as lb
from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.sampler.adaptation import Chart
from lindbayes.bayes.sampler.density import Density
from lindbayes.bayes.sampler.geometry import Geometry
from lindbayes.model.draws import Draws
from lindbayes.model.model import Model
from lindbayes.model.priors import Priors
from lindbayes.model.spec import Spec


@pytest.mark.parametrize(
    ("data", "formula"),
    [
        pytest.param(truncated(1, 60), "x", marks=pytest.mark.slow),
        pytest.param(with_background(1, 40), "x", marks=pytest.mark.slow),
        (spells(1, 30, late=0.3), "x"),
        pytest.param(spells(1, 30, late=0.3), "x + (1 + x||g)", marks=pytest.mark.slow),
    ],
    ids=["cutoff", "background", "subject", "subject with a random slope"],
)
def test_the_compiled_density_and_gradient_equal_numpys_in_each_design(data, formula):
    chart = Chart.at_modes(Geometry(Priors(Model.of(data, "weibull", Spec.of(formula)))))
    size, step = chart.geometry.size, 1e-4
    at = np.random.default_rng(2).normal(size=size) / 2
    value, gradient = Density(chart).target()(at)
    assert Density(chart).kernel().nests
    moves = step * np.multiply.outer([-2, -1, 1, 2], np.eye(size)).reshape(-1, size)
    around = warped_density(chart, at + moves).reshape(4, size)
    assert value == pytest.approx(warped_density(chart, at[None])[0], rel=1e-10)
    np.testing.assert_allclose(gradient, [1, -8, 8, -1] @ around / (12 * step), 1e-6, 1e-7)


def subject_logliks(data, alpha, beta, slope):
    """Give a row for each subject, and a column for each of the parameters' values."""
    rows = data.covariates.sort_values(["id", "start"])
    pace = np.exp(-np.outer(rows.x, slope))
    of_subject = np.unique(rows.id)[:, None] == rows.id.to_numpy()
    exposure = of_subject @ (pace * (rows.stop - rows.start).to_numpy()[:, None])
    law, died = stats.weibull_min(alpha, scale=beta), of_subject * rows.event.to_numpy()
    own = np.where(died.any(axis=1)[:, None], law.logpdf(exposure), law.logsf(exposure))
    return own + died @ np.log(pace)


def logp(model):
    with pytensor.config.change_flags(cxx=""):
        return model.compile_logp(mode=PYTHON)({})


def test_survival_accumulates_exposure_over_the_spells_that_it_was_built_on():
    data = spells(2, 25)
    with pm.Model() as model:
        lb.Survival(
            "t", lb.Weibull.dist(1.4, 3.0, aft=0.7 * data.covariates.x.to_numpy()), observed=data
        )
    assert logp(model) == pytest.approx(subject_logliks(data, 1.4, 3.0, 0.7).sum(), rel=1e-12)
    pm.set_data({"t_subject": np.arange(data.n)}, model=model)
    with pytest.raises(lb.DataError, match="build it anew"):
        logp(model)


@pytest.mark.parametrize("design", [truncated, with_background])
def test_survival_has_the_likelihood_of_a_fit(design):
    data = design(3, 40)
    with pm.Model() as model:
        lb.Survival("t", lb.Weibull.dist(1.4, 3.0), observed=data)
    held = lb.fit(data, "weibull", fixed={"alpha": 1.4, "beta": 3.0})
    assert logp(model) == pytest.approx(held.loglik, rel=1e-12)


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_a_built_model_has_the_likelihood_of_a_fit_over_spells(effect):
    data, held = spells(2, 25, late=0.3), {"alpha": 1.4, "beta": 3.0}
    model = lb.build_model(data, "weibull", "0 + x", effect, fixed=held)
    with pytensor.config.change_flags(cxx=""):
        outputs = model.replace_rvs_by_values([model[effect]])
        outputs.append(model.logp(model.observed_RVs))
        point = {value.name: np.array([0.7]) for value in model.value_vars}
        (slope,), loglik = model.compile_fn(outputs, mode=PYTHON)(point)
    fit = lb.fit(data, "weibull", "mle", "0 + x", effect, fixed=held | {f"{effect}[x]": slope})
    assert slope != 0 and loglik == pytest.approx(fit.loglik, rel=1e-12)


def test_survival_refuses_what_a_fit_does():
    effect = np.array([0.0, 1.0])
    gap, whole = (lb.Lifetimes([2, 5], [0, 1], entry=[0, at], subject=1) for at in (3, 2))
    with pm.Model(), pytest.raises(lb.DataError, match="gap"):
        lb.Survival("t", lb.Weibull.dist(1, 3, aft=effect), observed=gap)
    with pm.Model() as model, pytest.raises(lb.DataError, match="cured or not"):
        lb.Survival("t", lb.Weibull.dist(1, 3, ph=effect, cure=0.2), observed=whole)
        logp(model)


def test_leave_one_out_leaves_out_subjects():
    data, rng = spells(2, 60), np.random.default_rng(0)
    model = Model.of(data, "weibull", Spec.of("x"))
    free = np.array([0.4, 1.4, 0.5]) + rng.normal(0, 0.05, (400, 3))
    run = Run(model, Draws(free), {"diverging": np.zeros((2, 200), bool)}, {})
    post = lb.Posterior(run, Priors(model))
    expected = subject_logliks(data, *np.exp(free[:, :2].T), free[:, 2])
    kept = post.idata["log_likelihood"]["lifetime"].to_numpy()
    np.testing.assert_allclose(kept.reshape(400, 60).T, expected)
    loo = post.loo()
    assert loo.n_data_points == len(loo.elpd_i) == 60
    np.testing.assert_allclose(loo.elpd_i, -np.log(np.exp(-expected).mean(axis=1)), atol=0.01)
    assert loo.elpd == pytest.approx(az.loo(post.idata).elpd, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "effect", "groups"),
    [
        (truncated(11, 800), "aft", ""),
        (with_background(11, 800), "aft", " + (1|g)"),
        (spells(11, 500, late=0.3), "aft", ""),
        (spells(11, 500, "ph"), "ph", ""),
    ],
    ids=["cutoff", "background", "exposure", "hazards"],
)
def test_default_sampling_recovers_the_truth(data, effect, groups, tmp_path):
    options = {"formula": "x" + groups, "effect": effect}
    post = lb.sample(data, "weibull", seed=1, **options)
    assert post.diagnostics["divergences"] == 0
    assert post.diagnostics["r_hat"] < 1.01
    table = post.summary().loc[["alpha", "beta", f"{effect}[x]"]]
    truth = np.array([1.5, 4.0, 0.5])
    assert (np.abs(table["mean"] - truth) < 3 * table["sd"]).all()
    assert (table["sd"] < 0.25 * truth).all()

    post.save(tmp_path / "post.lb")
    post, fit = lb.load(tmp_path / "post.lb"), checked_fit(data, "weibull", **options)
    assert (np.abs(table["median"] - fit.params[table.index]) < 0.5 * table["sd"]).all()
    paths = [{"start": [0, 1], "stop": [1, np.inf], "x": [0, later]} for later in (0, 1)]
    gain, wanted = (each.contrast("rmst", 4, path=paths).iloc[0] for each in (post, fit))
    assert gain.lower < wanted.estimate < gain.upper
    assert stats.kstest(post.residuals("quantile", seed=1).residual, "norm").pvalue > 0.01
    loo = post.loo()
    assert loo.n_data_points == len(data.unit_weights)
    assert loo.elpd == pytest.approx(-fit.aic / 2, abs=3)

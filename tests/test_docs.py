"""The code of the reference pages runs, and gives what the pages say."""

import re
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from prior_draws import prior_as_posterior
from scipy import special, stats

import lindbayes as lb
from lindbayes.families import registry


def run_page(name):
    page = (Path(__file__).parents[1] / "docs" / name).read_text(encoding="utf-8")
    names = {"__name__": __name__}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page)), names)
    return names


def test_the_models_have_the_likelihoods_described(monkeypatch, python_linker):
    monkeypatch.setattr(pm, "sample", lambda **_: prior_as_posterior(pm.modelcontext(None)))
    page = run_page("pymc.md")
    x, law, model = page["x"], lb.Lindley.freeze(1.0), page["wrapped"]
    censored, mixed = model.compile_logp(model.observed_RVs, sum=False)({"theta_log__": 0.0})
    assert_allclose(censored, np.where(x < 2.5, law.logpdf(x), law.logsf(2.5)) - law.logsf(1.0))
    wear_out = lb.get_family("odd_lindley(weibull)").freeze(2, 3, 1.5)
    assert_allclose(mixed, np.log(0.2 * law.pdf(x) + 0.8 * wear_out.pdf(x)))
    draws = page["draws"].posterior
    assert_allclose(page["post"].idata.posterior["aft_added"], draws["smooth"])
    assert_allclose(
        draws["aft"], draws["global"].values[..., None] * draws["local"] * draws["standard"].values
    )


@pytest.mark.slow
def test_the_recipe_for_bayes_factors_matches_quadrature():
    page = run_page("priors.md")
    data = page["kidney"]
    scores, weights = np.linspace(-5, 5, 401), stats.norm.pdf(np.linspace(-5, 5, 401)) / 40

    def log_evidence(shape):
        scale = 100 * np.exp(scores[:, None]) / np.log(2) ** (1 / shape)
        law = stats.weibull_min(shape, scale=scale)
        loglik = np.where(data.event, law.logpdf(data.time), law.logsf(data.time)).sum(axis=1)
        return special.logsumexp(loglik, b=weights)

    weibull = special.logsumexp([log_evidence(np.exp(z / 2)) for z in scores], b=weights)
    assert page["weibull"].mean() == pytest.approx(weibull, abs=0.1)
    assert page["exponential"].mean() == pytest.approx(log_evidence(1.0), abs=0.1)


def test_the_coating_exposes_more_units_to_shocks(monkeypatch):
    monkeypatch.setattr(lb.plots.canvas, "one_axes", lambda _: Figure().add_subplot())
    fit = run_page("competing-risks.md")["fit"]
    assert fit.contrast("incidence", 5, between={"coated": (0, 1)}, cause="shock")["lower"][0] > 0


def test_the_new_family_is_burr_xii():
    fit, x = run_page("architecture.md")["fit"], lb.datasets.load("bladder").left
    best = stats.burr12(*stats.burr12.fit(x, floc=0))
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(best.logpdf(x).sum(), abs=1e-5)


def test_the_new_link_gives_a_linear_hazard_in_both_views(python_linker):
    family, x = run_page("architecture.md")["LinearHazard"], np.array([1e-90, 0.3, 4, 1e90])
    frozen, hazard, cumhazard = family.freeze(a=2, b=3), 6 + 12 * x, 6 * x + 6 * x**2
    assert_allclose([frozen.hazard(x), frozen.cumhazard(x)], [hazard, cumhazard], 1e-12)
    assert_allclose(frozen.ppf(-np.expm1(-cumhazard[:2])), x[:2], 1e-12)
    assert_allclose(pm.logp(family.dist(2, 3), x).eval(), np.log(hazard) - cumhazard, 1e-12)
    fit = lb.fit(frozen.rvs(2000, random_state=1), family)
    assert (np.abs(fit.params - [2, 3]) < 4 * fit.se).all()


def test_the_new_law_makes_makehams_of_gompertzs():
    page = run_page("architecture.md")
    fit, makeham = page["mortality"], lb.fit(page["ages"], "gompertz_makeham")
    assert (fit.status, fit.loglik) == ("ok", pytest.approx(makeham.loglik, abs=1e-6))


def test_the_new_law_is_named_and_saved_once_it_is_registered(monkeypatch, tmp_path):
    page = run_page("architecture.md")
    monkeypatch.setitem(registry._DERIVED, "with_accidents", page["with_accidents"])
    assert lb.get_family("With Accidents(weibull)").param_names == ("alpha", "beta", "rho")
    page["mortality"].save(tmp_path / "fit.lb")
    loaded = lb.load(tmp_path / "fit.lb")
    assert loaded.distribution.sf(40.0) == page["mortality"].distribution.sf(40.0)


def test_the_architecture_names_only_files_that_exist():
    root = Path(__file__).parents[1]
    page = (root / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:\w+/)+(?:\w+\.(?:py|md))?)`", page)
    assert len(paths) > 50
    assert [
        p for p in paths if not ((root / p).exists() or (root / "lindbayes" / p).exists())
    ] == []


def test_the_derived_families_recover_the_mixture_and_have_proper_maxima():
    page = run_page("derived-families.md")
    assert {page[name].status for name in ("two_kinds", "strengths", "fit", "flexible")} == {"ok"}
    fit = page["two_kinds"]
    assert (np.abs(fit.params - [2, 1, 4, 6, 0.3]) < 3 * fit.se).all()

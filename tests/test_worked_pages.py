"""The tutorial and the guides run without a warning, and their prose matches what they compute."""

import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from worked_pages import run_page

import lindbayes as lb

pytestmark = pytest.mark.filterwarnings(
    "error::lindbayes.DataWarning", "error::lindbayes.FitWarning"
)
LIMITS = ["estimate", "lower", "upper"]


def variables_of(name):
    matplotlib.use("Agg")
    text, variables = run_page(name)
    assert "```text\n```" not in text
    return variables


def test_the_tutorial():
    page = variables_of("tutorial")
    leaders = page["ranking"].head(6)
    assert leaders["delta"].max() < 2
    assert {"lindley_exponential", "power_lindley"} <= set(leaders.index)
    assert "boundary" in set(leaders["status"])
    assert (page["fit"].status, page["post"].notes) == ("ok", [])
    assert page["tests"]["p_bootstrap"].min() > 0.3
    assert page["median"]["estimate"].item() == pytest.approx(80, abs=3)
    assert page["survival"]["estimate"].iloc[-1] == pytest.approx(0.08, abs=0.005)


def test_the_survival_guide():
    page = variables_of("guide-survival")
    assert page["ranking"].index[0] == "log_logistic"
    ratios = page["ratios"]
    assert_allclose(ratios.loc["aft[treatment[test]]"], [0.95, 0.67, 1.34], atol=0.005)
    assert ratios.loc["aft[karnofsky]", "time_ratio"] == pytest.approx(1.037, abs=5e-4)
    assert lb.lr_test(page["fit"], page["better"]).p_value < 0.01
    assert_allclose(page["gain"][LIMITS].iloc[0], [-1, -29, 26], atol=0.5)


def test_the_reliability_guide():
    page = variables_of("guide-reliability")
    shape = page["fit"].summary().loc["alpha"]
    assert shape["lower"] < 1 < shape["upper"]
    assert_allclose(1 - page["warranty"][LIMITS].iloc[0], [0.25, 0.39, 0.14], atol=0.005)
    assert page["b10"]["estimate"].item() == pytest.approx(3100, abs=50)
    assert page["fans"].time.max() == 11500


@pytest.mark.slow
def test_the_guide_to_a_new_family():
    page = variables_of("guide-new-family")
    assert_allclose(page["law"].cumhazard(page["x"]), (1 + (page["x"] / 3) ** 2) ** 0.4 - 1)
    assert (page["fit"].status, page["test"].p_value < 0.01) == ("ok", True)
    aic = page["ranking"]["aic"]
    assert (abs(aic - aic["power_weibull"]) < 2).sum() > 3


@pytest.mark.slow
def test_the_pymc_guide():
    page = variables_of("guide-pymc")
    draws = page["draws"]
    assert page["curves"].shape == (3, draws.sizes["sample"])
    assert np.median(draws["median"]) == pytest.approx(70, abs=3)
    assert np.exp(np.median(draws["slope"])) == pytest.approx(1.5, abs=0.05)

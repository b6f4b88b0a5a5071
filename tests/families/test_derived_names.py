"""Derived families by name, in saved files, and what their makers refuse."""

import json

import numpy as np
import pytest
from derived_cases import published

import lindbayes as lb
from lindbayes.links import Power, Scale
from lindbayes.storage.declarations import family_from, family_record

OWN = lb.Family("own", ("a", "b"), (Scale("a"), Power("b")))


@pytest.mark.parametrize(
    ("text", "family"),
    [
        ("Mixture(weibull,Lindley)", lb.mixture("weibull", "lindley")),
        (
            "mixture(gamma, lindley(weibull), gamma)",
            lb.mixture("gamma", "lindley(weibull)", "gamma"),
        ),
        ("shifted(mixture(weibull, weibull))", lb.shifted(lb.mixture("weibull", "weibull"))),
        ("discrete('power lindley')", lb.discrete("power_lindley")),
        ("spline", lb.spline()),
        ("spline(1, odds)", lb.spline(1, "odds")),
        ("spline(scale=normal, knots=[0.1, 2, 1e3])", lb.spline([0.1, 2, 1000], "normal")),
    ],
)
def test_a_name_makes_the_same_family(text, family):
    assert lb.get_family(text) == family == lb.get_family(family.name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mixture(weibull)", "at least two"),
        ("mixture(weibull, poisson_lindley)", "both counts and continuous"),
        ("mixture(shifted(weibull), gamma)", "Shift the whole family"),
        ("mixture(mixture(gamma, gamma), gamma)", "list all components"),
        ("mixture(weibull, lindley(gamma)", "do not match"),
        ("shifted(shifted(weibull))", "threshold already"),
        ("shifted(weibull, gamma)", "takes family"),
        ("discrete(discrete_lindley)", "counts already"),
        ("power(shifted(weibull))", "acts on time"),
        ("spline(1.5)", "number of inner knots"),
        ("spline([3, 1])", "increasing"),
        ("spline(two)", "knots is a count"),
        ("spline(2, probit)", "scale of a spline"),
        ("spline(knots=1, knots=2)", "given twice"),
    ],
)
def test_what_cannot_be_made_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        lb.get_family(text)


def test_counts_are_listed_only_when_asked():
    assert {"discrete_lindley", "poisson_lindley"} < set(lb.list_families("counts"))
    assert not any(lb.get_family(name).counts for name in lb.list_families())
    assert lb.compose("exponentiated", lb.PoissonLindley).counts


@pytest.mark.parametrize(
    "family",
    [
        lb.discrete(lb.shifted(lb.mixture(OWN, "siler", lb.spline([1, 2, 4])))),
        lb.mixture(lb.discrete(OWN), "poisson_lindley"),
    ],
)
def test_a_declaration_survives_json(family):
    assert family_from(json.loads(json.dumps(family_record(family)))) == family


@pytest.mark.parametrize(
    ("dataset", "family", "method"),
    [
        ("mgus", lb.mixture(OWN, OWN), "mle"),
        ("fibres_10mm", "shifted(weibull)", "map"),
        ("toxocara", lb.discrete(OWN), "mle"),
        ("bc", "spline(2, odds)", "mle"),
    ],
)
def test_a_fit_opens_as_it_was_saved(dataset, family, method, tmp_path):
    fit = lb.fit(published(dataset), family, method)
    fit.save(tmp_path / "fit.lb")
    opened = lb.load(tmp_path / "fit.lb")
    assert (opened.family, opened.priors) == (fit.family, fit.priors)
    before, after = (each.predict("hazard", [2, 3], interval="delta") for each in (fit, opened))
    np.testing.assert_allclose(after, before, rtol=1e-6)

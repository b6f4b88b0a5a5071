"""Every key of the saved format. A new one needs a default in storage/migrations.py."""

import json
import zipfile

import pymc as pm
import pytest

import lindbayes as lb
from lindbayes import links
from lindbayes.storage.declarations import family_from, family_record

KIDNEY = lb.datasets.load("kidney")
KEYS = {
    "": """format version written_by family formulas cure frailty fixed reference estimated levels
        version_1_formulas added user_priors priors notes data""",
    "data": "left right covariates notes",
    "reference": "log_time level spread",
    "user_priors.alpha": "label domain text bounds is_confined recipe",
    "user_priors.alpha.recipe": "name values between",
    "fit": "method natural objective loglik optimum covariance_root clustering checks_wald",
    "fit.optimum": "status free spread running vague unbounded at_wall",
    "posterior": "free effects roots added stats settings log_priors groups",
    "posterior.stats": """diverging energy lp tree_depth n_steps step_size maxdepth_reached
        acceptance_rate""",
    "posterior.settings": "draws tune chains target_accept thin attempts components",
    "family": "name param_names chain ranges cdf source reductions hold relative shifted counts",
}
SCALE = {"link": "Scale", "with": {"name": "a", "sign": -1}}
LINKS = [
    (links.BetaTail("a", "b"), "BetaTail", {"a": "a", "b": "b"}),
    (links.DampedLindley("a"), "DampedLindley", {"name": "a"}),
    (links.Decay("a"), "Decay", {"name": "a"}),
    (links.DelayedLindley("a", "b"), "DelayedLindley", {"theta": "a", "alpha": "b"}),
    (links.Expm1(), "Expm1", {}),
    (links.FatigueTail("a"), "FatigueTail", {"name": "a"}),
    (links.Flexible("a", "b"), "Flexible", {"alpha": "a", "beta": "b"}),
    (links.Flip(), "Flip", {}),
    (links.Frailty("a"), "Frailty", {"name": "a"}),
    (
        links.GammaMixture("a", ((0, 1), (1,), ()), "b"),
        "GammaMixture",
        {"name": "a", "weights": [[0, 1], [1], []], "per": "b"},
    ),
    (links.GammaTail("a", ("a", "b")), "GammaTail", {"shape": "a", "odds": ["a", "b"]}),
    (links.Growth("a"), "Growth", {"name": "a"}),
    (links.GumbelTilt("a"), "GumbelTilt", {"name": "a"}),
    (links.HalfSquare(), "HalfSquare", {}),
    (links.LindleyMixture("a"), "LindleyMixture", {"name": "a"}),
    (links.Log1p(), "Log1p", {}),
    (links.NormalTail(), "NormalTail", {}),
    (links.Odds((links.Scale("a", -1),)), "Odds", {"inner": [SCALE]}),
    (links.PoissonTilt("a", -1), "PoissonTilt", {"name": "a", "sign": -1}),
    (links.Power("a", -1), "Power", {"name": "a", "sign": -1}),
    (links.PowerGrowth("a", "b"), "PowerGrowth", {"name": "a", "power": "b"}),
    (links.PrenticeTail("a", "b"), "PrenticeTail", {"q": "a", "p": "b"}),
    (links.Reciprocal(), "Reciprocal", {}),
    (links.Reversed((links.Scale("a", -1),)), "Reversed", {"inner": [SCALE]}),
    (links.Scale("a", -1), "Scale", {"name": "a", "sign": -1}),
    (links.ScaleOnePlus("a", -1), "ScaleOnePlus", {"name": "a", "sign": -1}),
    (links.Transmute("a"), "Transmute", {"name": "a"}),
    (links.WaldTail("a", "b"), "WaldTail", {"lam": "a", "mu": "b"}),
]


def document(result, folder):
    result.save(folder / "result.lb")
    with zipfile.ZipFile(folder / "result.lb") as archive:
        return json.loads(archive.read("result.json"))


def require_keys(record, *paths):
    for path in paths:
        part = record
        for key in path.split("."):
            part = part[key]
        assert set(part) == set(KEYS[path].split()), path


def test_the_keys_of_a_fit(tmp_path):
    family = lb.Family(
        "own",
        ("alpha", "beta"),
        (links.Scale("beta", -1), links.Power("alpha")),
        reductions=[links.Reduction("gamma", {"alpha": 1}, {"alpha": 1})],
    )
    prior = pm.Truncated.dist(pm.LogNormal.dist(0, 1), lower=0.1)
    record = document(lb.fit(KIDNEY, family, "map", "age", priors={"alpha": prior}), tmp_path)
    assert (record["format"], record["version"]) == ("lindbayes result", 2)
    assert set(record) == {*KEYS[""].split(), "fit"}
    require_keys(record, *(path for path in KEYS if path and not path.startswith("posterior")))
    assert record["family"]["reductions"] == [
        {"name": "gamma", "at": {"alpha": 1}, "within": {"alpha": 1}}
    ]
    columns = {frozenset(column) for column in record["data"]["covariates"]}
    assert columns == {frozenset({"name", "values"}), frozenset({"name", "cells", "dtype"})}


def test_the_keys_of_a_posterior(weibull_posterior, tmp_path):
    record = document(weibull_posterior, tmp_path)
    assert set(record) == {*KEYS[""].split(), "posterior"}
    assert record["family"] == {"name": "weibull"}
    require_keys(record, *(path for path in KEYS if path.startswith("posterior")))


@pytest.mark.parametrize(("link", "name", "keys"), LINKS)
def test_the_keys_of_a_link(link, name, keys):
    family = lb.Family("own", ("a", "b"), (links.Scale("a"), links.Power("b"), link))
    record = json.loads(json.dumps(family_record(family)))
    assert record["chain"][-1] == {"link": name, "with": keys}
    assert family_from(record) == family


def test_every_public_link_has_its_keys_listed():
    classes = [item for name in links.__all__ if isinstance(item := getattr(links, name), type)]
    public = {kind for kind in classes if issubclass(kind, links.Link)} - {
        links.Link,
        links.SolvedLink,
    }
    assert public == {type(link) for link, _, _ in LINKS}


def test_the_names_of_ranges():
    chain = tuple(links.Scale(name) for name in "abcde")
    domains = ["POSITIVE", "REAL", "SHARE", "SIGNED_UNIT", "BELOW_ONE"]
    ranges = {name: links.Domain[domain] for name, domain in zip("abcde", domains, strict=True)}
    record = family_record(lb.Family("own", tuple("abcde"), chain, ranges=ranges))
    assert list(record["ranges"].values()) == [
        "positive",
        "real",
        "share",
        "signed_unit",
        "below_one",
    ]

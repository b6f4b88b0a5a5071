"""Names, composition, and declaring a family."""

import numpy as np
import pytest
from family_cases import (
    COMPOSITIONS,
    FUNCTIONS,
    TABLE,
    assert_accurate,
    exact,
    parameter_sets,
    points,
)
from scipy import stats

import lindbayes as lb
from lindbayes.links import Log1p, Power, Scale


def test_the_catalogue_is_complete():
    generated = {f"{name}(weibull)" for name in lb.list_generators()[9:]}
    assert set(TABLE) == {*lb.list_families(), *generated}
    assert (len(lb.list_families()), len(lb.list_generators())) == (66, 28)
    for name in lb.list_families():
        assert getattr(lb, name.title().replace("_", "")) is lb.get_family(name)


@pytest.mark.parametrize("spelling", ["Lindley Gompertz", "lindley-gompertz", " LindleyGompertz "])
def test_names_forgive_case_spaces_and_hyphens(spelling):
    assert lb.get_family(spelling) is lb.LindleyGompertz


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lb.get_family("weibul"), "weibull"),
        (lambda: lb.get_family("lomax(weibul)"), "weibull"),
        (lambda: lb.get_family("lomax(weibull"), "family"),
        (lambda: lb.get_family(3), "got 3"),
        (lambda: lb.compose("odd_lindly", "weibull"), "odd_lindley"),
        (lambda: lb.Weibull.freeze(1, 2, 3), "got 3 values"),
        (lambda: lb.Weibull.freeze(1, alpha=2), "alpha was given twice"),
        (lambda: lb.Weibull.freeze(alpha=2), "missing: beta"),
        (lambda: lb.Family("bad", ("a", "b"), (Scale("a"),)), "its chain uses"),
        (lambda: lb.Family("bad", ("shape",), (Power("shape"),)), "rename"),
        (lambda: lb.Family("bad", ("a",), (Scale("a"), Log1p)), "must be a list of links"),
        (lambda: lb.Family("bad", ("a",), (Scale("a"),), reductions=[("b", {})]), "Reduction"),
        (lambda: lb.Family("bad", ("a",), (Scale("a"),), hold=("b",)), "'b'"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_clashing_parameters_get_a_prefix():
    once = lb.compose("lomax", lb.Weibull)
    assert once.param_names == ("alpha", "beta", "g_alpha", "g_beta")
    assert lb.compose("power", once).param_names == (*once.param_names, "g_g_alpha")
    assert lb.compose("lindley", "weibull").param_names == ("alpha", "beta", "theta")


def test_a_composed_name_finds_its_family_again():
    family = lb.compose("Marshall–Olkin", lb.compose("odd lindley", "Weibull"))
    assert family.name == "geometric(odd_lindley(weibull))"
    assert lb.get_family(family.name) == family
    assert hash(lb.get_family(family.name)) == hash(family)


@pytest.mark.parametrize(("generator", "baselines"), COMPOSITIONS)
def test_every_generator_on_every_family_and_generator(generator, baselines):
    for baseline in baselines:
        family = lb.compose(generator, baseline)
        params = parameter_sets(family.name)[0]
        frozen = family.freeze(**params)
        x = points(frozen, [-200, 0.5, 200])
        assert x.size
        for function in FUNCTIONS:
            expected = exact(function, family.name, params, x)
            assert_accurate(function, getattr(frozen, function)(x), expected)
        assert_accurate("ppf", frozen.ppf(frozen.cdf(x[0])), x[0])


def test_a_family_declared_by_a_user_composes():
    lomax = lb.Family("lomax", ("c", "scale"), (Scale("scale", -1), Log1p(), Scale("c")))
    x = np.array([0.01, 1.0, 50.0])
    actual = lb.compose("power", lomax).freeze(c=2.0, scale=1.0, alpha=3.0).logpdf(x)
    np.testing.assert_allclose(actual, stats.burr12(3.0, 2.0).logpdf(x), rtol=1e-12)

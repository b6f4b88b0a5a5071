"""A sum of hazards, against the oracle's laws for its parts."""

import mpmath as mp
import numpy as np
import oracle
import pytensor.tensor as pt
import pytest
from family_cases import assert_accurate, python_function

import lindbayes as lb
from lindbayes.laws.cured import Cured
from lindbayes.laws.summed import HazardSum, Part, every_sketch
from lindbayes.links import Domain, Growth, Power, Scale
from lindbayes.maths.backend import NUMPY, quiet
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.values import Values

WEIBULL, GOMPERTZ = {"alpha": 0.6, "beta": 3.0}, {"alpha": 0.8, "theta": 0.01}
PARAMS = {"a:alpha": 0.6, "a:beta": 3.0, "growth": 0.8, "b:theta": 0.01}
CAUSES = HazardSum.of(
    Part.of(lb.Weibull.form, "a:"), Part.of(lb.Gompertz.form, "b:", {"alpha": "growth"})
)
DOMAINS = dict.fromkeys(PARAMS, Domain.POSITIVE) | {"growth": Domain.REAL}
X = np.array([1e-200, 1e-5, 0.3, 4.0, 9.0, 700.0])


@quiet
def test_hazards_add_and_each_part_keeps_its_own():
    law = CAUSES.law(Values(NUMPY, DOMAINS, natural=PARAMS))
    cases = [("weibull", WEIBULL), ("gompertz", GOMPERTZ)]
    hazards = [[mp.exp(oracle.log_hazard(*case, x)) for x in X] for case in cases]
    for own, expected in zip([*law.laws, law], [*hazards, np.sum(hazards, axis=0)], strict=True):
        assert_accurate(
            "log_hazard", own.log_hazard(np.log(X)), [*map(float, map(mp.log, expected))]
        )
    logsf = np.array([sum(oracle.logsf(*case, x) for case in cases) for x in X], float)
    assert_accurate("logsf", law.logsf(np.log(X)), logsf)
    assert_accurate("quantile", np.exp(law.log_quantile(np.log(-logsf))), X)


@quiet
def test_some_units_never_fail_only_if_every_part_spares_them():
    cured = Part.of(lb.Weibull.form.wrapped(Cured), "a:")
    domains = DOMAINS | {"a:cure": Domain.SHARE}
    params = PARAMS | {"a:cure": 0.3, "growth": np.array([-0.02, 0.8])}
    law = HazardSum.of(cured, CAUSES.parts[1]).law(Values(NUMPY, domains, natural=params))
    np.testing.assert_allclose(np.exp(-np.exp(law.eta_at_infinity())), [0.3 * np.exp(-0.5), 0])
    assert list(np.isinf(law.log_quantile(np.log(-np.log(0.1))))) == [True, False]


def test_a_quantile_has_the_gradient_of_the_implicit_function():
    a, b = pt.dscalars("a", "b")
    values = Values(PYTENSOR, dict.fromkeys("ab", Domain.POSITIVE), natural={"a": a, "b": b})
    law = HazardSum.of((Scale("a"),), (Scale("b"),)).law(values)
    x = pt.exp(law.log_quantile(PYTENSOR.asarray(0.0)))
    found = python_function([a, b], [x, pt.grad(x, a)])(1.5, 2.5)
    np.testing.assert_allclose(found, [1 / 4, -1 / 16], rtol=1e-12)


def test_links_and_roles_take_the_new_names():
    nested = HazardSum.of(Part.of((CAUSES,), "in "))
    assert set(nested.roles()) == {f"in {name}" for name in PARAMS}
    assert every_sketch((nested,)) == (
        *(Scale("in a:beta", -1), Power("in a:alpha")),
        *(Growth("in growth"), Scale("in b:theta")),
    )
    with pytest.raises(ValueError, match="Cannot rename 'shape'"):
        Part.of(lb.Weibull.form, names={"shape": "k"})

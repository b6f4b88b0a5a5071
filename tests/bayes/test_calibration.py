"""Simulation-based calibration (Talts et al. 2018). Run it with `-m slow -s`.

If a parameter is drawn from its prior and data from the model, its rank among the posterior's
draws is uniform. Any error in the likelihood, a prior or a Jacobian shows in the ranks.
"""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import lindbayes as lb
from lindbayes.model.parameterisation import Parameterisation

pytestmark = pytest.mark.slow

FAMILIES = [
    "lindley_gompertz",
    "odd_lindley_gompertz",
    "logistic_gompertz",
    "lindley_inverse_exponential",
    "lindley_generalized_stretched_exponential",
]
# With 200 replicates, a dropped Jacobian can pass.
REPLICATES, ROWS, SPREAD = 600, 10, 0.7
# 28 parameters are tested: this keeps the chance of a false alarm under 3%.
LEAST_P = 0.001


def p_values(name, censored):
    family, rng = lb.get_family(name), np.random.default_rng(REPLICATES)
    fixed = {"c": 1.0} if "c" in family.param_names else {}
    priors = {s: pm.LogNormal.dist(0, SPREAD) for s in family.param_names if s not in fixed}
    ranks = []
    for seed in range(REPLICATES):
        truth = {label: rng.lognormal(0, SPREAD) for label in priors}
        life = family.freeze(**truth, **fixed).rvs(ROWS, rng)
        limit = rng.exponential(2.0, ROWS) if censored else np.inf
        data = lb.Lifetimes(np.minimum(life, limit), life <= limit)
        options = {"chains": 1, "draws": 300, "tune": 100, "seed": seed, "progress": False}
        draws = lb.sample(data, family, fixed=fixed, priors=priors, **options).draws()[::3]
        below = (draws[list(truth)] < list(truth.values())).sum()
        ranks.append((below + rng.random(len(truth))) / (len(draws) + 1))
    tests = stats.cramervonmises(np.array(ranks), "uniform", axis=0)
    found = dict(zip(priors, tests.pvalue, strict=True))
    print(name, "censored" if censored else "complete", {s: f"{p:.2g}" for s, p in found.items()})
    return found


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_ranks_are_uniform(name, censored):
    assert min(p_values(name, censored).values()) > LEAST_P


def test_the_check_fails_without_the_anchors_jacobian(monkeypatch):
    measure = Parameterisation.measure
    monkeypatch.setattr(Parameterisation, "measure", lambda *given: (measure(*given)[0], {}))
    assert min(p_values("lindley_generalized_stretched_exponential", False).values()) < LEAST_P

"""Each declared special case or limit of a family is the simpler family that it names."""

import numpy as np
import pytest
from family_cases import NAMES, from_unit, points
from scipy import optimize

import lindbayes as lb
from lindbayes.links import Reduction
from lindbayes.maths.backend import NUMPY, quiet
from lindbayes.maths.values import Values

REDUCTIONS = [(name, entry) for name in NAMES for entry in lb.get_family(name).reductions]


# How far out the limits are taken, on the free scale. Only the slow ones need more than 6.
SIZES = np.r_[np.arange(0.5, 6.1, 0.5), 6 * 1.25 ** np.arange(1, 15)]


def is_converging(errors):
    return errors[-1] < 1e-8 or errors[-1] < min(0.02, errors[-5:][0] / 2)


@quiet
def misfits(name, reduction):
    """Match the family's other parameters to the parent, as the defining ones near their limit.

    Gives the largest error in log H at each step of the way.
    """
    family, parent, at = lb.get_family(name), lb.get_family(reduction.name), reduction.at
    params = from_unit(parent, [0.5, 0.2, 0.7, 0.3, 0.4, 0.6, 0.1], spread=0.8)
    params |= {key: params.get(tie, tie) for key, tie in reduction.within.items()}
    target = parent.freeze(**params)
    x = points(target, np.linspace(-3, 3, 13))
    eta = np.log(target.cumhazard(x))
    goal = {key: family.domains[key].to_free(NUMPY, np.float64(value)) for key, value in at.items()}
    held = {key: value for key, value in goal.items() if np.isfinite(value)}
    limits = [key for key in goal if key not in held]
    # Limits that are reached together may keep any ratio, so only the first is prescribed.
    moving = [key for key in family.param_names if key not in held and key not in limits[:1]]

    def residuals(free, size):
        values = held | dict(zip(moving, free, strict=True))
        values |= {key: np.sign(goal[key]) * size for key in limits[:1]}
        for key in limits[1:]:
            values[key] = np.sign(goal[key]) * (size / 2 + np.logaddexp(0, values[key]))
        law = family.form.law(Values(NUMPY, family.domains, free=values))
        return np.clip(np.nan_to_num(law.eta(np.log(x)) - eta, nan=1e6), -1e6, 1e6)

    path, errors = [np.full(len(moving), 0.3)] * 2, []
    for size in SIZES if limits else [0]:
        if size > 6 and is_converging(errors):
            break
        tries = []
        for start in (2 * path[-1] - path[-2], path[-1], path[0]):
            tries.append(optimize.least_squares(residuals, start, args=(size,), method="lm"))
            if not errors or np.abs(tries[-1].fun).max() < max(0.85 * errors[-1], 1e-8):
                break
        best = min(tries, key=lambda result: result.cost)
        path.append(best.x)
        errors.append(float(np.abs(best.fun).max()))
    return errors


@pytest.mark.parametrize(("name", "reduction"), REDUCTIONS, ids=str)
def test_reduction(name, reduction):
    errors = misfits(name, reduction)
    assert is_converging(errors), errors


@pytest.mark.parametrize(
    ("name", "reduction"),
    [
        ("weibull", Reduction("exponential", {"alpha": 1.1})),
        ("scaled_lindley", Reduction("exponential", {"theta": 0})),
        ("scaled_lindley", Reduction("gamma", {"theta": 0})),
        ("scaled_lindley", Reduction("gamma", {"theta": 0}, {"alpha": 3})),
        ("lindley_gompertz", Reduction("weibull", {"alpha": 0})),
        (
            "generalized_exponential_extension",
            Reduction("generalized_gompertz", {"alpha": np.inf, "lam": 0}),
        ),
    ],
)
def test_a_false_reduction_is_caught(name, reduction):
    with pytest.raises(AssertionError):
        test_reduction(name, reduction)

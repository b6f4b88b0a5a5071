"""The families of counts. Each chain is that of a lifetime, whose whole part is the count."""

from functools import partial

from lindbayes.families import steps
from lindbayes.families.family import Family
from lindbayes.links import GammaTail, Power, Reduction, Scale
from lindbayes.links.poisson_lindley import PoissonMixed

_family = partial(Family, counts=True, sets=("counts",))

DiscreteLindley = _family(
    "discrete_lindley",
    ("theta",),
    steps.lindley("theta"),
    cdf="L(x + 1; theta)",
    source="Gomez-Deniz & Calderin-Ojeda 2011",
)
DiscretePowerLindley = _family(
    "discrete_power_lindley",
    ("theta", "alpha"),
    (Power("alpha"), *steps.lindley("theta")),
    cdf="L((x + 1)^alpha; theta)",
    source="LindleyR",
    reductions=[Reduction("discrete_lindley", {"alpha": 1})],
)
DiscreteWeightedLindley = _family(
    "discrete_weighted_lindley",
    ("theta", "alpha"),
    (Scale("theta"), GammaTail("alpha", odds=("alpha", "theta"))),
    cdf="(theta P(alpha, y) + alpha P(alpha + 1, y))/(alpha + theta), y = theta (x + 1)",
    source="LindleyR",
    reductions=[Reduction("discrete_lindley", {"alpha": 1})],
)
PoissonLindley = _family(
    "poisson_lindley",
    ("theta",),
    (Scale("theta"), PoissonMixed("theta")),
    cdf="1 - (theta^2 + (x + 3) theta + 1)/(1 + theta)^(x + 3)",
    source="Sankaran 1970",
)
DiscreteExponential = _family(
    "discrete_exponential",
    ("lam",),
    (Scale("lam"),),
    cdf="1 - exp(-lam (x + 1)), the geometric law",
)
DiscreteWeibull = _family(
    "discrete_weibull",
    ("alpha", "beta"),
    (Scale("beta", -1), Power("alpha")),
    cdf="1 - exp(-((x + 1)/beta)^alpha)",
    source="Nakagawa & Osaki 1975",
    reductions=[Reduction("discrete_exponential", {"alpha": 1})],
)
DiscreteGamma = _family(
    "discrete_gamma",
    ("alpha", "beta"),
    (Scale("beta"), GammaTail("alpha")),
    cdf="P(alpha, beta (x + 1))",
    reductions=[Reduction("discrete_exponential", {"alpha": 1})],
)

"""Gompertz's law, and the families made from it."""

from functools import partial
from math import inf

from lindbayes.families import steps
from lindbayes.families.family import Family
from lindbayes.links import (
    Domain,
    GumbelTilt,
    Reduction,
    Scale,
)

_family = partial(Family, sets=("gompertz",))

LogisticGompertz = _family(
    "logistic_gompertz",
    ("alpha", "beta", "lam"),
    steps.gompertz("lam", "beta") + steps.logistic("alpha"),
    cdf="G^alpha/(G^alpha + (1 - G)^alpha), G = Gg(x; lam, beta)",
    source="Joshi & Kumar 2020b",
    reductions=[
        Reduction("logistic_exponential", {"beta": 0}),
        Reduction("gompertz", {"alpha": 1}),
    ],
    hazards=("rising", "bathtub", "up-down-up"),
)
Gompertz = _family(
    "gompertz",
    ("alpha", "theta"),
    steps.gompertz("theta", "alpha"),
    ranges={"alpha": Domain.REAL},
    cdf="Gg(x; theta, alpha) = 1 - exp(-theta/alpha (exp(alpha x) - 1))",
    source="Gompertz 1825",
    reductions=[Reduction("exponential", {"alpha": 0})],
    sets=("gompertz", "mortality", "standard"),
    hazards=("constant", "rising", "falling"),
)
GeneralizedGompertz = _family(
    "generalized_gompertz",
    ("alpha", "theta", "lam"),
    steps.gompertz("theta", "lam") + steps.exponentiated("alpha"),
    cdf="Gg(x; theta, lam)^alpha",
    source="El-Gohary et al. 2013",
    reductions=[
        Reduction("generalized_exponential", {"lam": 0}),
        Reduction("gompertz", {"alpha": 1}),
    ],
    hazards=("rising", "bathtub"),
)
LomaxGompertz = _family(
    "lomax_gompertz",
    ("alpha", "beta", "theta", "lam"),
    steps.gompertz("theta", "lam") + steps.lomax("alpha", "beta"),
    cdf="1 - (1 + H/beta)^(-alpha), H = theta/lam (exp(lam x) - 1)",
    source="Omale et al. 2019",
    reductions=[
        Reduction("exponential", {"alpha": inf, "lam": 0}),
        Reduction("gompertz", {"alpha": inf}),
        Reduction("lomax(exponential)", {"lam": 0}),
    ],
    hold=("beta",),
    sets=("gompertz", "mortality"),
    hazards=("constant", "rising", "falling"),
)
TransmutedGompertz = _family(
    "transmuted_gompertz",
    ("alpha", "theta", "lam"),
    steps.gompertz("theta", "lam") + steps.transmuted("alpha"),
    ranges={"alpha": Domain.SIGNED_UNIT},
    cdf="(1 + alpha) G - alpha G^2, G = Gg(x; theta, lam)",
    source="Abdul-Moniem & Seham 2015",
    reductions=[
        Reduction("exponential", {"lam": 0, "alpha": 1}),
        Reduction("generalized_exponential", {"lam": 0, "alpha": -1}, {"alpha": 2}),
        Reduction("gompertz", {"alpha": 0}),
        Reduction("gompertz", {"alpha": 1}),
        Reduction("generalized_gompertz", {"alpha": -1}, {"alpha": 2}),
        Reduction("transmuted(exponential)", {"lam": 0}),
    ],
    hazards=("rising", "bathtub", "up-down-up"),
)
PowerGompertz = _family(
    "power_gompertz",
    ("alpha", "theta", "lam"),
    steps.power("alpha") + steps.gompertz("theta", "lam"),
    cdf="Gg(x^alpha; theta, lam)",
    source="Ieren et al. 2019",
    reductions=[
        Reduction("weibull", {"lam": 0}),
        Reduction("weibull", {"alpha": 0, "lam": inf}),
        Reduction("gompertz", {"alpha": 1}),
        Reduction("chen", {"lam": 1}),
    ],
    hazards=("rising", "bathtub"),
)
InverseGompertz = _family(
    "inverse_gompertz",
    ("alpha", "theta"),
    steps.inverted(*steps.gompertz("theta", "alpha")),
    cdf="1 - Gg(1/x; theta, alpha)",
    reductions=[Reduction("inverse_exponential", {"alpha": 0})],
    hazards=("humped",),
)
ShiftedGompertz = _family(
    "shifted_gompertz",
    ("b", "eta"),
    (Scale("b"), GumbelTilt("eta")),
    cdf="(1 - exp(-b x)) exp(-eta exp(-b x))",
    source="Bemmaor 1994",
    reductions=[Reduction("exponential", {"eta": 0})],
    hazards=("rising",),
)

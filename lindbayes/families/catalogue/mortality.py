"""The laws of mortality that add other hazards to Gompertz's."""

from functools import partial

from lindbayes.families import steps
from lindbayes.families.family import Family
from lindbayes.laws.summed import HazardSum
from lindbayes.links import (
    Decay,
    Domain,
    Frailty,
    Reduction,
    Scale,
)

_family = partial(Family, sets=("gompertz", "mortality"))

_AGEING, _ACCIDENTS = steps.gompertz("theta", "alpha"), (Scale("lam"),)

GompertzMakeham = _family(
    "gompertz_makeham",
    ("alpha", "theta", "lam"),
    (HazardSum.of(_AGEING, _ACCIDENTS),),
    ranges={"lam": Domain.NON_NEGATIVE},
    cdf="1 - exp(-lam x - H), H = theta/alpha (exp(alpha x) - 1)",
    source="Makeham 1860",
    reductions=[
        Reduction("exponential", {"theta": 0}),
        Reduction("exponential", {"alpha": 0}),
        Reduction("gompertz", {"lam": 0}),
    ],
    hazards=("rising",),
)
GammaGompertzMakeham = _family(
    "gamma_gompertz_makeham",
    ("alpha", "theta", "lam", "v"),
    (HazardSum.of((*_AGEING, Frailty("v")), _ACCIDENTS),),
    ranges={"lam": Domain.NON_NEGATIVE},
    cdf="1 - exp(-lam x) (1 + v H)^(-1/v), H = theta/alpha (exp(alpha x) - 1)",
    source="Perks 1932",
    reductions=[
        Reduction("gompertz", {"lam": 0, "v": 0}),
        Reduction("gompertz_makeham", {"v": 0}),
        Reduction("lomax_gompertz", {"lam": 0}),
    ],
    hazards=("constant", "rising", "falling"),
)
Siler = _family(
    "siler",
    ("alpha", "theta", "lam", "a", "b"),
    (HazardSum.of(_AGEING, _ACCIDENTS, (Decay("b"), Scale("a"))),),
    ranges={"lam": Domain.NON_NEGATIVE},
    cdf="1 - exp(-a/b (1 - exp(-b x)) - lam x - H), H = theta/alpha (exp(alpha x) - 1)",
    source="Siler 1979",
    reductions=[
        Reduction("gompertz", {"a": 0, "lam": 0}),
        Reduction("gompertz_makeham", {"a": 0}),
        Reduction("gompertz_makeham", {"b": 0}),
    ],
    hazards=("rising", "bathtub"),
)

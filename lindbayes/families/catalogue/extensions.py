"""Extensions of the exponential and Weibull laws to other shapes of hazard."""

from functools import partial
from math import inf

from lindbayes.families import steps
from lindbayes.families.family import Family
from lindbayes.laws.summed import HazardSum
from lindbayes.links import Expm1, Flexible, HalfSquare, Log1p, Power, PowerGrowth, Reduction, Scale

_family = partial(Family, sets=("extensions",))

FlexibleWeibull = _family(
    "flexible_weibull",
    ("alpha", "beta"),
    (Scale("beta", -1), Flexible("alpha", "beta")),
    cdf="1 - exp(-exp(alpha x - beta/x))",
    source="Bebbington et al. 2007",
    relative={"alpha": ("beta", -1)},
    hazards=("rising", "up-down-up"),
)
ExponentialPower = _family(
    "exponential_power",
    ("alpha", "lam"),
    steps.exponential_power("alpha", "lam"),
    cdf="1 - exp(1 - exp((lam x)^alpha))",
    source="Smith & Bain 1975",
    reductions=[Reduction("gompertz", {"alpha": 1}, {"theta": "alpha"})],
    hazards=("rising", "bathtub"),
)
GeneralizedExponential = _family(
    "generalized_exponential",
    ("alpha", "lam"),
    (Scale("lam"), *steps.exponentiated("alpha")),
    cdf="(1 - exp(-lam x))^alpha",
    source="Gupta & Kundu 1999",
    reductions=[Reduction("exponential", {"alpha": 1})],
    hazards=("constant", "rising", "falling"),
)
GeneralizedExponentialExtension = _family(
    "generalized_exponential_extension",
    ("alpha", "beta", "lam"),
    (Scale("lam"), Log1p(), Scale("alpha"), Expm1(), *steps.exponentiated("beta")),
    cdf="(1 - exp(1 - (1 + lam x)^alpha))^beta",
    source="Lemonte 2013",
    reductions=[
        Reduction("generalized_exponential", {"alpha": 1}),
        Reduction("generalized_gompertz", {"alpha": inf, "lam": 0}, {"theta": "lam"}),
        Reduction("power(inverse_exponential)", {"alpha": 0, "beta": inf, "lam": inf}),
    ],
    hazards=("constant", "rising", "falling", "bathtub", "humped"),
)
LogisticExponential = _family(
    "logistic_exponential",
    ("alpha", "lam"),
    (Scale("lam"), *steps.logistic("alpha")),
    cdf="G^alpha/(G^alpha + (1 - G)^alpha), G = 1 - exp(-lam x)",
    source="Lan & Leemis 2008",
    reductions=[Reduction("exponential", {"alpha": 1})],
    hazards=("constant", "bathtub", "humped"),
)
Chen = _family(
    "chen",
    ("lam", "theta"),
    (Power("theta"), Expm1(), Scale("lam")),
    cdf="1 - exp(lam (1 - exp(x^theta)))",
    source="Chen 2000",
    hazards=("rising", "bathtub"),
)
InverseExponential = _family(
    "inverse_exponential",
    ("lam",),
    steps.inverse_exponential("lam"),
    cdf="exp(-lam/x)",
    hazards=("humped",),
)
ModifiedWeibull = _family(
    "modified_weibull",
    ("a", "b", "lam"),
    (PowerGrowth("lam", "b"), Scale("a")),
    cdf="1 - exp(-a x^b exp(lam x))",
    source="Lai et al. 2003",
    reductions=[Reduction("weibull", {"lam": 0})],
    hazards=("rising", "bathtub"),
)
AdditiveWeibull = _family(
    "additive_weibull",
    ("a", "b", "c", "d"),
    (HazardSum.of((Scale("a"), Power("b")), (Scale("c"), Power("d")), ordered=("b", "d")),),
    cdf="1 - exp(-(a x)^b - (c x)^d)",
    source="Xie & Lai 1996",
    reductions=[
        Reduction("weibull", {"a": 0}),
        Reduction("weibull", {"c": 0}),
        Reduction("linear_failure_rate", {"b": 2, "d": 1}),
    ],
    hazards=("constant", "rising", "falling", "bathtub"),
)
LinearFailureRate = _family(
    "linear_failure_rate",
    ("a", "b"),
    (HazardSum.of((Scale("a"),), (HalfSquare(), Scale("b"))),),
    cdf="1 - exp(-a x - b x^2/2)",
    source="Bain 1974",
    reductions=[Reduction("exponential", {"b": 0}), Reduction("weibull", {"a": 0}, {"alpha": 2})],
    hazards=("rising",),
)

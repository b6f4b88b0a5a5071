"""The 33 families.

In the CDFs, L(y; theta) is Lindley's, Gg(x; rate, growth) is Gompertz's, and P is the
regularised lower incomplete gamma function.
"""

from math import inf

from lindbayes.families import generators as g
from lindbayes.families.family import Family
from lindbayes.links.base import Chain
from lindbayes.links.elementary import Expm1, Flip, Growth, Log1p, Power, Reciprocal, Scale
from lindbayes.links.reduction import Reduction
from lindbayes.links.tails import Flexible, GammaTail, NormalTail
from lindbayes.maths.values import Domain


def _gompertz(rate: str, growth: str) -> Chain:
    return (Growth(growth), Scale(rate))


def _inverse_exponential(lam: str) -> Chain:
    return (Scale(lam, -1), Reciprocal(), Flip())


def _exponential_power(alpha: str, lam: str) -> Chain:
    return (Scale(lam), Power(alpha), Expm1())


LindleyGompertz = Family(
    "lindley_gompertz",
    ("alpha", "lam", "theta"),
    _gompertz("lam", "alpha") + g.reversed_lindley("theta"),
    cdf="G^theta (1 - theta/(1 + theta) log G), G = Gg(x; lam, alpha)",
    source="Joshi & Kumar 2020",
    reductions=[Reduction("lindley_exponential", {"alpha": 0})],
)
OddLindleyGompertz = Family(
    "odd_lindley_gompertz",
    ("alpha", "theta", "lam"),
    _gompertz("theta", "lam") + g.odd_lindley("alpha"),
    cdf="L(G/(1 - G); alpha), G = Gg(x; theta, lam)",
    source="Atanda et al. 2020",
    reductions=[
        Reduction("exponential", {"lam": 0, "alpha": inf}),
        Reduction("odd_lindley(exponential)", {"lam": 0}),
        Reduction("gompertz", {"alpha": inf}),
    ],
)
LogisticGompertz = Family(
    "logistic_gompertz",
    ("alpha", "beta", "lam"),
    _gompertz("lam", "beta") + g.logistic("alpha"),
    cdf="G^alpha/(G^alpha + (1 - G)^alpha), G = Gg(x; lam, beta)",
    source="Joshi & Kumar 2020",
    reductions=[
        Reduction("logistic_exponential", {"beta": 0}),
        Reduction("gompertz", {"alpha": 1}),
    ],
)
LindleyInverseExponential = Family(
    "lindley_inverse_exponential",
    ("lam", "theta"),
    _inverse_exponential("lam") + g.lindley("theta"),
    cdf="L(-log(1 - exp(-lam/x)); theta)",
    source="Chaudhary & Kumar 2020",
)
LindleyGeneralizedStretchedExponential = Family(
    "lindley_generalized_stretched_exponential",
    ("a", "b", "c", "theta"),
    (Scale("a", -1), Power("b"), Power("c"), *g.lindley("theta")),
    cdf="L((x/a)^(b c); theta)",
    source="Majid & Akhter",
    reductions=[
        Reduction("weibull", {"theta": inf}),
        Reduction("generalized_gamma", {"theta": 0}, {"alpha": 2}),
        Reduction("lindley_stretched_exponential", {"c": 1}),
    ],
)
LindleyStretchedExponential = Family(
    "lindley_stretched_exponential",
    ("a", "b", "theta"),
    (Scale("a", -1), Power("b"), *g.lindley("theta")),
    cdf="L((x/a)^b; theta)",
    source="Majid & Akhter",
    reductions=[
        Reduction("weibull", {"theta": inf}),
        Reduction("generalized_gamma", {"theta": 0}, {"alpha": 2}),
        Reduction("scaled_lindley", {"b": 1}),
        Reduction("power_lindley", {"a": 1}),
    ],
)
ScaledLindley = Family(
    "scaled_lindley",
    ("a", "theta"),
    (Scale("a", -1), *g.lindley("theta")),
    cdf="L(x/a; theta)",
    source="Majid & Akhter (LED)",
    reductions=[
        Reduction("exponential", {"theta": inf}),
        Reduction("gamma", {"theta": 0}, {"alpha": 2}),
        Reduction("lindley", {"a": 1}),
    ],
)
PowerLindley = Family(
    "power_lindley",
    ("b", "theta"),
    (Power("b"), *g.lindley("theta")),
    cdf="L(x^b; theta)",
    source="Majid & Akhter (LNED)",
    reductions=[Reduction("lindley", {"b": 1})],
)
Lindley = Family(
    "lindley",
    ("theta",),
    g.lindley("theta"),
    cdf="L(x; theta) = 1 - (1 + theta x/(1 + theta)) exp(-theta x)",
    source="Lindley 1958",
)
LindleyExponential = Family(
    "lindley_exponential",
    ("lam", "theta"),
    (Scale("lam"), *g.reversed_lindley("theta")),
    cdf="G^theta (1 - theta/(1 + theta) log G), G = 1 - exp(-lam x)",
    source="Bhati",
)
LindleyExponentialPower = Family(
    "lindley_exponential_power",
    ("alpha", "lam", "theta"),
    _exponential_power("alpha", "lam") + g.lindley("theta"),
    cdf="L(exp((lam x)^alpha) - 1; theta)",
    reductions=[
        Reduction("weibull", {"theta": inf}),
        Reduction("generalized_gamma", {"alpha": 0, "lam": inf, "theta": 0}, {"alpha": 2}),
        Reduction("odd_lindley(exponential)", {"alpha": 1}),
    ],
)
WeightedLindley = Family(
    "weighted_lindley",
    ("alpha", "theta"),
    (Scale("theta"), GammaTail("alpha", odds=("alpha", "theta"))),
    cdf="(theta P(alpha, theta x) + alpha P(alpha + 1, theta x))/(alpha + theta)",
    reductions=[Reduction("lindley", {"alpha": 1})],
)
GeneralizedLindley = Family(
    "generalized_lindley",
    ("alpha", "theta", "gamma"),
    (Scale("theta"), GammaTail("alpha", odds=("gamma", "theta"))),
    cdf="(theta P(alpha, theta x) + gamma P(alpha + 1, theta x))/(gamma + theta)",
    source="Zakerzadeh & Dolati",
    reductions=[
        Reduction("gamma", {"gamma": 0}),
        Reduction("gamma", {"gamma": inf}),
        Reduction("scaled_lindley", {"alpha": 1}),
    ],
    relative={"gamma": ("theta", 1)},
)
ExponentiatedLindley = Family(
    "exponentiated_lindley",
    ("alpha", "theta"),
    g.lindley("theta") + g.exponentiated("alpha"),
    cdf="L(x; theta)^alpha",
    source="Nadarajah",
    reductions=[Reduction("lindley", {"alpha": 1})],
)
LindleyGeometric = Family(
    "lindley_geometric",
    ("theta", "p"),
    g.lindley("theta") + g.geometric("p"),
    ranges={"p": Domain.BELOW_ONE},
    cdf="G/(1 - p (1 - G)), G = L(x; theta)",
    reductions=[Reduction("lindley", {"p": 0})],
)
Gompertz = Family(
    "gompertz",
    ("alpha", "theta"),
    _gompertz("theta", "alpha"),
    ranges={"alpha": Domain.REAL},
    cdf="Gg(x; theta, alpha) = 1 - exp(-theta/alpha (exp(alpha x) - 1))",
    reductions=[Reduction("exponential", {"alpha": 0})],
)
GeneralizedGompertz = Family(
    "generalized_gompertz",
    ("alpha", "theta", "lam"),
    _gompertz("theta", "lam") + g.exponentiated("alpha"),
    cdf="Gg(x; theta, lam)^alpha",
    reductions=[
        Reduction("generalized_exponential", {"lam": 0}),
        Reduction("gompertz", {"alpha": 1}),
    ],
)
LomaxGompertz = Family(
    "lomax_gompertz",
    ("alpha", "beta", "theta", "lam"),
    _gompertz("theta", "lam") + g.lomax("alpha", "beta"),
    cdf="1 - (1 + H/beta)^(-alpha), H = theta/lam (exp(lam x) - 1)",
    reductions=[
        Reduction("exponential", {"alpha": inf, "lam": 0}),
        Reduction("gompertz", {"alpha": inf}),
        Reduction("lomax(exponential)", {"lam": 0}),
    ],
    hold=("beta",),
)
TransmutedGompertz = Family(
    "transmuted_gompertz",
    ("alpha", "theta", "lam"),
    _gompertz("theta", "lam") + g.transmuted("alpha"),
    ranges={"alpha": Domain.SIGNED_UNIT},
    cdf="(1 + alpha) G - alpha G^2, G = Gg(x; theta, lam)",
    reductions=[
        Reduction("exponential", {"lam": 0, "alpha": 1}),
        Reduction("generalized_exponential", {"lam": 0, "alpha": -1}, {"alpha": 2}),
        Reduction("gompertz", {"alpha": 0}),
        Reduction("gompertz", {"alpha": 1}),
        Reduction("generalized_gompertz", {"alpha": -1}, {"alpha": 2}),
        Reduction("transmuted(exponential)", {"lam": 0}),
    ],
)
PowerGompertz = Family(
    "power_gompertz",
    ("alpha", "theta", "lam"),
    g.power("alpha") + _gompertz("theta", "lam"),
    cdf="Gg(x^alpha; theta, lam)",
    reductions=[
        Reduction("weibull", {"lam": 0}),
        Reduction("weibull", {"alpha": 0, "lam": inf}),
        Reduction("gompertz", {"alpha": 1}),
        Reduction("chen", {"lam": 1}),
    ],
)
FlexibleWeibull = Family(
    "flexible_weibull",
    ("alpha", "beta"),
    (Scale("beta", -1), Flexible("alpha", "beta")),
    cdf="1 - exp(-exp(alpha x - beta/x))",
    relative={"alpha": ("beta", -1)},
)
ExponentialPower = Family(
    "exponential_power",
    ("alpha", "lam"),
    _exponential_power("alpha", "lam"),
    cdf="1 - exp(1 - exp((lam x)^alpha))",
    reductions=[Reduction("gompertz", {"alpha": 1}, {"theta": "alpha"})],
)
GeneralizedExponential = Family(
    "generalized_exponential",
    ("alpha", "lam"),
    (Scale("lam"), *g.exponentiated("alpha")),
    cdf="(1 - exp(-lam x))^alpha",
    reductions=[Reduction("exponential", {"alpha": 1})],
)
GeneralizedExponentialExtension = Family(
    "generalized_exponential_extension",
    ("alpha", "beta", "lam"),
    (Scale("lam"), Log1p(), Scale("alpha"), Expm1(), *g.exponentiated("beta")),
    cdf="(1 - exp(1 - (1 + lam x)^alpha))^beta",
    reductions=[
        Reduction("generalized_exponential", {"alpha": 1}),
        Reduction("generalized_gompertz", {"alpha": inf, "lam": 0}, {"theta": "lam"}),
        Reduction("power(inverse_exponential)", {"alpha": 0, "beta": inf, "lam": inf}),
    ],
)
LogisticExponential = Family(
    "logistic_exponential",
    ("alpha", "lam"),
    (Scale("lam"), *g.logistic("alpha")),
    cdf="G^alpha/(G^alpha + (1 - G)^alpha), G = 1 - exp(-lam x)",
    reductions=[Reduction("exponential", {"alpha": 1})],
)
Chen = Family(
    "chen",
    ("lam", "theta"),
    (Power("theta"), Expm1(), Scale("lam")),
    cdf="1 - exp(lam (1 - exp(x^theta)))",
)
InverseExponential = Family(
    "inverse_exponential", ("lam",), _inverse_exponential("lam"), cdf="exp(-lam/x)"
)
Exponential = Family("exponential", ("lam",), (Scale("lam"),), cdf="1 - exp(-lam x)")
Weibull = Family(
    "weibull",
    ("alpha", "beta"),
    (Scale("beta", -1), Power("alpha")),
    cdf="1 - exp(-(x/beta)^alpha)",
    reductions=[Reduction("exponential", {"alpha": 1})],
)
Gamma = Family(
    "gamma",
    ("alpha", "beta"),
    (Scale("beta"), GammaTail("alpha")),
    cdf="P(alpha, beta x)",
    reductions=[Reduction("exponential", {"alpha": 1})],
)
GeneralizedGamma = Family(
    "generalized_gamma",
    ("alpha", "p", "beta"),
    (Scale("beta", -1), Power("p"), GammaTail("alpha")),
    cdf="P(alpha, (x/beta)^p)",
    reductions=[
        Reduction("weibull", {"alpha": 1}),
        Reduction("gamma", {"p": 1}),
        Reduction("log_normal", {"alpha": inf}),
    ],
)
LogNormal = Family(
    "log_normal",
    ("mu", "sigma"),
    (Scale("mu", -1), Power("sigma", -1), NormalTail()),
    ranges={"mu": Domain.REAL},
    cdf="Phi((log x - mu)/sigma)",
)
LogLogistic = Family(
    "log_logistic",
    ("alpha", "beta"),
    (Scale("beta", -1), Power("alpha"), Log1p()),
    cdf="1/(1 + (x/beta)^(-alpha))",
)

"""The built-in families, a module for each kind.

In the CDFs, L(y; theta) is Lindley's and Gg(x; rate, growth) is Gompertz's. P and I are the
regularised lower incomplete gamma and beta functions.
"""

from lindbayes.families.catalogue import (
    counts,
    extensions,
    gompertz,
    lindley,
    mortality,
    one_parameter,
    standard,
)
from lindbayes.families.family import Family

CORE = (
    "lindley_gompertz", "odd_lindley_gompertz", "logistic_gompertz", "lindley_inverse_exponential",
    "lindley_generalized_stretched_exponential", "lindley_stretched_exponential", "scaled_lindley",
    "power_lindley", "lindley", "lindley_exponential", "lindley_exponential_power",
    "weighted_lindley", "generalized_lindley", "exponentiated_lindley", "lindley_geometric",
    "gompertz", "generalized_gompertz", "lomax_gompertz", "transmuted_gompertz", "power_gompertz",
    "flexible_weibull", "exponential_power", "generalized_exponential",
    "generalized_exponential_extension", "logistic_exponential", "chen", "inverse_exponential",
    "exponential", "weibull", "gamma", "generalized_gamma", "log_normal", "log_logistic",
)  # fmt: skip
"""The families that are compared by default. Programs rely on their order."""

_DECLARED = {
    item.name: item
    for module in (lindley, one_parameter, gompertz, mortality, extensions, standard)
    for item in vars(module).values()
    if isinstance(item, Family)
}
FAMILIES = {name: _DECLARED[name] for name in (*CORE, *_DECLARED)}
"""The continuous families."""

COUNT_FAMILIES = {item.name: item for item in vars(counts).values() if isinstance(item, Family)}

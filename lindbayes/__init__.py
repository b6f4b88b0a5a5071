"""Lindley- and Gompertz-type lifetime distributions: PyMC models beside frequentist fits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lindbayes._version import __version__

if TYPE_CHECKING:
    from lindbayes._api import *  # noqa: F403

# Each name is imported on first use, so that `--help` does not wait for pandas, nor a
# frequentist fit for PyMC.
_HOMES = {
    "errors": "DataError DataWarning FitWarning",
    "data.lifetimes": "Lifetimes",
    "data.reading": "read",
    "families.family": "Family",
    "families.registry": "compose get_family list_families list_generators",
    "families.catalogue": """
        LindleyGompertz OddLindleyGompertz LogisticGompertz LindleyInverseExponential
        LindleyGeneralizedStretchedExponential LindleyStretchedExponential ScaledLindley
        PowerLindley Lindley LindleyExponential LindleyExponentialPower WeightedLindley
        GeneralizedLindley ExponentiatedLindley LindleyGeometric Gompertz GeneralizedGompertz
        LomaxGompertz TransmutedGompertz PowerGompertz FlexibleWeibull ExponentialPower
        GeneralizedExponential GeneralizedExponentialExtension LogisticExponential Chen
        InverseExponential Exponential Weibull Gamma GeneralizedGamma LogNormal LogLogistic
    """,
    "distributions.frozen": "FrozenDistribution",
    "frequentist.fitting": "fit",
    "frequentist.result": "Fit",
    "frequentist.lr_test": "lr_test LikelihoodRatioTest",
    "bayes.pymc_model": "build_model",
    "bayes.sampling": "sample",
    "bayes.result": "Posterior",
    "workflows.compare": "compare",
    "workflows.side_by_side": "side_by_side",
    "storage": "load",
    "report": "write_report",
    "workflows.study": "study",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
_SUBMODULES = ("datasets", "export", "links", "plots")

__all__ = ["__version__"]
__all__ += [*_SUBMODULES, *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"lindbayes.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'lindbayes' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"lindbayes.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)

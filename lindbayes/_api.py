"""The public names, for type checkers. At run time `lindbayes` imports each on first use."""

from lindbayes import datasets, export, links, plots
from lindbayes.bayes.pymc_model import build_model
from lindbayes.bayes.result import Posterior
from lindbayes.bayes.sampling import sample
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.reading import read
from lindbayes.distributions.frozen import FrozenDistribution
from lindbayes.errors import DataError, DataWarning, FitWarning
from lindbayes.families.catalogue import (
    Chen,
    Exponential,
    ExponentialPower,
    ExponentiatedLindley,
    FlexibleWeibull,
    Gamma,
    GeneralizedExponential,
    GeneralizedExponentialExtension,
    GeneralizedGamma,
    GeneralizedGompertz,
    GeneralizedLindley,
    Gompertz,
    InverseExponential,
    Lindley,
    LindleyExponential,
    LindleyExponentialPower,
    LindleyGeneralizedStretchedExponential,
    LindleyGeometric,
    LindleyGompertz,
    LindleyInverseExponential,
    LindleyStretchedExponential,
    LogisticExponential,
    LogisticGompertz,
    LogLogistic,
    LogNormal,
    LomaxGompertz,
    OddLindleyGompertz,
    PowerGompertz,
    PowerLindley,
    ScaledLindley,
    TransmutedGompertz,
    Weibull,
    WeightedLindley,
)
from lindbayes.families.family import Family
from lindbayes.families.registry import compose, get_family, list_families, list_generators
from lindbayes.frequentist.fitting import fit
from lindbayes.frequentist.lr_test import LikelihoodRatioTest, lr_test
from lindbayes.frequentist.result import Fit
from lindbayes.report import write_report
from lindbayes.storage import load
from lindbayes.workflows.compare import compare
from lindbayes.workflows.side_by_side import side_by_side
from lindbayes.workflows.study import study

__all__ = [
    "Chen",
    "DataError",
    "DataWarning",
    "Exponential",
    "ExponentialPower",
    "ExponentiatedLindley",
    "Family",
    "Fit",
    "FitWarning",
    "FlexibleWeibull",
    "FrozenDistribution",
    "Gamma",
    "GeneralizedExponential",
    "GeneralizedExponentialExtension",
    "GeneralizedGamma",
    "GeneralizedGompertz",
    "GeneralizedLindley",
    "Gompertz",
    "InverseExponential",
    "Lifetimes",
    "LikelihoodRatioTest",
    "Lindley",
    "LindleyExponential",
    "LindleyExponentialPower",
    "LindleyGeneralizedStretchedExponential",
    "LindleyGeometric",
    "LindleyGompertz",
    "LindleyInverseExponential",
    "LindleyStretchedExponential",
    "LogLogistic",
    "LogNormal",
    "LogisticExponential",
    "LogisticGompertz",
    "LomaxGompertz",
    "OddLindleyGompertz",
    "Posterior",
    "PowerGompertz",
    "PowerLindley",
    "ScaledLindley",
    "TransmutedGompertz",
    "Weibull",
    "WeightedLindley",
    "build_model",
    "compare",
    "compose",
    "datasets",
    "export",
    "fit",
    "get_family",
    "links",
    "list_families",
    "list_generators",
    "load",
    "lr_test",
    "plots",
    "read",
    "sample",
    "side_by_side",
    "study",
    "write_report",
]

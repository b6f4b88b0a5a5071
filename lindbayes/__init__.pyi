# Written by tools/regenerate.py.

from lindbayes import datasets
from lindbayes import export
from lindbayes import links
from lindbayes import plots
from lindbayes.bayes.bambi_bridge import bambi_family
from lindbayes.bayes.decisions import bayes_estimates
from lindbayes.bayes.decisions import hpd
from lindbayes.bayes.from_idata import from_idata
from lindbayes.bayes.pymc_model import build_model
from lindbayes.bayes.pymc_model import default_priors
from lindbayes.bayes.result import Posterior
from lindbayes.bayes.sampling import sample
from lindbayes.bayes.survival import Survival
from lindbayes.data.curves import kaplan_meier
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.logrank import LogRankTest
from lindbayes.data.logrank import logrank
from lindbayes.data.reading.reader import read
from lindbayes.distributions.frozen import FrozenDistribution
from lindbayes.errors import DataError
from lindbayes.errors import DataWarning
from lindbayes.errors import FitWarning
from lindbayes.families.constructors import competing
from lindbayes.families.constructors import discrete
from lindbayes.families.constructors import mixture
from lindbayes.families.constructors import shifted
from lindbayes.families.constructors import spline
from lindbayes.families.family import Family
from lindbayes.families.registry import compose
from lindbayes.families.registry import get_family
from lindbayes.families.registry import list_families
from lindbayes.families.registry import list_generators
from lindbayes.frequentist.fitting import fit
from lindbayes.frequentist.lr_test import LikelihoodRatioTest
from lindbayes.frequentist.lr_test import lr_test
from lindbayes.frequentist.result import Fit
from lindbayes.report import write_report
from lindbayes.storage.results import load
from lindbayes.workflows.compare import compare
from lindbayes.workflows.inequality import inequality
from lindbayes.workflows.side_by_side import side_by_side
from lindbayes.workflows.stress_strength import stress_strength
from lindbayes.workflows.study import study

__version__: str
LindleyGompertz: Family
OddLindleyGompertz: Family
LogisticGompertz: Family
LindleyInverseExponential: Family
LindleyGeneralizedStretchedExponential: Family
LindleyStretchedExponential: Family
ScaledLindley: Family
PowerLindley: Family
Lindley: Family
LindleyExponential: Family
LindleyExponentialPower: Family
WeightedLindley: Family
GeneralizedLindley: Family
ExponentiatedLindley: Family
LindleyGeometric: Family
Gompertz: Family
GeneralizedGompertz: Family
LomaxGompertz: Family
TransmutedGompertz: Family
PowerGompertz: Family
FlexibleWeibull: Family
ExponentialPower: Family
GeneralizedExponential: Family
GeneralizedExponentialExtension: Family
LogisticExponential: Family
Chen: Family
InverseExponential: Family
Exponential: Family
Weibull: Family
Gamma: Family
GeneralizedGamma: Family
LogNormal: Family
LogLogistic: Family
ExponentiatedPowerLindley: Family
TransmutedLindley: Family
InverseLindley: Family
InversePowerLindley: Family
ExtendedInverseLindley: Family
ExtendedLindley: Family
NewWeightedLindley: Family
Xgamma: Family
Akash: Family
Sujatha: Family
Aradhana: Family
Ishita: Family
Shanker: Family
Xlindley: Family
ModifiedLindley: Family
InverseGompertz: Family
ShiftedGompertz: Family
GompertzMakeham: Family
GammaGompertzMakeham: Family
Siler: Family
ModifiedWeibull: Family
AdditiveWeibull: Family
LinearFailureRate: Family
PrenticeGeneralizedGamma: Family
GeneralizedF: Family
InverseGaussian: Family
BirnbaumSaunders: Family
InverseGamma: Family
BurrXii: Family
Dagum: Family
Lomax: Family
Frechet: Family
ExponentiatedWeibull: Family
DiscreteLindley: Family
DiscretePowerLindley: Family
DiscreteWeightedLindley: Family
PoissonLindley: Family
DiscreteExponential: Family
DiscreteWeibull: Family
DiscreteGamma: Family

__all__ = [
    "AdditiveWeibull",
    "Akash",
    "Aradhana",
    "BirnbaumSaunders",
    "BurrXii",
    "Chen",
    "Dagum",
    "DataError",
    "DataWarning",
    "DiscreteExponential",
    "DiscreteGamma",
    "DiscreteLindley",
    "DiscretePowerLindley",
    "DiscreteWeibull",
    "DiscreteWeightedLindley",
    "Exponential",
    "ExponentialPower",
    "ExponentiatedLindley",
    "ExponentiatedPowerLindley",
    "ExponentiatedWeibull",
    "ExtendedInverseLindley",
    "ExtendedLindley",
    "Family",
    "Fit",
    "FitWarning",
    "FlexibleWeibull",
    "Frechet",
    "FrozenDistribution",
    "Gamma",
    "GammaGompertzMakeham",
    "GeneralizedExponential",
    "GeneralizedExponentialExtension",
    "GeneralizedF",
    "GeneralizedGamma",
    "GeneralizedGompertz",
    "GeneralizedLindley",
    "Gompertz",
    "GompertzMakeham",
    "InverseExponential",
    "InverseGamma",
    "InverseGaussian",
    "InverseGompertz",
    "InverseLindley",
    "InversePowerLindley",
    "Ishita",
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
    "LinearFailureRate",
    "LogLogistic",
    "LogNormal",
    "LogRankTest",
    "LogisticExponential",
    "LogisticGompertz",
    "Lomax",
    "LomaxGompertz",
    "ModifiedLindley",
    "ModifiedWeibull",
    "NewWeightedLindley",
    "OddLindleyGompertz",
    "PoissonLindley",
    "Posterior",
    "PowerGompertz",
    "PowerLindley",
    "PrenticeGeneralizedGamma",
    "ScaledLindley",
    "Shanker",
    "ShiftedGompertz",
    "Siler",
    "Sujatha",
    "Survival",
    "TransmutedGompertz",
    "TransmutedLindley",
    "Weibull",
    "WeightedLindley",
    "Xgamma",
    "Xlindley",
    "__version__",
    "bambi_family",
    "bayes_estimates",
    "build_model",
    "compare",
    "competing",
    "compose",
    "datasets",
    "default_priors",
    "discrete",
    "export",
    "fit",
    "from_idata",
    "get_family",
    "hpd",
    "inequality",
    "kaplan_meier",
    "links",
    "list_families",
    "list_generators",
    "load",
    "logrank",
    "lr_test",
    "mixture",
    "plots",
    "read",
    "sample",
    "shifted",
    "side_by_side",
    "spline",
    "stress_strength",
    "study",
    "write_report",
]

"""Lindley- and Gompertz-type lifetime distributions: PyMC models beside frequentist fits."""

from importlib import import_module
from typing import Any

from lindbayes._version import __version__ as __version__

# Each name is imported on first use, so that `--help` does not wait for pandas, nor a
# frequentist fit for PyMC. The families' names come from their registry. For type checkers,
# tools/regenerate.py writes all of them out in __init__.pyi.
_HOMES = {
    "errors": "DataError DataWarning FitWarning",
    "data.lifetimes": "Lifetimes",
    "data.reading": "read",
    "data.curves": "kaplan_meier",
    "data.logrank": "logrank LogRankTest",
    "families.family": "Family",
    "families.registry": "compose get_family list_families list_generators",
    "families.constructors": "competing discrete mixture shifted spline",
    "distributions.frozen": "FrozenDistribution",
    "frequentist.fitting": "fit",
    "frequentist.result": "Fit",
    "frequentist.lr_test": "lr_test LikelihoodRatioTest",
    "bayes.pymc_model": "build_model default_priors",
    "bayes.survival": "Survival",
    "bayes.from_idata": "from_idata",
    "bayes.bambi_bridge": "bambi_family",
    "bayes.sampling": "sample",
    "bayes.result": "Posterior",
    "workflows.compare": "compare",
    "workflows.side_by_side": "side_by_side",
    "storage": "load",
    "report": "write_report",
    "workflows.study": "study",
    "workflows.stress_strength": "stress_strength",
    "workflows.inequality": "inequality",
    "bayes.decisions": "bayes_estimates hpd",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
_SUBMODULES = ("datasets", "export", "links", "plots")


def _families() -> dict[str, Any]:
    from lindbayes.families.registry import get_family, list_families

    names = [*list_families(), *list_families("counts")]
    return {family.print_name: family for family in map(get_family, names)}


def __getattr__(name: str) -> Any:
    found: Any
    if name == "__all__":
        found = ["__version__", *_SUBMODULES, *_MODULE_OF, *_families()]
    elif name in _SUBMODULES:
        found = import_module(f"lindbayes.{name}")
    elif name in _MODULE_OF:
        found = getattr(import_module(f"lindbayes.{_MODULE_OF[name]}"), name)
    elif name[:1].isupper() and name in _families():
        found = _families()[name]
    else:
        raise AttributeError(f"module 'lindbayes' has no attribute {name!r}")
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return sorted(__getattr__("__all__"))

"""Every public function and method, each with cheap arguments that it accepts."""

import inspect
from functools import cache, wraps

import numpy as np
import pymc as pm
import xarray as xr

import lindbayes as lb
from lindbayes.bayes.diagnostics import Run
from lindbayes.model.priors import Priors

# The library makes these; their constructors are not for users.
MADE_BY_THE_LIBRARY = {
    "Fit",
    "Posterior",
    "FrozenDistribution",
    "LikelihoodRatioTest",
    "LogRankTest",
}
ADD_TO_A_MODEL = {"Survival", "default_priors"}


def _in_a_model(function):
    @wraps(function)
    def call(*arguments, **options):
        with pm.Model():
            return function(*arguments, **options)

    return call


def public_callables():
    """Give every public function, class and method that takes an argument, by its dotted name."""
    found = {}
    for name in lb.__all__:
        item = getattr(lb, name)
        if inspect.ismodule(item) and name != "links":
            found |= {f"{name}.{member}": getattr(item, member) for member in item.__all__}
        elif inspect.isfunction(item):
            found[name] = _in_a_model(item) if name in ADD_TO_A_MODEL else item
        elif inspect.isclass(item) and not issubclass(item, Exception):
            if name not in MADE_BY_THE_LIBRARY:
                found[name] = item
            members = inspect.getmembers(item, callable)
            found |= {f"{name}.{key}": member for key, member in members if key[0] != "_"}
    return {name: item for name, item in found.items() if named_parameters(item)}


def named_parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.name != "self" and "VAR" not in p.kind.name]


def posterior_near(fit):
    """Give a posterior of made-up draws around a fit, without the cost of sampling."""
    model, rng = fit.internals.model, np.random.default_rng(1)
    draws = fit.internals.random_draws(400, rng)
    draws = draws._replace(free=draws.free + rng.normal(0, 0.05, draws.free.shape))
    run = Run(
        model, draws, dict.fromkeys(["diverging", "maxdepth_reached"], np.zeros((2, 200), bool)), {}
    )
    return lb.Posterior(run, Priors(model))


TIMES = np.sort(2 * np.random.default_rng(0).weibull(1.5, 24))
COVARIATES = {"arm": np.arange(24) % 2, "site": np.arange(24) // 4}
DATA = lb.Lifetimes(TIMES, covariates=COVARIATES)


@cache
def fitted(family="weibull", formula=None):
    return lb.fit(DATA, family, formula=formula)


@cache
def _fit_of_counts():
    return lb.fit(np.floor(3 * TIMES), "discrete_lindley")


@cache
def _study():
    return lb.study("exponential", [1.0], [10], reps=2, seed=0)


@cache
def _built_and_drawn():
    model = lb.build_model(DATA, "exponential")
    drawn = xr.Dataset({"lam": (("chain", "draw"), [[0.4, 0.5, 0.6, 0.7]])})
    drawn["lam_raw"] = np.log(drawn["lam"])
    return {"model": model, "idata": xr.DataTree.from_dict({"posterior": drawn})}


def _receiver(name):
    """Give the object that a method is called on."""
    owner, _, method = name.partition(".")
    formula = {"group_effects": "(1|site)", "predict": "arm", "contrast": "arm"}.get(method)
    if method == "frequencies":
        return _fit_of_counts() if owner == "Fit" else posterior_near(_fit_of_counts())
    makers = {
        "Posterior": lambda: posterior_near(fitted(formula=formula)),
        "Fit": lambda: fitted(formula=formula),
        "FrozenDistribution": lambda: lb.Weibull.freeze(1.0, 2.0),
        "Family": lambda: lb.Weibull,
    }
    return makers[owner]() if owner in makers and method else None


def _subjects(name):
    """Give what goes into a function's ``*results``."""
    special = {
        "plots.coefficients": lambda: [fitted(formula="arm")],
        "plots.contrast": lambda: [fitted(formula="arm")],
        "plots.mass": lambda: [_fit_of_counts()],
        "plots.incidence": lambda: [
            lb.fit(lb.Lifetimes([1, 2, 3], cause=["a", "b", "a"]), "competing(exponential)")
        ],
        "plots.group_effects": lambda: [fitted(formula="(1|site)")],
    }
    return special.get(name, lambda: [fitted()])()


_BY_FUNCTION = {
    "competing": lambda: {"families": "weibull"},
    "compare": lambda: {"families": ["exponential"]},
    "datasets.credit": lambda: {"name": "bladder"},
    "datasets.load": lambda: {"name": "bladder"},
    "Family": lambda: {"name": "e", "param_names": ("lam",), "chain": (lb.links.Scale("lam"),)},
    "Fit.confint": lambda: {"method": "wald"},
    "Fit.contour": lambda: {"x": "alpha", "y": "beta", "size": 3},
    "Fit.gof": lambda: {"n_boot": 0},
    "Fit.profile": lambda: {"label": "beta", "size": 3},
    "FrozenDistribution.order_statistic": lambda: {"k": 1, "n": 3},
    "Lifetimes.from_progressive": lambda: {"times": [1, 2], "removed": [1, 0]},
    "Lifetimes.from_counts": lambda: {"counts": [0, 1, 4]},
    "bayes_estimates": lambda: {"posterior": posterior_near(fitted())},
    "from_idata": _built_and_drawn,
    "Survival": lambda: {"name": "t", "dist": lb.Exponential.dist(1.0), "observed": DATA},
    "hpd": lambda: {"posterior": posterior_near(fitted())},
    "inequality": lambda: {"result": fitted(), "at": [0.5]},
    "stress_strength": lambda: {"stress": fitted(), "strength": fitted("exponential")},
    "load": lambda: fitted().save("saved.lb") or {"path": "saved.lb"},
    "logrank": lambda: {"by": "arm"},
    "lr_test": lambda: {"null": fitted("exponential"), "alternative": fitted()},
    "plots.contour": lambda: {"size": 5},
    "plots.shapes": lambda: {"params": {"alpha": 1, "beta": [1, 2]}},
    "plots.study": lambda: {"table": _study()},
    "sample": lambda: {"draws": 4, "tune": 4, "chains": 1, "retries": 0},
    "study": lambda: {"params": [1.0, 2.0], "sizes": [10], "reps": 2},
    "write_report": lambda: {"path": "page.html", "families": "exponential", "bayes": False},
}
_BY_PARAMETER = {
    **dict.fromkeys(["x", "t", "p", "q", "confidence"], 0.5),
    **dict.fromkeys(["r", "order"], 2),
    **dict.fromkeys(["time", "left"], TIMES),
    "right": TIMES + 1,
    "data": DATA,
    "source": "time\n1\n2\n3\n",
    "path": "written.csv",
    **dict.fromkeys(["family", "baseline"], "weibull"),
    "generator": "exponentiated",
}


def valid_call(name, function):
    """Give positional and named arguments with which the call succeeds, in an empty folder."""
    parameters = inspect.signature(function).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    named = {key: _BY_PARAMETER[key] for key in required if key in _BY_PARAMETER}
    if "table" in required:
        named["table"] = fitted().summary()
    if name.endswith(".contrast"):
        named |= {"quantity": "survival", "at": [1.0], "between": {"arm": (0, 1)}}
    if name.endswith(".predict"):
        named |= {"at": [1.0], "newdata": {"arm": [0]}}
    named |= _BY_FUNCTION.get(name, dict)()
    if "self" in required:
        return [_receiver(name)], named
    return _subjects(name) if any(p.name == "results" for p in parameters) else [], named

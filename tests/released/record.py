"""Record what lindbayes 0.1.0 did, for the tests that hold later versions to it.

Run it with that release on the path, and name what to write: ``labels``, ``interface`` or
``saved``. Nothing that exists is overwritten.
"""

import inspect
import json
import sys
import unicodedata
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import lindbayes as lb

HERE = Path(__file__).parent
SAVED = HERE.parent / "saved" / "version-1"

COMPOSED = [
    *(f"{generator}(weibull)" for generator in ("lindley", "odd_lindley", "logistic", "power")),
    *("lomax(exponential)", "transmuted(gompertz)", "geometric(log_logistic)"),
    *("exponentiated(generalized_exponential)", "reversed_lindley(lindley)", "power(lindley)"),
    "odd_lindley(logistic(weibull))",
]
MODELS = ("plain", "aft", "ph", "cure", "fixed", "no intercept", "ph, no intercept")


def labels(family, model):
    """Give a fit's labels, its held values and the order of its estimates."""
    last = lb.get_family(family).param_names[-1]
    options = {
        "plain": {},
        "aft": {"formula": "x"},
        "ph": {"formula": "x", "effect": "ph"},
        "cure": {"cure": True},
        "fixed": {"formula": "x", "fixed": {last: 0.5}},
        "no intercept": {"formula": "0 + g"},
        "ph, no intercept": {"formula": "0 + g", "effect": "ph"},
    }
    rows = np.arange(24)
    covariates = pd.DataFrame({"x": rows * 7 % 5 - 2.0, "g": np.where(rows % 2, "a", "b")})
    times = (-np.log1p(-(rows + 0.5) / 24)) ** 0.7
    data = lb.Lifetimes(times, event=rows < 20, covariates=covariates)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = lb.fit(data, family, **options[model])
    estimated = list(fit.cov.index)
    held = fit.params.drop(estimated).to_dict()
    return {"labels": list(fit.params.index), "held": held, "estimated": estimated}


def parameters(function):
    """List a function's parameters as name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _interface():
    from lindbayes.cli.arguments import _parser

    names = {}

    def add(path, item):
        is_ours = callable(item) and getattr(item, "__module__", "").startswith("lindbayes")
        is_plain = isinstance(item, lb.Family | lb.links.Domain | lb.links.FarUp)
        is_error = isinstance(item, type) and issubclass(item, Exception)
        # Results and frozen distributions are made by the library, not by calling their class.
        is_made = path in ("Fit", "Posterior", "FrozenDistribution", "links.Domain", "links.FarUp")
        names[path] = (
            parameters(item) if is_ours and not (is_plain or is_error or is_made) else None
        )
        if isinstance(item, type) and not is_error and path.count(".") < 2:
            for name in dir(item):
                if not name.startswith("_"):
                    add(f"{path}.{name}", getattr(item, name))

    for name in lb.__all__:
        add(name, item := getattr(lb, name))
        if inspect.ismodule(item):
            for inner in item.__all__:
                add(f"{name}.{inner}", getattr(item, inner))
    flags = {name: command.flags for name, command in _parser().commands.items()}
    families = {name: lb.get_family(name).param_names for name in lb.list_families()}
    return {
        "names": names,
        "flags": flags,
        "families": families,
        "generators": dict.fromkeys(lb.list_generators()),
    }


COMPOSED_KOLN = "Köln"
DECOMPOSED_KOLN = unicodedata.normalize("NFD", COMPOSED_KOLN)
NEWDATA = {
    "age": [-5.0, 30.0, 52.5, 90.0],
    "sex": [1, 2, 2, 1],
    "id": [1, 5, 999, 21],
    "disease": ["GN", "AN", "Other", "PKD"],
    "old": [0, 0, 1, 1],
    "male": [1, 0, 0, 1],
    "is_male": [True, False, False, True],
    "town": [COMPOSED_KOLN, DECOMPOSED_KOLN, "Bonn", "bonn"],
}


def kidney():
    """Give the kidney data, with the further columns of NEWDATA."""
    data = lb.datasets.load("kidney")
    frame = data.covariates.assign(
        old=lambda d: 1 * (d.age > 50),
        male=lambda d: 1 * (d.sex == 1),
        is_male=lambda d: d.sex == 1,
        town=lambda d: np.array(NEWDATA["town"])[d.id % 4],
    )
    return lb.Lifetimes(data.time, event=data.event, covariates=frame)


def _results():
    import pymc as pm

    data, links = kidney(), lb.links
    own = lb.Family(
        "own",
        ("a", "b", "p"),
        (links.Scale("b"), links.GammaTail("a"), links.Odds((links.Scale("p"),))),
        ranges={"p": links.Domain.BELOW_ONE},
        reductions=[links.Reduction("gamma", {"p": 0})],
    )
    priors = {
        "alpha": pm.Truncated.dist(pm.LogNormal.dist(0, 1), lower=0.5),
        "aft": pm.Normal.dist(0, 0.5),
    }
    yield "links", lb.fit(data, own, formula="sex", fixed={"p": 0.3})
    yield "map", lb.fit(data, "weibull", "map", "age + sex", priors=priors)
    yield "boundary", lb.fit(lb.datasets.load("conductors"), "power_gompertz")
    yield "distance", lb.fit(lb.datasets.load("conductors"), "lindley_gompertz", "cvm")
    yield "cure", lb.fit(data, "weibull", formula={"alpha": "sex"}, cure=True)
    yield "boolean-alone", lb.fit(data, "lindley", formula="0 + is_male")
    yield (
        "boolean-posterior",
        lb.sample(data, "weibull", "age:is_male + (1|town)", draws=25, chains=2, seed=1, retries=0),
    )
    for name, formula in {
        "random-intercept": "age + sex + (1|id)",
        "bs": "bs(age, df=4) + poly(id, 2)",
        "bs-knots": "bs(age, knots=[30, 50], degree=2, lower_bound=0) * is_male",
        "cr": "cr(age, df=3) + scale(sex)",
        "cc": "cc(age, 40, df=3) + C(disease, Sum)",
        "or": "I(old == 1 | male == 1)",
        "bracketed-or": "I((old == 1) | (male == 1))",
        "boolean-slope": "age:is_male",
        "comparison-nested": "I(age > 40) / C(sex)",
        "bs-by-factor": "bs(age, df=3):C(sex)",
        "unicode": "town",
        "unicode-groups": "sex + (1|town)",
    }.items():
        yield name, lb.fit(data, "weibull", formula=formula)


def numbers(result):
    """Give the numbers that a saved result must keep."""
    if isinstance(result, lb.Fit):
        table = result.summary(interval="log")[["estimate", "se", "lower", "upper"]]
    else:
        table = result.summary()[["mean", "median", "sd", "lower", "upper"]]
    predicted = result.predict("cumhazard", 7.0, NEWDATA if result.formula else None)
    is_regular = getattr(result, "status", "ok") == "ok"
    columns = ["estimate", "lower", "upper"] if is_regular else ["estimate"]
    return {
        "labels": list(table.index),
        "formula": result.formula,
        "status": getattr(result, "status", None),
        "priors": result.priors,
        "notes": result.notes,
        "summary": table.to_numpy().tolist(),
        "predicted": predicted[columns].to_numpy().tolist(),
    }


def _lines(table, depth):
    """Write JSON with one entry to a line, down to this depth."""
    if not depth:
        return json.dumps(table)
    entries = (f"{json.dumps(key)}: {_lines(value, depth - 1)}" for key, value in table.items())
    return "{\n" + ",\n".join(entries) + "\n}"


def _write(path, table):
    with path.open("x", encoding="utf-8") as file:
        file.write(_lines(table, 2) + "\n")


if __name__ == "__main__":
    if "labels" in sys.argv:
        families = [*lb.list_families(), *COMPOSED]
        _write(HERE / "labels.json", {f: {m: labels(f, m) for m in MODELS} for f in families})
    if "interface" in sys.argv:
        _write(HERE / "interface.json", _interface())
    if "saved" in sys.argv:
        results = dict(_results())
        _write(SAVED / "numbers.json", {name: numbers(r) for name, r in results.items()})
        for name, result in results.items():
            result.save(SAVED / f"{name}.lb")

"""Every mapping in docs/other-libraries.md, as it is written there, against the other library."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lindbayes as lb

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "other-libraries.md").read_text(encoding="utf-8")


def table_under(heading):
    lines = re.search(rf"(?s)# {heading}\n.*?-\|\n(.*?)\n\n", PAGE)[1].splitlines()
    return [
        [re.match(r" `?([^`]*)", cell)[1].strip() for cell in line.split("|")[1:-1]]
        for line in lines
    ]


def stored(library, model, kind):
    table = pd.read_csv(ROOT / "tests" / "reference" / f"{library}_mappings.csv")
    return table[(table.model == model) & (table.kind == kind)].set_index("name")["value"]


def ours(call, values):
    return eval(call, {"lb": lb, "exp": np.exp, "log": np.log, **values})


@pytest.mark.parametrize(("name", "parameters", "call"), table_under("SciPy"))
def test_a_distribution_is_scipys(name, parameters, call):
    values = dict(zip(parameters.split(", "), [1.7, 0.6, 2.3], strict=False))
    x = [0.3, 1.1, 4]
    assert_allclose(ours(call, values).sf(x), getattr(stats, name)(**values).sf(x), 1e-9)


@pytest.mark.parametrize(
    ("library", "model", "parameters", "call"),
    [(library, *row) for library in ("flexsurv", "lifelines") for row in table_under(library)],
)
def test_a_distribution_is_the_other_librarys(library, model, parameters, call):
    values, survival = stored(library, model, "parameter"), stored(library, model, "sf")
    assert ", ".join(values.index) == parameters
    assert_allclose(ours(call, values).sf(survival.index.astype(float)), survival, 1e-9)


@pytest.mark.parametrize(
    ("library", "model", "family", "effect", "label"), table_under("The same coefficient")
)
def test_a_coefficient_is_the_other_librarys(library, model, family, effect, label):
    trial = pd.read_csv(ROOT / "docs" / "data" / "veteran.csv")
    x = (trial.karnofsky - 60) / 10
    data = lb.Lifetimes(trial.days / 100, trial.outcome == "dead", covariates={"x": x})
    fit = lb.fit(data, family, formula="x", effect=effect)
    sign = -1 if label.startswith("-") else 1
    theirs = stored(library, model, "coefficient")["x"]
    assert sign * fit.params[label.lstrip("-")] == pytest.approx(theirs, abs=1e-4)

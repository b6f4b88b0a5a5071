"""A program written against lindbayes 0.1.0 keeps working. This file passes on that release."""

import json
import re
from dataclasses import dataclass
from functools import reduce

import matplotlib
import numpy as np
import pandas as pd
import pytest
from cli_runner import run
from released.record import HERE, parameters
from scipy import stats

import lindbayes as lb

matplotlib.use("Agg")

RELEASED = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))
KIDNEY, CONDUCTORS = lb.datasets.load("kidney"), lb.datasets.load("conductors")
LIMITS = {"estimate", "lower", "upper"}
# A default may change only to correct a result: intervals at a boundary did not cover.
CORRECTED_DEFAULTS = {"interval"}


def positional(signature):
    return [name for name, kind, _ in signature if kind.endswith(("OR_KEYWORD", "POSITIONAL"))]


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_name_takes_its_arguments_in_their_order(path):
    item = reduce(getattr, path.split("."), lb)
    assert path.split(".")[0] in lb.__all__
    if (before := RELEASED["names"][path]) is None:
        return
    now = parameters(item)
    assert positional(now)[: len(positional(before))] == positional(before)
    defaults = {name: default for name, _, default in now}
    for name, _, default in before:
        found = defaults.pop(name)
        corrected = name in CORRECTED_DEFAULTS or (path, name) == ("Fit.confint", "method")
        assert default in (None, found) or (corrected and found is not None)
    required = [n for n, kind, _ in now if defaults.get(n, "") is None and "VAR" not in kind]
    assert not required


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_has_its_flags(command):
    outcome = run(f"{command} --help")
    assert outcome.code == 0
    assert set(RELEASED["flags"][command]) <= set(re.findall(r"(?<![\w-])--?\w[\w-]*", outcome.out))


def test_families_keep_their_names_and_the_order_of_their_parameters():
    assert set(RELEASED["families"]) <= set(lb.list_families())
    assert set(RELEASED["generators"]) <= set(lb.list_generators())
    for name, names in RELEASED["families"].items():
        assert list(lb.get_family(name).param_names) == names


@pytest.fixture(scope="module")
def fit():
    return lb.fit(KIDNEY, "weibull", "mle", "age + sex", "aft", False, None, None)


def test_data():
    data = lb.read("time,dead,x\n3,1,0\n5,0,1\n8,1,1\n", time="time", event="dead")
    assert (data.n, data.n_events, data.total_weight, data.has_intervals) == (3, 2, 3, False)
    assert list(data.time) == list(data.left) == [3, 5, 8]
    assert list(data.right) == [3, np.inf, 8]
    assert (list(data.entry), list(data.weights)) == ([0, 0, 0], [1, 1, 1])
    assert list(data.covariates.x) == list(data.to_frame().x) == [0, 1, 1]
    assert data[data.event].n == 2
    assert (
        lb.Lifetimes.from_intervals([1, 2], [2, 4], entry=[0, 1], weights=[2, 3]).total_weight == 5
    )
    assert "kidney" in lb.datasets.names()
    assert "McGilchrist" in lb.datasets.credit("kidney")
    with pytest.raises(lb.DataError):
        lb.Lifetimes([-1.0])


def test_distributions():
    frozen, peer = lb.Weibull.freeze(2.0, 3.0), stats.weibull_min(2.0, scale=3.0)
    for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "interval"):
        assert getattr(frozen, name)(0.4) == pytest.approx(getattr(peer, name)(0.4))
    for name in ("mean", "median", "var", "std", "entropy"):
        assert getattr(frozen, name)() == pytest.approx(getattr(peer, name)())
    assert lb.compose("power", lb.Exponential).param_names == ("lam", "alpha")


def test_a_family_with_a_link_of_the_users_own():
    @dataclass(frozen=True)
    class Exponent(lb.links.Link):
        name: str

        def forward(self, xp, eta, values):
            return eta * values.natural(self.name), values.free(self.name)

        def inverse(self, xp, out, values):
            return out / values.natural(self.name)

        def roles(self):
            return {self.name: lb.links.Role(spread=1.5, reach=20.0)}

    family = lb.Family("own", ("k", "s"), (lb.links.Scale("s", -1), Exponent("k")))
    expected = lb.fit(CONDUCTORS, "weibull").params
    np.testing.assert_allclose(lb.fit(CONDUCTORS, family).params, expected, rtol=1e-4)


def test_a_fit(fit, tmp_path):
    # From R's survreg.
    assert fit.params["aft[sex]"] == pytest.approx(0.9654836372, rel=1e-5)
    assert fit.se["aft[sex]"] == pytest.approx(0.325317726, rel=1e-4)
    assert (fit.status, fit.method, fit.n_params, fit.n_dropped) == ("ok", "mle", 4, 0)
    assert (fit.family, fit.formula, fit.priors) == (lb.Weibull, {"aft": "age + sex"}, {})
    assert fit.aic == pytest.approx(8 - 2 * fit.loglik) == pytest.approx(8 + 2 * fit.objective)
    assert fit.aic < fit.aicc < fit.hqic < fit.bic
    assert list(fit.cov.index) == list(fit.summary(0.9, "wald").index)
    for method in ("wald", "log", "profile"):
        assert list(fit.confint(method, 0.9).columns) == ["lower", "upper"]
    predicted = fit.predict("quantile", 0.5, {"age": 40, "sex": 1}, 0.9, given=10)
    assert set(predicted.columns) >= LIMITS | {"at", "row"}
    assert len(fit.residuals("quantile", 1)) == fit.data.n
    assert len(fit.profile("alpha", [0.8, 1.0])) == 2
    fit.save(tmp_path / "fit.lb")
    pd.testing.assert_series_equal(lb.load(tmp_path / "fit.lb").params, fit.params)


def test_comparisons_and_studies(fit):
    null = lb.fit(KIDNEY, "exponential", formula="age + sex")
    test = lb.lr_test(null, fit)
    assert test.statistic == pytest.approx(2 * (fit.loglik - null.loglik))
    ranking = lb.compare(CONDUCTORS, ["exponential", "weibull"], "bic")
    assert list(ranking.index) == ["weibull", "exponential"]
    assert "weibull" in lb.export.to_csv(ranking)
    assert r"\begin{tabular}" in lb.export.to_latex(ranking, None, digits=3)
    assert len(lb.fit(CONDUCTORS, "weibull").gof(19, 1)) == 3
    assert "bias" in lb.study("exponential", {"lam": 1.0}, [20], "mle", 5, 1).columns


def test_a_posterior(weibull_posterior):
    post, fit = weibull_posterior, lb.fit(CONDUCTORS, "weibull")
    assert list(post.draws().columns) == list(post.summary(0.9).index) == ["alpha", "beta"]
    assert post.idata.posterior["alpha"].shape == (4, 1000)
    assert set(post.predict("survival", [5.0]).columns) >= LIMITS
    table = lb.side_by_side(fit, post, level=0.9, interval="wald")
    np.testing.assert_allclose(table["posterior"].estimate, table["mle"].estimate, rtol=0.03)
    assert table.notes == table.attrs["notes"]
    assert {"alpha", "beta"} <= set(lb.build_model(CONDUCTORS, "weibull").named_vars)


def test_plots_and_the_report(tmp_path):
    import matplotlib.pyplot as plt

    fit = lb.fit(CONDUCTORS, "weibull")
    for name in ("survival", "hazard", "density", "cdf", "qq", "pp", "ttt"):
        _, ax = plt.subplots()
        getattr(lb.plots, name)(fit, ax=ax)
        assert ax.has_data()
        plt.close("all")
    lb.write_report(
        CONDUCTORS, tmp_path / "r.html", ["weibull"], title="Mine", bayes=False, gof=False
    )
    assert "Mine" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_command_line(fit, tmp_path):
    path = tmp_path / "fit.lb"
    command = "fit kidney -f weibull --formula 'age + sex' --interval wald --level 90% --save"
    assert run(command, path).code == 0
    assert lb.load(path).loglik == pytest.approx(fit.loglik)
    assert "aft[sex]" in run("show", path).out
    for command in ("compare conductors -f weibull,gamma", "families weibull", "datasets"):
        assert run(command, "--json").record

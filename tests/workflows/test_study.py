"""`study`, against what is known exactly about estimators."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lindbayes as lb
from lindbayes.families.family import natural_law
from lindbayes.maths.backend import NUMPY
from lindbayes.workflows.censoring import Scheme


def test_the_exponential_rate_has_its_exact_bias_error_and_coverage():
    # The estimate is inverse gamma in the number of failures, also under type II censoring.
    reps, z = 400, stats.norm.ppf(0.9)
    table = lb.study(
        "exponential",
        [2.0],
        20,
        "mle",
        reps,
        1,
        censoring=[0, 0.5],
        scheme="type2",
        level=0.8,
        interval="wald",
    )
    for row, failures in zip(table.itertuples(), (20, 10), strict=True):
        law = stats.invgamma(failures, scale=2.0 * failures)
        mse, fourth = (law.expect(lambda x, p=p: (x - 2) ** p) for p in (2, 4))
        covered = law.cdf(2 / (1 - z / failures**0.5)) - law.cdf(2 / (1 + z / failures**0.5))
        assert row.bias == pytest.approx(law.mean() - 2, abs=3 * row.bias_se)
        assert row.rmse == pytest.approx(mse**0.5, abs=3 * row.rmse_se)
        assert row.coverage == pytest.approx(covered, abs=3 * row.coverage_se)
        assert row.width == pytest.approx(2 * z * law.median() / failures**0.5, rel=0.06)
        assert row.bias_se == pytest.approx(law.std() / reps**0.5, rel=0.2)
        assert row.rmse_se == pytest.approx(((fourth - mse**2) / (4 * mse * reps)) ** 0.5, rel=0.5)
        assert row.coverage_se == pytest.approx((covered * (1 - covered) / reps) ** 0.5, rel=0.15)
        assert (row.censored, row.failed, row.used, row.reps) == (1 - failures / 20, 0, reps, reps)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(share=st.floats(0.05, 0.8), scheme=st.sampled_from(["random", "type1", "type2"]))
def test_each_scheme_censors_its_share_and_leaves_the_law_alone(share, scheme):
    law = natural_law(NUMPY, lb.Weibull, {"alpha": 2.0, "beta": 3.0})
    data = Scheme(scheme).sample(law, 10_000, share, np.random.default_rng(0))
    time, event = data.time, data.event
    assert 1 - event.mean() == pytest.approx(share, abs=0.02)
    curve = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).cdf
    at = np.quantile(time, [0.05, 0.3, 0.6])
    np.testing.assert_allclose(curve.evaluate(at), stats.weibull_min.cdf(at, 2, scale=3), atol=0.02)


def test_the_table_is_tidy_and_a_row_does_not_depend_on_the_others():
    truth = {"beta": 3, "alpha": 2}
    table = lb.study("weibull", truth, [15, 30], ["mle", "lse"], 4, 1, censoring=[0, 0.2])
    assert len(table) == 16
    assert not table.duplicated(["method", "n", "censoring", "parameter"]).any()
    assert (table["true"] == table["parameter"].map(truth)).all()
    assert table.notna().all(axis=None)
    part = lb.study("weibull", [2, 3], 30, "lse", 4, 1, censoring=0.2)
    pd.testing.assert_frame_equal(part, table.tail(2).reset_index(drop=True), check_exact=True)
    assert not part.equals(lb.study("weibull", [2, 3], 30, "lse", 4, 2, censoring=0.2))


def test_failed_fits_are_counted_with_their_reason():
    with pytest.warns(lb.DataWarning, match="fits failed.*All rows are censored"):
        table = lb.study("exponential", [1.0], 2, reps=100, seed=1, censoring=0.7)
    row = table.iloc[0]
    assert row["failed"] == pytest.approx(100 * 0.7**2, abs=15)
    assert row["failed"] + row["used"] == 100
    assert sum(table.attrs["failures"].values()) == row["failed"]


def test_a_cell_in_which_every_fit_fails_keeps_its_rows():
    with pytest.warns(lb.DataWarning, match="3 of 3 fits failed"):
        table = lb.study("weibull", [1, 1], 1, reps=3, seed=1)
    assert table["failed"].tolist() == [3, 3]
    assert table[["bias", "rmse", "coverage", "median_bias"]].isna().all(axis=None)


def test_a_fit_at_an_edge_of_0_gives_an_estimate_and_an_interval():
    # With almost no growth in truth, about half the estimates of it would be negative.
    truth = {"alpha": 1e-3, "lam": 1.0, "theta": 2.0}
    table = lb.study("lindley_gompertz", truth, 200, reps=12, seed=1).set_index("parameter")
    growth = table.loc["alpha"]
    assert 0.15 < growth["boundary"] < 0.85
    assert growth["used"] == round(12 * (1 - growth["flat"]))
    assert growth["intervals"] == 12
    assert (table["rmse"] < 1).all()


def test_a_redundant_parameter_is_held_at_the_truth():
    truth = dict.fromkeys(lb.LomaxGompertz.param_names, 1.5) | {"beta": 4.0}
    table = lb.study("lomax_gompertz", truth, 100_000, reps=2, seed=1, interval=None)
    assert "beta" not in table["parameter"].tolist()
    assert (table["bias"].abs() < 0.3).all()
    assert table["coverage"].isna().all()


def test_a_law_that_some_units_outlive_needs_a_test_that_stops():
    falling = {"alpha": -0.5, "theta": 1.0}
    with pytest.raises(ValueError, match=r"0\.135 never fails.*type1"):
        lb.study("gompertz", falling)
    table = lb.study("gompertz", falling, 2000, reps=3, seed=1, censoring=0.2, scheme="type1")
    assert (table["bias"].abs() < 0.1).all()


@pytest.mark.parametrize("interval", ["log", "profile", "bootstrap"])
def test_every_kind_of_interval_is_about_as_wide_as_walds(interval):
    wald, other = (
        lb.study("exponential", [1], 200, reps=4, seed=1, interval=kind)
        for kind in ("wald", interval)
    )
    assert other["width"].item() == pytest.approx(wald["width"].item(), rel=0.15)
    assert other["width"].item() != wald["width"].item()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"params": {"alpha": 1}}, "missing: beta"),
        ({"params": [1, -1]}, "beta > 0"),
        ({"params": {"alpha": 1, "beta": [1, 2]}}, "one number"),
        ({"sizes": [10, 2.5]}, "whole number"),
        ({"sizes": []}, "empty"),
        ({"methods": ["mle", "ls"]}, "Did you mean"),
        ({"reps": 1}, "at least 2"),
        ({"censoring": 30}, "such as 0.3"),
        ({"scheme": "type3"}, "Choose from"),
        ({"interval": "profile", "methods": "lse"}, "no profile"),
        ({"fixed": {"gamma": 1}}, "fixed"),
        ({"fixed": {"alpha": 1, "beta": 1}}, "nothing to study"),
        ({"priors": {"alpha": None}}, "'map'"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message):
    with pytest.raises(ValueError, match=message):
        lb.study(**{"family": "weibull", "params": [1, 1]} | options)


def test_selected_rows_still_plot_as_a_study(monkeypatch):
    table = lb.study("exponential", [1], [5, 10], reps=2, seed=1)
    monkeypatch.setattr(lb.plots, "study", lambda rows: (len(rows), rows.attrs["level"]))
    assert table[table["n"] == 5].plot() == (1, 0.95)
    assert type(table[["n", "bias"]]) is pd.DataFrame


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    script = Path(__file__).parents[2] / "examples" / "simulation_study.py"
    monkeypatch.setattr(
        "sys.argv", ["", "--reps", "3", "--jobs", "1", "--plot", str(tmp_path / "a.png")]
    )
    runpy.run_path(str(script), run_name="__main__")
    assert "coverage" in capsys.readouterr().out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("estimate", ["median", "mean"])
def test_nuts_gives_the_conjugate_posteriors_estimates_and_intervals(estimate):
    """Under a Gamma(2, 1) prior, a rate's posterior is Gamma(2 + n, 1 + n / its MLE)."""
    import pymc as pm

    (name,), n = lb.get_family("exponential").param_names, 4
    options = {"priors": {name: pm.Gamma.dist(2, 1)}, "estimate": estimate, "draws": 4000}
    table = lb.study("exponential", [2.0], n, ["mle", "nuts"], 2, seed=3, **options)
    fitted, sampled = table.iloc[0], table.iloc[1]
    # Two estimates lie one standard error to either side of their mean.
    mles = fitted["mean"] + fitted["bias_se"] * np.array([-1, 1])
    posteriors = stats.gamma(2 + n, scale=1 / (1 + n / mles))
    assert sampled["mean"] == pytest.approx(getattr(posteriors, estimate)().mean(), rel=0.015)
    lower, upper = posteriors.interval(0.95)
    assert sampled["width"] == pytest.approx(np.mean(upper - lower), rel=0.03)
    assert sampled["coverage"] == np.mean((lower < 2) & (upper > 2))
    assert (sampled["doubtful"], sampled["failed"], sampled["used"]) == (0, 0, 2)


def test_posteriors_that_have_not_mixed_are_counted_and_leave_the_fits_alone():
    both = lb.study("weibull", [2, 3], 15, ["nuts", "mle"], 3, seed=1, draws=20, interval=None)
    alone = lb.study("weibull", [2, 3], 15, "mle", 3, seed=1, interval=None)
    assert both["doubtful"].tolist() == [1, 1, 0, 0] and not both["intervals"].any()
    assert both[2:].reset_index()[alone.columns].equals(alone) and "doubtful" not in alone


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 100}, "draws: for the method 'nuts' only"),
        ({"estimate": "mean"}, "estimate: for the method 'nuts' only"),
        ({"methods": "nuts", "estimate": "mode"}, "estimate"),
        ({"methods": "nuts", "drows": 100}, "Did you mean 'draws'"),
    ],
)
def test_options_of_the_sampler_are_checked(options, message):
    with pytest.raises(ValueError, match=message):
        lb.study("weibull", [2, 3], **options)

"""Predictions along a path of covariates."""

import numpy as np
import pandas as pd
import pytest
from design_cases import spells
from scipy import integrate, stats

import lindbayes as lb

PATH = pd.DataFrame({"start": [0, 1, 2.5], "stop": [1, 2.5, np.inf], "x": [1.0, -1.0, 0.5]})
DATA = spells(1, 80)


def closed_form(params, effect, z=0.0):
    """Give the cumulative hazard along the path."""
    alpha, beta = params[["alpha", "beta"]]
    slopes = params[f"{effect}[x]"] * PATH.x + params.get(f"{effect}[z]", 0) * z
    start, stop, factor = PATH.start.to_numpy(), PATH.stop.to_numpy(), np.exp(slopes.to_numpy())

    def cumhazard(time):
        ends = np.clip(time, start, stop)
        if effect == "aft":
            return ((ends - start) @ (1 / factor) / beta) ** alpha
        return (ends**alpha - start**alpha) @ factor / beta**alpha

    return np.vectorize(cumhazard)


@pytest.mark.parametrize("effect", ["aft", "ph"])
@pytest.mark.parametrize("given", [0.0, 1.5])
def test_every_quantity(effect, given):
    fit = lb.fit(DATA, "weibull", formula="x", effect=effect)
    cumhazard, at = closed_form(fit.params, effect), np.array([1.6, 2.5, 4, 30])

    def predicted(quantity, points=None):
        table = fit.predict(quantity, points, path=PATH[::-1], given=given)
        assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()
        return table.estimate

    def alive(time):
        return np.exp(cumhazard(given) - cumhazard(time))

    np.testing.assert_allclose(predicted("survival", at), alive(at), rtol=1e-9)
    hazards = (cumhazard(at) - cumhazard(at - 1e-7)) / 1e-7
    np.testing.assert_allclose(predicted("hazard", at), hazards, rtol=1e-5)
    shares = np.array([0.01, 0.3, 0.99])
    np.testing.assert_allclose(alive(given + predicted("quantile", shares)), 1 - shares)
    areas = [integrate.quad(alive, given, end, points=[1, 2.5])[0] for end in (2, 4, 200)]
    np.testing.assert_allclose([*predicted("rmst", [2, 4]), *predicted("mean")], areas, rtol=1e-7)


def test_rows_of_newdata_follow_the_path_and_can_be_averaged():
    fit, units = lb.fit(DATA, "weibull", formula="x + z"), {"z": [3.0, -2.0, 3.0]}
    each = np.array([np.exp(-closed_form(fit.params, "aft", z)(3.0)) for z in units["z"]])
    np.testing.assert_allclose(fit.predict("survival", 3, units, path=PATH).estimate, each)
    average = fit.predict("survival", 3, units, path=PATH, average=True)
    assert average.estimate.item() == pytest.approx(each.mean())
    with pytest.raises(lb.DataError, match="The path lacks z"):
        fit.predict("survival", 3, path=PATH)


def test_a_constant_path_has_the_profile_limits_of_its_row():
    fit = lb.fit(DATA, "weibull", formula="x")
    along = fit.predict("survival", 3, path=PATH.assign(x=0.7), interval="profile")
    pd.testing.assert_frame_equal(along, fit.predict("survival", 3, {"x": 0.7}, interval="profile"))


def test_an_average_over_groups_and_a_cure_fraction():
    fixed = {"aft_sd[g]": 0.4, "cure": 0.1}
    fit = lb.fit(DATA, "weibull", formula="x + (1|g)", cure=True, fixed=fixed)
    own = closed_form(fit.params, "aft")(3.0)
    alive = stats.norm(0, 0.4 * fit.params["alpha"]).expect(
        lambda u: np.exp(-own * np.exp(min(u, 50)))
    )
    assert fit.predict("survival", 3, path=PATH).estimate.item() == pytest.approx(0.1 + 0.9 * alive)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stop": [1, 2, 9]}, "leave a gap in row 3"),
        ({"stop": [2, 2.5, 9]}, "overlap in row 2"),
        ({"stop": [1, 2.5, 2]}, "stop is not after its start"),
        ({"start": [0.5, 1, 2.5]}, "given=0.5"),
        ({"start": [-1, 1, 2.5]}, "negative"),
    ],
)
def test_a_bad_path_is_named(changes, message):
    with pytest.raises(lb.DataError, match=message):
        lb.fit(DATA, "exponential", formula="x").predict("survival", 1, path=PATH.assign(**changes))


def test_a_path_that_stops_too_soon_is_carried_on_with_a_warning():
    fit, short = lb.fit(DATA, "weibull", formula="x"), PATH.assign(stop=[1, 2.5, 3])
    for quantity, at in (("survival", 4), ("quantile", 0.95), ("mean", None)):
        with pytest.warns(lb.DataWarning, match="stops at 3"):
            table = fit.predict(quantity, at, path=short)
        pd.testing.assert_frame_equal(table, fit.predict(quantity, at, path=PATH))


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_averages_and_contrasts_along_paths_count_each_subject_once(effect):
    fit, never = lb.fit(DATA, "weibull", formula="x + z", effect=effect), PATH.assign(x=0.0)
    z, slope = DATA.covariates.drop_duplicates("id").z, fit.params[f"{effect}[z]"]
    along = np.mean([np.exp(-closed_form(fit.params, effect, own)(3.0)) for own in z])
    alpha, beta = fit.params[["alpha", "beta"]]
    risk = np.exp(slope * z * (-alpha if effect == "aft" else 1))
    steady = np.exp(-risk * (3 / beta) ** alpha).mean()
    assert fit.predict("survival", 3, path=PATH, average=True).estimate[0] == pytest.approx(along)
    gain = fit.contrast("survival", 3, path=(never, PATH.to_dict("list")))
    assert gain.lower[0] < gain.estimate[0] == pytest.approx(along - steady)
    low, high = (np.exp(-closed_form(fit.params, effect, own)(3.0)) for own in (0, 1))
    ratio = fit.contrast("survival", 3, {"z": (0, 1)}, "ratio", path=PATH)
    assert ratio.estimate[0] == pytest.approx(high / low)


@pytest.mark.parametrize("interval", ["delta", "profile"])
def test_constant_paths_are_contrasted_as_their_values_are(interval):
    fit, paths = lb.fit(DATA, "weibull", formula="x"), [PATH.assign(x=0), PATH.assign(x=1)]
    along = fit.contrast("survival", 3, path=paths, interval=interval)
    plain = fit.contrast("survival", 3, {"x": (0, 1)}, interval=interval)
    pd.testing.assert_frame_equal(along, plain)
    with pytest.warns(lb.DataWarning, match="stops at 3"):
        fit.contrast("survival", 4, path=(PATH, PATH.assign(stop=[1, 2.5, 3])))

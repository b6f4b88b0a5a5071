import datetime
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from fit_warnings import checked_fit
from hypothesis import given, settings
from hypothesis import strategies as st

import lindbayes as lb
from lindbayes.links import Domain, GammaTail, Log1p, Odds, Scale
from lindbayes.storage.archive import FORMAT_VERSION

SAVED = Path(__file__).parents[1] / "saved"
KIDNEY = lb.datasets.load("kidney")
CONDUCTORS = lb.datasets.load("conductors")
NEW = {"age": [30, 50], "sex": [1, 2], "id": [1, 999]}
OWN = lb.Family(
    "own",
    ("a", "b", "p"),
    (Scale("b"), GammaTail("a", ("a", "b")), Odds((Scale("p"),))),
    ranges={"p": Domain.BELOW_ONE},
)


def reloaded(result, folder):
    result.save(folder / "result.lb")
    return lb.load(folder / "result.lb")


def require_same(loaded, result):
    assert type(loaded) is type(result)
    assert (repr(loaded), loaded.family) == (repr(result), result.family)
    assert loaded.summary().equals(result.summary())
    options = {"at": [5.0, 50.0], "newdata": NEW if result.formula else None}
    pd.testing.assert_frame_equal(loaded.predict(**options), result.predict(**options), rtol=1e-6)


@pytest.mark.parametrize(
    ("data", "family", "options"),
    [
        (CONDUCTORS, "odd_lindley(logistic(weibull))", {"fixed": {"g_alpha": 1.0}}),
        (CONDUCTORS, "power_gompertz", {}),
        (CONDUCTORS, "lomax_gompertz", {"method": "cvm"}),
        (CONDUCTORS, "lindley_gompertz", {"method": "map"}),
        (CONDUCTORS, lb.compose("power", OWN), {}),
        (KIDNEY, "lindley", {"formula": "center(age) + C(sex)", "effect": "ph"}),
        (KIDNEY, "weibull", {"formula": "age + sex + (1|id)"}),
        (KIDNEY, "weibull", {"formula": {"alpha": "sex"}, "cure": True}),
    ],
)
def test_a_loaded_fit_is_as_it_was(data, family, options, tmp_path):
    fit = checked_fit(data, family, **options)
    require_same(reloaded(fit, tmp_path), fit)


@pytest.mark.parametrize(
    "prior",
    [
        pm.Gamma.dist(2, 0.5),
        pm.Uniform.dist(1, 9),
        pm.HalfStudentT.dist(3, 5),
        pm.Truncated.dist(pm.LogNormal.dist(1, 1), lower=2),
    ],
)
def test_a_loaded_fit_keeps_the_users_priors(prior, tmp_path):
    fit = lb.fit(CONDUCTORS, "weibull", "map", priors={"alpha": prior})
    loaded = reloaded(reloaded(fit, tmp_path), tmp_path)
    require_same(loaded, fit)
    pd.testing.assert_frame_equal(loaded.confint("profile"), fit.confint("profile"), rtol=1e-5)


def test_a_prior_that_needs_code_is_kept_as_text(tmp_path):
    fit = lb.fit(CONDUCTORS, "weibull", "map", priors={"alpha": lb.Lindley.dist(0.5)})
    loaded = reloaded(fit, tmp_path)
    require_same(loaded, fit)
    with pytest.raises(ValueError, match="holds only the description"):
        loaded.confint("profile")


def test_a_loaded_posterior_is_as_it_was(tmp_path):
    post = lb.sample(CONDUCTORS, "weibull", seed=1, draws=100)
    post.sample_posterior_predictive(seed=1)
    loaded = reloaded(reloaded(post, tmp_path), tmp_path)
    require_same(loaded, post)
    assert set(loaded.idata.groups) == set(post.idata.groups)
    assert all(loaded.idata[name].equals(group) for name, group in post.idata.children.items())
    assert loaded.model.named_vars.keys() == post.model.named_vars.keys()


def test_covariates_of_every_kind_and_dropped_rows_come_back(tmp_path):
    frame = pd.DataFrame(
        {
            "grade": pd.Categorical(list("lhlhlh"), ["l", "h", "unused"]),
            "band": pd.cut([1, 2, 3, 4, 5, 6], 2),
            "dose": [1.0, np.nan, 3, 2, 5, 7],
            "count": pd.array([1, None, 3, 4, 5, 6], dtype="Int64"),
            "text": ["é", None, "$array", "1", "", "nan"],
            "day": pd.date_range("2020-01-01", periods=6),
            "zoned": pd.date_range("2020-01-01", periods=6, tz="Europe/Oslo"),
            "mixed": [1, "a", datetime.date(2020, 1, 2), np.inf, True, datetime.time(3)],
        }
    )
    data = lb.Lifetimes([3.0, 1, 4, 2, 5, 9], weights=[1, 2, 3, 1, 2, 3], covariates=frame)
    with pytest.warns(lb.DataWarning):
        fit = lb.fit(data, "exponential", formula="grade + dose")
    loaded = reloaded(fit, tmp_path)
    assert (loaded.n_dropped, repr(loaded)) == (1, repr(fit))
    pd.testing.assert_frame_equal(loaded.data.to_frame(), fit.data.to_frame())


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    fit = lb.fit(CONDUCTORS, "weibull")
    before = reloaded(fit, tmp_path).loglik

    def disk_full(*args, **kwargs):
        raise OSError("No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", disk_full)
    with pytest.raises(OSError, match="No space"):
        lb.fit(CONDUCTORS, "gamma").save(tmp_path / "result.lb")
    assert [path.name for path in tmp_path.iterdir()] == ["result.lb"]
    assert lb.load(tmp_path / "result.lb").loglik == before


def test_a_link_of_the_users_own_is_refused(tmp_path):
    @dataclass(frozen=True)
    class Mine(Log1p):
        pass

    fit = lb.fit(CONDUCTORS, lb.Family("mine", ("a",), (Scale("a"), Mine())))
    with pytest.raises(ValueError, match="a link of its own, Mine"):
        fit.save(tmp_path / "result.lb")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.floats(0, 0.999), st.booleans())
def test_damage_is_reported_or_harmless(tmp_path_factory, where, cut):
    source = SAVED / "version-1-fit.lb"
    content = bytearray(source.read_bytes())
    position = int(where * len(content))
    content[position] ^= 0x55
    path = tmp_path_factory.getbasetemp() / "damaged.lb"
    path.write_bytes(content[:position] if cut else content)
    try:
        outcome = repr(lb.load(path))
    except ValueError as error:
        outcome = str(error)
    assert "is damaged" in outcome or outcome == repr(lb.load(source))


def test_a_newer_file_says_to_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.lb", "w") as archive:
        header = {"format": "lindbayes result", "version": FORMAT_VERSION + 1, "written_by": "9.0"}
        archive.writestr("result.json", json.dumps(header))
    with pytest.raises(ValueError, match=r"newer lindbayes \(9.0\).*upgrade"):
        lb.load(tmp_path / "new.lb")


@pytest.mark.parametrize("stem", sorted(path.stem for path in SAVED.glob("version-*.lb")))
def test_a_file_of_every_version_still_opens(stem):
    """The tables beside each file were written by the result itself, before it was saved."""
    result = lb.load(SAVED / f"{stem}.lb")
    tables = {"summary": result.summary(), "predict": result.predict(at=[50.0], newdata=NEW)}
    for name, table in tables.items():
        expected = pd.read_csv(SAVED / f"{stem}-{name}.csv", index_col=0)
        pd.testing.assert_frame_equal(table[expected.columns], expected, check_dtype=False)

"""Each study design goes from its file to a saved result and its predictions."""

import warnings

import pytest
from cli_runner import DATA, run
from design_cases import CASES

import lindbayes as lb

HEART = "--time stop --entry start --subject id --formula age+surgery+transplant"
COLON = "--background background --formula age10+regional+distant"


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("equipment/weibull", "--entry entry --cutoff upper"),
        ("colon_registry/weibull_ph", f"{COLON} --effect ph"),
        ("heart/weibull_cumulative_exposure", HEART),
    ],
)
def test_a_saved_fit_keeps_its_design(case, options, tmp_path):
    source, saved = DATA / f"{case.split('/')[0]}.csv", tmp_path / "fit.lb"
    outcome = run(f"fit --family weibull {options} --save", saved, source)
    assert outcome.code == 0, outcome.err
    fit = lb.load(saved)
    again = lb.fit(fit.data, "weibull", formula=fit.formula)
    assert again.loglik == pytest.approx(CASES[case]["loglik"], abs=1e-5)
    assert again.bic == pytest.approx(fit.bic)


def test_predictions_along_a_path(tmp_path):
    saved, path = tmp_path / "fit.lb", tmp_path / "path.csv"
    run(f"fit --family weibull {HEART} --save", saved, DATA / "heart.csv")
    path.write_text("start,stop,transplant\n0,60,0\n60,,1\n")
    asked = f"predict {saved} --at 30,200,1000 --where age=2,surgery=0 --path {path}"
    found = [row["estimate"] for row in run(asked, "--json").record["predictions"]]
    expected = CASES["heart/weibull_cumulative_exposure"]["predictions"]["survival"]["estimate"]
    assert found == pytest.approx(expected, abs=1e-4)
    assert "never overwritten" in run(asked, "--export", path).err


def test_a_contrast_between_paths(tmp_path):
    saved, never, later = tmp_path / "fit.lb", tmp_path / "never.csv", tmp_path / "later.csv"
    run(f"fit --family weibull {HEART} --effect ph --save", saved, DATA / "heart.csv")
    never.write_text("start,stop,transplant\n0,,0\n")
    later.write_text("start,stop,transplant\n0,60,0\n60,,1\n")
    asked = f"contrast {saved} --at 50,200 --where age=2,surgery=0 --path {never} --path {later}"
    before, after = run(asked, "--json", "--plot", tmp_path / "arms.png").record["predictions"]
    treated = CASES["heart/weibull_ph"]["predictions"]["survival"]["estimate"][1]
    waiting = lb.load(saved).predict("survival", 200, {"age": 2, "surgery": 0, "transplant": 0})
    assert before["estimate"] == pytest.approx(0, abs=1e-12)
    assert after["estimate"] == pytest.approx(treated - waiting.estimate[0], abs=1e-4)
    assert "never overwritten" in run(asked, "--export", later).err


def test_predictions_beside_a_background_hazard_are_called_net(tmp_path):
    saved = tmp_path / "fit.lb"
    run(f"fit --family weibull {COLON} --save", saved, DATA / "colon_registry.csv")
    assert "net survival" in run(f"predict {saved} --at 5 --average").out
    assert (
        "excess hazard"
        in run(f"contrast {saved} --quantity hazard --at 5 --between distant=0,1").out
    )


def test_rows_that_look_like_spells_are_pointed_out():
    with pytest.warns(lb.DataWarning, match="spells of one life, pass subject='id'"):
        lb.read(DATA / "heart.csv", time="stop", entry="start")
    with warnings.catch_warnings(action="error"):
        lb.read(DATA / "heart.csv", time="stop", entry="start", subject="none")

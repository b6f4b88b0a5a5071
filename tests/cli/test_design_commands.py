"""Each study design goes from its file to a saved result and its predictions."""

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

import inspect
import io
import json
import math
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from cli_runner import DATA, REFERENCE, run, write_marked_up
from fit_warnings import checked_fit
from scipy import optimize, stats

import lindbayes as lb
from lindbayes.cli import arguments, main
from lindbayes.data.columns import COLUMNS
from lindbayes.frequentist.estimators import METHODS
from lindbayes.results.count_quantities import COUNT_QUANTITIES
from lindbayes.results.quantities import QUANTITIES
from lindbayes.workflows.compare import INFORMATION_CRITERIA

KIDNEY_BY_R = json.loads((REFERENCE / "r_survival.json").read_text())["right_censored"][
    "kidney_age_sex"
]["fits"]["weibull"]
# 3 events in a total time of 20: the exponential rate is 0.15, with an error of 0.15 / sqrt(3).
SMALL = "fit '2 3 5 10+' --family exponential"


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def python(code, **settings):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **settings)


def test_help_and_version_import_nothing_heavy():
    done = python(
        "import sys; from lindbayes.cli import main\n"
        "assert [main(a.split()) for a in ('--version', '--help', 'report --help')] == [0] * 3\n"
        "assert not {'numpy', 'pandas', 'rich', 'jinja2'} & set(sys.modules)"
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(f"lindbayes {lb.__version__}\n")


def test_a_frequentist_run_imports_no_bayesian_or_drawing_library():
    done = python(
        "import sys; from lindbayes.cli import main\n"
        "assert main('fit - -f weibull'.split()) == main('compare kidney -f gamma'.split()) == 0\n"
        "assert not {'pymc', 'arviz', 'matplotlib', 'jinja2'} & set(sys.modules)",
        input="1.2 3.4 2.2+ 5.1",
    )
    assert done.returncode == 0, done.stderr
    assert "3 events, 1 right-censored" in done.stdout


def test_the_module_ends_quietly_when_its_reader_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "lindbayes", "datasets"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_every_option_of_read_and_every_column_has_a_flag():
    options = set(inspect.signature(lb.read).parameters) - {"columns"}
    assert options | {column.name for column in COLUMNS} <= set(vars(arguments.parse(["fit", "-"])))


def test_dates_on_the_command_line():
    text = "a,b\n01/02/2020,01/03/2020\n01/02/2020,\n"
    command = "fit -f lindley --json --start-date a --end-date b --as-of 2020-02-02 --unit hours"
    assert "Pass --dayfirst for the first or --no-dayfirst for" in run(command, text).err
    data = lb.Lifetimes([24, 31 * 24], [1, 0])
    record = run(f"{command} --no-dayfirst", text).record
    assert record["loglik"] == pytest.approx(lb.fit(data, "lindley").loglik)


def test_the_choices_are_the_librarys():
    assert set(arguments.METHODS) == set(METHODS)
    assert set(arguments.CRITERIA) == {*INFORMATION_CRITERIA, "loo"}
    assert set(arguments.QUANTITIES) == {*QUANTITIES, *COUNT_QUANTITIES}


def test_fit_prints_the_published_likelihood_and_what_was_read():
    done = run("fit conductors --family Lindley-Gompertz")
    assert done.code == 0
    for words in ("-111.3081", "column 'time'", "59 events, 0 right-censored", "Nelson"):
        assert words in done.prose
    assert re.search(r"^theta +8\.315 +5\.448 ", done.out, re.MULTILINE)


def test_json_holds_the_closed_form():
    record = run(SMALL, "--json").record
    assert (record["family"], record["n"], record["status"]) == ("exponential", 4, "ok")
    assert record["params"] == pytest.approx({"lam": 0.15})
    assert record["se"] == pytest.approx({"lam": 0.15 / 3**0.5}, rel=1e-4)
    assert record["loglik"] == pytest.approx(3 * math.log(0.15) - 3)
    assert (record["data"]["events"], record["data"]["right_censored"]) == (3, 1)


def test_each_kind_of_interval_at_another_level():
    z = stats.norm.ppf(0.9)

    def drop(rate):
        return 2 * (3 * math.log(0.15 / rate) - 3 + 20 * rate) - z**2

    expected = {
        "wald": 0.15 * (1 + np.array([-z, z]) / 3**0.5),
        "log": 0.15 * np.exp(np.array([-z, z]) / 3**0.5),
        "profile": [optimize.brentq(drop, 1e-3, 0.15), optimize.brentq(drop, 0.15, 2)],
    }
    for kind, ends in expected.items():
        row = run(SMALL, "--json", "--level=80%", "--interval", kind).record["summary"]["lam"]
        assert [row["lower"], row["upper"]] == pytest.approx(ends, rel=1e-3)


def test_a_formula_matches_r_and_its_ratios_follow_the_interval():
    record = run("fit kidney -f weibull --formula 'AGE + sex' --interval profile --json").record
    assert record["loglik"] == pytest.approx(KIDNEY_BY_R["loglik"], abs=1e-5)
    assert record["params"]["aft[AGE]"] == pytest.approx(KIDNEY_BY_R["coef"]["age"], abs=1e-4)
    sex = record["summary"]["aft[sex]"]
    assert sex["time_ratio_upper"] == pytest.approx(math.exp(sex["upper"]))


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("-f 'odd_lindley(exponential)'", {"family": "odd_lindley(exponential)"}),
        ("-f weibull --method LSE", {"method": "lse"}),
        (
            "-f weibull --cure --fixed cure=0.1,alpha=1",
            {"cure": True, "fixed": {"cure": 0.1, "alpha": 1}},
        ),
        (
            "-f weibull --effect ph --formula age --formula 'alpha ~ sex'",
            {"formula": {"ph": "age", "alpha": "sex"}},
        ),
    ],
)
def test_model_options_reach_the_fit(options, arguments):
    expected = checked_fit(lb.datasets.load("kidney"), **{"family": "weibull", **arguments})
    record = run(f"fit kidney {options} --json").record
    assert record["params"] == pytest.approx(expected.params.to_dict())


def test_the_printed_seed_repeats_a_run():
    command = "fit relief_times -f weibull --gof --interval bootstrap --n-boot 19"
    first = run(command)
    seed = int(re.search(r"--seed (\d+)", first.out)[1])
    assert first.out.index("p_bootstrap") < first.out.index("p_known")
    assert run(command, "--seed", seed).out == first.out
    assert run(command, "--seed", seed + 1).out.splitlines()[:-1] != first.out.splitlines()[:-1]


def test_json_stays_strict_at_a_boundary():
    record = run("fit carbon_fibres -f power_gompertz --json").record
    assert record["status"] == "boundary"
    assert None in record["se"].values()
    notes = " ".join(record["notes"])
    assert "--bayes" in notes
    assert "lb." not in notes


def test_reading_options_and_standard_input(monkeypatch):
    text = "Trial 7\nT;State;N\n2,5;2;2\n5;1;1\n-1;2;1\n"
    monkeypatch.setattr(sys, "stdin", io.StringIO(text))
    options = "--sep ; --header 2 --time t --event 2 --event-value 2 --weights n --drop-invalid"
    done = run(f"fit - -f exponential {options} --json")
    assert done.record["params"] == pytest.approx({"lam": 2 / 10})
    assert "Left out 1 row" in done.record["warnings"][0]
    assert done.err.count("Left out") == 1


def test_each_warning_is_printed_once():
    done = run("fit -f weibull --formula meal_cal", DATA / "lung.csv")
    everything = done.prose + done.err
    assert everything.count("Dropped 47 of 228") == everything.count("'status' may hold") == 1
    assert "n = 181" in done.prose


def test_a_bundled_name_wins_over_a_file_and_says_so(tmp_path):
    (tmp_path / "kidney").write_text("1 2 3")
    assert "./kidney" in run("fit kidney -f exponential").prose
    assert run("fit ./kidney -f exponential --json").record["n"] == 3


def test_users_text_is_neither_markup_nor_an_escape(tmp_path):
    source = write_marked_up(tmp_path / "marked.csv")
    done = run("fit -f weibull --time 1 --formula '0 + `<i>kind</i>`'", source)
    assert done.code == 0
    assert "[bold]$x^$ & 東京_%" in done.out
    mistake = run("fit -f weibull --time 1 --formula '`\x1b[2J`'", source)
    assert "\\x1b[2J" in mistake.err
    assert "\x1b" not in done.out + done.err + mistake.err


def test_an_ascii_terminal_gets_ascii(monkeypatch):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", screen)
    assert main(["fit", "carbon_fibres", "-f", "power_gompertz"]) == 0
    assert b"lam -> 0" in b" ".join(screen.buffer.getvalue().split())


def test_compare_ranks_exports_and_fits_the_terminal(tmp_path):
    names = "exponential,weibull,lindley_generalized_stretched_exponential"
    done = run(f"compare carbon_fibres -f {names} --export rank.csv --export rank.tex")
    assert "weibull ranks first of 3 by AIC. 1 other is within 2" in done.prose
    assert re.search(r"^weibull +2 +-141\.5293 +287\.06 +0\.00 ", done.out, re.MULTILINE)
    assert max(map(len, done.out.splitlines())) <= 80
    table = pd.read_csv("rank.csv", index_col="family")
    assert table.loc["weibull", "loglik"] == pytest.approx(-141.5293001)
    assert "$-141.5293$" in (tmp_path / "rank.tex").read_text()


def test_compare_json_keeps_a_failed_family_and_takes_fixed_by_family():
    options = "-f lindley -f weibull --formula 'alpha ~ sex' --fixed weibull:beta=100"
    record = run(f"compare kidney {options} --criterion bic --json").record
    best, failed = record["ranking"]
    assert (record["best"], best["k"]) == ("weibull", 2)
    assert best["bic"] == pytest.approx(2 * math.log(76) - 2 * best["loglik"])
    assert (failed["status"], failed["loglik"]) == ("failed", None)
    assert "alpha" in failed["note"]


def test_compare_exits_with_3_if_nothing_can_be_ranked():
    done = run("compare kidney -f lindley,exponential --formula 'alpha ~ sex'")
    assert done.code == 3
    assert "none can be ranked" in done.prose


def test_listings():
    record = run("families --json").record
    assert [family["name"] for family in record["families"]] == lb.list_families()
    assert [generator["name"] for generator in record["generators"]] == lb.list_generators()
    assert set(lb.list_families()) <= set(run("families").out.split())
    assert "g_alpha > 0" in run("families 'odd_lindley(weibull)'").out
    assert {"name": "kidney", "n": 76}.items() <= run("datasets --json").record["datasets"][
        -1
    ].items()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fti conductors", "Did you mean 'fit'"),
        ("fit", "SOURCE"),
        ("fit conductors", "--family weibull"),
        ("fit conductor -f weibull", "data set 'conductors'"),
        ("fit conductors -f weibul", "Did you mean 'weibull'"),
        ("fit conductors --famly weibull", "Did you mean --family"),
        ("fit conductors -f lindley gompertz", "quotes"),
        ("fit conductors -f weibull --method lsq", "Did you mean 'lse'"),
        ("fit conductors -f weibull --level 95", "0.95"),
        ("fit conductors -f weibull --seed -1", "--seed"),
        ("fit conductors -f weibull --fixed alpa=2", "Did you mean 'alpha'"),
        ("fit conductors -f weibull --fixed alpha", "--fixed alpha=2"),
        ("fit conductors -f weibull --fixed alpha=two", "needs a number"),
        ("fit conductors -f weibull --draws 50", "--draws needs --bayes"),
        ("fit conductors -f weibull --n-boot 50", "--n-boot needs --gof"),
        ("fit conductors -f weibull --effect ph", "add --formula"),
        ("fit conductors -f weibull --prior 'alpha=Gamma(2,1)'", "--prior needs --bayes"),
        ("fit conductors -f weibull --bayes --prior 'alpha=Gamma(len(1))'", "with numbers"),
        ("fit conductors -f weibull --export table.doc", ".csv or .tex"),
        ("fit conductors -f weibull --export no/table.csv", "no folder"),
        ("fit conductors -f weibull --save table.csv", "--export"),
        ("fit conductors -f weibull --save a.png --plot a.png", "same file"),
        ("fit kidney -f weibull --formula agee", "Did you mean 'age'"),
        ("fit kidney -f weibull --formula 'time ~ age'", "--formula 'age'"),
        ("fit kidney -f weibull --formula age --method lse", "--method mle"),
        ("fit kidney -f weibull --event sex", "--event-value"),
        ("fit '2 2 2' -f weibull", "--fixed"),
        ("fit '2+ 3+' -f weibull", "All rows are censored"),
        ("fit '0 2 3' -f weibull", "--drop-invalid"),
        ("compare kidney --fixed alpha=1", "name the family"),
        ("compare kidney --criterion loo", "needs --bayes"),
        ("report kidney -o page.pdf", ".html"),
        ("families gompretz", "Did you mean 'gompertz'"),
        ("show missing.lb", "missing.lb"),
        ("predict missing.lb", "--at"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_remedy(command, words):
    done = run(command, "--json", "--quiet")
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith("lindbayes: error: ")
    assert done.err.count("\n") == 1
    assert words in done.err
    assert not re.search(r"lb\.|Lifetimes|=True", done.err)


def test_debug_lets_the_error_through():
    with pytest.raises(ValueError, match="Unknown family"):
        run("fit conductors -f weibul --debug")


@pytest.mark.parametrize(
    "command",
    [
        "fit fans.csv -f weibull --export ./fans.csv",
        "fit fans.csv -f weibull --save link.lb",
        "compare fans.csv --export twin.csv",
        "report fans.csv -o fans.csv",
        "fit - -f weibull --export fans.csv",
    ],
)
def test_the_input_is_never_overwritten(command, tmp_path, monkeypatch):
    source = shutil.copy(DATA / "genfan.csv", tmp_path / "fans.csv")
    (tmp_path / "link.lb").symlink_to(source)
    (tmp_path / "twin.csv").hardlink_to(source)
    with source.open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        done = run(command)
    assert done.code == 2
    assert "input file" in done.err
    assert source.read_bytes() == (DATA / "genfan.csv").read_bytes()


def test_a_saved_fit_shows_and_predicts():
    command = "fit kidney -f weibull --formula 'age + disease' --json --save fit.lb"
    params = run(command).record["params"]
    assert run("show fit.lb --json").record["params"] == pytest.approx(params)
    options = "--at 30,100 --where age=40,disease=GN --where age=60,disease=AN"
    rows = run(f"predict fit.lb {options} --json").record["predictions"]
    scale = params["beta"] * math.exp(40 * params["aft[age]"] + params["aft[disease[GN]]"])
    expected = stats.weibull_min.sf([30, 100], params["alpha"], scale=scale)
    assert [row["estimate"] for row in rows[:2]] == pytest.approx(expected)
    assert [row["unit"] for row in rows] == ["age=40,disease=GN"] * 2 + ["age=60,disease=AN"] * 2
    assert f"{expected[0]:.4f}" in run(f"predict fit.lb {options}").out
    assert "Did you mean 'age'" in run("predict fit.lb --at 1 --where aeg=4").err

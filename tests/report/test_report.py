"""The report, and the command line's Bayesian paths, which share one compiled model."""

import base64
import re
import shlex
from html.parser import HTMLParser

import pandas as pd
import pytest
from cli_runner import DATA, LEVELS, run, write_marked_up
from scipy import stats

import lindbayes as lb
from lindbayes.report import write_report

SAMPLING = "--draws 400 --chains 2 --seed 5"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        self.feed(path.read_text("utf-8"))
        self.text = "".join(self.pieces)
        self.command = next(p for p in self.pieces if re.match(r"lindbayes( report|\.write)", p))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def test_fit_prints_the_mle_beside_the_posterior():
    done = run(f"fit conductors -f weibull --bayes {SAMPLING} --interval wald --export both.csv")
    assert done.code == 0, done.err
    assert max(map(len, done.out.splitlines())) <= 80
    row = [float(word) for word in re.search(r"^alpha  (.*)", done.out, re.MULTILINE)[1].split()]
    assert row[:4] == pytest.approx([4.699, 0.4567, 3.804, 5.594], abs=1e-3)
    assert row[4:6] == pytest.approx(row[:2], abs=0.15)
    for words in ("2 chains of 400 draws", "divergences", "r_hat", "ess_bulk", "Priors"):
        assert words in done.out
    assert pd.read_csv("both.csv").iloc[0, 3] == pytest.approx(3.804, abs=1e-3)


@pytest.mark.slow
def test_a_prior_serves_data_that_no_fit_can():
    # With the shape held at 1 and no events, the scale's inverse gamma prior is conjugate.
    options = "--fixed alpha=1 --prior 'beta=InverseGamma(9, beta=80)' --json --save post.lb"
    record = run(f"fit '5+ 7+ 8+' -f weibull --bayes {SAMPLING} {options}").record
    assert (record["status"], record["params"]) == (None, {})
    assert "no fit by mle" in record["notes"][0]
    median = record["posterior"]["summary"]["beta"]["median"]
    assert median == pytest.approx(stats.invgamma.median(9, scale=100), rel=0.1)
    assert run("show post.lb --json").record["posterior"]["summary"]["beta"]["median"] == median


def test_a_prior_moves_the_mode_to_its_conjugate_value():
    options = "--method map --prior 'lam=Gamma(3, beta=5)' --json"
    record = run(f"fit '2 3 5 10+' -f exponential {options}").record
    assert record["params"]["lam"] == pytest.approx((3 + 3 - 1) / (5 + 20), rel=1e-5)


@pytest.mark.parametrize(
    ("prior", "words"), [("Gama(2, 1)", "Did you mean 'Gamma'"), ("Gamma(rate=1)", "arguments")]
)
def test_a_mistake_in_a_prior(prior, words):
    done = run(f"fit conductors -f weibull --method map --prior 'alpha={prior}'")
    assert done.code == 2
    assert words in done.err


def test_a_report_holds_fit_and_posterior_and_needs_no_other_file(tmp_path):
    done = run(f"report conductors -f exponential,weibull --top 1 --n-boot 19 {SAMPLING} --json")
    (best,) = done.record["fits"]
    page = Page(tmp_path / "report.html")
    median = best["posterior"]["summary"]["alpha"]["median"]
    for words in ("59 events", "-112.4973", f"{median:.3f}", "p_bootstrap", "elpd_loo", "pymc 6"):
        assert words in page.text
    assert "left out" not in page.text
    assert "prentice_generalized_gamma" in page.text
    assert all(link.startswith(("#", "data:")) for link in page.links)
    images = [link.partition(",")[2] for link in page.links if link.startswith("data:image")]
    assert len(images) == 10
    assert all(base64.b64decode(image).startswith(b"\x89PNG") for image in images)


def test_text_stays_text(tmp_path):
    source = write_marked_up(tmp_path / "a & <u>.csv")
    options = "-f weibull --time '<b>days</b>' --formula '`<i>kind</i>`' --no-bayes --n-boot 19"
    assert run(f"report {options} -o page.html", source).code == 0
    page = Page(tmp_path / "page.html")
    assert not page.tags & {"script", "b", "i", "u"}
    for words in ("a & <u>.csv", "<b>days</b>", "\\x1b[31mred", *LEVELS[1:]):
        assert words in page.text
    assert shlex.split(page.command)[-3:-1] == [str(source), "--seed"]


@pytest.mark.slow
def test_the_stated_command_repeats_the_report(tmp_path):
    assert run("report relief_times -f weibull --n-boot 19 -o page.html").code == 0
    page = Page(tmp_path / "page.html")
    (tmp_path / "page.html").unlink()
    assert run("", *shlex.split(page.command)[1:]).code == 0
    again = Page(tmp_path / "page.html")
    assert again.text.partition("Written")[0] == page.text.partition("Written")[0]
    assert again.links == page.links


def test_from_python_a_boundary_fit_is_warned_of_at_the_top(tmp_path):
    data = lb.datasets.load("carbon_fibres")
    path = write_report(data, "r.html", ["scaled_lindley"], bayes=False, gof=False, seed=3)
    page = Page(tmp_path / path)
    assert page.text.index("at the boundary") < page.text.index("Nichols")
    assert page.command == (
        "lindbayes.write_report(data, 'r.html', families=['scaled_lindley'], bayes=False, "
        "gof=False, seed=3)"
    )


@pytest.mark.slow
def test_a_report_of_intervals_says_what_it_could_not_test(tmp_path):
    assert run("report -f weibull --no-bayes", DATA / "salinity.csv").code == 0
    text = Page(tmp_path / "report.html").text
    assert "29 interval-censored" in text
    assert "Goodness of fit was not tested" in text


def test_fit_draws_its_plots(tmp_path):
    assert run("fit relief_times -f weibull --plot panel.svg").code == 0
    assert "Survival" in (tmp_path / "panel.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        ("data.csv", {}, "must end in .html"),
        ("no/r.html", {}, "no folder"),
        ("r.html", {"top": 0}, "top"),
        ("r.html", {"interval": "profil"}, "Did you mean 'profile'"),
    ],
)
def test_mistakes_are_refused_before_any_work(path, options, words):
    with pytest.raises(ValueError, match=words):
        write_report([1.0, 2.0], path, **options)


@pytest.mark.slow
def test_the_best_family_is_measured_against_the_standard_ones(tmp_path):
    times = pd.read_csv(DATA / "gengamma_negative_q.csv")
    data = lb.Lifetimes(times.time, times.event)
    write_report(data, tmp_path / "r.html", ["lindley"], bayes=False, gof=False)
    text = Page(tmp_path / "r.html").text
    # Prentice's form has three parameters, and flexsurv's log-likelihood.
    gap = lb.fit(data, "lindley").aic - (6 + 2 * 252.78716)
    assert f"the AIC of prentice_generalized_gamma is lower by {gap:.1f}" in text
    assert "generalized_f" in text

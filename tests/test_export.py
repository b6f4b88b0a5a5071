import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from fit_warnings import checked_fit
from hypothesis import given, settings
from hypothesis import strategies as st

import lindbayes as lb
from lindbayes.export import to_csv, to_latex, write

quick = settings(max_examples=60, derandomize=True, deadline=None)
SPECIAL = [r"a_b & 5% #1 $x^2$ {~} \input{f}", "[first] <a|b>", "*star--s", "θ → ∞, 'é' \"`"]


@pytest.fixture(scope="module")
def fits():
    data = lb.datasets.load("carbon_fibres")
    return [
        checked_fit(data, "power_gompertz"),
        checked_fit(data, "weibull"),
        checked_fit(data, "weibull", "lse"),
    ]


@quick
@given(st.text(st.characters(codec="utf-8"), min_size=1), st.floats(allow_nan=False))
def test_csv_keeps_every_digit_and_text_never_starts_a_formula(text, number):
    written = to_csv(pd.DataFrame({text: [text], "x" + text: [number]}, index=[text]))
    # This reader makes floats of exactly the cells that have no quotes.
    header, row = csv.reader(io.StringIO(written, newline=""), quoting=csv.QUOTE_NONNUMERIC)
    assert row[2] == number
    for written_text in (header[1], row[0], row[1]):
        assert written_text in (text, "'" + text)
        assert not written_text.lstrip().startswith(tuple("=+-@"))


def test_csv_guards_only_text():
    table = pd.DataFrame({"=a": ["-1+2", "\t@x", "007", None], "n": [-1, 2, 3, 4]})
    assert to_csv(table) == '"\'=a","n"\n"\'-1+2",-1\n"\'\t@x",2\n"007",3\n,4\n'


def test_a_file_with_other_letters_is_marked_for_excel(tmp_path):
    write(pd.Series({"Köln": 1.5}, name="effect"), tmp_path / "a.CSV")
    assert (tmp_path / "a.CSV").read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_csv(tmp_path / "a.CSV").to_dict("list") == {"label": ["Köln"], "effect": [1.5]}


def test_our_tables_read_back(fits):
    weibull = fits[1]
    study = lb.study("exponential", {"lam": 1.0}, sizes=[10], methods=["mle"], reps=5, seed=1)
    ranking = lb.compare(weibull.data, ["weibull", "exponential"])
    for table in (fits[0].summary(), weibull.predict("survival", [1, 2]), ranking, study):
        back = pd.read_csv(io.StringIO(to_csv(table)))
        numbers = table.select_dtypes("number")
        np.testing.assert_allclose(back[numbers.columns], numbers, rtol=1e-12)
        assert to_latex(table).count("\\\\\n") == len(table) + 1
    assert to_csv(ranking).splitlines()[1].startswith('"weibull",-141.5293')


def test_a_result_brings_its_notes(fits):
    assert "boundary" in pd.read_csv(io.StringIO(to_csv(fits[0])))["notes"][0]
    assert r"$\to$" in to_latex(fits[0]).partition(r"\end{tabular}")[2]


def test_side_by_side_keeps_both_headings_and_its_notes(fits):
    table = lb.side_by_side(fits[1], lb.fit(fits[1].data, "weibull", fixed={"alpha": 9}))
    back = pd.read_csv(io.StringIO(to_csv(table)), index_col=0)
    assert list(back)[:8] == [f"{name} {column}" for name, column in table.columns]
    assert back["notes"].iloc[0] == " ".join(table.notes) != ""
    assert r"\cmidrule(lr){2-5} \cmidrule(lr){6-9}" in to_latex(table)


def test_latex_sets_numbers_as_mathematics():
    table = pd.DataFrame({"x": [-0.123456, 1.5e-9, -np.inf, np.nan], "n": [1, 2, 3, 4]})
    assert to_latex(table, digits=3).splitlines()[4:8] == [
        r"$-0.123$ & $1$ \\",
        r"$1.50 \times 10^{-9}$ & $2$ \\",
        r"$-\infty$ & $3$ \\",
        r"-- & $4$ \\",
    ]


def test_latex_escapes_text():
    lines = to_latex(pd.DataFrame({"t": SPECIAL})).splitlines()
    assert lines[4:7] == [
        r"a\_b \& 5\% \#1 \$x\textasciicircum{}2\$ \{\textasciitilde{}\} "
        r"\textbackslash{}input\{f\} \\",
        r"{}[first] \textless{}a\textbar{}b\textgreater{} \\",
        r"{}*star-{}-s \\",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(tmp_path, fits):
    odd = pd.DataFrame({name: [1e-30, np.nan, np.inf, -2.0] for name in SPECIAL[:2]}, SPECIAL)
    parts = [to_latex(odd, caption=SPECIAL[0]), to_latex(lb.side_by_side(*fits)), to_latex(fits[0])]
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text("\n".join([opening, *parts, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-800:]


def test_mistakes(tmp_path):
    with pytest.raises(ValueError, match=r"\.csv, \.tex"):
        write(pd.DataFrame({"a": [1]}), tmp_path / "a.xls")
    with pytest.raises(ValueError, match="table or a result"):
        to_csv([1, 2])

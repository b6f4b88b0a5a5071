"""The README, the examples and the public names stay in step with the code."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import lindbayes as lb

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TESTED_ELSEWHERE = ("reproduce_papers", "fit_and_test", "simulation_study")
EXAMPLES = sorted(p for p in (ROOT / "examples").glob("*.py") if p.stem not in TESTED_ELSEWHERE)


def test_the_code_in_the_readme_runs(capsys):
    names = {}
    for block in re.findall(
        r"```python\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL
    ):
        exec(block, names)
    assert names["fit"].loglik == pytest.approx(-111.3081, abs=5e-5)
    assert names["post"].notes == []
    assert "aft_sd[id]" in capsys.readouterr().out
    kidney, model = names["kidney"], names["model"]
    law = lb.Lindley.freeze(median=1.0)
    censored = np.where(kidney.event, law.logpdf(kidney.time), law.logsf(kidney.time)).sum()
    assert model.observedlogp.eval({model.value_vars[0]: 0.0}) == pytest.approx(censored)


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs_and_prints(script, tmp_path, monkeypatch, capsys):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_page_links_only_to_files_that_exist(page):
    targets = re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_documented():
    public = set(lb.__all__) - {"__version__"}
    text = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    for name in public:
        assert getattr(lb, name).__doc__
        assert isinstance(getattr(lb, name), lb.Family) or f"`{name}`" in text


def test_a_frequentist_fit_and_its_file_need_no_pymc(tmp_path):
    code = (
        "import sys, lindbayes as lb; lb.fit([1, 2, 4], 'weibull').save('a'); print(lb.load('a'));"
        "sys.exit(' '.join({'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_the_citation_names_this_version():
    lines = (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
    assert f"version: {lb.__version__}" in lines

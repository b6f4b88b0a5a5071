"""notebooks/execute.py, on small notebooks of the test's own."""

import subprocess
import sys
from pathlib import Path

import nbformat

SCRIPT = Path(__file__).parents[1] / "notebooks" / "execute.py"


def write(path, source, **metadata):
    cell = nbformat.v4.new_code_cell(source, metadata=metadata)
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), path)
    return path


def outputs(path):
    return [output.text for output in nbformat.read(path, as_version=4).cells[0].outputs]


def execute(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True)


def test_only_clean_notebooks_are_saved(tmp_path):
    broken = write(tmp_path / "broken.ipynb", "1 / 0")
    leaky = write(tmp_path / "leaky.ipynb", "import os; print(os.__file__)")
    clean = write(tmp_path / "clean.ipynb", "import warnings; warnings.warn('mind')")
    done = execute(broken, leaky, clean)
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stdout
    assert "paths of this machine" in done.stdout
    assert outputs(broken) == outputs(leaky) == []
    assert outputs(clean)[0].startswith("cell:1: UserWarning: mind")


def test_a_quick_run_is_not_saved(tmp_path):
    path = write(tmp_path / "quick.ipynb", "print(1)")
    assert execute("--quick", path).returncode == 0
    assert outputs(path) == []


def test_only_a_quick_run_skips_slow_cells(tmp_path):
    path = write(tmp_path / "slow.ipynb", "1 / 0", tags=["slow"])
    assert [execute(*options, path).returncode for options in (["--quick"], [])] == [0, 1]


def test_an_unknown_name_is_refused():
    done = execute("absent")
    assert done.returncode == 2
    assert "no notebook 'absent'" in done.stderr

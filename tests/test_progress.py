import io
import runpy
import sys
import threading
import time
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import lindbayes as lb
from lindbayes import parallel, progress
from lindbayes.progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 30
        while text not in self.getvalue():
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.005)

    def screen(self):
        line = ""
        for text in self.getvalue().split("\r"):
            line = text + line[len(text) :]
        return line


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr(progress, "_REDRAW_EVERY", 0.005)
    stream = Terminal()
    monkeypatch.setattr(progress, "sys", type("sys", (), {"stderr": stream}))
    return stream


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0.0)


def test_quick_work_shows_nothing_and_leaves_no_thread(terminal, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 600.0)
    before = set(threading.enumerate())
    lb.fit([1.0, 2.0, 4.0], "weibull").summary()
    assert (terminal.getvalue(), set(threading.enumerate()) - before) == ("", set())


def test_steps_nest_on_one_line_which_is_erased_even_by_an_error(terminal, impatient):
    with pytest.raises(KeyboardInterrupt), progress_bar("Outer"):
        terminal.wait_for("Outer (")
        with progress_bar("Inner", 4) as advance:
            advance(1)
            terminal.wait_for("Outer > Inner: 1 of 4 [####------------] (")
            raise KeyboardInterrupt
    assert terminal.screen().strip() == ""


def test_the_line_fits_the_terminal_and_cannot_steer_it(terminal, impatient, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    with progress_bar("x" * 50 + "\x1b[2J"):
        terminal.wait_for("[2J")
    assert "\x1b" not in terminal.getvalue()
    assert max(map(len, terminal.getvalue().split("\r"))) == 29


def test_a_hidden_step_hides_those_within(terminal, impatient):
    with progress_bar("Outer", show=False), progress_bar("Inner", show=True):
        time.sleep(0.05)
    assert terminal.getvalue() == ""


def test_a_task_is_counted_while_it_runs_and_shows_nothing_of_its_own(terminal, impatient):
    def task():
        with progress_bar("Inner"):
            terminal.wait_for("Tasks: 0 of 1")
            time.sleep(0.05)

    parallel.run(task, [()], 1, "Tasks")
    assert "Inner" not in terminal.getvalue()


def test_a_fit_is_a_step(terminal, impatient, monkeypatch):
    from lindbayes.frequentist import fitting

    find = fitting.find_optimum
    monkeypatch.setattr(
        fitting, "find_optimum", lambda *a: terminal.wait_for("Fitting weibull") or find(*a)
    )
    assert lb.fit([1.0, 2.0, 4.0], "weibull").status == "ok"


def test_a_pipe_gets_lines_only_if_they_are_asked_for(capsys, impatient):
    for show in (None, True):
        with progress_bar("Outer", show=show), progress_bar("Inner", 2, show) as advance:
            time.sleep(0.05)
            advance(1)
        assert capsys.readouterr() == ("", "Outer...\nInner: 1 of 2\n" if show else "")


def test_no_standard_error_at_all(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert lb.fit([1.0, 2.0, 4.0], "weibull").status == "ok"


def test_a_notebook_shows_the_line_and_keeps_none_of_it(tmp_path, monkeypatch):
    code = """
import time
from lindbayes.progress import progress_bar
with progress_bar("Counting", 2, True) as advance:
    advance(1)
    time.sleep(1)
"""
    shown, process = [], NotebookClient.process_message

    def record(client, message, *others):
        shown.append(message["content"].get("data", {}).get("text/plain", ""))
        return process(client, message, *others)

    monkeypatch.setattr(NotebookClient, "process_message", record)
    path = tmp_path / "slow.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), path)
    execute = runpy.run_path(str(Path(__file__).parents[1] / "notebooks" / "execute.py"))["execute"]
    assert execute(path, True, str(tmp_path)).cells[0].outputs == []
    assert any(text.startswith("Counting: 1 of 2 [") for text in shown)

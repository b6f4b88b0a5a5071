"""Run the tutorial and the guides, and store their output: `python tools/worked_pages.py [NAMES]`.

A page's Python blocks run in order. A `text` block directly under one receives what it printed,
and a picture directly under either receives the figure that it drew.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = ("tutorial", "guide-survival", "guide-reliability", "guide-pymc", "guide-new-family")
STEP = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?P<output>\n```text\n.*?```\n)?"
    r"(?P<picture>\n!\[[^\]]*\]\((?P<path>images/[\w-]+\.png)\)\n)?",
    re.DOTALL,
)


def run_page(name, pictures=None):
    """Give the page with its new output, and the variables that its code left."""
    variables = {"__name__": "__page__"}

    def run_step(step):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(step["code"], variables)
        if step["picture"]:
            if not plt.get_fignums():
                raise ValueError(f"The code above {step['path']} draws nothing.")
            if pictures:
                plt.savefig(pictures / step["path"], dpi=90, bbox_inches="tight")
        plt.close("all")
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        output = f"\n```text\n{lines}```\n" if step["output"] else ""
        return f"```python\n{step['code']}```\n{output}{step['picture'] or ''}"

    text = (DOCS / f"{name}.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(DOCS / "data", "docs/data")
        return STEP.sub(run_step, text), variables


if __name__ == "__main__":
    plt.switch_backend("agg")
    for name in sys.argv[1:] or PAGES:
        text, _ = run_page(name, pictures=DOCS)
        (DOCS / f"{name}.md").write_text(text, encoding="utf-8")

"""Every public function, class and method documents its call, with an example that runs."""

import doctest
import inspect
import re
from enum import Enum

import pytest
from matplotlib import pyplot as plt
from public_calls import MADE_BY_THE_LIBRARY

import lindbayes as lb


def public_objects():
    """Give them by dotted name. A method that two classes share is listed once."""
    found = {}
    for name in lb.__all__:
        item = getattr(lb, name)
        if inspect.ismodule(item):
            found |= {f"{name}.{member}": getattr(item, member) for member in item.__all__}
        elif inspect.isfunction(item) or inspect.isclass(item):
            found[name] = item
    for name, item in list(found.items()):
        # A link's methods are for the package to call; `Link` describes them.
        if inspect.isclass(item) and not name.startswith("links."):
            for key, member in inspect.getmembers(item, inspect.isroutine):
                is_ours = (getattr(member, "__module__", None) or "").startswith("lindbayes")
                if key[0] != "_" and is_ours and member not in found.values():
                    found[f"{name}.{key}"] = member
    return found


PUBLIC = public_objects()
# Compiling is nearly all of these examples' time, so the quick run does without it.
COMPILED_BY_PYMC = ("from_idata", "Posterior.sample_prior_predictive")


def sections(item):
    parts = re.split(r"(?m)^([A-Z][\w ]+)\n-{3,}\n", inspect.getdoc(item) or "")
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def arguments(name, item):
    is_built_by_others = inspect.isclass(item) and issubclass(item, Enum | Exception)
    if is_built_by_others or name in MADE_BY_THE_LIBRARY:
        return set()
    return inspect.signature(item).parameters.keys() - {"self"}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_every_parameter_the_result_and_an_example(name):
    item = PUBLIC[name]
    found = sections(item)
    headings = re.findall(r"(?m)^[\w*][^:\n]*", found.get("Parameters", ""))
    assert arguments(name, item) <= set(re.findall(r"\w+", " ".join(headings)))
    if not inspect.isclass(item):
        assert "Returns" in found or inspect.signature(item).return_annotation in (None, "None")
    assert ">>>" in found.get("Examples", "")


def run_example(name):
    text, report = inspect.getdoc(PUBLIC[name]), []
    example = doctest.DocTestParser().get_doctest(text, {"lb": lb}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(example, out=report.append)
    plt.close("all")
    assert attempted and not failed, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_an_example_runs_with_lb_as_its_only_import(name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if name in COMPILED_BY_PYMC:
        request.getfixturevalue("python_linker")
    run_example(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMPILED_BY_PYMC)
def test_an_example_runs_with_pymcs_usual_compiler(name):
    run_example(name)

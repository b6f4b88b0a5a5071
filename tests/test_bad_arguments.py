"""Every bad argument of every public function raises a ValueError that says which it is."""

import re

import numpy as np
import pytest
from matplotlib import pyplot as plt
from public_calls import DATA, fitted, named_parameters, public_callables, valid_call

import lindbayes as lb

PUBLIC = public_callables()
NAN, INF = np.nan, np.inf

# What no argument can be, unless it is listed below.
NONSENSE = [object(), "a", {"a": 1}]
TAKE_ANY_TEXT = {"caption", "cause", "cdf", "encoding", "name", "path", "source", "title"}
TAKE_ANY_TEXT |= {"author", "search", "dims"}
TAKE_LISTS_OF_NAMES = {"hazards", "hold", "param_names", "sets"}
TAKE_A_TABLE = {"newdata", "params", "between", "path"}

COUNTS = [2.5, -1, NAN, [3], True]
SHARES = [0, 1, 95, NAN, [0.9], np.array([0.5, 0.9]), True]
FLAGS = ["no", 2, [True]]
LISTS = [2.5, [["a"]], np.ones((2, 2))]
BAD = {
    **dict.fromkeys(["level", "target_accept"], SHARES),
    **dict.fromkeys(["seed", "random_state"], (-1, 2.5, NAN)),
    **dict.fromkeys(["n_boot", "n_rep", "reps", "top", "digits", "max_bytes", "size"], COUNTS),
    **dict.fromkeys(["draws", "tune", "chains", "retries", "cores", "header"], COUNTS),
    **dict.fromkeys(["progress", "bayes", "gof", "bands", "robust", "excess"], FLAGS),
    **dict.fromkeys(["drop_invalid", "at_risk", "by_cause", "average", "dayfirst"], FLAGS),
    **dict.fromkeys(["families", "methods", "measures", "functions", "sizes"], LISTS),
    **dict.fromkeys(["fixed", "priors", "ranges", "relative"], ([1], 2.5)),
    **dict.fromkeys(["kind", "method", "interval", "effect", "criterion", "label"], LISTS),
    **dict.fromkeys(["ax", "figure", "path", "formula", "family", "data"], (2.5,)),
    "n_jobs": [0, 2.5, True],
    "until": [0, -1, INF, NAN, [1, 2]],
    "given": [-1, NAN],
    "at": [-1, NAN, [1, "a"]],
    "levels": [[], [0.5, 95]],
    "censoring": [1, -0.1, [[0.1]]],
}
SPECIAL = {("read", "header"): [2.5, -1], ("FrozenDistribution.rvs", "size"): [2.5, -1, (2, "a")]}


def bad_values(name, parameter):
    values = SPECIAL.get((name, parameter), BAD.get(parameter, []))
    anything, text, mapping = NONSENSE
    if parameter in TAKE_LISTS_OF_NAMES:
        return [anything, [1]]
    values = [anything, *values]
    if parameter not in TAKE_ANY_TEXT:
        values.append(text)
    return values if parameter in TAKE_A_TABLE else [*values, mapping]


# What the messages call these arguments.
CALLED = {"families": "famil(y|ies)", "baseline": "family", "source": "(source|cannot read)"}


def says_which(message, parameter):
    """A message names the argument, or quotes the unknown name that it holds."""
    word = CALLED.get(parameter, parameter)
    return re.search(rf"(?<![a-z]){word}(?![a-z])|\bunknown ", message.lower()) is not None


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_is_refused_by_its_name(name):
    function, faults = PUBLIC[name], []
    positional, named = valid_call(name, function)
    for parameter in named_parameters(function):
        for value in bad_values(name, parameter):
            call = f"{name}({parameter}={value!r})"
            try:
                function(*positional, **named | {parameter: value})
            except ValueError as error:
                if not says_which(str(error), parameter):
                    faults.append(f"{call} does not say which: {error}")
            except Exception as error:
                faults.append(f"{call} raises {error!r}")
            else:
                faults.append(f"{call} is accepted")
            plt.close("all")
    assert not faults, "\n".join(faults)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_other_arguments_of_those_calls_are_good(name):
    positional, named = valid_call(name, PUBLIC[name])
    PUBLIC[name](*positional, **named)


def test_numpys_numbers_and_generators_are_good_arguments():
    fit, generator = fitted(), np.random.default_rng(0)
    assert fit.confint(level=np.array(0.9)).equals(fit.confint(level=0.9))
    assert fit.summary(np.float32(0.5)).equals(fit.summary(0.5))
    for seed in (np.int64(3), generator, np.random.SeedSequence(1), [1, 2]):
        assert len(fit.residuals("quantile", seed)) == DATA.n
    table = lb.compare(DATA, np.array(["weibull"]), bayes=np.False_, progress=0, n_jobs=np.int8(1))
    assert list(table.index) == ["weibull"]


def test_a_bad_setting_of_the_sampler_is_refused_before_any_family_is_fitted():
    with pytest.raises(ValueError, match="target_accept must lie between 0 and 1"):
        lb.compare(DATA, bayes=True, target_accept="high")
    with pytest.raises(ValueError, match="Did you mean 'draws'"):
        lb.write_report(DATA, "page.html", drawz=10)

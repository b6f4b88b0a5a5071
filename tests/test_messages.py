import ast
import copy
import json
import pickle
from pathlib import Path

import pytest

import lindbayes as lb
from lindbayes.messages import SAMPLE, fill, for_command_line, join, message_of, option, without


@pytest.mark.parametrize(
    ("text", "python", "command_line"),
    [
        ("Use " + option("chains", 4) + ".", "Use chains=4.", "Use --chains 4."),
        (option("time", "age (y)"), "time='age (y)'", "--time 'age (y)'"),
        (option("drop_invalid", True), "drop_invalid=True", "--drop-invalid"),
        (option("dayfirst", False), "dayfirst=False", "--no-dayfirst"),
        (join(", ", [option("priors"), "x"]), "priors=, x", "--prior, x"),
        (fill("{} or {}", "{x}", option("cure", True)), "{x} or cure=True", "{x} or --cure"),
        (without("A. " + option("fixed") + " B.", ["A."]), "fixed= B.", "--fixed B."),
        ("Unknown column 'seed=1'.", "Unknown column 'seed=1'.", "Unknown column 'seed=1'."),
    ],
)
def test_a_message_has_two_wordings(text, python, command_line):
    assert text == python == json.loads(json.dumps(text))
    assert type(str(text)) is str
    error = pickle.loads(pickle.dumps(lb.DataError(text)))
    assert str(error) == python
    for kept in (text, copy.deepcopy(text), message_of(error)):
        assert for_command_line(kept) == command_line


def test_a_note_keeps_both_wordings_in_a_comparison():
    data = lb.Lifetimes([1, 2, 3, 4], [1, 0, 0, 0])
    note = lb.compare(data, ["weibull", "lindley"]).loc["weibull", "note"]
    assert f"with fixed=, or use {SAMPLE}." in note
    assert "with --fixed, or use the posterior (--bayes)." in for_command_line(note)


def test_no_reference_stands_in_an_f_string():
    references = {"option", "argument", "message_of", "Message", "SAMPLE"}
    for path in Path(lb.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FormattedValue):
                value = node.value
                name = getattr(value.func if isinstance(value, ast.Call) else value, "id", "")
                is_reference = isinstance(value, ast.Call) or name.isupper()
                assert not (is_reference and name in references), f"{path}:{node.lineno}"


def test_an_unknown_parameter_is_named_before_its_argument():
    with pytest.raises(ValueError, match=r"^Unknown parameter 'shape' in fixed\.") as caught:
        lb.fit([1.0, 2.0, 4.0], "weibull", fixed={"shape": 2})
    assert "'shape' in --fixed." in for_command_line(caught.value.args[0])


def test_an_unknown_family_gets_the_nearest_and_not_the_catalogue():
    with pytest.raises(ValueError, match=r"Did you mean 'weibull'.*lb\.list_families") as caught:
        lb.get_family("weibul")
    assert "gompertz" not in str(caught.value)

"""The optional columns of the data, each of which gets a flag."""

import ast
from importlib.resources import files


def data_columns() -> dict[str, str]:
    """Give each column's name and meaning, as `data.columns.COLUMNS` declares them.

    They are read from its source, since importing it would make ``--help`` wait for pandas.
    """
    source = (files("lindbayes") / "data" / "columns.py").read_text("utf-8")
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    declarations = ({item.arg: item.value for item in call.keywords} for call in calls)
    return {
        ast.literal_eval(fields["name"]): ast.literal_eval(fields["meaning"])
        for fields in declarations
        if {"name", "meaning"} <= fields.keys()
    }

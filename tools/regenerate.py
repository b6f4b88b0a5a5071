"""Write the files that follow from the code: the type stub, flags and the catalogue's tables."""

import json
from pathlib import Path

from catalogue_page import PAGE, current_page

import lindbayes as lb
from lindbayes.data.columns import COLUMNS

STUB = Path(__file__).parents[1] / "lindbayes" / "__init__.pyi"
FLAGS = STUB.parent / "cli" / "columns.py"


def current_stub():
    public = {name: getattr(lb, name) for name in lb.__all__ if name != "__version__"}
    imports, families = [], []
    for name, value in public.items():
        if isinstance(value, lb.Family):
            families.append(f"{name}: Family")
        else:
            imports.append(f"from {getattr(value, '__module__', 'lindbayes')} import {name}")
    lines = [
        "# Written by tools/regenerate.py.",
        "",
        *sorted(imports),
        "",
        "__version__: str",
        *families,
        "",
        "__all__ = [",
        *(f'    "{name}",' for name in sorted(lb.__all__)),
        "]",
    ]
    return "\n".join(lines) + "\n"


def current_flags():
    lines = [
        '"""The data\'s optional columns, copied so that ``--help`` need not wait for pandas."""',
        "",
        "# Written by tools/regenerate.py.",
        "COLUMN_MEANINGS = {",
        *(f'    "{c.name}": {json.dumps(c.meaning, ensure_ascii=False)},' for c in COLUMNS),
        "}",
    ]
    return "\n".join(lines) + "\n"


GENERATED = {STUB: current_stub, FLAGS: current_flags, PAGE: current_page}

if __name__ == "__main__":
    for path, text in GENERATED.items():
        path.write_text(text(), encoding="utf-8")

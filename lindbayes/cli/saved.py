"""The commands ``show`` and ``predict``, which work from a saved result."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from lindbayes.cli import files, options, records
from lindbayes.cli.fitting import present
from lindbayes.cli.terminal import Terminal
from lindbayes.errors import require_choice
from lindbayes.frequentist.result import Fit
from lindbayes.report.blocks import Heading, Table, Text
from lindbayes.report.findings import Findings, data_blocks


def show(args: Namespace, terminal: Terminal) -> int:
    """Print a saved result."""
    inference, result = options.inference(args), _load(args)
    if isinstance(result, Fit):
        return present(Findings(result, None, inference), args, terminal, result.data)
    if args.gof or args.interval not in ("auto", "log"):
        raise ValueError("--gof and --interval need a fit, but this file holds a posterior.")
    return present(Findings(None, result, inference), args, terminal, result.data)


def predict(args: Namespace, terminal: Terminal) -> int:
    """Predict from a saved result."""
    if args.at is None and args.quantity != "mean":
        example = "0.1,0.5" if args.quantity == "quantile" else "10,100"
        raise ValueError(f"--quantity {args.quantity} needs --at, as in --at {example}.")
    at = args.at and [options.number("--at", text) for text in args.at.replace(",", " ").split()]
    result = _load(args)
    units = pd.DataFrame([_unit(text, result) for text in args.where]) if args.where else None
    table = result.predict(
        args.quantity,
        at,
        units,
        args.level,
        given=args.given,
        group=args.group,
        interval=args.interval,
    )
    if "row" in table:
        rows = table.pop("row")
        table.insert(0, "unit", [args.where[row] for row in rows] if args.where else rows + 1)
    if args.quantity == "mean":
        del table["at"]
    given = "" if args.given is None else f", given survival to {args.given:g}"
    caption = f"{args.quantity}{given}, with {100 * args.level:g}% intervals"
    shown = table.set_index("unit") if "unit" in table else table.set_axis([""] * len(table))
    blocks = [
        *data_blocks(result.data, ()),
        Heading(result.internals.model.title),
        Table(shown, caption),
    ]
    blocks += [Text(note, "note") for note in result.notes]
    record = {
        "family": result.family.name,
        **{name: getattr(args, name) for name in ("quantity", "given", "level")},
        "predictions": table.to_dict("records"),
        "notes": result.notes,
    }
    terminal.show(blocks, record | records.context(result.data, None, terminal))
    files.export_table(args, table)
    return 0


def _load(args: Namespace) -> Any:
    from lindbayes.storage import load

    files.check_outputs(args)
    return load(Path(args.result).expanduser(), max_bytes=args.max_bytes)


def _unit(text: str, result: Any) -> dict[str, Any]:
    """Read one unit's covariates, each as the kind of value that the data hold."""
    unit: dict[str, Any] = {}
    for pair in options.split([text]):
        name, sign, value = (part.strip() for part in pair.partition("="))
        if not sign:
            raise ValueError(f"Cannot read --where {pair!r}. Write it as in --where age=50,sex=F.")
        require_choice(
            "covariate of the model in --where", name, result.internals.model.design.columns
        )
        column = result.data.covariates[name]
        if column.dtype.kind in "fiu":
            unit[name] = options.number(f"--where {name}", value)
        else:
            value = value[1:-1] if value[:1] in "'\"" and value[:1] == value[-1:] else value
            unit[name] = {str(level): level for level in column.unique()}.get(value, value)
    return unit

"""The commands ``families`` and ``datasets``."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from lindbayes.cli import files
from lindbayes.cli.terminal import Terminal
from lindbayes.report.blocks import Block, Heading, Table, Text


def families(args: Namespace, terminal: Terminal) -> int:
    """List or search the catalogue, or describe some of it."""
    from lindbayes.families.generators import GENERATORS
    from lindbayes.families.registry import get_family
    from lindbayes.families.sources import references

    files.check_outputs(args)
    found = _searched(args)
    chosen = [get_family(name) for name in (args.names if found is None else found)]
    entries = [
        {"name": f.name, **_parameters(f.domains), "cdf": f.cdf, "source": f.source}
        | {"hazards": list(f.hazards), "references": references(f.source)}
        for f in chosen
    ]
    generators = [
        {"name": name, **_parameters(g.params), "cdf": g.formula, "source": g.source}
        for name, g in GENERATORS.items()
    ]
    table = _tabulated(entries, "family", ["cdf", "source", "hazards"])
    more = Text("'lindbayes families NAME' gives a family's CDF, ranges, limits and reference.")
    blocks: list[Block]
    if found is None:
        blocks = [block for family in chosen for block in _described(family)]
    elif not found:
        blocks = [Text("No family matches. 'lindbayes families' lists them all.")]
    elif args.names or args.set or _filters(args):
        blocks = [Table(table[["hazards", "source"]]), more]
    else:
        blocks = [
            Table(table[["parameters"]]),
            Table(_tabulated(generators, "generator", ["cdf"])[["parameters", "cdf"]]),
            Text("A generator turns any family's CDF G into a new one: 'odd_lindley(weibull)'."),
            more,
            Text(
                "--search, --author, --hazard and --set narrow the list. '--set counts' has more."
            ),
        ]
    terminal.show(blocks, {"families": entries, "generators": generators})
    files.export_table(args, table)
    return 0


def _filters(args: Namespace) -> dict[str, str]:
    filters = {"search": args.search, "author": args.author, "hazard": args.hazard}
    return {name: text for name, text in filters.items() if text is not None}


def _searched(args: Namespace) -> list[str] | None:
    """Give the names to list, or None if the arguments name the families to describe."""
    from lindbayes.cli.options import split
    from lindbayes.families.registry import get_family, list_families

    filters, labels = _filters(args), split(args.set)
    mistake = None
    if args.names and not (filters or labels):
        try:
            for name in args.names:
                get_family(name)
            return None
        except ValueError as error:
            mistake = error
    if args.names:
        filters["search"] = " ".join([*args.names, filters.get("search", "")])
    labels = labels or (["all", "counts"] if filters else ["all"])
    found = [name for label in labels for name in list_families(label, **filters)]
    if mistake and (not found or any("(" in name for name in args.names)):
        raise mistake
    return list(dict.fromkeys(found))


def _tabulated(entries: list[dict[str, Any]], noun: str, more: list[str]) -> Any:
    import pandas as pd

    columns = ["parameters", "ranges", *more]
    rows = [[e[c] if isinstance(e[c], str) else ", ".join(e[c]) for c in columns] for e in entries]
    return pd.DataFrame(rows, pd.Index([e["name"] for e in entries], name=noun), columns)


def _described(family: Any) -> Iterator[Block]:
    from lindbayes.families.description import becomes, notation
    from lindbayes.families.sources import references

    yield Heading(f"{family.name}({', '.join(family.param_names)})")
    yield Text(f"Ranges: {', '.join(_parameters(family.domains)['ranges'])}")
    yield Text(f"CDF: {family.cdf}")
    yield from map(Text, notation(family.cdf))
    if family.hazards:
        yield Text(f"Hazard: {', '.join(family.hazards)}")
    yield from (Text(f"At {becomes(family, reduction)}") for reduction in family.reductions)
    yield from (Text(f"Source: {reference}") for reference in references(family.source))


def _parameters(domains: Any) -> dict[str, list[str]]:
    return {"parameters": list(domains), "ranges": [d.rule(name) for name, d in domains.items()]}


def datasets(args: Namespace, terminal: Terminal) -> int:
    """List the bundled data sets."""
    import pandas as pd

    from lindbayes.datasets import credit, load, names

    files.check_outputs(args)
    entries = [{"name": name, "n": load(name).n, "credit": credit(name)} for name in names()]
    blocks = [Text(f"{entry['name']}: {entry['credit']}") for entry in entries]
    terminal.show(blocks, {"datasets": entries})
    files.export_table(args, pd.DataFrame(entries))
    return 0

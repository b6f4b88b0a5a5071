"""The commands ``families`` and ``datasets``."""

from argparse import Namespace
from typing import Any

from lindbayes.cli import files
from lindbayes.cli.terminal import Terminal
from lindbayes.report.blocks import Block, Heading, Table, Text


def families(args: Namespace, terminal: Terminal) -> int:
    """List the catalogue, or describe some of it."""
    import pandas as pd

    from lindbayes.families.generators import GENERATORS
    from lindbayes.families.registry import get_family, list_families

    files.check_outputs(args)
    chosen = [get_family(name) for name in args.names or list_families()]
    entries = [
        {"name": f.name, **_parameters(f.domains), "cdf": f.cdf, "source": f.source} for f in chosen
    ]
    generators = [
        {"name": name, **_parameters(g.params), "cdf": g.cdf.format(**{p: p for p in g.params})}
        for name, g in GENERATORS.items()
    ]

    def tabulate(rows: list[dict[str, Any]], noun: str) -> pd.DataFrame:
        table = pd.DataFrame(rows).set_index("name").rename_axis(noun)
        return table.assign(**{c: table[c].str.join(", ") for c in ("parameters", "ranges")})

    table = tabulate(entries, "family")
    blocks: list[Block] = []
    if args.names:
        for name, row in table.iterrows():
            blocks += [Heading(f"{name}({row.parameters})"), Text(f"Ranges: {row.ranges}")]
            blocks += [Text(f"CDF: {row.cdf}"), *[Text(f"Source: {row.source}")] * bool(row.source)]
        blocks.append(
            Heading(
                "L(y; theta) is Lindley's CDF, Gg(x; rate, growth) is Gompertz's, and P is the "
                "regularised lower incomplete gamma function."
            )
        )
    else:
        blocks += [
            Table(table[["parameters"]]),
            Table(tabulate(generators, "generator")[["parameters", "cdf"]]),
            Text("A generator turns any family's CDF G into a new one: 'odd_lindley(weibull)'."),
            Text("'lindbayes families NAME' gives a family's CDF, ranges and source."),
        ]
    terminal.show(blocks, {"families": entries, "generators": generators})
    files.export_table(args, table)
    return 0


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

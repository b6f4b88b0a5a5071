"""Recompute every results table of the five source papers, beside the published values.

    ./run python examples/reproduce_papers.py [--differences] [--csv FILE] [PAPER ...]

docs/papers.md explains the differences.
"""

import argparse
import textwrap
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import lindbayes as lb

PAPERS = tomllib.loads(Path(__file__).with_name("published_tables.toml").read_text("utf-8"))[
    "paper"
]
CRITERIA = ("aic", "bic", "aicc", "hqic")
LEGEND = (
    "'agrees' says whether our value rounds to the published one; 'nearly' is a miss by at most "
    "0.1% or one last digit. 'at printed' is our value at the paper's own estimates, where it "
    "prints them. 'edge' is a parameter that runs to an end of its range; 'held' a redundant one."
)


@cache
def fitted(data, family, method):
    return lb.fit(lb.datasets.load(data), family, method)


def describe(data):
    times = lb.datasets.load(data).time
    names = ("minimum", "q1", "median", "q3", "maximum")
    return dict(zip(names, np.quantile(times, np.linspace(0, 1, 5)), strict=True)) | {
        "n": len(times),
        "mean": times.mean(),
        "variance": times.var(ddof=1),
        "skewness": stats.skew(times),
        "kurtosis": stats.kurtosis(times, fisher=False),
    }


def measures(fit, best):
    """Give the measures of a fit, with the penalties for the parameters of the `best` one."""
    tests, shortfall = fit.gof(n_boot=0), 2 * (best.loglik - fit.loglik)
    return {
        "loglik": fit.loglik,
        "-loglik": -fit.loglik,
        "-2loglik": -2 * fit.loglik,
        **{name: getattr(best, name) + shortfall for name in CRITERIA},
        **tests["statistic"],
        **tests["p_known"].add_prefix("p:"),
    }


@cache
def ours(data, family, method):
    if family == "-":
        return describe(data)
    fit = fitted(data, family, method)
    values = measures(fit, fit) | dict(fit.params)
    if method == "mle":
        for name, column in fit.summary(interval="wald")[["se", "lower", "upper"]].items():
            values |= dict(column.add_prefix(f"{name}:"))
        for name in fit.se.index[fit.se.isna()]:
            if name not in fit.cov:
                values[name] = "held"
            elif fit.status == "boundary":
                values[name] = "edge"
    return values


@cache
def at_printed(data, family, method, estimates):
    """Give the measures at a paper's estimates, unless those are outside the family's range."""
    domains = lb.get_family(family).domains
    if not all(domains[name].contains(value) for name, value in estimates):
        return {}
    fit = lb.fit(lb.datasets.load(data), family, fixed=dict(estimates))
    return measures(fit, fitted(data, family, method))


def read_rows(table):
    """Give each row's label, its (data, family, method), and its printed values by column."""
    for line in table["rows"].splitlines():
        label, family, method, values = (part.strip() for part in line.split("|"))
        cells = zip(table["columns"].split(), values.split(), strict=True)
        yield label, (table["data"], family, method), {k: v for k, v in cells if v != "-"}


def printed_estimates(paper):
    """Collect a paper's estimates. Where two tables print them, the later has more digits."""
    found = {}
    for table in paper["table"]:
        for _, model, cells in read_rows(table):
            names = () if model[1] == "-" else lb.get_family(model[1]).param_names
            if names and set(names) <= set(cells):
                found[model] = tuple((name, float(cells[name])) for name in names)
    return found


def decimals(printed):
    return len(printed.partition(".")[2])


def verdict(printed, value):
    if isinstance(value, str):
        return "no"
    gap, last_digit = abs(value - float(printed)), 10.0 ** -decimals(printed)
    if gap <= last_digit * (0.5 + 1e-9):
        return "yes"
    # A count or a rank is right or wrong.
    close = decimals(printed) and gap <= max(1.5 * last_digit, 1e-3 * abs(value))
    return "nearly" if close else "no"


def recompute(paper):
    """Give a row for each published number."""
    estimates, records = printed_estimates(paper), []
    for table in paper["table"]:
        rows = list(read_rows(table))
        aics = [ours(*model).get("aic", np.nan) for _, model, _ in rows]
        for (label, model, cells), rank in zip(rows, stats.rankdata(aics), strict=True):
            values = ours(*model) | {"rank": rank}
            theirs = at_printed(*model, estimates[model]) if model in estimates else {}
            status = "ok" if model[1] == "-" else fitted(*model).status
            records += [
                {
                    "paper": paper["key"],
                    "table": table["name"],
                    "row": label,
                    "family": model[1] + ("" if status == "ok" else f" ({status})"),
                    "quantity": quantity,
                    "published": printed,
                    "ours": values[quantity],
                    "agrees": verdict(printed, values[quantity]),
                    "at printed": theirs.get(quantity, ""),
                }
                for quantity, printed in cells.items()
            ]
    return pd.DataFrame(records)


def as_text(rows):
    """Show our values to the published digits, and each row's name once."""
    shown = rows.drop(columns=["paper", "table"])
    for column in ("ours", "at printed"):
        shown[column] = [
            value if isinstance(value, str) else f"{value:.{decimals(printed)}f}"
            for value, printed in zip(rows[column], rows["published"], strict=True)
        ]
    shown.loc[shown["row"].duplicated(), ["row", "family"]] = ""
    return shown.to_string(index=False)


def main(arguments=None):
    keys = [paper["key"] for paper in PAPERS]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("papers", nargs="*", help=f"any of {', '.join(keys)}; by default all")
    parser.add_argument("--differences", action="store_true", help="show only clear differences")
    parser.add_argument("--csv", type=Path, help="also write every comparison to this file")
    options = parser.parse_args(arguments)
    if unknown := set(options.papers) - set(keys):
        parser.error(f"there is no paper {min(unknown)!r}; choose from {', '.join(keys)}")
    print(textwrap.fill(LEGEND, 100))
    results = []
    for paper in (paper for paper in PAPERS if paper["key"] in (options.papers or keys)):
        results.append(found := recompute(paper))
        print(f"\n{'=' * 100}\n{textwrap.fill(paper['credit'], 100)}")
        for table in paper["table"]:
            rows = found[found["table"] == table["name"]]
            rows = rows[rows["agrees"] == "no"] if options.differences else rows
            heading = f"{table['name']}, on {table['data']}. {table.get('note', '')}"
            print(f"\n{textwrap.fill(heading, 100)}")
            print(as_text(rows) if len(rows) else "No clear difference.")
    everything = pd.concat(results, ignore_index=True)
    counts = pd.crosstab(everything["paper"], everything["agrees"], margins=True)
    print(f"\n{counts.reindex(columns=['yes', 'nearly', 'no', 'All'], fill_value=0)}")
    if options.csv:
        everything.to_csv(options.csv, index=False)


if __name__ == "__main__":
    main()

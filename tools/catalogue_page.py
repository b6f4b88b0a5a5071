"""Write the tables of docs/catalogue.md from the families' declarations."""

import re
from itertools import groupby
from pathlib import Path

import numpy as np
from scipy.stats import qmc

import lindbayes as lb
from lindbayes.families.description import becomes
from lindbayes.families.generators import GENERATORS
from lindbayes.families.registry import SETS
from lindbayes.families.sources import references
from lindbayes.laws.identifiability import redundant
from lindbayes.laws.modifiers import modified
from lindbayes.links import Domain

PAGE = Path(__file__).parents[1] / "docs" / "catalogue.md"
SHAPES = {
    (): "constant",
    (1,): "rising",
    (-1,): "falling",
    (-1, 1): "bathtub",
    (1, -1): "humped",
    (1, -1, 1): "up-down-up",
    (-1, 1, -1): "down-up-down",
}


def hazard_shapes(family):
    """Name the shapes seen from one far tail to the other, in which every move exceeds 1%."""
    units = 2 * qmc.Sobol(len(family.domains), scramble=False).random(512).T[..., None] - 1
    params = {}
    for (name, domain), unit in zip(family.domains.items(), units, strict=True):
        params[name] = domain.to_natural(np, 3 * unit)
    frozen = family.freeze(**params)
    x = frozen._evaluate("at_cumhazard", np.exp(np.sinh(np.linspace(-7.1, 7.1, 120))))
    found = set()
    with np.errstate(all="ignore"):
        log_hazards = np.log(frozen.hazard(np.where((x > 1e-300) & (x < 1e300), x, np.nan)))
    for row in log_hazards:
        runs = [sum(run) for _, run in groupby(np.diff(row[np.isfinite(row)]), lambda d: d > 0)]
        clear, faint = (
            tuple(sign for sign, _ in groupby(np.sign(r) for r in runs if abs(r) > least))
            for least in (0.01, 1e-8)
        )
        if clear == faint:
            found.add(clear)
    inherited = shapes_of_special_cases(family)
    named = [name for pattern, name in SHAPES.items() if pattern in found or name in inherited]
    return named + ["more turns"] * bool(found - set(SHAPES))


def shapes_of_special_cases(family):
    # Larger families hold only the half of Gompertz's whose hazard rises.
    return {
        shape
        for case in family.reductions
        if all(family.domains[name].contains(value) for name, value in case.at.items())
        if not case.within and case.name != "gompertz"
        for shape in lb.get_family(case.name).hazards
    }


def parameters(domains):
    return ", ".join(
        f"`{name if domain is Domain.POSITIVE else domain.rule(name)}`"
        for name, domain in domains.items()
    )


def has_a_time_scale(family):
    """Tell whether the family can match itself with all times multiplied by a constant."""
    form = modified(family.form, ["aft"])
    domains = family.domains | {"aft": Domain.REAL}
    return "aft" in redundant(form, domains, list(domains), {}, ())


def cited():
    every = map(lb.get_family, [*lb.list_families(), *lb.list_families("counts")])
    sources = {family.name: family.source for family in every}
    sources |= {f"{name}(G)": generator.source for name, generator in GENERATORS.items()}
    names = {}
    for name, source in (sources | {"spline": lb.spline().source}).items():
        for reference in references(source):
            names.setdefault(reference, []).append(name)
    return sorted(names.items())


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def tables():
    families = [lb.get_family(name) for name in lb.list_families()]
    return [
        table(
            ["Family", "Parameters", "CDF", "Hazard shapes", "Source"],
            [
                [f.name, parameters(f.domains), f"`{f.cdf}`", ", ".join(f.hazards), f.source]
                for f in families
            ],
        ),
        table(
            ["Family", "Parameters", "P(X ≤ x)", "Source"],
            [
                [f.name, parameters(f.domains), f"`{f.cdf}`", f.source]
                for f in map(lb.get_family, lb.list_families("counts"))
            ],
        ),
        table(
            ["Set", "Families"],
            [[label, ", ".join(names)] for label, names in SETS.items() if label != "all"],
        ),
        table(
            ["Generator", "Parameters", "CDF", "Source"],
            [
                [name, parameters(g.params), f"`{g.formula}`", g.source]
                for name, g in GENERATORS.items()
            ],
        ),
        table(
            ["Family", "Becomes"],
            [
                [f.name, "<br>".join(becomes(f, r) for r in f.reductions)]
                for f in families
                if f.reductions
            ],
        ),
        table(
            ["Not closed under a change of unit"],
            [[f.name] for f in families if not has_a_time_scale(f)],
        ),
        table(["Reference", "Families"], [[text, ", ".join(own)] for text, own in cited()]),
    ]


def current_page():
    fresh = iter(tables())
    page = re.sub(r"(?m)(^\|.*\n)+", lambda _: next(fresh), PAGE.read_text(encoding="utf-8"))
    assert next(fresh, None) is None, "a table is missing from the page"
    return page

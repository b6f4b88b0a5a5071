"""Find families by name, and compose new ones."""

import re
from collections.abc import Iterable

from lindbayes.errors import unknown
from lindbayes.families.catalogue import CORE, FAMILIES
from lindbayes.families.family import Family
from lindbayes.families.generators import GENERATORS

SETS: dict[str, list[str]] = {"all": list(FAMILIES), "core": list(CORE)} | {
    label: [name for name, family in FAMILIES.items() if label in family.sets]
    for family in FAMILIES.values()
    for label in family.sets
}
"""The names in each named set of families."""


def list_families(set_name: str = "all") -> list[str]:
    """List the names of the built-in continuous families, or of a named set.

    Parameters
    ----------
    set_name : str, default "all"
        Or "lindley", "gompertz", "mortality", "standard", or "core": the 33 families that
        `compare` ranks by default.

    Returns
    -------
    list of str

    Examples
    --------
    >>> list_families("mortality")
    ['gompertz', 'lomax_gompertz', 'gompertz_makeham', 'gamma_gompertz_makeham', 'siler']
    """
    return list(SETS[_match("set of families", set_name, list(SETS))])


def select_families(choice: str | Family | Iterable[str | Family]) -> list[Family]:
    """Give the families of some names and named sets.

    "lindley" and "gompertz" are sets on their own, and families in a list.
    """
    sets = SETS
    if isinstance(choice, str | Family):
        choice = [choice]
    else:
        sets = {label: names for label, names in SETS.items() if label not in FAMILIES}
    return [
        get_family(name)
        for item in choice
        for name in (sets.get(_key(item), [item]) if isinstance(item, str) else [item])
    ]


def list_generators() -> list[str]:
    """List the names of the generators that `compose` takes.

    Returns
    -------
    list of str
    """
    return list(GENERATORS)


def get_family(family: str | Family) -> Family:
    """Find a family by name.

    Parameters
    ----------
    family : str or Family
        Case, spaces, hyphens and underscores do not matter. ``"generator(baseline)"`` names a
        composition. A family is returned as it is.

    Returns
    -------
    Family

    Raises
    ------
    ValueError
        For an unknown name, with the nearest known ones.
    """
    if isinstance(family, Family):
        return family
    if not isinstance(family, str):
        raise ValueError(f"family must be a name such as 'weibull', or a family; got {family!r}.")
    if parts := re.fullmatch(r"([^()]+)\((.+)\)\s*", family):
        return compose(parts[1], parts[2])
    return FAMILIES[_match("family", family, list(FAMILIES))]


def compose(generator: str, baseline: str | Family) -> Family:
    """Apply a generator to any family.

    Parameters
    ----------
    generator : str
        One of `list_generators()`.
    baseline : str or Family
        It may itself be composed.

    Returns
    -------
    Family
        Named ``generator(baseline)``. It has the baseline's parameters and then the
        generator's, which get the prefix ``g_`` until their names are new.

    Examples
    --------
    >>> compose("odd_lindley", "weibull").param_names
    ('alpha', 'beta', 'g_alpha')
    """
    name = "geometric" if _key(generator) == "marshallolkin" else generator
    return GENERATORS[_match("generator", name, list(GENERATORS))].apply(get_family(baseline))


def _key(name: str) -> str:
    return re.sub(r"[\s_\-–]", "", str(name).lower())


def _match(kind: str, name: str, known: list[str]) -> str:
    if name in known:
        return name
    for candidate in known:
        if _key(candidate) == _key(name):
            return candidate
    raise ValueError(unknown(kind, name, known, "lindbayes families" if kind == "family" else ""))

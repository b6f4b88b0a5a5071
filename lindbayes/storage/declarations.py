"""Families as plain records: by name if the name rebuilds them, and otherwise link by link."""

from contextlib import suppress
from dataclasses import asdict, fields
from typing import Any

from lindbayes import links
from lindbayes.families.family import Family
from lindbayes.families.registry import get_family
from lindbayes.links.base import Link
from lindbayes.links.reduction import Reduction
from lindbayes.maths.values import Domain

_LINKS = {
    name: kind
    for name in links.__all__
    if isinstance(kind := getattr(links, name), type) and issubclass(kind, Link)
}


def family_record(family: Family) -> dict[str, Any]:
    """Record a family."""
    with suppress(ValueError):
        if get_family(family.name) == family:
            return {"name": family.name}
    return {
        "name": family.name,
        "param_names": family.param_names,
        "chain": _links_record(family.chain),
        "ranges": {name: domain.value for name, domain in family.ranges.items()},
        "cdf": family.cdf,
        "source": family.source,
        "reductions": [asdict(reduction) for reduction in family.reductions],
        "hold": family.hold,
        "relative": dict(family.relative),
    }


def family_from(record: dict[str, Any]) -> Family:
    """Invert `family_record`."""
    if "chain" not in record:
        return get_family(record["name"])
    return Family(
        record["name"],
        record["param_names"],
        _links_from(record["chain"]),
        ranges={name: Domain(key) for name, key in record["ranges"].items()},
        cdf=record["cdf"],
        source=record["source"],
        reductions=[Reduction(**reduction) for reduction in record["reductions"]],
        hold=tuple(record["hold"]),
        relative={name: (scale, power) for name, (scale, power) in record["relative"].items()},
    )


def _links_record(value: Any) -> Any:
    if not isinstance(value, Link):
        return [*map(_links_record, value)] if isinstance(value, tuple) else value
    name = type(value).__name__
    if _LINKS.get(name) is not type(value):
        raise ValueError(
            f"The family has a link of its own, {name}. A saved result holds no code, so only "
            "families made of the links in lindbayes.links can be saved."
        )
    return {
        "link": name,
        "with": {f.name: _links_record(getattr(value, f.name)) for f in fields(value)},
    }


def _links_from(record: Any) -> Any:
    if not isinstance(record, dict):
        return tuple(map(_links_from, record)) if isinstance(record, list) else record
    return _LINKS[record["link"]](**{k: _links_from(v) for k, v in record["with"].items()})

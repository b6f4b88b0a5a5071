"""Families as plain records: by name if the name rebuilds them, and otherwise link by link."""

from contextlib import suppress
from typing import Any

from lindbayes import links
from lindbayes.families.competing import CompetingFamily, competing_of
from lindbayes.families.family import Family
from lindbayes.families.registry import get_family
from lindbayes.laws.form import Form
from lindbayes.laws.mixture import Mixture
from lindbayes.laws.shifted import Shifted
from lindbayes.laws.summed import HazardSum, Part
from lindbayes.links.base import Link
from lindbayes.links.poisson_lindley import PoissonMixed
from lindbayes.links.reduction import Reduction
from lindbayes.links.spline import Intercept, Spline
from lindbayes.maths.values import Domain

# By its name in a file: each link's class, and the attribute that each of its keys holds.
_LINKS: dict[str, tuple[type[Link], dict[str, str]]] = {
    "BetaTail": (links.BetaTail, {"a": "a", "b": "b"}),
    "DampedLindley": (links.DampedLindley, {"name": "name"}),
    "Decay": (links.Decay, {"name": "name"}),
    "DelayedLindley": (links.DelayedLindley, {"theta": "theta", "alpha": "alpha"}),
    "Expm1": (links.Expm1, {}),
    "FatigueTail": (links.FatigueTail, {"name": "name"}),
    "Flexible": (links.Flexible, {"alpha": "alpha", "beta": "beta"}),
    "Flip": (links.Flip, {}),
    "Frailty": (links.Frailty, {"name": "name"}),
    "GammaMixture": (links.GammaMixture, {"name": "name", "weights": "weights", "per": "per"}),
    "GammaTail": (links.GammaTail, {"shape": "shape", "odds": "odds"}),
    "Growth": (links.Growth, {"name": "name"}),
    "GumbelTilt": (links.GumbelTilt, {"name": "name"}),
    "HalfSquare": (links.HalfSquare, {}),
    "LindleyMixture": (links.LindleyMixture, {"name": "name"}),
    "Log1p": (links.Log1p, {}),
    "NormalTail": (links.NormalTail, {}),
    "Odds": (links.Odds, {"inner": "inner"}),
    "PoissonTilt": (links.PoissonTilt, {"name": "name", "sign": "sign"}),
    "Power": (links.Power, {"name": "name", "sign": "sign"}),
    "PowerGrowth": (links.PowerGrowth, {"name": "name", "power": "power"}),
    "PrenticeTail": (links.PrenticeTail, {"q": "q", "p": "p"}),
    "Reciprocal": (links.Reciprocal, {}),
    "Reversed": (links.Reversed, {"inner": "inner"}),
    "Scale": (links.Scale, {"name": "name", "sign": "sign"}),
    "ScaleOnePlus": (links.ScaleOnePlus, {"name": "name", "sign": "sign"}),
    "Transmute": (links.Transmute, {"name": "name"}),
    "WaldTail": (links.WaldTail, {"lam": "lam", "mu": "mu"}),
    # These come only with the families that the package makes.
    "HazardSum": (HazardSum, {"parts": "parts", "ordered": "ordered"}),
    "Intercept": (Intercept, {"name": "name", "sign": "sign"}),
    "Mixture": (Mixture, {"parts": "parts", "weights": "weights"}),
    "PoissonMixed": (PoissonMixed, {"name": "name"}),
    "Spline": (Spline, {"names": "names", "knots": "knots"}),
}
_LINK_NAMES = {kind: name for name, (kind, _) in _LINKS.items()}


def family_record(family: Family) -> dict[str, Any]:
    """Record a family."""
    with suppress(ValueError):
        if get_family(family.name) == family:
            return {"name": family.name}
    if isinstance(family, CompetingFamily):
        causes = [[cause, family_record(own)] for cause, own in family.members.items()]
        return {"name": family.name, "causes": causes}
    _refuse_wrappers(family.form.unshifted, family.name)
    return {
        "name": family.name,
        "param_names": family.param_names,
        "chain": _links_record(family.chain),
        "ranges": {name: domain.value for name, domain in family.ranges.items()},
        "cdf": family.cdf,
        "source": family.source,
        "reductions": [
            {"name": reduction.name, "at": dict(reduction.at), "within": dict(reduction.within)}
            for reduction in family.reductions
        ],
        "hold": family.hold,
        "relative": dict(family.relative),
        "shifted": family.form.has_threshold,
        "counts": family.counts,
    }


def _refuse_wrappers(form: Form, owner: str) -> None:
    if form.wrappers:
        raise ValueError(
            f"{owner} has a law of its own. A saved result holds no code, so only built-in "
            "families, and those made of the links in lindbayes.links, can be saved."
        )


def family_from(record: dict[str, Any]) -> Family:
    """Invert `family_record`."""
    if "causes" in record:
        return competing_of({cause: family_from(own) for cause, own in record["causes"]})
    if "chain" not in record:
        return get_family(record["name"])
    return Family(
        record["name"],
        record["param_names"],
        _links_from(record["chain"]),
        ranges={name: Domain(key) for name, key in record["ranges"].items()},
        cdf=record["cdf"],
        source=record["source"],
        reductions=[Reduction(r["name"], r["at"], r["within"]) for r in record["reductions"]],
        hold=tuple(record["hold"]),
        relative={name: (scale, power) for name, (scale, power) in record["relative"].items()},
        wrappers=(Shifted,) if record["shifted"] else (),
        counts=record["counts"],
    )


def _links_record(value: Any) -> Any:
    if isinstance(value, Part):
        _refuse_wrappers(value.form, "A part of the family")
        return {"part": _links_record(value.form.chain), "names": _links_record(value.names)}
    if not isinstance(value, Link):
        return [*map(_links_record, value)] if isinstance(value, tuple) else value
    if type(value) not in _LINK_NAMES:
        raise ValueError(
            f"The family has a link of its own, {type(value).__name__}. A saved result holds no "
            "code, so only families made of the links in lindbayes.links can be saved."
        )
    name = _LINK_NAMES[type(value)]
    _, attributes = _LINKS[name]
    return {
        "link": name,
        "with": {key: _links_record(getattr(value, own)) for key, own in attributes.items()},
    }


def _links_from(record: Any) -> Any:
    if not isinstance(record, dict):
        return tuple(map(_links_from, record)) if isinstance(record, list) else record
    if "part" in record:
        return Part(Form(_links_from(record["part"])), _links_from(record["names"]))
    kind, attributes = _LINKS[record["link"]]
    return kind(**{own: _links_from(record["with"][key]) for key, own in attributes.items()})

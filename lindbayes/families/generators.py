"""The nine generators, each of which turns any family into a new one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import inf

from lindbayes.families.family import Family
from lindbayes.links.base import Chain
from lindbayes.links.chains import roles
from lindbayes.links.elementary import Expm1, Log1p, Odds, Power, Reversed, Scale
from lindbayes.links.lindley import LindleyMixture
from lindbayes.links.reduction import Reduction
from lindbayes.links.tails import Transmute
from lindbayes.maths.values import Domain


def lindley(theta: str) -> Chain:
    """Give the links of L(H; theta), where L is the Lindley CDF."""
    return (Scale(theta), LindleyMixture(theta))


def reversed_lindley(theta: str) -> Chain:
    """Give the links of G^theta (1 - theta / (1 + theta) log G)."""
    return (Reversed(lindley(theta)),)


def odd_lindley(alpha: str) -> Chain:
    """Give the links of L(G / (1 - G); alpha)."""
    return (Expm1(), *lindley(alpha))


def logistic(alpha: str) -> Chain:
    """Give the links that raise the odds to the power alpha."""
    return (Odds((Power(alpha),)),)


def exponentiated(alpha: str) -> Chain:
    """Give the links of G^alpha."""
    return (Reversed((Scale(alpha),)),)


def lomax(alpha: str, beta: str) -> Chain:
    """Give the links of 1 - (1 + H / beta)^-alpha."""
    return (Scale(beta, -1), Log1p(), Scale(alpha))


def transmuted(alpha: str) -> Chain:
    """Give the links of (1 + alpha) G - alpha G^2."""
    return (Transmute(alpha),)


def geometric(p: str) -> Chain:
    """Give the links of Marshall and Olkin's G / (1 - p (1 - G))."""
    return (Odds((Scale(p),)),)


def power(alpha: str) -> Chain:
    """Give the links of G(x^alpha). They go before the baseline's."""
    return (Power(alpha),)


@dataclass(frozen=True)
class Generator:
    """A recipe for new families."""

    links: Callable[..., Chain]
    params: Mapping[str, Domain]
    cdf: str
    identity: Mapping[str, float] | None = None
    """Where the new family is its baseline."""
    proportional: Mapping[str, float] | None = None
    """Where its hazard is a multiple of the baseline's, in the limit or exactly."""
    squared: Mapping[str, float] | None = None
    """Where its CDF is the square of the baseline's."""
    acts_on_time: bool = False

    def apply(self, baseline: Family) -> Family:
        """Make the new family."""
        names = {name: _new_name(name, baseline) for name in self.params}
        own, label = self.links(**names), self.links.__name__
        form = (
            baseline.form.linked(before=own)
            if self.acts_on_time
            else baseline.form.linked(after=own)
        )
        return Family(
            f"{label}({baseline.name})",
            (*baseline.param_names, *names.values()),
            form.chain,
            ranges={**baseline.ranges, **{names[n]: domain for n, domain in self.params.items()}},
            cdf=f"{self.cdf.format(**names)}, where G is the CDF of {baseline.name}",
            reductions=self._reductions(baseline, names),
            hold=baseline.hold,
            relative=baseline.relative,
            wrappers=form.wrappers,
        )

    def _reductions(self, baseline: Family, names: Mapping[str, str]) -> list[Reduction]:
        def renamed(at: Mapping[str, float]) -> dict[str, float]:
            return {names[name]: value for name, value in at.items()}

        absorbs = _absorbs_a_hazard_ratio(baseline)
        same = [self.identity, self.proportional if absorbs else None]
        found = [Reduction(baseline.name, renamed(at)) for at in same if at]
        if self.squared:
            exponent = _new_name("alpha", baseline)
            name = f"exponentiated({baseline.name})"
            found.append(Reduction(name, renamed(self.squared), {exponent: 2}))
        label = self.links.__name__
        return found + [replace(old, name=f"{label}({old.name})") for old in baseline.reductions]


def _new_name(name: str, baseline: Family) -> str:
    return _new_name(f"g_{name}", baseline) if name in baseline.param_names else name


def _absorbs_a_hazard_ratio(family: Family) -> bool:
    if family.wrappers:
        return False
    rest = tuple(link for link in family.chain if not isinstance(link, Power))
    return bool(rest) and isinstance(rest[-1], Scale) and rest[-1].name not in roles(rest[:-1])


_POSITIVE = Domain.POSITIVE
GENERATORS = {
    generator.links.__name__: generator
    for generator in (
        Generator(
            lindley, {"theta": _POSITIVE}, "L(-log(1 - G); {theta})", proportional={"theta": inf}
        ),
        Generator(
            reversed_lindley, {"theta": _POSITIVE}, "G^{theta} (1 - {theta}/(1 + {theta}) log G)"
        ),
        Generator(
            odd_lindley, {"alpha": _POSITIVE}, "L(G/(1 - G); {alpha})", proportional={"alpha": inf}
        ),
        Generator(
            logistic, {"alpha": _POSITIVE}, "G^{alpha}/(G^{alpha} + (1 - G)^{alpha})", {"alpha": 1}
        ),
        Generator(exponentiated, {"alpha": _POSITIVE}, "G^{alpha}", {"alpha": 1}),
        Generator(
            lomax,
            {"alpha": _POSITIVE, "beta": _POSITIVE},
            "1 - (1 - log(1 - G)/{beta})^(-{alpha})",
            {"alpha": inf},
        ),
        Generator(
            transmuted,
            {"alpha": Domain.SIGNED_UNIT},
            "(1 + {alpha}) G - {alpha} G^2",
            {"alpha": 0},
            proportional={"alpha": 1},
            squared={"alpha": -1},
        ),
        Generator(geometric, {"p": Domain.BELOW_ONE}, "G/(1 - {p} (1 - G))", {"p": 0}),
        Generator(power, {"alpha": _POSITIVE}, "G(x^{alpha})", {"alpha": 1}, acts_on_time=True),
    )
}

"""The generators, each of which turns any family into a new one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from inspect import signature
from math import inf

from lindbayes.families import steps
from lindbayes.families.family import Family
from lindbayes.laws.summed import every_sketch
from lindbayes.links import (
    BetaTail,
    Domain,
    Expm1,
    Flip,
    GammaTail,
    Growth,
    Odds,
    PoissonTilt,
    Power,
    Reciprocal,
    Reduction,
    Reversed,
    Scale,
    ScaleOnePlus,
)
from lindbayes.links.base import Chain, Link
from lindbayes.links.chains import roles

type At = Mapping[str, float]


@dataclass(frozen=True)
class Generator:
    """A recipe for new families."""

    name: str
    links: Callable[..., Chain]
    """Takes the names of the parameters."""
    cdf: str
    identity: At | None = None
    """Where the new family is its baseline."""
    source: str = ""
    ranges: Mapping[str, Domain] = field(default_factory=dict)
    proportional: At | None = None
    """Where its hazard is a multiple of the baseline's, in the limit or exactly."""
    squared: At | None = None
    """Where its CDF is the square of the baseline's."""
    simpler: Mapping[str, At] = field(default_factory=dict)
    """Where it is another generator, by that one's name."""
    acts_on_time: bool = False
    inverts_time: bool = False

    @property
    def params(self) -> dict[str, Domain]:
        """The range of each parameter."""
        names = signature(self.links).parameters
        return {name: self.ranges.get(name, Domain.POSITIVE) for name in names}

    @property
    def formula(self) -> str:
        """The CDF, with the parameters' own names."""
        return self.cdf.format(**{name: name for name in self.params})

    def apply(self, baseline: Family) -> Family:
        """Make the new family."""
        names = {name: _new_name(name, baseline) for name in self.params}
        own = self.links(**names)
        ranges = {**baseline.ranges, **{names[n]: domain for n, domain in self.params.items()}}
        before, after = (own, ()) if self.acts_on_time else ((), own)
        if (self.acts_on_time or self.inverts_time) and (
            baseline.counts or baseline.form.has_threshold
        ):
            raise ValueError(
                f"{self.name} acts on time, so it must come before counts or a threshold are made: "
                f"apply it within {baseline.name}."
            )
        if self.inverts_time:
            before = (Reciprocal(),)
            # Units that never fail would become lifetimes of 0.
            links = every_sketch(baseline.form.links)
            ranges |= {link.name: Domain.POSITIVE for link in links if isinstance(link, Growth)}
        form = baseline.form.linked(before, after)
        return Family(
            f"{self.name}({baseline.name})",
            (*baseline.param_names, *names.values()),
            _without_double_inverses(form.chain) if self.inverts_time else form.chain,
            ranges=ranges,
            cdf=f"{self.cdf.format(**names)}, where G is the CDF of {baseline.name}",
            source=self.source,
            reductions=self._reductions(baseline, names),
            hold=baseline.hold,
            relative=baseline.relative,
            wrappers=form.wrappers,
            counts=baseline.counts,
        )

    def _reductions(self, baseline: Family, names: Mapping[str, str]) -> list[Reduction]:
        def renamed(at: At) -> dict[str, float]:
            return {names[name]: value for name, value in at.items()}

        def generated(name: str) -> str:
            return f"{self.name}({name})"

        absorbs = _absorbs_a_hazard_ratio(baseline)
        same = [self.identity, self.proportional if absorbs else None]
        found = [Reduction(baseline.name, renamed(at)) for at in same if at]
        if self.squared:
            exponent = _new_name("alpha", baseline)
            name = f"exponentiated({baseline.name})"
            found.append(Reduction(name, renamed(self.squared), {exponent: 2}))
        for name, at in self.simpler.items():
            found.append(Reduction(f"{name}({baseline.name})", renamed(at)))
        for old in baseline.reductions:
            onward = old.continued_by and generated(old.continued_by)
            found.append(replace(old, name=generated(old.name), continued_by=onward))
        return found


def _without_double_inverses(chain: Chain) -> Chain:
    """Drop each pair of links that undo each other: between two flips a far tail underflows."""
    kept: list[Link] = []
    for link in chain:
        if isinstance(link, Reciprocal | Flip) and kept[-1:] == [link]:
            kept.pop()
        else:
            kept.append(link)
    return tuple(kept)


def _new_name(name: str, baseline: Family) -> str:
    return _new_name(f"g_{name}", baseline) if name in baseline.param_names else name


def _absorbs_a_hazard_ratio(family: Family) -> bool:
    if family.form.unshifted.wrappers:
        return False
    rest = tuple(link for link in family.chain if not isinstance(link, Power))
    return bool(rest) and isinstance(rest[-1], Scale) and rest[-1].name not in roles(rest[:-1])


_ALL = (
    Generator("lindley", steps.lindley, "L(-log(1 - G); {theta})", proportional={"theta": inf}),
    Generator(
        "reversed_lindley", steps.reversed_lindley, "G^{theta} (1 - {theta}/(1 + {theta}) log G)"
    ),
    Generator(
        "odd_lindley", steps.odd_lindley, "L(G/(1 - G); {alpha})", proportional={"alpha": inf}
    ),
    Generator("logistic", steps.logistic, "G^{alpha}/(G^{alpha} + (1 - G)^{alpha})", {"alpha": 1}),
    Generator("exponentiated", steps.exponentiated, "G^{alpha}", {"alpha": 1}, "Gupta et al. 1998"),
    Generator("lomax", steps.lomax, "1 - (1 - log(1 - G)/{beta})^(-{alpha})", {"alpha": inf}),
    Generator(
        "transmuted",
        steps.transmuted,
        "(1 + {alpha}) G - {alpha} G^2",
        {"alpha": 0},
        ranges={"alpha": Domain.SIGNED_UNIT},
        proportional={"alpha": 1},
        squared={"alpha": -1},
    ),
    Generator(
        "geometric",
        steps.geometric,
        "G/(1 - {p} (1 - G))",
        {"p": 0},
        "Marshall & Olkin 1997",
        {"p": Domain.BELOW_ONE},
    ),
    Generator("power", steps.power, "G(x^{alpha})", {"alpha": 1}, acts_on_time=True),
    Generator("proportional_hazards", lambda b: (Scale(b),), "1 - (1 - G)^{b}", {"b": 1}),
    Generator(
        "kumaraswamy",
        lambda a, b: (*steps.exponentiated(a), Scale(b)),
        "1 - (1 - G^{a})^{b}",
        {"a": 1, "b": 1},
        "Cordeiro & de Castro 2011",
        simpler={"exponentiated": {"b": 1}, "proportional_hazards": {"a": 1}},
    ),
    Generator(
        "exponentiated_generalized",
        lambda a, b: (Scale(a), *steps.exponentiated(b)),
        "(1 - (1 - G)^{a})^{b}",
        {"a": 1, "b": 1},
        "Cordeiro et al. 2013",
        simpler={"exponentiated": {"a": 1}, "proportional_hazards": {"b": 1}},
    ),
    Generator(
        "exponentiated_kumaraswamy",
        lambda a, b, c: (*steps.exponentiated(a), Scale(b), *steps.exponentiated(c)),
        "(1 - (1 - G^{a})^{b})^{c}",
        source="Lemonte et al. 2013",
        simpler={"kumaraswamy": {"c": 1}, "exponentiated_generalized": {"a": 1}},
    ),
    Generator(
        "beta",
        lambda a, b: (BetaTail(a, b),),
        "I(G; {a}, {b})",
        {"a": 1, "b": 1},
        "Eugene et al. 2002",
        simpler={"exponentiated": {"b": 1}, "proportional_hazards": {"a": 1}},
    ),
    Generator(
        "generalized_beta",
        lambda a, b, c: (*steps.exponentiated(c), BetaTail(a, b)),
        "I(G^{c}; {a}, {b})",
        source="Alexander et al. 2012",
        simpler={"beta": {"c": 1}, "kumaraswamy": {"a": 1}},
    ),
    Generator(
        "modified_beta",
        lambda a, b, beta: (Odds((Scale(beta),)), BetaTail(a, b)),
        "I({beta} G/(1 - (1 - {beta}) G); {a}, {b})",
        source="Nadarajah et al. 2014",
        simpler={"geometric": {"a": 1, "b": 1}, "beta": {"beta": 1}},
    ),
    Generator(
        "beta_exponential",
        lambda a, b, lam: (Scale(lam), BetaTail(a, b)),
        "I(1 - (1 - G)^{lam}; {a}, {b})",
        source="Alzaatreh et al. 2013",
        simpler={"beta": {"lam": 1}, "exponentiated_generalized": {"b": 1}},
    ),
    Generator(
        "gamma",
        lambda a: (GammaTail(a),),
        "P({a}, -log(1 - G))",
        {"a": 1},
        "Zografos & Balakrishnan 2009",
    ),
    Generator(
        "reversed_gamma",
        lambda a: (Reversed((GammaTail(a),)),),
        "1 - P({a}, -log G)",
        {"a": 1},
        "Ristic & Balakrishnan 2012",
    ),
    Generator(
        "odd_gamma",
        lambda a: (Expm1(), GammaTail(a)),
        "P({a}, G/(1 - G))",
        source="Torabi & Montazeri 2012",
    ),
    Generator(
        "log_gamma",
        lambda a, b: (Scale(b), GammaTail(a)),
        "P({a}, -{b} log(1 - G))",
        {"a": 1, "b": 1},
        "Amini et al. 2013",
        simpler={"gamma": {"b": 1}, "proportional_hazards": {"a": 1}},
    ),
    Generator(
        "reversed_log_gamma",
        lambda a, b: (Reversed((Scale(b), GammaTail(a))),),
        "1 - P({a}, -{b} log G)",
        {"a": 1, "b": 1},
        "Amini et al. 2013",
        simpler={"reversed_gamma": {"b": 1}, "exponentiated": {"a": 1}},
    ),
    Generator(
        "weibull",
        lambda beta, c: (Scale(beta, -1), Power(c)),
        "1 - exp(-(-log(1 - G)/{beta})^{c})",
        {"beta": 1, "c": 1},
        "Alzaatreh et al. 2013",
        simpler={"proportional_hazards": {"c": 1}},
    ),
    Generator(
        "odd_weibull",
        lambda a, b: (Expm1(), Power(b), Scale(a)),
        "1 - exp(-{a} (G/(1 - G))^{b})",
        source="Bourguignon et al. 2014",
    ),
    Generator(
        "poisson",
        lambda lam: (PoissonTilt(lam),),
        "(1 - exp(-{lam} G))/(1 - exp(-{lam}))",
        {"lam": 0},
        "Nadarajah et al. 2013b",
        {"lam": Domain.REAL},
        proportional={"lam": inf},
    ),
    Generator(
        "exponentiated_poisson",
        lambda lam, a: (*steps.exponentiated(a), PoissonTilt(lam)),
        "(1 - exp(-{lam} G^{a}))/(1 - exp(-{lam}))",
        {"lam": 0, "a": 1},
        "Ristic & Nadarajah 2013",
        simpler={"exponentiated": {"lam": 0}},
    ),
    Generator(
        "geometric_poisson",
        lambda theta, eta: (PoissonTilt(theta, -1), Odds((ScaleOnePlus(eta),))),
        "K/(1 - {eta} (1 - K)), K = (exp({theta} G) - 1)/(exp({theta}) - 1)",
        {"theta": 0, "eta": 0},
        "Nadarajah et al. 2013a",
        {"eta": Domain.SHARE},
    ),
    Generator("inverse", lambda: (Flip(),), "1 - G(1/x)", inverts_time=True),
)
GENERATORS = {generator.name: generator for generator in _ALL}

"""One model: a family, its data and its covariate effects, with every parameter labelled."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.data.lifetimes import Lifetimes, as_lifetimes
from lindbayes.errors import DataError, require_choice, unknown
from lindbayes.families.family import Family
from lindbayes.families.registry import get_family
from lindbayes.formula.design import INTERCEPT, Design
from lindbayes.laws.chain import CURE
from lindbayes.links import chains
from lindbayes.links.base import Role
from lindbayes.links.elementary import Growth, Power, Scale
from lindbayes.maths.backend import NUMPY, Array, Backend, quiet
from lindbayes.maths.values import Domain, Values
from lindbayes.messages import argument, option
from lindbayes.model.coordinates import Coordinates, Reference
from lindbayes.model.identifiability import redundant
from lindbayes.model.predictor import EFFECTS, Predictor, coefficient_variable

type Formula = str | Mapping[str, str] | None

_CURE_ROLE = Role(spread=1.5, reach=40.0)


def scalar_label(name: str) -> str:
    """Label a parameter of the chain. Those of the effects are their intercepts."""
    return f"{name}[{INTERCEPT}]" if name in EFFECTS else name


class Model:
    """What both schools estimate.

    The chain is the family's, with a scale before it for an AFT effect and one after it for a
    PH effect. Covariates add to the free value of their *target*: one of those two scales, a
    parameter of the family, or the cure fraction. The targets' values at covariates of 0 are
    the model's *scalars*.

    Parameters
    ----------
    data, family, formula, effect, cure, fixed
        As for `lindbayes.fit`.
    with_priors : collection of str
        The labels that have a prior of the user's.
    reference : Reference, optional
        By default it is taken from the data.
    """

    def __init__(
        self,
        data: Lifetimes | ArrayLike,
        family: str | Family,
        formula: Formula = None,
        effect: str = "aft",
        cure: bool = False,
        fixed: Mapping[str, float] | None = None,
        with_priors: Collection[str] = (),
        reference: Reference | None = None,
    ) -> None:
        self.family = get_family(family)
        require_choice("effect", effect, EFFECTS)
        self.formulas = self._formulas(formula, effect)
        if cure not in (True, False, None):
            raise ValueError(
                f"cure is True or False; got {cure!r}. To hold the share, also pass "
                "fixed={'cure': 0.3}; for covariates, formula={'cure': 'age'}."
            )
        self.cure = bool(cure) or CURE in self.formulas
        self.design = Design(as_lifetimes(data), self.formulas)
        self.data, self.groups = self.design.data, self.design.groups
        if not (self.data.event | (self.data.left > 0)).any(where=self.data.weights > 0):
            raise DataError("All rows are censored at time 0: they say nothing about lifetimes.")
        self.reference = reference or Reference.of(self.data, among_events=self.cure)
        effects = [name for name in EFFECTS if name in self.formulas]
        self.chain = (
            (Scale("aft", -1),) * ("aft" in effects)
            + self.family.chain
            + (Scale("ph"),) * ("ph" in effects)
        )
        self.domains = self.family.domains | dict.fromkeys(effects, Domain.REAL)
        if self.cure:
            self.domains[CURE] = Domain.SHARE
        self.roles = chains.roles(self.chain) | {CURE: _CURE_ROLE}
        self._settle(fixed or {}, with_priors, effects)
        implied = [
            target
            for target, terms in self.design.fixed.items()
            if not terms.has_intercept and (target in self.scalars or target in self._absorbed)
        ]
        for target in implied:
            self.design.restore_intercept(target)
            self._settle(fixed or {}, with_priors, effects)
        self.predictors = [self._predictor(target) for target in self.design.fixed]
        self._refuse_twin_effects()
        self.coefficients = [label for p in self.predictors for label in p.labels]
        self.sds = [s for term in self.groups for s in term.sd_labels if s not in self.held]
        self.estimated = [*map(scalar_label, self.scalars), *self.coefficients, *self.sds]
        self._places = {label: i for i, label in enumerate(self.estimated)}
        self.labels = [s for s in self.label_domains if s in self.held or s in self.estimated]
        self.notes = [
            *self.design.notes,
            *self._redundancy_notes(),
            *self._intercept_notes(implied),
        ]

    @property
    def title(self) -> str:
        """The family and its effects, in a line."""
        extras = [f"{target} ~ {formula}" for target, formula in self.formulas.items()]
        extras += ["cure fraction"] * (self.cure and CURE not in self.formulas)
        return self.family.name + (f" ({'; '.join(extras)})" if extras else "")

    def _formulas(self, formula: Formula, effect: str) -> dict[str, str]:
        if formula is None or (isinstance(formula, str) and not formula.strip()):
            return {}
        formulas = dict(formula) if isinstance(formula, Mapping) else {effect: formula}
        for target in formulas:
            require_choice("formula target", target, [*EFFECTS, CURE, *self.family.param_names])
        return formulas

    def _settle(
        self, fixed: Mapping[str, float], with_priors: Collection[str], effects: list[str]
    ) -> None:
        self._label_everything()
        self.fixed = self._checked(fixed)
        self.with_priors = self._expand(with_priors)
        self._decide_what_is_held(effects)

    def _redundancy_notes(self) -> list[str]:
        return [
            f"{name} is redundant: the other parameters can undo any change in it. It is held at "
            f"{value:g} and not counted as a parameter."
            for name, value in self.held.items()
            if name not in self.fixed
        ]

    def _intercept_notes(self, implied: list[str]) -> list[str]:
        notes = [
            f"'0 +' changes nothing in the formula for {target}: "
            + (f"{self.family.name}'s own parameters are" if target in EFFECTS else f"{target} is")
            + " its intercept. To hold a parameter, use "
            + option("fixed")
            + "."
            for target in implied
        ]
        return notes + [
            f"The covariates of {p.target} lie so far from 0 that the parameters describe the "
            f"average unit instead ({p.describe_origin()}). That changes no slope or prediction."
            for p in self.predictors
            if p.is_remote
        ]

    def _label_everything(self) -> None:
        self.label_domains = dict(self.family.domains)
        if self.cure:
            self.label_domains[CURE] = Domain.SHARE
        for target, terms in self.design.fixed.items():
            for name in [INTERCEPT] * (target in EFFECTS) + terms.labels:
                self.label_domains[f"{coefficient_variable(target)}[{name}]"] = Domain.REAL
        for term in self.groups:
            self.label_domains |= dict.fromkeys(term.sd_labels, Domain.POSITIVE)

    def _checked(self, fixed: Mapping[str, Any]) -> dict[str, float]:
        checked = {}
        for label, value in fixed.items():
            require_choice("parameter in " + argument("fixed"), label, self.label_domains)
            domain = self.label_domains[label]
            is_number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "iuf"
            if not is_number or not domain.contains(float(value)):
                raise ValueError(
                    argument("fixed")
                    + f" needs one number with {domain.rule(label)}; got {value!r}."
                )
            checked[label] = float(value)
        return checked

    def _expand(self, keys: Collection[str]) -> dict[str, str]:
        """Map each label with a prior to its key: the label, or a whole vector such as "aft"."""
        expanded: dict[str, str] = {}
        for key in sorted(keys, key=lambda key: key in self.label_domains):
            members = [
                label
                for label in self.label_domains
                if label.startswith(f"{key}[") and label != scalar_label(key)
                if label not in self.fixed
            ]
            if key not in self.label_domains and not members:
                raise ValueError(
                    unknown("parameter in " + argument("priors"), key, self.label_domains)
                )
            if key in self.fixed:
                raise ValueError(f"{key} is both fixed and given a prior: choose one.")
            expanded |= dict.fromkeys(members or [key], key)
        return expanded

    @quiet
    def _decide_what_is_held(self, effects: list[str]) -> None:
        self.held = dict(self.fixed)
        """Natural values by label: the user's, and those of redundant parameters."""
        self.known = {
            name: domain.to_free(NUMPY, np.float64(self.fixed[scalar_label(name)]))
            for name, domain in self.domains.items()
            if scalar_label(name) in self.fixed
        }
        """Free values, by name, of the scalars that are not estimated."""
        for name in effects:
            if not self.design.fixed[name].has_intercept:
                self.known.setdefault(name, np.float64(0))
        own = sorted(
            (name for name in self.family.param_names if name not in self.known),
            # The last are held. One with covariates must stay free to take up their centring.
            key=lambda name: (name not in self.formulas, name in self.family.hold),
        )
        # An AFT intercept is tried for every model: if it is redundant, units do not matter.
        chain = self.chain if "aft" in effects else (Scale("aft", -1), *self.chain)
        domains = tuple((self.domains | {"aft": Domain.REAL}).items())
        zeros = frozenset(name for name, free in self.known.items() if free == 0)
        varying = frozenset(self.formulas) - set(EFFECTS)
        spare = redundant(
            chain, domains, (*own, "aft", *effects[("aft" in effects) :]), zeros, varying
        )
        self.is_closed = "aft" in spare
        self._absorbed = set(effects) & spare
        for name in (*own, *effects):
            if name not in spare or name in self.known or scalar_label(name) in self.with_priors:
                continue
            self.known[name] = np.float64(0)
            if name not in EFFECTS:
                self.held[name] = float(self.domains[name].to_natural(NUMPY, 0.0)) + 0.0
        self.scalars = [name for name in self.domains if name not in self.known]
        closed_unless_fixed = bool(self.fixed) and "aft" in redundant(
            chain, domains, (*self.family.param_names, "aft"), frozenset(), frozenset()
        )
        self.coordinates = Coordinates(
            self.chain,
            self.domains,
            self.scalars,
            self.family.relative,
            last_resort="aft" if closed_unless_fixed else None,
        )

    def _refuse_twin_effects(self) -> None:
        """Refuse one covariate on two targets that act alike, as AFT and PH do on a Weibull."""
        acting = [p for p in self.predictors if p.labels and p.target != CURE]
        zeros = frozenset(name for name, free in self.known.items() if free == 0)
        varying = frozenset(self.formulas)
        for one, other in combinations(acting, 2):
            pair, domains = (one.target, other.target), tuple(self.domains.items())
            if redundant(self.chain, domains, pair, zeros, varying) and (
                labels := one.overlap(other, self.data.weights)
            ):
                raise DataError(
                    f"{', '.join(labels)} are collinear: in {self.family.name}, {pair[0]} and "
                    f"{pair[1]} change the lifetime in the same way. Keep one of the two."
                )

    def _predictor(self, target: str) -> Predictor:
        centred = target in self.scalars or (
            target in self._absorbed and (target == "aft" or self._ph_intercept() is not None)
        )
        return Predictor(
            target,
            self.design.fixed[target],
            self.data.weights,
            centred=centred,
            scale=self.effect_scale(target),
            held=self.held,
            apart=self.with_priors,
        )

    def effect_scale(self, target: str) -> float:
        """Give the size of a large effect on this target's free value."""
        if self.is_signed_rate(target):
            return float(np.exp(-self.reference.log_time))
        acts_on_time = self.family.chain[0] in (Scale(target), Scale(target, -1))
        return self.reference.spread if target == "aft" or acts_on_time else 1.0

    def is_signed_rate(self, name: str) -> bool:
        """Tell whether a parameter is a growth rate of either sign, and so no logarithm."""
        return self.domains[name] is Domain.REAL and Growth(name) in chains.sketch(self.chain)

    def _ph_intercept(self) -> int | None:
        """Find the scale link that can shift eta: only scales and powers may follow it."""
        for position, link in reversed(list(enumerate(self.chain))):
            if isinstance(link, Scale) and link.name in self.scalars:
                return position
            if not isinstance(link, Scale | Power):
                break
        return None

    def _moved(
        self, values: Values, centres: Mapping[str, Array], sign: int, given: Collection[str]
    ) -> Values:
        """Move the scalars between covariates of 0 and the covariates' centre, AFT aside."""
        shifts = {t: sign * c for t, c in centres.items() if t not in EFFECTS and t not in given}
        values = values.shifted(shifts)
        if "ph" in centres and (position := self._ph_intercept()) is not None:
            link, tail = self.chain[position], self.chain[position + 1 :]
            assert isinstance(link, Scale)
            if link.name not in given:
                gain = values.xp.exp(chains.forward(values.xp, tail, 0.0, values)[1])
                values = values.shifted({link.name: sign * link.sign * centres["ph"] / gain})
        return values

    def solve(
        self,
        xp: Backend,
        at: Mapping[str, Array],
        given: Mapping[str, Array],
        centres: Mapping[str, Array],
        log_time: Array,
    ) -> Values:
        """Give the scalars from their coordinates, which describe the unit at the centre.

        Parameters
        ----------
        xp : backend
        at : mapping
            Coordinates by name.
        given : mapping
            Free values of the scalars that have no coordinate.
        centres : mapping
            By target, its predictor at the covariates' centre.
        log_time : array
            The reference time.
        """
        known = {name: xp.asarray(free) for name, free in self.known.items()} | dict(given)
        values = self.coordinates.solve(xp, at, known, log_time - centres.get("aft", 0.0))
        return self._moved(values, centres, -1, given)

    def measure(
        self, values: Values, names: Collection[str], centres: Mapping[str, Array], log_time: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Invert `solve`: give these names' coordinates, and their log slopes in free values."""
        central = self._moved(values, centres, 1, set(self.scalars) - set(names))
        return self.coordinates.measure(central, names, log_time - centres.get("aft", 0.0))

    def values(self, free: Array) -> Values:
        """Give the scalars from free estimates, whose last axis follows `estimated`."""
        scalars = {name: free[..., i, None] for i, name in enumerate(self.scalars)}
        return Values(NUMPY, self.domains, free=self.known | scalars)

    def part(self, free: Array, labels: list[str]) -> Array:
        """Pick some labels from the last axis of free estimates."""
        return free[..., [self._places[label] for label in labels]]

    def centres(self, free: Array) -> dict[str, Array]:
        """Give each centred predictor at the covariates' centre."""
        return {
            p.target: (self.part(free, p.labels) @ p.centre)[..., None] + p.offset_centre
            for p in self.predictors
            if p.centred
        }

    @quiet
    def natural(self, free: Array) -> Array:
        """Turn free estimates into natural ones."""
        natural = np.array(free, dtype=float)
        for i, label in enumerate(self.estimated):
            natural[..., i] = self.label_domains[label].to_natural(NUMPY, natural[..., i])
        return natural

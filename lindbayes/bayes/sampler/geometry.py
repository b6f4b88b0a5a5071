"""The coordinates that the sampler moves in, and the prior's density there.

They are anchored whatever the priors are, so each prior is carried over with its Jacobian.
Everything runs in both backends: PyTensor for the sampler's gradient, NumPy to read its draws.
A scalar keeps a last axis of length 1.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lindbayes.bayes import correlation
from lindbayes.bayes.correlation import Triangle
from lindbayes.bayes.sampler import margins
from lindbayes.bayes.sampler.groups import GroupGeometry
from lindbayes.maths.backend import NUMPY, Array, Backend, Floats, quiet
from lindbayes.maths.values import Domain, Values
from lindbayes.model.draws import Draws
from lindbayes.model.priors import COEFFICIENT_SPREAD, Priors, log_normal
from lindbayes.model.spec import scalar_label

type Constants = Mapping[str, Array]

_PIECE = 100_000


class State(NamedTuple):
    """The parameters at one point."""

    values: Values
    coefficients: dict[str, Array]
    centres: dict[str, Array]
    log_sds: dict[str, Array]
    roots: list[Triangle]
    effects: list[list[Array]]
    log_prior: Array


class Geometry:
    """The *head* has the estimated labels' coordinates and the correlations'; the rest, groups'.

    The head is given as scores, which pass through the `margins`. Every number that depends on
    the data is in `constants`, so that a compiled density can serve other data.
    """

    def __init__(self, priors: Priors) -> None:
        model = self.model = priors.model
        self.priors = priors
        self.anchored = [n for n in model.scalars if scalar_label(n) not in priors.bounds]
        by_target = {predictor.target: predictor for predictor in model.predictors}
        self.groups = []
        for term in model.groups:
            predictor = by_target[term.target]
            can_absorb = predictor.centred and not priors.bounds.keys() & {*predictor.labels}
            self.groups.append(GroupGeometry(term, predictor, can_absorb))
        ends = accumulate((len(p.labels) for p in model.predictors), initial=len(model.scalars))
        self._spans = [slice(*span) for span in pairwise(ends)]
        self.head = len(model.estimated) + sum(len(term.correlations) for term in model.groups)
        self.size = self.head + sum(group.levels * group.size for group in self.groups)
        scales = priors.sd_scales()
        self.constants: dict[str, Floats] = {
            **margins.identity(self.head),
            "log_time": np.array([model.reference.log_time]),
            "means": np.array([priors.normal(name)[0] for name in model.scalars]),
            "sd_scales": np.array([scales[label] for label in model.sds]),
        }
        for predictor in model.predictors:
            own = priors.default_coefficients(predictor)
            self.constants |= {
                f"{predictor.target} whitening": predictor.whitening.T,
                f"{predictor.target} to_prior": predictor.to_white.T[:, own],
                f"{predictor.target} centre": predictor.centre[:, None],
                f"{predictor.target} offset": np.array([predictor.offset_centre]),
            }

    def follow(self, draws: Draws) -> None:
        """Fit the groups' coordinates to the likelihood around some draws."""
        for i, group in enumerate(self.groups):
            parts = group.stand_in(self.model, draws)
            self.constants |= {f"{i} {name}": part for name, part in parts.items()}

    def state(self, xp: Backend, scores: Array, rest: Array, constants: Constants) -> State:
        """Give the parameters, and the log density of the prior up to a constant."""
        model = self.model
        head, log_slopes = margins.forward(xp, scores, constants)
        own = {label: head[..., i : i + 1] for i, label in enumerate(model.estimated)}
        confined, terms = {}, [log_slopes.sum(axis=-1, keepdims=True)]
        for label in (label for label in own if label in self.priors.bounds):
            confined[label], log_slope = _confine(xp, own[label], *self.priors.bounds[label])
            terms.append(log_slope + self.priors.user[label].logp(xp, confined[label]))
        free = {s: model.label_domains[s].to_free(xp, value) for s, value in confined.items()}
        log_sds = {label: free.get(label, own[label]) for label in model.sds}
        white = {p.target: head[..., s] for p, s in zip(model.predictors, self._spans, strict=True)}
        roots = self._roots(xp, head, log_sds, terms)
        effects, absorbed = self._effects(xp, rest, roots, white, constants, terms)
        coefficients, centres = self._coefficients(xp, white, confined, constants, terms)
        at = {name: own[scalar_label(name)] for name in self.anchored}
        given = {name: free[scalar_label(name)] for name in model.scalars if name not in at}
        seen = {target: centre + absorbed.get(target, 0.0) for target, centre in centres.items()}
        values = model.solve(xp, at, given, seen, constants["log_time"])
        terms += self._scalar_terms(values, at, centres, seen if absorbed else None, constants)
        free = log_sds | {scalar_label(name): values.free(name) for name in model.scalars}
        for p in model.predictors:
            free |= {s: coefficients[p.target][..., i : i + 1] for i, s in enumerate(p.labels)}
        for label in (label for label in self.priors.user if label not in confined):
            domain = model.label_domains[label]
            terms.append(self.priors.user[label].logp(xp, domain.to_natural(xp, free[label])))
            terms.append(domain.log_slope(xp, free[label]))
        for i, label in enumerate(model.sds):
            if label not in self.priors.user:
                ratio = xp.exp(log_sds[label]) / constants["sd_scales"][i]
                terms.append(log_normal(ratio, 0.0, 1.0) + log_sds[label])
        return State(values, coefficients, centres, log_sds, roots, effects, sum(terms))

    def _roots(
        self, xp: Backend, head: Array, log_sds: Constants, terms: list[Array]
    ) -> list[Triangle]:
        roots, start = [], len(self.model.estimated)
        for term in self.model.groups:
            partials = []
            for shape in correlation.beta_shapes(len(term.effects)):
                free, start = head[..., start : start + 1], start + 1
                partials.append(Domain.SIGNED_UNIT.to_natural(xp, free))
                terms.append(shape * Domain.SIGNED_UNIT.log_slope(xp, free))
            sds = [
                xp.exp(log_sds[label]) if label in log_sds else np.float64(self.model.held[label])
                for label in term.sd_labels
            ]
            roots.append(correlation.root_of(xp, sds, partials))
        return roots

    def _effects(
        self,
        xp: Backend,
        point: Array,
        roots: list[Triangle],
        white: dict[str, Array],
        constants: Constants,
        terms: list[Array],
    ) -> tuple[list[list[Array]], dict[str, Array]]:
        """Give the effects and their means' share of the intercepts; take theirs from `white`."""
        effects, start, seen = [], 0, dict(white)
        absorbed: dict[str, Array] = {}
        for i, (group, root) in enumerate(zip(self.groups, roots, strict=True)):
            target, prefix = group.term.target, f"{i} "
            own = {k.removeprefix(prefix): v for k, v in constants.items() if k.startswith(prefix)}
            end = start + group.levels * group.size
            found = group.effects(xp, point[..., start:end], root, seen[target], own)
            for k, mean in enumerate(found.means):
                absorbed[target] = absorbed.get(target, 0.0) + mean * own["mimic"][k, 0]
                white[target] = white[target] - mean * own["mimic"][k, 1:]
            effects.append(found.values)
            terms.append(found.log_density)
            start = end
        return effects, absorbed

    def _coefficients(
        self,
        xp: Backend,
        white: dict[str, Array],
        confined: dict[str, Array],
        constants: Constants,
        terms: list[Array],
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        coefficients, centres = {}, {}
        for predictor in self.model.predictors:
            target = predictor.target
            centre = constants[f"{target} offset"]
            if predictor.labels:
                b = xp.dot(white[target], constants[f"{target} whitening"])
                for i, label in enumerate(predictor.labels):
                    if label in confined:
                        b = xp.where(np.arange(len(predictor.labels)) == i, confined[label], b)
                if self.priors.default_coefficients(predictor):
                    standard = xp.dot(b, constants[f"{target} to_prior"])
                    density = log_normal(standard, 0.0, COEFFICIENT_SPREAD)
                    terms.append(density.sum(axis=-1, keepdims=True))
                coefficients[target] = b
                centre = centre + xp.dot(b, constants[f"{target} centre"])
            if predictor.centred:
                centres[target] = centre
        return coefficients, centres

    def _scalar_terms(
        self,
        values: Values,
        at: Mapping[str, Array],
        centres: Constants,
        seen: Constants | None,
        constants: Constants,
    ) -> list[Array]:
        """Give the default priors of the scalars, and the Jacobian of the sampler's coordinates."""
        model, names, log_time = self.model, self.priors.default_scalars, constants["log_time"]
        terms = []
        if seen is not None or names != self.anchored:
            terms += self.log_jacobian(values, centres if seen is None else seen, log_time)
            at, slopes = model.measure(values, names, centres, log_time)
            terms += slopes.values()
        for name in names:
            mean = constants["means"][model.scalars.index(name)]
            terms.append(log_normal(at[name], mean, self.priors.normal(name)[1]))
        return terms

    def log_jacobian(self, values: Values, centres: Constants, log_time: Array) -> list[Array]:
        """Give the terms of log |d free values / d coordinates|."""
        slopes = self.model.measure(values, self.anchored, centres, log_time)[1]
        return [-slope for slope in slopes.values()]

    def draws(self, scores: Floats, rest: Floats) -> tuple[Draws, Floats]:
        """Read points, one in each line, in bounded memory. Also give the prior's log density."""
        step = max(_PIECE // self.size, 1)
        pieces = [slice(start, start + step) for start in range(0, len(scores), step)]
        draws, log_priors = zip(*(self._read(scores[p], rest[p]) for p in pieces), strict=True)
        return Draws.joined(draws), np.concatenate(log_priors)

    @quiet
    def _read(self, scores: Floats, rest: Floats) -> tuple[Draws, Floats]:
        model, count = self.model, len(scores)
        state = self.state(NUMPY, scores, rest, self.constants)
        scalars = [np.broadcast_to(state.values.free(name), (count, 1)) for name in model.scalars]
        parts = [np.zeros((count, 0)), *scalars, *state.coefficients.values()]
        roots = [np.zeros((count, len(root), len(root))) for root in state.roots]
        for stack, root in zip(roots, state.roots, strict=True):
            for i, j in zip(*np.tril_indices(len(root)), strict=True):
                stack[:, i, j] = np.ravel(root[i][j])
        effects = [np.stack(values, axis=-1) for values in state.effects]
        free = np.hstack([*parts, *state.log_sds.values()])
        return Draws(free, effects, roots), state.log_prior[:, 0]

    def log_prior_of(self, free: Floats) -> Floats:
        """Give the prior's log density in these coordinates, at free estimates without groups."""
        model, priors = self.model, self.priors
        total = np.zeros(free.shape[:-1])
        if not priors.user:
            total += model.part(free, model.sds).sum(axis=-1)
            return sum(priors.log_densities(free, natural=False).values(), total)
        total += sum(priors.log_densities(free, natural=True).values())
        heads = self.locate(free) if priors.bounds else free
        for i, label in enumerate(model.estimated):
            if label in priors.bounds:
                total += _confine(NUMPY, heads[..., i], *priors.bounds[label])[1]
            else:
                total += model.label_domains[label].log_slope(NUMPY, free[..., i])
        terms = self.log_jacobian(model.values(free), model.centres(free), model.reference.log_time)
        return np.asarray(sum(terms, total[..., None]))[..., 0]

    @quiet
    def locate(self, free: Floats) -> Floats:
        """Give the head's coordinates after the margins, for free estimates."""
        model, head = self.model, free.copy()
        centres, log_time = model.centres(free), model.reference.log_time
        at, _ = model.measure(model.values(free), self.anchored, centres, log_time)
        for name in self.anchored:
            head[..., model.scalars.index(name)] = at[name][..., 0]
        for predictor, span in zip(model.predictors, self._spans, strict=True):
            head[..., span] = free[..., span] @ predictor.to_white.T
        for label, bounds in self.priors.bounds.items():
            index = model.estimated.index(label)
            head[..., index] = _release(model.natural(free)[..., index], *bounds)
        return head


def _confine(xp: Backend, point: Array, lower: float, upper: float) -> tuple[Array, Array]:
    """Map the line onto an interval, with the log slope up to a constant."""
    if np.isfinite(lower) and np.isfinite(upper):
        share = Domain.SHARE.to_natural(xp, point)
        return np.float64(lower) + np.float64(upper - lower) * share, Domain.SHARE.log_slope(
            xp, point
        )
    if np.isfinite(lower):
        return np.float64(lower) + xp.exp(point), point
    return np.float64(upper) - xp.exp(point), point


def _release(value: Floats, lower: float, upper: float) -> Floats:
    gaps = [np.log(np.abs(value - end)) for end in (lower, upper) if np.isfinite(end)]
    return np.clip(gaps[0] - sum(gaps[1:]), -700, 700)

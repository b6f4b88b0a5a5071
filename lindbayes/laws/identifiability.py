"""Find the parameters that change nothing which the others cannot change too."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lindbayes.laws.form import Form
from lindbayes.laws.shifted import THRESHOLD
from lindbayes.laws.summed import every_link, with_links
from lindbayes.links.base import Link
from lindbayes.links.spline import Spline
from lindbayes.maths.backend import NUMPY, quiet
from lindbayes.maths.values import Domain, Values

_STEP = 1e-5
# Differencing leaves about 1e-10 of an exact dependence; real effects leave over 1e-6.
_DEPENDENT = 3e-8
_COVARIATES = np.array([[0.0], [0.31], [0.57]])
_LEVELS = np.concatenate([[-60, -25, -12], np.linspace(-6, 3, 28), [4.0, 5.0]])


def redundant(
    form: Form,
    domains: Mapping[str, Domain],
    candidates: Sequence[str],
    held: Mapping[str, float],
    varying: Collection[str],
) -> list[str]:
    """List the candidates whose effect on eta is a combination of earlier candidates' effects.

    This is a test of the rank of eta's Jacobian. Dependence holds almost everywhere or almost
    nowhere, so one arbitrary point decides it. Parameters `held` at a free value of 0 stay there,
    as that often simplifies a link. Those `varying` with covariates are tried at several values.
    """
    at_zero = frozenset(name for name, free in held.items() if free == 0)
    if form.has_threshold:
        # Nothing else moves the start of the support.
        form, candidates = form.unshifted, [name for name in candidates if name != THRESHOLD]
    found = _redundant(form, tuple(domains.items()), tuple(candidates), at_zero, frozenset(varying))
    return list(found)


def _with_even_knots(link: Link) -> Link:
    """Spread a spline's knots over the times that are tested: their places decide no rank."""
    if not isinstance(link, Spline):
        return link
    return replace(link, knots=tuple(np.exp(np.linspace(-3.5, 2.0, len(link.names) + 1))))


def arbitrary_value(position: int) -> float:
    """Give an ordinary free value that stands in no simple ratio to those of other positions."""
    return 0.15 + 0.5 * (0.618034 * (position + 1) % 1)


@lru_cache(maxsize=1024)
@quiet
def _redundant(
    form: Form,
    domains: tuple[tuple[str, Domain], ...],
    candidates: tuple[str, ...],
    at_zero: frozenset[str],
    varying: frozenset[str],
) -> tuple[str, ...]:
    form = replace(form, chain=with_links(form.chain, _with_even_knots))
    free = {}
    ordinary: dict[str, float] = {}
    for link in every_link(form.links):
        ordinary |= link.ordinary_values()
    for position, (name, _) in enumerate(domains):
        value = 0.0 if name in at_zero else ordinary.get(name, arbitrary_value(position))
        free[name] = value + (_COVARIATES if name in varying else 0 * _COVARIATES)
    law = form.law(Values(NUMPY, dict(domains), free=free))
    log_x = law.log_quantile(_LEVELS)
    steps = _STEP * np.eye(len(candidates))[:, :, None, None]
    sides = [law.shifted(dict(zip(candidates, s, strict=True))).eta(log_x) for s in (steps, -steps)]
    effects = (sides[0] - sides[1]).reshape(len(candidates), log_x.size)
    effects = effects[:, np.isfinite(effects).all(axis=0)]
    effects /= np.maximum(np.linalg.norm(effects, axis=0), _STEP)
    kept: list[int] = []
    for i in range(len(candidates)):
        if np.linalg.svd(effects[[*kept, i]], compute_uv=False)[-1] > _DEPENDENT:
            kept.append(i)
    return tuple(name for i, name in enumerate(candidates) if i not in kept)

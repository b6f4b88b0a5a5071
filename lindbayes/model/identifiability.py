"""Find the parameters that change nothing which the others cannot change too."""

from functools import lru_cache

import numpy as np

from lindbayes.links import chains
from lindbayes.links.base import Chain
from lindbayes.maths.backend import NUMPY, quiet
from lindbayes.maths.values import Domain, Values

_STEP = 1e-5
# Differencing leaves about 1e-10 of an exact dependence; real effects leave over 1e-6.
_DEPENDENT = 3e-8
_LEVELS = np.concatenate([[-60, -25, -12], np.linspace(-6, 3, 28), [4.0, 5.0]])


@lru_cache(maxsize=1024)
@quiet
def redundant(
    chain: Chain,
    domains: tuple[tuple[str, Domain], ...],
    candidates: tuple[str, ...],
    at_zero: frozenset[str],
    varying: frozenset[str],
) -> frozenset[str]:
    """Name the candidates whose effect on eta is a combination of earlier candidates' effects.

    Dependence holds almost everywhere or almost nowhere, so one arbitrary point decides it.
    Parameters held `at_zero` on the free scale stay there, as that often simplifies a link.
    Those `varying` with covariates are tried at several values at once.
    """
    free = {}
    for position, (name, _) in enumerate(domains):
        arbitrary = 0.0 if name in at_zero else 0.15 + 0.5 * (0.618034 * (position + 1) % 1)
        free[name] = arbitrary + (name in varying) * np.array([[0.0], [0.31], [0.57]])
    ranges = dict(domains)
    log_x = chains.inverse(NUMPY, chain, _LEVELS, Values(NUMPY, ranges, free=free))
    steps = _STEP * np.eye(len(candidates))[:, :, None, None]
    sides = []
    for sign in (1, -1):
        moved = {name: free[name] + sign * steps[i] for i, name in enumerate(candidates)}
        sides.append(
            chains.forward(NUMPY, chain, log_x, Values(NUMPY, ranges, free=free | moved))[0]
        )
    effects = (sides[0] - sides[1]).reshape(len(candidates), log_x.size)
    effects = effects[:, np.isfinite(effects).all(axis=0)]
    effects /= np.maximum(np.linalg.norm(effects, axis=0), _STEP)
    kept: list[int] = []
    for i in range(len(candidates)):
        if np.linalg.svd(effects[[*kept, i]], compute_uv=False)[-1] > _DEPENDENT:
            kept.append(i)
    return frozenset(name for i, name in enumerate(candidates) if i not in kept)

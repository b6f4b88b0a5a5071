"""The covariance of a distance estimator, by the infinitesimal jackknife.

Raising the Kaplan-Meier estimate at one event moves a little mass to that event from the next,
and so tilts the objective. Greenwood's covariance of the estimate, carried through these tilts,
is the sandwich's filling; the objective's own Hessian is its bread. Neither assumes that the
family is right.
"""

from __future__ import annotations

import numpy as np

from lindbayes.frequentist.distances import Steps, loss_scale, misfit, spacings
from lindbayes.frequentist.estimators import Estimator
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Floats, quiet
from lindbayes.model.likelihood import make_blocks

_NUDGE = 1e-5


@quiet
def sandwich(estimator: Estimator, free: Floats, bread: Floats) -> Floats:
    """Give a root of the covariance, from a root of the objective's inverse Hessian."""
    model, method, units = estimator.model, estimator.method, estimator.units
    steps = Steps.of(model.data.left[units], model.data.event[units])
    events = np.flatnonzero(steps.rise[0])
    # n times leave n + 1 spacings.
    size = steps.n + (method == "mps")
    share, at_risk = steps.after[0, events] * (steps.n / size), size - events

    def transfer(at: Floats) -> Floats:
        """Give what a unit loses at each event, less what it would lose at the next."""
        law = model.baseline(at)
        if method == "mps":
            return np.diff(_log_spacings(law, steps))
        log_s = law.logsf(np.log(steps.times[0, events]))
        later = misfit(method, share[:-1], log_s[1:], size)
        return misfit(method, share, log_s, size) - np.append(later, 0.0)

    tilts = np.array([transfer(free + move) - transfer(free - move) for move in _NUDGE * bread.T])
    tilts *= size * loss_scale(method, size) / (2 * _NUDGE)
    # Once no unit is left at risk the estimate is 1, with no variance.
    uncertain = at_risk > 1
    onward = np.cumsum((tilts * (1 - share))[:, uncertain][:, ::-1], axis=1)[:, ::-1]
    filling = onward / np.sqrt(at_risk * (at_risk - 1.0))[uncertain]
    spare = len(events) - len(tilts)
    if spare < 1 or not np.isfinite(filling).all():
        return np.full_like(bread, np.nan)
    # Fitted residuals are smaller than true ones, as in regression.
    return bread @ np.linalg.qr(filling.T, mode="r").T * np.sqrt(len(events) / spare)


def _log_spacings(law: Law, steps: Steps) -> Floats:
    gaps = spacings(steps)
    logs = np.zeros(gaps.weights.shape[1])
    for block in make_blocks(gaps):
        logs[block.positions] = block.term(law, *block.log_times)
    return logs[gaps.weights[0] > 0]

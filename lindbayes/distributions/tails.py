"""How fast a NumPy law's tails fall, which decides whether an integral over it exists."""

import numpy as np

from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array

FAR = 1e18
"""A log x so large that a power's constant and logarithmic factors vanish beside it."""

# The relative rounding error of a limit that is read off a chain.
_ROUNDING = 1e-12


def is_defective(law: Law) -> Array:
    """Tell whether some units never fail."""
    return law.eta_at_infinity() < np.inf


def upper_index(law: Law) -> Array:
    """Give the a for which S(x) falls like x^-a: huge for a light tail, 0 for none at all."""
    return np.where(is_defective(law), 0.0, _index(np.exp(law.eta(np.float64(FAR)))))


def lower_index(law: Law) -> Array:
    """Give the a for which F(x) rises from 0 like x^a."""
    return _index(-law.eta(np.float64(-FAR)))


def exponential_rate(law: Law) -> Array:
    """Give the limit of H(x) / x: the h for which S(x) falls like exp(-h x)."""
    # Short of overflow inside the chain, unless the rate is infinite anyway.
    near, far = (law.eta(np.float64(at)) - at for at in (200.0, 280.0))
    trend = np.where((far < near) & (far < 300), 0.0, np.inf)
    return np.where(np.abs(far - near) <= _ROUNDING, np.exp(far), trend)


def _index(minus_log_tail: Array) -> Array:
    # A tail that falls only like a power of log x leaves about log(FAR) / FAR.
    return np.where(minus_log_tail < 1e4, 0.0, minus_log_tail / FAR)


def is_below(value: Array, threshold: Array) -> Array:
    """Tell whether `value` is below a threshold by more than the threshold's rounding error."""
    return value < threshold * (1 - _ROUNDING)

"""Net survival with no family assumed, from an excess hazard that is constant in bands of time.

Estimators that subtract the expected deaths need each unit's background hazard at every age. The
likelihood needs it only at the deaths, and that is what the data hold.
"""

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.errors import DataError
from lindbayes.maths.backend import Floats, quiet

_MOST_BANDS = 40
_BISECTIONS = 50


@quiet
def net_curve(data: Lifetimes) -> pd.DataFrame:
    """Give net ``survival`` at each ``time`` of a death, and its log's ``variance``."""
    if data.has_intervals or np.isfinite(data.cutoff).any():
        raise DataError(
            "Net survival needs exact or right-censored times without cutoffs, since the data "
            "hold the background hazard at one time only."
        )
    died = data.event & (data.weights > 0)
    deaths, background, weights = data.left[died], data.background[died], data.weights[died]
    times = np.unique(deaths)
    if not len(times):
        return pd.DataFrame({"time": times, "survival": times, "variance": times})
    count = min(round(1.5 * min(weights.sum(), len(times) ** 2) ** (1 / 3)), _MOST_BANDS)
    shares = np.linspace(0, 1, max(count, 1) + 1)[1:]
    ends = np.unique(np.quantile(deaths, shares, method="inverted_cdf", weights=weights))
    band, lived = np.searchsorted(ends, deaths), _time_at_risk(data, ends)

    # The likelihood's slope falls as a band's excess hazard rises to the hazard of all its deaths.
    low, high = np.zeros(len(ends)), np.bincount(band, weights) / lived
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rises = np.bincount(band, weights / (background + middle[band])) > lived
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    information = np.bincount(band, weights / (background + low[band]) ** 2)

    starts, of_time = (
        np.append(data.entry[data.weights > 0].min(), ends[:-1]),
        np.searchsorted(ends, times),
    )

    def accumulated(rates: Floats, power: int) -> Floats:
        before = np.append(0.0, np.cumsum(rates * (ends - starts) ** power))
        return before[of_time] + rates[of_time] * (times - starts[of_time]) ** power

    survival, variance = np.exp(-accumulated(low, 1)), accumulated(1 / information, 2)
    return pd.DataFrame({"time": times, "survival": survival, "variance": variance})


def _time_at_risk(data: Lifetimes, ends: Floats) -> Floats:
    """Give the weighted time under observation in each band, from the bands' ends."""
    so_far = [data.weights @ (np.clip(end, data.entry, data.left) - data.entry) for end in ends]
    return np.diff(so_far, prepend=0.0)

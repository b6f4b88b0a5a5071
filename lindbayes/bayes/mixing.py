"""Rank-normalised R-hat and effective sample sizes, for many quantities at once.

They are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), and equal ArviZ's. It
takes one quantity at a time, and so needs seconds for a thousand group effects.
"""

import numpy as np
import pandas as pd
from scipy import fft
from scipy.special import ndtri

from lindbayes.maths.backend import Floats, quiet
from lindbayes.maths.chunks import chunks

_AT_ONCE = 100_000
_TAILS = (0.05, 0.95)


def mixing_table(values: Floats, tails: bool = True) -> pd.DataFrame:
    """Tabulate ``r_hat``, ``ess_bulk`` and perhaps ``ess_tail`` of (chains, draws, quantities)."""
    chains, draws, count = values.shape
    parts = (values[..., some] for some in chunks(count, _AT_ONCE // (chains * draws)))
    lines = [_diagnostics(np.ascontiguousarray(np.moveaxis(p, -1, 0)), tails) for p in parts]
    return pd.DataFrame(np.vstack(lines), columns=["r_hat", "ess_bulk", "ess_tail"][: 2 + tails])


@quiet
def _diagnostics(values: Floats, tails: bool) -> Floats:
    """Give a line of the table for each quantity. Here and below, quantities come first."""
    count, chains, draws = values.shape
    if draws < 4:
        return np.full((count, 2 + tails), np.nan)
    halves = _halves(values)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    r_hat = np.fmax(_r_hat(scores), _r_hat(folded)) if chains > 1 else np.full(count, np.nan)
    columns = [r_hat, _ess(scores)]
    if tails:
        limits = np.quantile(values, _TAILS, axis=(1, 2), keepdims=True)
        columns.append(np.minimum(*(_ess(1.0 * (halves <= limit)) for limit in limits)))
    return np.where(np.isnan(values).any(axis=(1, 2)), np.nan, columns).T


def _halves(values: Floats) -> Floats:
    half = values.shape[2] // 2
    return np.concatenate([values[..., :half], values[..., -half:]], axis=1)


def _normal_scores(values: Floats) -> Floats:
    """Replace each quantity's draws by Blom's scores of their ranks. Ties share the mean rank."""
    lines = values.reshape(len(values), -1)
    size, order = lines.shape[1], np.argsort(lines)
    order += size * np.arange(len(lines))[:, None]
    ordered = lines.take(order)
    is_new = np.ones(lines.shape, bool)
    is_new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(is_new)
    ties = np.diff(starts, append=lines.size)
    by_half_ranks = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(lines.size)
    scores[order.ravel()] = by_half_ranks[2 * (starts % size) + ties - 1].repeat(ties)
    return scores.reshape(values.shape)


def _r_hat(values: Floats) -> Floats:
    between, within = values.mean(axis=2).var(axis=1, ddof=1), values.var(axis=2, ddof=1)
    return np.sqrt(between / within.mean(axis=1) + 1 - 1 / values.shape[2])


def _ess(values: Floats) -> Floats:
    """Sum autocorrelations in pairs for as long as those are positive, and make them fall."""
    count, chains, draws = values.shape
    means, padded = values.mean(axis=2, keepdims=True), fft.next_fast_len(2 * draws, real=True)
    spectra = fft.rfft(values - means, padded)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    covariances = fft.irfft(power, padded)[:, :draws] / draws
    within, pooled = covariances[:, :1], covariances[:, :1] + means.var(axis=1, ddof=1)
    correlations = 1 - (within * draws / (draws - 1) - covariances) / pooled
    correlations[:, 0] = 1
    pairs = correlations[:, : max((draws - 1) // 2, 1) * 2].reshape(count, -1, 2)
    sums = pairs.sum(axis=2)
    is_counted = np.logical_and.accumulate(sums[:, :-1] > 0, axis=1)
    total = np.minimum.accumulate(sums[:, :-1], axis=1).sum(axis=1, where=is_counted)
    even, odd = pairs[np.arange(count), is_counted.sum(axis=1)].T
    time = 2 * total - 1 + np.where((even > 0) | (even + odd >= 0), even, 0)
    size = chains * draws
    is_constant = np.ptp(values, axis=(1, 2)) == 0
    return np.where(is_constant, size, size / np.maximum(time, 1 / np.log10(size)))

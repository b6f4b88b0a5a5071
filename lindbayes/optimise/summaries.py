"""Small stand-ins for large blocks of rows, on which searches are run."""

import numpy as np

from lindbayes.model.likelihood import Block

_PIECE = 65_536


def condense(block: Block, bins: int, by_mass: bool = False) -> Block:
    """Replace the rows in each narrow bin of log time by two, with the same first 3 moments.

    That is Gauss's quadrature rule for the bin, so any smooth sum over the rows keeps its value
    to the fourth order in the bin's width, for every family. With `by_mass`, crowded stretches
    get narrower bins. Intervals have two times, so only their repeats are merged.
    """
    if block.width <= 2 * bins:
        return block
    if block.kind == "interval":
        return _merge_repeats(block)
    times, weights = block.log_times[0][0], block.weights[0]
    low, span = times.min(), np.ptp(times) or 1.0
    edges = low + span * np.linspace(0, 1, bins + 1)
    if by_mass:
        order = np.argsort(times)
        shares = np.cumsum(weights[order]) / weights.sum()
        quantiles = np.interp(np.linspace(0, 1, bins // 2), shares, times[order])
        edges = np.unique(np.concatenate([edges[::2], quantiles]))
    count = len(edges) - 1
    sums = np.zeros((4, count))
    for start in range(0, len(times), _PIECE):
        piece, term = times[start : start + _PIECE], weights[start : start + _PIECE]
        if by_mass:
            index = np.searchsorted(edges, piece, side="right") - 1
        else:
            index = ((piece - low) * (count / span)).astype(np.intp)
        index = np.minimum(index, count - 1)
        gap = piece - edges[index]
        for power in range(4):
            sums[power] += np.bincount(index, term, count)
            term = term * gap
    used = sums[0] > 0
    mass, (mean, second, third) = sums[0, used], sums[1:, used] / sums[0, used]
    variance = second - mean**2
    spread = variance > 1e-10 * np.diff(edges)[used] ** 2
    variance = np.where(spread, variance, 1.0)
    lean = (third - 3 * mean * second + 2 * mean**3) / (2 * variance)
    half = np.sqrt(lean**2 + variance)
    upper_share = np.where(spread, (half - lean) / (2 * half), 0.0)
    centre = edges[:-1][used] + mean
    nodes = np.concatenate([centre + spread * (lean - half), (centre + lean + half)[spread]])
    masses = np.concatenate([mass * (1 - upper_share), (mass * upper_share)[spread]])
    return Block(block.kind, np.zeros((1, len(nodes)), int), (nodes[None],), masses[None])


def _merge_repeats(block: Block) -> Block:
    left, _, width = (times[0] for times in block.log_times)
    _, first, index = np.unique(left + 1j * width, return_index=True, return_inverse=True)
    merged = block.select(0, first)
    weights = np.bincount(index, block.weights[0])[None]
    return Block(block.kind, merged.positions, merged.log_times, weights)


def subsample(block: Block, share: float) -> Block:
    """Take about this share of the rows, evenly over the order of their times and weights."""
    count = max(int(block.width * share), 50)
    if count >= block.width:
        return block
    # Sorting a thinned block is as good, and keeps the cost linear.
    thinned = np.arange(0, block.width, max(block.width // (8 * count), 1))
    order = thinned[np.argsort(block.log_times[0][0, thinned])]
    mass = np.cumsum(block.weights[0, order])
    chosen = order[np.searchsorted(mass, (np.arange(count) + 0.5) * mass[-1] / count)]
    sample = block.select(0, chosen)
    weights = np.full((1, count), block.weights.sum() / count)
    return Block(block.kind, sample.positions, sample.log_times, weights)

"""Finding clipping in a recording that does not say where its range ends."""

import numpy as np

from probelab.common import Array

_FEWEST = 8
_BAND = 0.005
_PILE = 2.5


def clipped_samples(samples: Array) -> Array:
    """Count the samples of each capture that lie on a rail. `samples` is (captures, length).

    A rail is the last value of an integer type, or an extreme that holds over 2.5 times as many
    samples as the level, or the 0.5 % of the span, next to it. A free signal thins out towards
    its extremes; even a coarsely digitized sine piles up by at most 1/(√2 − 1) = 2.41.
    """
    low, high = float(samples.min()), float(samples.max())
    counts = np.zeros(len(samples), dtype=np.int64)
    if low == high:
        return counts
    limits = np.iinfo(samples.dtype) if samples.dtype.kind in "iu" else np.finfo(samples.dtype)
    for rail, far, beyond in (high, low, np.greater_equal), (low, high, np.less_equal):
        on_rail = beyond(samples, rail + 1e-9 * (far - rail))
        piled = np.count_nonzero(on_rail)
        if rail not in (limits.min, limits.max):
            if piled < _FEWEST:
                continue
            nearest = np.max if rail == high else np.min
            gap = float(nearest(samples, where=~on_rail, initial=far)) - rail
            edge = rail + max(1.01 * gap, _BAND * (far - rail), key=abs)
            if piled <= _PILE * (np.count_nonzero(beyond(samples, edge)) - piled) + _FEWEST / 2:
                continue
        counts += np.count_nonzero(on_rail, axis=1)
    return counts

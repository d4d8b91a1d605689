"""Whether each band of frequencies has converged, and what would help if it has not."""

from itertools import pairwise

import numpy as np

from probelab.analysis.branches.estimator import Fit
from probelab.analysis.outcome import Advice, Band, Convergence, Status, Verdict
from probelab.analysis.statistics import Statistics
from probelab.analysis.status import Rows
from probelab.arrays import Array

_PAPER_EDGES_HZ = (0.0, 1.6e6, 4.9e6, 6.4e6, 7.4e6, 8.5e6)
_LEAST_BAND_BINS = 4
_RESOLVED_SHARE = 0.85
_STRONG = 8.0  # A wave this far above the noise is not in doubt for want of segments.


def band_edges_hz(frequency_hz: Array, chosen_hz: tuple[float, ...] = ()) -> tuple[float, ...]:
    """Return the chosen edges, or else edges that cover every bin.

    They are the paper's, one band for each resonance, if the bins reach about as far as its
    waves do and are fine enough. Otherwise there are up to five bands of equal width.
    """
    if chosen_hz:
        return chosen_hz
    width_hz, top_hz = float(frequency_hz[0]), float(frequency_hz[-1])
    if 7.4e6 < top_hz <= 20e6 and _LEAST_BAND_BINS * width_hz <= 1e6:
        return (*(edge for edge in _PAPER_EDGES_HZ if edge < top_hz), top_hz)
    count = int(np.clip(len(frequency_hz) // _LEAST_BAND_BINS, 1, 5))
    return tuple(width_hz * round(len(frequency_hz) * n / count) for n in range(count + 1))


def verdict_on(
    rows: Rows, fit: Fit, statistics: Statistics, chosen_hz: tuple[float, ...]
) -> Verdict:
    """Judge each band by the rank-1 rows of its bins: those from its low edge to below its high.

    The last band includes its high edge.
    """
    frequency_hz = statistics.frequency_hz
    edges = band_edges_hz(frequency_hz, chosen_hz)
    ends = np.searchsorted(frequency_hz, np.array(edges) * (1 - 1e-6))
    ends[-1] = np.searchsorted(frequency_hz, edges[-1] * (1 + 1e-6))
    best = rows[rows.rank == 1]
    bands = (
        _band(low_hz, high_hz, best[np.arange(start, stop)], fit)
        for (low_hz, start), (high_hz, stop) in pairwise(zip(edges, ends, strict=True))
    )
    return Verdict(len(np.unique(statistics.configurations)), tuple(bands))


def _band(low_hz: float, high_hz: float, best: Rows, fit: Fit) -> Band:
    silent, ambiguous, resolved = map(int, np.bincount(best.status, minlength=3))
    counts = resolved, ambiguous, silent
    hidden = _holds_hidden_signal(best, fit)
    if not hidden and not resolved and ambiguous <= 0.02 * silent:
        return Band(low_hz, high_hz, Convergence.NO_SIGNAL, *counts)
    if not hidden and resolved >= _RESOLVED_SHARE * (resolved + ambiguous):
        return Band(low_hz, high_hz, Convergence.CONVERGED, *counts)
    return Band(low_hz, high_hz, Convergence.NOT_CONVERGED, *counts, _advice(best, fit))


def _holds_hidden_signal(best: Rows, fit: Fit) -> bool:
    """Return whether the bins without a signal of their own are, together, more than noise."""
    quiet = best.branches.bin[(best.status == Status.NO_SIGNAL) & ~best.pickup]
    value = fit.posterior.observed.value[quiet]
    # Each |value|² has mean 2 and variance 4, and adjacent Hann bins raise that by 0.4 of itself.
    return bool(np.sum(np.abs(value) ** 2 - 2) > 4 * np.sqrt(5.6 * value.size))


def _advice(best: Rows, fit: Fit) -> tuple[Advice, ...]:
    """Return the remedies that a fair part of the band's ambiguous bins call for, commonest first."""
    doubtful = best[best.status == Status.AMBIGUOUS]
    bins, posterior = doubtful.branches.bin, fit.posterior
    coherent = np.sum(np.abs(posterior.observed.value[bins]) ** 2 - 2, axis=1)
    crowded = posterior.noise_variance(fit.models.misfit[bins]) > 2
    causes = {
        Advice.WIDER_SEARCH: doubtful.on_edge,
        Advice.MORE_SEGMENTS: coherent < _STRONG**2,
        Advice.FINER_BINS: crowded & (len(posterior.observed.baselines) >= 12),
        Advice.OTHER_BASELINES: np.ones(len(bins), dtype=bool),
    }
    votes = np.bincount(np.argmax(list(causes.values()), axis=0), minlength=len(causes))
    order = np.argsort(-votes, kind="stable")
    advice = tuple(list(causes)[n] for n in order if votes[n] > 0.2 * len(bins))
    return advice or (Advice.MORE_SEGMENTS,)

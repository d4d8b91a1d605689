"""Whether each band of frequencies has converged, and what would help if it has not."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from probelab.analysis.branches.estimator import SURE, Fit
from probelab.analysis.branches.faint import pooled_height
from probelab.analysis.branches.models import Posterior
from probelab.analysis.outcome import Advice, Band, Convergence, Status, Verdict
from probelab.analysis.self_calibration import ChainFault
from probelab.analysis.statistics import Statistics
from probelab.analysis.status import Rows
from probelab.arrays import Array

_PAPER_EDGES_HZ = (0.0, 1.6e6, 4.9e6, 6.4e6, 7.4e6, 8.5e6)
_LEAST_BAND_BINS = 4
_TRUSTED_SHARE = 0.93
_CLEAR = 6.5  # Nearer to the noise, which branch of a bin is the strongest is still chance.
_FAINT = 3.6
_STRONG = 10.0  # A wave this far above the noise is not in doubt for want of segments.
_MANY_BASELINES = 12  # If so many cannot fit a bin, it holds too many waves.


@dataclass(frozen=True)
class _Bins:
    """What the verdict needs to know of each bin."""

    index: Array
    status: Array
    artefact: Array
    """The bin is within the window's reach of pickup or of a strong wave."""
    trust: Array
    """The chance that the rank-1 row is a measurement."""
    height: Array
    """Of the bin's signal above the noise, in standard deviations, up to `_STRONG`."""
    remedy: Array
    """The index in `Advice` of what would help the bin."""
    surplus: Array
    """The mean of L·|γ|² − 1 over the configurations, which noise alone leaves at 0."""

    def __getitem__(self, bins: Array | slice) -> "_Bins":
        return _Bins(*(values[bins] for values in vars(self).values()))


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
    rows: Rows,
    fit: Fit,
    fault: ChainFault | None,
    statistics: Statistics,
    chosen_hz: tuple[float, ...],
) -> Verdict:
    """Judge each band by the rank-1 rows of its bins: those from its low edge to below its high.

    The last band includes its high edge.
    """
    frequency_hz = statistics.frequency_hz
    edges = band_edges_hz(frequency_hz, chosen_hz)
    ends = np.searchsorted(frequency_hz, np.array(edges) * (1 - 1e-6))
    ends[-1] = np.searchsorted(frequency_hz, edges[-1] * (1 + 1e-6))
    bins = _describe(rows[rows.rank == 1], fit, fault, statistics)
    bands = (
        _band(low_hz, high_hz, bins[start:stop], fit.posterior)
        for (low_hz, start), (high_hz, stop) in pairwise(zip(edges, ends, strict=True))
    )
    return Verdict(len(np.unique(statistics.configurations)), tuple(bands))


def _describe(best: Rows, fit: Fit, fault: ChainFault | None, statistics: Statistics) -> _Bins:
    observed, probability = fit.posterior.observed, best.branches.probability
    count = len(observed.baselines)
    # A signal that no wave fits is at least as high as what is left after three σ of noise.
    unfitted = observed.total - 2 * count - 6 * np.sqrt(count)
    height = np.maximum(
        fit.models.share.max(axis=1) * np.sqrt(observed.weight), np.sqrt(unfitted.clip(0))
    )
    crowded = (fit.posterior.noise_variance(fit.models.misfit) > 2) & (count >= _MANY_BASELINES)
    causes = {
        Advice.CALIBRATION: fault.spoils(best.branches) if fault else np.zeros_like(crowded),
        Advice.WIDER_SEARCH: (best.cut_off | fit.beyond_range) & (count >= _MANY_BASELINES / 2),
        Advice.MORE_SEGMENTS: (height < _STRONG) & (fit.odds.elsewhere.max(axis=1) < 1),
        Advice.FINER_BINS: crowded | fit.sure.any(axis=1),
    }
    advice, loud = list(Advice), best.pickup | best.leaked | (height >= _STRONG)
    overruled = (best.status != Status.RESOLVED) & (probability >= SURE)
    return _Bins(
        index=best.branches.bin,
        status=best.status,
        artefact=np.convolve(loud, np.ones(5))[2:-2] > 0,
        trust=np.where(overruled, 0, probability),
        height=np.minimum(height, _STRONG),
        remedy=np.select(
            list(causes.values()),
            [advice.index(cause) for cause in causes],
            advice.index(Advice.OTHER_BASELINES),
        ),
        surplus=statistics.segments @ statistics.coherence / count - 1,
    )


def _band(low_hz: float, high_hz: float, bins: _Bins, posterior: Posterior) -> Band:
    silent, ambiguous, resolved = map(int, np.bincount(bins.status, minlength=3))
    signal = bins[bins.status != Status.NO_SIGNAL]
    # Noise alone now and then lifts a bin just over a threshold.
    by_chance = resolved <= silent // 500 and ambiguous <= (silent + 40) // 50
    by_chance = by_chance and bool(np.all(signal.height < _CLEAR))
    quiet = bins[((bins.status == Status.NO_SIGNAL) | by_chance) & ~bins.artefact]
    hidden = _hide_a_signal(quiet.surplus, len(posterior.observed.baselines))
    hidden = hidden or (silent > 3 * resolved and pooled_height(posterior, quiet.index) > _FAINT)
    if by_chance and not hidden:
        return Band(low_hz, high_hz, Convergence.NO_SIGNAL, resolved, ambiguous, silent)
    if not hidden and _is_settled(signal):
        return Band(low_hz, high_hz, Convergence.CONVERGED, resolved, ambiguous, silent)
    advice = _advice(signal)
    return Band(low_hz, high_hz, Convergence.NOT_CONVERGED, resolved, ambiguous, silent, advice)


def _is_settled(signal: _Bins) -> bool:
    """Return whether the signal is clear of the noise, and nearly all of it can be trusted."""
    # Weighing by power keeps faint bins from lowering the means as they rise out of the noise.
    power = signal.height**2 + 1e-12
    clear = np.average(power, weights=power) >= _CLEAR**2
    return bool(clear and np.average(signal.trust, weights=power) >= _TRUSTED_SHARE)


def _hide_a_signal(surplus: Array, configurations: int) -> bool:
    """Return whether bins that have no signal one by one are, together, more than noise."""
    if not len(surplus):
        return False
    # L·|γ|² has a variance of 1 at most, and adjacent Hann bins add 0.4 to that of their mean.
    return bool(surplus.mean() > max(4 * np.sqrt(1.4 / (len(surplus) * configurations)), 0.05))


def _advice(signal: _Bins) -> tuple[Advice, ...]:
    """Return the remedies that a fair part of the band's doubt calls for, the greatest first."""
    doubt = (1 - signal.trust) * signal.height**2
    votes = np.bincount(signal.remedy, doubt * (signal.status == Status.AMBIGUOUS), len(Advice))
    order = np.argsort(-votes, kind="stable")
    advice = tuple(list(Advice)[n] for n in order if votes[n] > 0.2 * votes.sum())
    return advice or (Advice.MORE_SEGMENTS,)

"""Whether each band of frequencies has converged, and what would help if it has not."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_dilation

from probelab.analysis import tuning
from probelab.analysis.branches import Evidence
from probelab.analysis.quality.status import Rows
from probelab.analysis.spectra import window
from probelab.analysis.tables import Advice, Band, Convergence, Status, Verdict
from probelab.common import Array

PAPER_BAND_EDGES_HZ = (0.0, 1.6e6, 4.9e6, 6.4e6, 7.4e6, 8.5e6)
"""The frequency ranges of the five cyclotron resonances of the paper's plasma."""

_PAPER_TOP_HZ = 20e6  # With more bins than this, the paper's waves are not what is sought.
_MOST_BANDS = len(PAPER_BAND_EDGES_HZ) - 1
_LEAST_BAND_BINS = 4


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
    """Of the bin's signal above the noise, in standard deviations, up to `tuning.STRONG`."""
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
    fine = _LEAST_BAND_BINS * width_hz <= np.diff(PAPER_BAND_EDGES_HZ).min()
    if fine and PAPER_BAND_EDGES_HZ[-2] < top_hz <= _PAPER_TOP_HZ:
        return (*(edge for edge in PAPER_BAND_EDGES_HZ if edge < top_hz), top_hz)
    count = int(np.clip(len(frequency_hz) // _LEAST_BAND_BINS, 1, _MOST_BANDS))
    return tuple(width_hz * round(len(frequency_hz) * n / count) for n in range(count + 1))


def verdict_on(rows: Rows, evidence: Evidence, chosen_hz: tuple[float, ...]) -> Verdict:
    """Judge each band by the rank-1 rows of its bins: those from its low edge to below its high.

    The last band includes its high edge.
    """
    statistics = evidence.statistics
    frequency_hz = statistics.frequency_hz
    edges = band_edges_hz(frequency_hz, chosen_hz)
    ends = np.searchsorted(frequency_hz, np.array(edges) * (1 - 1e-6))
    ends[-1] = np.searchsorted(frequency_hz, edges[-1] * (1 + 1e-6))
    bins = _describe(rows[rows.rank == 1], evidence)
    bands = (
        _band(low_hz, high_hz, bins[start:stop], evidence)
        for (low_hz, start), (high_hz, stop) in pairwise(zip(edges, ends, strict=True))
    )
    return Verdict(len(np.unique(statistics.configurations)), tuple(bands))


def _describe(best: Rows, evidence: Evidence) -> _Bins:
    statistics, fault, height = evidence.statistics, evidence.fault, evidence.height
    count, probability = len(statistics.segments), best.branches.probability
    crowded = evidence.crowded & (count >= tuning.MANY_BASELINES)
    causes = {
        Advice.CALIBRATION: fault.spoils(best.branches) if fault else np.zeros_like(crowded),
        Advice.WIDER_SEARCH: (best.cut_off | evidence.beyond_range)
        & (count >= tuning.MANY_BASELINES / 2),
        Advice.MORE_SEGMENTS: (height < tuning.STRONG) & ~evidence.contested,
        Advice.FINER_BINS: crowded | evidence.sure,
    }
    advice, loud = list(Advice), best.pickup | best.leaked | (height >= tuning.STRONG)
    overruled = (best.status != Status.RESOLVED) & (probability >= tuning.SURE)
    return _Bins(
        index=best.branches.bin,
        status=best.status,
        artefact=binary_dilation(loud, iterations=window.REACH_BINS),
        trust=np.where(overruled, 0, probability),
        height=np.minimum(height, tuning.STRONG),
        remedy=np.select(
            list(causes.values()),
            [advice.index(cause) for cause in causes],
            advice.index(Advice.OTHER_BASELINES),
        ),
        surplus=statistics.segments @ statistics.coherence / count - 1,
    )


def _band(low_hz: float, high_hz: float, bins: _Bins, evidence: Evidence) -> Band:
    silent, ambiguous, resolved = map(int, np.bincount(bins.status, minlength=3))
    signal = bins[bins.status != Status.NO_SIGNAL]
    # Noise alone now and then lifts a bin just over a threshold.
    one_resolved, one_ambiguous, head_start = tuning.BY_CHANCE
    by_chance = (
        resolved <= silent // one_resolved and ambiguous <= (silent + head_start) // one_ambiguous
    )
    by_chance = by_chance and bool(np.all(signal.height < tuning.CLEAR))
    quiet = bins[((bins.status == Status.NO_SIGNAL) | by_chance) & ~bins.artefact]
    hidden = _hide_a_signal(quiet.surplus, len(evidence.statistics.segments))
    hidden = hidden or (
        silent > tuning.MOSTLY_SILENT * resolved
        and evidence.pooled_height(quiet.index) > tuning.FAINT
    )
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
    clear = np.average(power, weights=power) >= tuning.CLEAR**2
    return bool(clear and np.average(signal.trust, weights=power) >= tuning.TRUSTED_SHARE)


def _hide_a_signal(surplus: Array, configurations: int) -> bool:
    """Return whether bins that have no signal one by one are, together, more than noise."""
    if not len(surplus):
        return False
    # L·|γ|² has a variance of 1 at most.
    sigma = np.sqrt(window.SHARED_SQUARES / (len(surplus) * configurations))
    return bool(surplus.mean() > max(tuning.SURPLUS_SIGMAS * sigma, tuning.LEAST_SURPLUS))


def _advice(signal: _Bins) -> tuple[Advice, ...]:
    """Return the remedies that a fair part of the band's doubt calls for, the greatest first."""
    doubt = (1 - signal.trust) * signal.height**2
    votes = np.bincount(signal.remedy, doubt * (signal.status == Status.AMBIGUOUS), len(Advice))
    order = np.argsort(-votes, kind="stable")
    advice = tuple(list(Advice)[n] for n in order if votes[n] > tuning.ADVICE_SHARE * votes.sum())
    return advice or (Advice.MORE_SEGMENTS,)

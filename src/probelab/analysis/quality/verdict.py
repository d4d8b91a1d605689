"""Whether each band of frequencies has converged."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches import Evidence
from probelab.analysis.numerics import widened
from probelab.analysis.quality.advice import advice_for, remedies_of
from probelab.analysis.quality.bands import band_edges_hz, preset_for
from probelab.analysis.quality.status import Rows
from probelab.analysis.spectra import window
from probelab.analysis.tables import Advice, Band, Convergence, Status, Verdict
from probelab.common import Array
from probelab.settings import AnalysisSettings


@dataclass(frozen=True)
class _Bins:
    """What the verdict needs to know of each bin."""

    index: Array
    status: Array
    """Of the rank-1 row."""
    artefact: Array
    """The bin is within the window's reach of pickup or of a strong wave."""
    trust: Array
    """The chance that the rank-1 row is a measurement."""
    presence: Array
    """The chance that it stands for a wave, there or elsewhere; 1 if no wave fits the signal."""
    height: Array
    """Of the bin's signal above the noise, in standard deviations, up to `tuning.STRONG`."""
    rows: Array
    """How many of its rows are resolved."""
    wrong: Array
    """How many of those may be expected to be false."""
    open_rows: Array
    """How many are ambiguous though they stand well clear of the noise."""
    unexplained: Array
    found: Array
    owed: Array
    """The power of its sure waves, and that which they should hold if some decay."""
    incoherent: Array
    """It has far more power than noise, as from waves that have lost their coherence."""
    masked: Array
    remedies: Array
    surplus: Array

    def __getitem__(self, bins: Array | slice) -> "_Bins":
        return _Bins(*(values[bins] for values in vars(self).values()))


def verdict_on(rows: Rows, evidence: Evidence, settings: AnalysisSettings) -> Verdict:
    """Judge each band by its bins: those from its low edge to below its high.

    The last band includes its high edge.
    """
    statistics = evidence.statistics
    frequency_hz, choice = statistics.frequency_hz, (settings.band_edges_hz, settings.band_preset)
    edges = band_edges_hz(frequency_hz, *choice)
    ends = np.searchsorted(frequency_hz, np.array(edges) * (1 - 1e-6))
    ends[-1] = np.searchsorted(frequency_hz, edges[-1] * (1 + 1e-6))
    bins = _describe(rows, evidence)
    bands = (
        _band(low_hz, high_hz, bins[start:stop], evidence)
        for (low_hz, start), (high_hz, stop) in pairwise(zip(edges, ends, strict=True))
    )
    count = len(np.unique(statistics.configurations))
    return Verdict(count, tuple(bands), preset_for(frequency_hz, *choice))


def _describe(rows: Rows, evidence: Evidence) -> _Bins:
    best, branches, losses = rows[rows.rank == 1], rows.branches, evidence.losses
    loud = best.pickup | best.leaked | (evidence.height >= tuning.STRONG)
    overruled = (best.status != Status.RESOLVED) & (best.branches.probability >= tuning.SURE)
    resolved = rows.status == Status.RESOLVED
    clear = (rows.status == Status.AMBIGUOUS) & (branches.significance > tuning.CLEAR)
    sure = evidence.branches[evidence.branches.probability >= tuning.SURE]
    above = evidence.above_floor_v2_hz > evidence.power_v2_hz / 2
    kept = losses.at_shortest * losses.for_angles
    found, lost = np.bincount(sure.bin, sure.power_v2_hz, len(kept)), evidence.incoherent_v2_hz
    decaying = above & (kept < tuning.KEPT_NEARLY_ALL)
    return _Bins(
        index=best.branches.bin,
        status=best.status,
        artefact=widened(loud, window.REACH_BINS),
        trust=np.where(overruled, 0, best.branches.probability),
        presence=np.where(best.branches.presence > 0.5, best.branches.presence, 1),
        height=np.minimum(evidence.height, tuning.STRONG),
        rows=np.bincount(branches.bin, resolved),
        wrong=np.bincount(branches.bin, resolved * (1 - branches.probability)),
        open_rows=np.bincount(branches.bin, clear),
        unexplained=evidence.unexplained,
        found=found,
        owed=np.where(decaying, evidence.above_floor_v2_hz, (found + lost) * (lost > 0)),
        incoherent=above & (kept < tuning.KEPT_AT_ALL) | (lost > 0),
        masked=evidence.chain.common_share > tuning.STRONG_COMMON,
        remedies=remedies_of(best, evidence),
        surplus=evidence.surplus,
    )


def _band(low_hz: float, high_hz: float, bins: _Bins, evidence: Evidence) -> Band:
    silent, ambiguous, resolved = map(int, np.bincount(bins.status, minlength=3))

    def band(state: Convergence, *advice: Advice) -> Band:
        return Band(low_hz, high_hz, state, resolved, ambiguous, silent, advice)

    if not resolved and bins.masked.sum() > max(len(bins.index) / 2, 2 * window.REACH_BINS + 1):
        return band(Convergence.MASKED, Advice.SHIELDING)
    signal = bins[bins.status != Status.NO_SIGNAL]
    # Noise alone now and then lifts a bin just over a threshold.
    by_chance = resolved <= silent * tuning.RESOLVED_BY_CHANCE
    by_chance &= ambiguous <= (silent + tuning.HEAD_START) * tuning.AMBIGUOUS_BY_CHANCE
    by_chance &= bool(np.all(signal.height < tuning.CLEAR))
    quiet = bins[((bins.status == Status.NO_SIGNAL) | by_chance) & ~bins.artefact]
    hidden = (
        _hide_a_signal(quiet.surplus[~quiet.masked], len(evidence.statistics.segments))
        or quiet.incoherent.sum() > tuning.INCOHERENT_SHARE * len(bins.index)
        or (
            silent > tuning.MOSTLY_SILENT * resolved
            and evidence.pooled_height(quiet.index) > tuning.FAINT
        )
    )
    whole = bins.found.sum() >= tuning.FOUND_SHARE * bins.owed.sum()
    if by_chance and not hidden:
        return band(Convergence.NO_SIGNAL)
    if not hidden and _is_settled(signal) and whole:
        return band(Convergence.CONVERGED)
    doubt = (1 - bins.trust) * (bins.status == Status.AMBIGUOUS) + bins.open_rows + bins.unexplained
    doubt = doubt * bins.height**2 + bins.wrong * tuning.CLEAR**2
    doubt += (bins.status == Status.NO_SIGNAL) * bins.incoherent * tuning.CLEAR**2
    if not whole:
        doubt += (
            np.clip((bins.owed - bins.found) / np.maximum(bins.owed + bins.found, 1e-300), 0, 1)
            * tuning.STRONG**2
        )
    return band(Convergence.NOT_CONVERGED, *advice_for(bins.remedies, doubt))


def _is_settled(signal: _Bins) -> bool:
    """Return whether the signal is clear and explained, and its rows can be trusted."""
    # A bin that rises out of the noise must not unsettle its band. So bins count by their power,
    # and the doubt whether one holds a wave at all is not held against the wave's place.
    power, rows = signal.height**2 + 1e-12, signal.rows.sum()
    clear = (
        np.average(power, weights=power) >= tuning.CLEAR**2
        or power[signal.status == Status.RESOLVED].sum() >= tuning.CLEAR_TOGETHER**2
    )
    return bool(
        clear
        and signal.trust @ power >= tuning.TRUSTED_SHARE * signal.presence @ power
        and np.average(signal.unexplained, weights=power) <= tuning.MOST_UNEXPLAINED
        and signal.wrong.sum() <= tuning.MOST_WRONG * rows + tuning.WRONG_IN_ANY
        and signal.open_rows.sum() <= tuning.MOST_OPEN * rows + 1
    )


def _hide_a_signal(surplus: Array, configurations: int) -> bool:
    """Return whether bins that have no signal one by one are, together, more than noise."""
    if not len(surplus):
        return False
    # L·|γ|² has a variance of 1 at most.
    sigma = np.sqrt(window.SHARED_SQUARES / (len(surplus) * configurations))
    return bool(surplus.mean() > max(tuning.SURPLUS_SIGMAS * sigma, tuning.LEAST_SURPLUS))

"""What a user must be told about an inversion, in whole sentences."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import common_line, longest_m
from probelab.analysis.branches import Evidence
from probelab.analysis.numerics import running_median
from probelab.analysis.quality.status import Rows
from probelab.analysis.tables import Status
from probelab.common import counted, frequency_unit, listed, scaled
from probelab.settings import AnalysisSettings


def layout_notes(evidence: Evidence, settings: AnalysisSettings) -> Iterator[str]:
    """Say what these baselines, segments and search settings cannot show."""
    statistics, alias_rad_m = evidence.statistics, evidence.shortest_alias_rad_m
    count, reach_rad_m = len(np.unique(statistics.configurations)), evidence.reach_rad_m
    length_mm = 1e3 * longest_m(statistics.baselines_m)
    if (line := common_line(statistics.baselines_m)) is not None:
        angle_deg = np.degrees(np.arctan2(line[1], line[0]))
        yield (
            f"All baselines lie on one line, at {angle_deg:.0f}° from the y axis, so only the "
            "wavenumber along it is known. The other component needs a baseline at another angle."
        )
    if count < tuning.FEW_CONFIGURATIONS:
        yield (
            f"With {counted(count, 'configuration')}, many wave vectors fit the same phases. "
            "More configurations will tell them apart."
        )
    if reach_rad_m < 0.999 * settings.k_max_rad_m:
        yield (
            f"k_max_rad_m = {settings.k_max_rad_m:,.6g} is beyond what baselines of up to "
            f"{length_mm:,.4g} mm allow, so waves were sought and judged within "
            f"±{reach_rad_m:,.4g} rad/m only. Set it to the range in which waves are possible."
        )
    if count > 1 and alias_rad_m < 2 * reach_rad_m:
        yield (
            "These baselines cannot tell apart wave vectors that differ by "
            f"{_floored(alias_rad_m)} rad/m, and the search covers ±{reach_rad_m:,.6g} rad/m. If "
            f"the waves are known to lie within ±{_floored(alias_rad_m / 2)} rad/m, set "
            "k_max_rad_m below that; otherwise add unevenly spaced baselines."
        )
    if (fewest := int(statistics.segments.min())) < tuning.FEW_SEGMENTS:
        yield (
            f"A configuration has as few as {counted(fewest, 'segment')}, so only strong waves "
            "stand out from the noise. Shorter segments or a longer dwell give more."
        )


def result_notes(rows: Rows, evidence: Evidence) -> Iterator[str]:
    """Say which rows are not the waves that they may seem to be."""
    bins, statistics = rows.branches.bin, evidence.statistics
    cut_off = bins[(rows.cut_off | evidence.beyond_range[bins]) & (rows.status != Status.NO_SIGNAL)]
    if len(cut_off):
        yield (
            f"In {counted(len(np.unique(cut_off)), 'bin')}, a peak lies on or beyond the edge of "
            "the search range. Raise k_max_rad_m to see whether waves lie outside it."
        )
    yield from _turbulence(rows, evidence)
    yield from _missing_power(evidence)
    # A broad common signal has a note of its own.
    broad = running_median(evidence.chain.common_share, tuning.COMMON_BINS)
    common = np.unique(bins[rows.pickup & (broad[bins] <= tuning.NOTABLE_COMMON)])
    if len(common):
        power = np.abs(statistics.cross.mean(axis=0))
        lines = np.split(common, np.flatnonzero(np.diff(common) > 1) + 1)
        centres = [statistics.frequency_hz[line[power[line].argmax()]] for line in lines]
        size, unit = frequency_unit(max(centres))
        yield (
            f"Both probes see the same signal near {listed([f'{f / size:.4g}' for f in centres])} "
            f"{unit}, as with pickup or the breathing mode. Those rows are marked as pickup."
        )


def suspects_notes(suspects: Sequence[int], left_out: bool) -> Iterator[str]:
    """Name the configurations that disagree with the rest."""
    if not suspects:
        return
    names, one = listed([str(number) for number in suspects]), len(suspects) == 1
    subject = f"Configuration {names} disagrees" if one else f"Configurations {names} disagree"
    if left_out:
        yield f"{subject} with the rest, and {'was' if one else 'were'} left out."
    else:
        yield (
            f"{subject} with the rest, as after a knock to the probe or a loose cable. "
            f"To leave {'it' if one else 'them'} out, set analysis.exclude or exclude_suspects."
        )


def _turbulence(rows: Rows, evidence: Evidence) -> Iterator[str]:
    """Say how soon the waves lose their coherence, if that costs the layout much of it."""
    waves, losses = rows.branches[rows.status == Status.RESOLVED], evidence.losses
    if not len(waves.bin):
        return
    if np.median(losses.at_shortest[waves.bin]) <= tuning.KEPT_AT_SHORTEST:
        length_mm = 1e3 * np.median(np.nan_to_num(waves.coherence_length_m, nan=np.inf))
        yield (
            f"The waves stay coherent for about {length_mm:.3g} mm along their way, so shorter "
            "baselines would show more of them."
        )
    if np.median(losses.for_angles[waves.bin]) <= tuning.KEPT_FOR_ANGLES:
        yield (
            "The waves' directions scatter, so baselines across them lose their coherence. "
            f"Baselines near {losses.direction_deg % 180:.0f}°, along the waves, keep it."
        )
    unknown = np.isnan(waves.width_rad_m[:, 1]) & (waves.decay_rad_m > 0)
    if unknown.mean() > 0.5 and common_line(evidence.statistics.baselines_m) is None:
        yield (
            "No baseline reaches far across the waves, so their width in that direction is "
            "unknown. S(k, f) draws the least that it can be."
        )


def _missing_power(evidence: Evidence) -> Iterator[str]:
    """Say where much power stands above the noise floor, and yet belongs to no wave."""
    waves, above = evidence.branches, evidence.above_floor_v2_hz
    held = np.bincount(waves.bin, waves.power_v2_hz * (waves.presence > 0.5), len(above))
    missing = (above - held) / (evidence.power_v2_hz + 1e-300)
    bins = np.flatnonzero(running_median(missing, tuning.COMMON_BINS) > tuning.NOTABLE_MISSING)
    if len(bins) >= tuning.COMMON_BINS:
        low, high = (scaled(end, "Hz") for end in evidence.statistics.frequency_hz[bins[[0, -1]]])
        yield (
            f"In {len(bins)} bins from {low} to {high}, about {100 * np.median(missing[bins]):.0f} "
            "% of the power lies above the noise floor but in no wave, and S(k, f) lacks it. It is "
            "noise of each probe, or waves that only shorter baselines along them would show."
        )


def _floored(value: float) -> str:
    """Return a limit rounded down, to three digits or to a whole number, so that it still holds."""
    decimals = max(0, 2 - math.floor(math.log10(value)))
    return f"{math.floor(value * 10**decimals) / 10**decimals:,.{decimals}f}"

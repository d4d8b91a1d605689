"""What a user must be told about an inversion, in whole sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from probelab.analysis.baselines import common_line, longest_m
from probelab.analysis.branches import ChainFault, Evidence
from probelab.analysis.quality.status import Rows
from probelab.analysis.tables import FittedCalibration, Status
from probelab.common import counted, listed
from probelab.settings import AnalysisSettings

_FEW_SEGMENTS = 10
_FEW_CONFIGURATIONS = 5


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
    if count < _FEW_CONFIGURATIONS:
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
            f"These baselines cannot tell apart wave vectors that differ by {alias_rad_m:,.0f} "
            f"rad/m, and the search covers ±{reach_rad_m:,.0f} rad/m. If the waves are known "
            f"to lie within ±{alias_rad_m / 2:,.0f} rad/m, set k_max_rad_m below that; "
            "otherwise add unevenly spaced baselines."
        )
    if (fewest := int(statistics.segments.min())) < _FEW_SEGMENTS:
        yield (
            f"There are as few as {fewest} segments in a configuration, so only strong waves "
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
    common = np.unique(bins[rows.pickup])
    if len(common):
        power = np.abs(statistics.cross.mean(axis=0))
        lines = np.split(common, np.flatnonzero(np.diff(common) > 1) + 1)
        centres = [statistics.frequency_hz[line[power[line].argmax()]] for line in lines]
        yield (
            f"Both probes see the same signal near {listed([f'{f / 1e6:.4g}' for f in centres])} "
            "MHz, as with pickup or the breathing mode. Those rows are marked as pickup."
        )


def chain_notes(fault: ChainFault | None, fitted: FittedCalibration | None) -> Iterator[str]:
    """Report a fault of the measuring chain, and what self-calibration could not evidence."""
    if fault and fault.inverted:
        yield (
            "One channel seems to have its sign reversed, so no row is trusted. Change "
            "analysis.calibration.inverted, or use --self-calibrate."
        )
    elif fault:
        remedy = "Check the stage's zero and the cables" if fitted else "Use --self-calibrate"
        yield (
            "All baselines share a phase error, as from a probe offset or a cable skew, and it "
            "shifts the wavenumbers; rows that it may have spoiled are ambiguous. "
            f"{remedy}, or declare it under analysis.calibration."
        )
    if not fitted:
        return
    if fitted.inverted:
        yield "Self-calibration found one channel's sign reversed, and corrected it."
    if np.isnan(fitted.offset_direction_deg):
        yield "Too few waves are resolved for self-calibration, so it changed nothing."
    elif np.isnan(fitted.offset_mm) or np.isnan(fitted.skew_s):
        yield (
            "These waves cannot tell a probe offset from a cable skew, as when all have one phase "
            "velocity. Their joint effect was taken out."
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

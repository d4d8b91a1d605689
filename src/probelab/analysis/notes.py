"""What a user must be told about an inversion, in whole sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from probelab.analysis.branches.estimator import Fit
from probelab.analysis.outcome import FittedCalibration, Status
from probelab.analysis.self_calibration import ChainFault
from probelab.analysis.statistics import Statistics
from probelab.analysis.status import Rows
from probelab.settings.analysis import AnalysisSettings

_FEW_SEGMENTS = 10
_FEW_CONFIGURATIONS = 5
_COARSEST_STEP_RAD = 0.5


def layout_notes(fit: Fit, statistics: Statistics, settings: AnalysisSettings) -> Iterator[str]:
    """Say what these baselines, segments and search settings cannot show."""
    frame, count = fit.posterior.observed.frame, len(np.unique(statistics.configurations))
    if frame.line is not None:
        angle_deg = np.degrees(np.arctan2(frame.line[1], frame.line[0]))
        yield (
            f"All baselines lie on one line, at {angle_deg:.0f}° from the y axis, so only the "
            "wavenumber along it is known. The other component needs a baseline at another angle."
        )
    if count < _FEW_CONFIGURATIONS:
        yield (
            f"With {counted(count, 'configuration')}, many wave vectors fit the same phases. "
            "More configurations will tell them apart."
        )
    if fit.reach_rad_m < 0.999 * settings.k_max_rad_m:
        yield (
            f"k_max_rad_m = {settings.k_max_rad_m:,.6g} is beyond what baselines of up to "
            f"{1e3 * frame.length_m:,.4g} mm allow, so waves were sought and judged within "
            f"±{fit.reach_rad_m:,.4g} rad/m only. Set it to the range in which waves are possible."
        )
    shifts = np.abs(fit.aliases.exact).max(axis=1) / frame.length_m
    if count > 1 and (shifts < 2 * fit.reach_rad_m).any():
        yield (
            f"These baselines cannot tell apart wave vectors that differ by {shifts.min():,.0f} "
            f"rad/m, and the search covers ±{fit.reach_rad_m:,.0f} rad/m. If the waves are known "
            f"to lie within ±{shifts.min() / 2:,.0f} rad/m, set k_max_rad_m below that; "
            "otherwise add unevenly spaced baselines."
        )
    step_rad_m = 2 * settings.k_max_rad_m / (settings.grid_points - 1)
    if settings.estimator == "paper" and step_rad_m * frame.length_m > _COARSEST_STEP_RAD:
        yield (
            f"The grid's step of {step_rad_m:,.3g} rad/m is too coarse for baselines of up to "
            f"{1e3 * frame.length_m:,.4g} mm, and can miss the peak. Lower k_max_rad_m or raise "
            f"grid_points until the step is under {_COARSEST_STEP_RAD / frame.length_m:,.3g} rad/m."
        )
    if (fewest := int(statistics.segments.min())) < _FEW_SEGMENTS:
        yield (
            f"There are as few as {fewest} segments in a configuration, so only strong waves "
            "stand out from the noise. Shorter segments or a longer dwell give more."
        )


def result_notes(rows: Rows, fit: Fit, statistics: Statistics) -> Iterator[str]:
    """Say which rows are not the waves that they may seem to be."""
    bins = rows.branches.bin
    cut_off = bins[(rows.cut_off | fit.beyond_range[bins]) & (rows.status != Status.NO_SIGNAL)]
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
    """Report a fault of the measuring chain, and what self-calibration could not fit."""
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


def counted(count: int, noun: str) -> str:
    """Return '1 bin' or '2 bins'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return 'a, b and c', cut short if there are many."""
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

"""What the fit has found of the measuring chain, in whole sentences."""

from collections.abc import Iterator

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches import Evidence
from probelab.analysis.numerics import running_median
from probelab.analysis.tables import FittedCalibration, MeasuringChain
from probelab.common import Array, scaled


def chain_notes(evidence: Evidence) -> Iterator[str]:
    """Say what the probes and their circuits add, and what self-calibration could not fit."""
    chain, frequency_hz = evidence.chain, evidence.statistics.frequency_hz
    if chain.crosstalk:
        yield (
            f"On average, each channel carries {100 * abs(chain.crosstalk):.2g} % of the other "
            "probe's signal. That crosstalk is allowed for."
        )
    yield from _common_signal(chain, frequency_hz)
    if faults := list(_misalignments(evidence)):
        yield (
            f"{' '.join(faults)} The branches estimator allows for that. The paper estimator does "
            "only if it is declared under analysis.calibration, or with --self-calibrate."
        )
    if chain.position_scatter_mm * _typical_k_rad_m(evidence) > 1e3 * tuning.NOTABLE_RAD:
        yield (
            f"The phases are those of a probe that stood about {chain.position_scatter_mm:.2g} mm "
            "from each recorded place, as with a loose stage or an uneven plasma. That is allowed "
            "for, and is part of the uncertainties."
        )
    if evidence.fitted_calibration:
        yield from _self_calibration(evidence.fitted_calibration)


def _common_signal(chain: MeasuringChain, frequency_hz: Array) -> Iterator[str]:
    share = running_median(chain.common_share, tuning.COMMON_BINS)
    if len(bins := np.flatnonzero(share > tuning.NOTABLE_COMMON)):
        low, high = (scaled(end, "Hz") for end in frequency_hz[bins[[0, -1]]])
        percent = min(round(100 * np.median(share[bins])), 99)
        yield (
            f"From {low} to {high}, about {percent} % of the power is a signal common "
            "to both probes. It is no wave, and was set aside. Waves that are long against the "
            "baselines cannot be told from it; shielding would uncover them."
        )


def _misalignments(evidence: Evidence) -> Iterator[str]:
    chain = evidence.chain
    if chain.inverted:
        yield "One channel has its sign reversed."
    phase = np.unwrap(np.angle(np.exp(1j * chain.channel_phase_rad) * (-1) ** chain.inverted))
    # Errors of position leave room for a bend or an offset, either of which can pass for a phase.
    sure, k_rad_m = evidence.branches[evidence.branches.probability >= tuning.SURE], 0 * phase
    np.maximum.at(k_rad_m, sure.bin, np.linalg.norm(sure.k_rad_m, axis=1))
    mimicked = tuning.MIMICKED * k_rad_m * chain.position_scatter_mm / 1e3
    notable = evidence.sure & (np.abs(phase) > tuning.NOTABLE_RAD + mimicked)
    if notable[at := np.argmax(np.sign(phase @ notable) * phase * notable)]:
        yield (
            f"Channel 2 {'lags' if phase[at] < 0 else 'leads'} channel 1 by up to "
            f"{abs(phase[at]):.2g} rad, at {scaled(evidence.statistics.frequency_hz[at], 'Hz')}, "
            "as with unequal circuits or cables."
        )
    offset_mm = np.hypot(chain.offset_y_mm, chain.offset_z_mm)
    if offset_mm * _typical_k_rad_m(evidence) > 1e3 * tuning.NOTABLE_RAD:
        angle_deg = np.degrees(np.arctan2(chain.offset_z_mm, chain.offset_y_mm))
        yield f"Every baseline is off by {offset_mm:.2g} mm, towards {angle_deg:.0f}°."


def _typical_k_rad_m(evidence: Evidence) -> float:
    sure = evidence.branches[evidence.branches.probability >= tuning.SURE]
    return float(np.median(np.linalg.norm(sure.k_rad_m, axis=1))) if len(sure.bin) else 0.0


def _self_calibration(fitted: FittedCalibration) -> Iterator[str]:
    if fitted.inverted:
        yield "Self-calibration found one channel's sign reversed, and corrected it."
    if np.isnan(fitted.offset_direction_deg):
        yield "Too few waves are resolved for self-calibration, so it changed nothing."
    elif np.isnan(fitted.offset_mm) or np.isnan(fitted.skew_s):
        yield (
            "These waves cannot tell a probe offset from a cable skew, as when all have one phase "
            "velocity. Their joint effect was taken out."
        )

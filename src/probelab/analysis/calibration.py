"""Probe offset, cable skew and an inverted channel: taking them out, and fitting them.

An offset δ and a skew τ add the phase −(k·δ + 2πfτ) to every baseline alike.
"""

from dataclasses import replace

import numpy as np

from probelab.analysis.statistics import Statistics, wrap
from probelab.settings.analysis import Calibration

_LARGEST_OFFSET = 0.12  # Of the longest baseline: 0.6 mm in the paper's layout.
_LARGEST_SKEW_TURNS = 6.0  # At the highest frequency that holds a wave.
_SAMPLE_BINS = 128
_ROUNDS = 2


def calibrated(statistics: Statistics, calibration: Calibration) -> Statistics:
    """Return the statistics that a chain without these faults would have measured."""
    baselines_m = statistics.baselines_m + 1e-3 * np.array(
        [calibration.offset_y_mm, calibration.offset_z_mm]
    )
    phase = 2 * np.pi * statistics.frequency_hz * calibration.skew_s + np.pi * calibration.inverted
    if not phase.any():
        return replace(statistics, baselines_m=baselines_m)
    return replace(
        statistics,
        baselines_m=baselines_m,
        cross=statistics.cross * np.exp(1j * phase),
        mean_phase=wrap(statistics.mean_phase + phase),
    )

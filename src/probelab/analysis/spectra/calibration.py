"""Taking out a known probe offset, cable skew or inverted channel."""

from dataclasses import replace

import numpy as np

from probelab.analysis.spectra.statistics import Statistics, wrap
from probelab.common import AnalysisError
from probelab.settings import Calibration


def calibrated(statistics: Statistics, calibration: Calibration) -> Statistics:
    """Return the statistics that a chain without these faults would have measured."""
    baselines_m = statistics.baselines_m + 1e-3 * np.array(
        [calibration.offset_y_mm, calibration.offset_z_mm]
    )
    if np.abs(baselines_m).max() < 1e-9:
        raise AnalysisError(
            "With this offset the two probes are in the same place in every configuration, so no "
            "wavenumber can be measured. Check the offset under analysis.calibration."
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

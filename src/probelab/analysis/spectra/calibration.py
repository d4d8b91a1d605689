"""Taking out a known probe offset, and what the channels' cables and circuits do."""

from dataclasses import replace

import numpy as np

from probelab.analysis.spectra.statistics import Statistics, wrap
from probelab.common import AnalysisError, Array
from probelab.settings import Calibration, Probe, Response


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
    first, second = channel_responses(calibration, statistics.frequency_hz)
    if np.all(first == 1) and np.all(second == 1):
        return replace(statistics, baselines_m=baselines_m)
    both = second * first.conj()
    return replace(
        statistics,
        baselines_m=baselines_m,
        cross=statistics.cross / both,
        power=statistics.power / np.abs([first, second]) ** 2,
        mean_phase=wrap(statistics.mean_phase - np.angle(both)),
    )


def channel_responses(calibration: Calibration, frequency_hz: Array) -> tuple[Array, Array]:
    """Return each channel's complex gain, from the voltage that a bare shunt would have."""
    first = _circuit(calibration.probe1, frequency_hz)
    if calibration.relative_response:
        return first, first * _interpolated(calibration.relative_response, frequency_hz)
    lag = 2 * np.pi * frequency_hz * calibration.skew_s + np.pi * calibration.inverted
    return first, _circuit(calibration.probe2, frequency_hz) * np.exp(-1j * lag)


def _circuit(probe: Probe, frequency_hz: Array) -> Array:
    """Return the measured response, or else 1/(1 + 2πifRC)."""
    if probe.response:
        return _interpolated(probe.response, frequency_hz)
    time_s = (probe.shunt_ohm or 0) * probe.capacitance_f
    return np.asarray(1 / (1 + 2j * np.pi * frequency_hz * time_s))


def _interpolated(response: Response, frequency_hz: Array) -> Array:
    """Interpolate ln gain and phase. Under the table, its first row holds."""
    known_hz, gain, phase_deg = np.transpose(response)
    if frequency_hz[-1] > 1.02 * known_hz[-1]:
        raise AnalysisError(
            f"A response under analysis.calibration ends at {known_hz[-1]:g} Hz, and the analysis "
            f"reaches {frequency_hz[-1]:g} Hz. Extend the table, or lower f_max_hz."
        )
    logarithm = np.log(gain) + 1j * np.unwrap(np.radians(phase_deg))
    return np.asarray(np.exp(np.interp(frequency_hz, known_hz, logarithm)))

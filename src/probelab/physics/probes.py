"""What two probes see of a simulated plasma."""

from collections.abc import Iterator

import numpy as np

from probelab.arrays import Array
from probelab.configuration import Position
from probelab.physics.modes import true_modes
from probelab.physics.synthesis import SineSum
from probelab.settings.simulation import Simulation

_BLOCK_SAMPLES = 2**15
_SAME_PLACE_M = 50e-6
_BREATHING_HARMONICS = np.array([1.0, 0.3, 0.1])  # Relative amplitudes of a peaked oscillation.


class ProbePair:
    """The paper's signal, I = Σ A·sin(2πft + φ − k·d) + noise, with the thruster's additions."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._thruster = simulation.thruster
        self._modes = true_modes(simulation)

    def capture(
        self, baseline_m: Array, samples: int, sample_rate_hz: float, take: int = 0
    ) -> Iterator[Array]:
        """Yield one capture as float32 volts, in blocks of shape (2, n).

        The seed, the baseline and `take` fix the samples; another take is independent.
        """
        simulation = self._simulation
        place = [round(part * 1e7) % 2**32 for part in baseline_m]
        amplitudes = self._wave_amplitudes(
            baseline_m, np.random.default_rng([simulation.seed, *place])
        )
        rng = np.random.default_rng([simulation.seed, *place, 1 + take])
        common = _CommonLines(simulation, sample_rate_hz, rng)
        gains = np.float32(simulation.signal_rms_v * np.array([[1], [self._thruster.gain_ratio]]))
        noise_rms = np.float32(simulation.snr**-0.5)
        start = 0
        for waves in self._waves(amplitudes, samples, sample_rate_hz, rng):
            block = rng.standard_normal(waves.shape, dtype=np.float32)
            block *= noise_rms
            block += common.applied_to(waves, start)
            block *= gains
            start += block.shape[1]
            yield block

    def _wave_amplitudes(self, baseline_m: Array, at_place: np.random.Generator) -> Array:
        """Return each mode's complex amplitude on each probe, before its random phase."""
        thruster, modes = self._thruster, self._modes
        error_mm = np.array([thruster.offset_y_mm, thruster.offset_z_mm])
        error_mm += thruster.position_scatter_mm * at_place.standard_normal(2)
        for point in thruster.bad_points:
            if np.linalg.norm(Position(*point).baseline_m - baseline_m) < _SAME_PLACE_M:
                error_mm += thruster.bad_slip_mm
        lag = modes.k_rad_m @ (baseline_m + 1e-3 * error_mm)
        lag += 2 * np.pi * modes.frequency_hz * thruster.skew_s
        drift = np.exp(thruster.power_drift * at_place.standard_normal() / 2)
        return np.asarray(drift * modes.amplitude * np.exp(-1j * np.outer([0, 1], lag)))

    def _waves(
        self, amplitudes: Array, samples: int, sample_rate_hz: float, rng: np.random.Generator
    ) -> Iterator[Array]:
        redraw = self._simulation.redraw_samples
        length = redraw or _BLOCK_SAMPLES
        count = amplitudes.shape[1]
        sines = SineSum(self._modes.frequency_hz / sample_rate_hz, length) if count else None
        turn = sines.advance(length) if sines else 1
        phasors = np.ones(count, dtype=complex)
        for start in range(0, samples, length):
            if redraw or start == 0:
                phase = rng.random(count, dtype=np.float32) * np.float32(2 * np.pi)
                phasors.real, phasors.imag = np.cos(phase), np.sin(phase)
            block = sines.block(amplitudes * phasors) if sines else np.zeros((2, length))
            phasors *= turn
            yield block[:, : samples - start]


class _CommonLines:
    """The breathing mode and pickup, which reach both probes alike."""

    def __init__(self, simulation: Simulation, rate_hz: float, rng: np.random.Generator) -> None:
        thruster = simulation.thruster
        shape = _BREATHING_HARMONICS / np.linalg.norm(_BREATHING_HARMONICS)
        harmonics_hz = thruster.breathing_hz * np.arange(1, len(shape) + 1)
        frequency_hz = np.concatenate([harmonics_hz, thruster.pickup_hz])
        power = [
            *(thruster.breathing_power * shape**2),
            *[thruster.pickup_power] * len(thruster.pickup_hz),
        ]
        phasors = np.exp(2j * np.pi * rng.random(len(frequency_hz)))
        delays = np.exp(-2j * np.pi * np.outer([0, thruster.skew_s], frequency_hz))
        self._lines = np.sqrt(2 * np.array(power)) * phasors * delays
        self._envelope = np.zeros_like(self._lines)
        self._envelope[:, 0] = thruster.breathing_depth * phasors[0] * delays[:, 0]
        self._sines = SineSum(frequency_hz / rate_hz, simulation.redraw_samples or _BLOCK_SAMPLES)

    def applied_to(self, waves: Array, start: int) -> Array:
        """Return a block of waves, modulated by the breathing mode and with the lines added."""
        length = waves.shape[1]
        if self._envelope.any():
            waves = waves * (1 + self._from(start, self._envelope)[:, :length])
        if self._lines.any():
            waves = waves + self._from(start, self._lines)[:, :length]
        return waves

    def _from(self, start: int, amplitudes: Array) -> Array:
        return self._sines.block(amplitudes * self._sines.advance(start))

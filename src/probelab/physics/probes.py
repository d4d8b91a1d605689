"""What two probes see of a simulated plasma."""

import itertools
from collections.abc import Iterator

import numpy as np

from probelab.common import Array, Position
from probelab.physics import circuits
from probelab.physics.breathing import Blend, Cycle, states_of
from probelab.physics.modes import true_modes
from probelab.physics.synthesis import SineSum, unit_phasors, white_noise
from probelab.physics.turbulence import GaussianPair, broadened, coherence, lag_rad
from probelab.settings import Simulation, Thruster

_BLOCK_SAMPLES = 2**15
_STRETCH_SAMPLES = 2**13  # The length of one transform while phases are kept.
_SAME_PLACE_M = 50e-6
_COMMON_SMOOTHING = 0.04  # Of the highest frequency: enough to hide the resonances.
_BREATHING_HARMONICS = np.array([1.0, 0.3, 0.1])  # Relative amplitudes of a peaked oscillation.


class ProbePair:
    """The paper's signal, I = Σ A·sin(2πft + φ − k·d) + noise, with the thruster's additions."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._thruster = simulation.thruster
        self._modes = modes = true_modes(simulation)
        self._amplitude = modes.amplitude * circuits.tip_response(self._thruster, modes.k_rad_m)
        self._trains = [(waves, modes.train == n) for n, waves in enumerate(simulation.trains)]
        self._steady = np.array([not waves.is_random for waves in simulation.trains])[modes.train]
        self._states = [ProbePair(state) for state in states_of(simulation)]

    def capture(
        self, baseline_m: Array, samples: int, sample_rate_hz: float, take: int = 0
    ) -> Iterator[Array]:
        """Yield one capture as float32 volts, in blocks of shape (2, n).

        The seed, the baseline and `take` fix the samples; another take is independent.
        """
        simulation = self._simulation
        rng = np.random.default_rng([*self._entropy(baseline_m), 1 + take])
        if self._states or self._thruster.breathing_wander:
            blocks = self._breathing(baseline_m, samples, sample_rate_hz, rng)
        else:
            blocks = self._blocks(baseline_m, sample_rate_hz, rng, with_lines=True)
        gains = np.float32(simulation.signal_rms_v * np.array([[1], [self._thruster.gain_ratio]]))
        while samples > 0:
            block = next(blocks)
            block += white_noise(rng, block.shape[1], simulation.snr**-0.5)
            block *= gains
            yield block[:, :samples]
            samples -= block.shape[1]

    def lines(self, baseline_m: Array) -> tuple[Array, Array]:
        """Return the frequencies of all sines at this place, and amplitudes of shape (2, n).

        The steady modes come first, then the breathing harmonics and the pickup. Amplitudes are
        complex, in units of `signal_rms_v`, and lack the random phases and `gain_ratio`.
        """
        common_hz, common = _common_lines(self._thruster)
        amplitudes = np.hstack([self._wave_amplitudes(baseline_m), common])
        return np.concatenate([self._modes.frequency_hz[self._steady], common_hz]), amplitudes

    def random_spectra(self, baseline_m: Array, sample_rate_hz: float, length: int) -> Array | None:
        """Return the spectral matrices of the random waves and the common signal, if there are any.

        They are mean squares, at the frequencies of a real transform of this length.
        """
        modes, ratio = self._modes, self._thruster.common_ratio
        if not len(modes.train) or (self._steady.all() and not ratio):
            return None
        true_m, drift = self._at_place(baseline_m)
        cycles, power = modes.frequency_hz / sample_rate_hz, self._amplitude**2 / 2
        auto = ratio * broadened(cycles, power, _COMMON_SMOOTHING * cycles.max(), length)
        cross = auto.copy()
        for waves, own in self._trains:
            if waves.is_random:
                k_rad_m, width = modes.k_rad_m[own], waves.linewidth_hz / sample_rate_hz
                shared = coherence(waves, k_rad_m, true_m) * np.exp(
                    -1j * lag_rad(waves, k_rad_m, true_m)
                )
                auto += drift**2 * broadened(cycles[own], power[own], width, length)
                cross += drift**2 * broadened(cycles[own], power[own] * shared, width, length)
        at_tips = np.array([[auto, cross.conj()], [cross, auto]]).transpose(2, 0, 1)
        chain = circuits.transfer(self._thruster, np.fft.rfftfreq(length, 1 / sample_rate_hz))
        return np.asarray(chain @ at_tips @ chain.conj().swapaxes(1, 2))

    def _blocks(
        self, baseline_m: Array, rate_hz: float, rng: np.random.Generator, *, with_lines: bool
    ) -> Iterator[Array]:
        """Yield the waves of a steady plasma without end, with its breathing and pickup lines."""
        amplitudes, redraw = self._wave_amplitudes(baseline_m), self._simulation.redraw_samples
        waves = _Lines(self._modes.frequency_hz[self._steady] / rate_hz, redraw, rng)
        common = _CommonLines(self._simulation, rate_hz, rng) if with_lines else None
        matrix = self.random_spectra(baseline_m, rate_hz, 2 * waves.block_samples)
        random = None if matrix is None else GaussianPair(matrix, rng)
        for start in itertools.count(0, waves.block_samples):
            block = waves.block(amplitudes, start, redraw=bool(redraw))
            if random:
                block += random.block()
            if common:
                common.apply_to(block, start)
            yield block

    def _breathing(
        self, baseline_m: Array, samples: int, rate_hz: float, rng: np.random.Generator
    ) -> Iterator[Array]:
        """Yield blocks in which the plasma, the waves' power and the slow signal share a cycle."""
        thruster, cycle = self._thruster, Cycle(self._thruster, samples, rate_hz, rng)
        pairs = self._states or [self]
        sources = [pair._blocks(baseline_m, rate_hz, rng, with_lines=False) for pair in pairs]
        blend = Blend(sources)
        silent = {"breathing_power": 0, "breathing_depth": 0}
        pickup = _CommonLines(self._simulation.changed(thruster=silent), rate_hz, rng)
        slow = np.abs(_common_lines(thruster)[1][0, : len(_BREATHING_HARMONICS)]).tolist()
        for start in itertools.count(0, pickup.block_samples):
            turns = cycle.turns(start, pickup.block_samples)
            block = blend.block(turns) if self._states else next(sources[0])
            block *= 1 + thruster.breathing_depth * np.cos(2 * np.pi * turns)
            block += sum(size * np.cos(2 * np.pi * n * turns) for n, size in enumerate(slow, 1))
            pickup.apply_to(block, start)
            yield block

    def _entropy(self, baseline_m: Array) -> list[int]:
        return [self._simulation.seed, *(round(part * 1e7) % 2**32 for part in baseline_m)]

    def _wave_amplitudes(self, baseline_m: Array) -> Array:
        """Return each steady mode's complex amplitude on each channel, before its random phase."""
        modes, steady = self._modes, self._steady
        true_m, drift = self._at_place(baseline_m)
        lag = np.zeros(len(steady))
        for waves, own in self._trains:
            lag[own] = lag_rad(waves, modes.k_rad_m[own], true_m)
        at_tips = drift * self._amplitude * np.exp(-1j * np.outer([0, 1], lag))
        chain = circuits.transfer(self._thruster, modes.frequency_hz[steady])
        return np.asarray(np.einsum("mct,tm->cm", chain, at_tips[:, steady]))

    def _at_place(self, baseline_m: Array) -> tuple[Array, float]:
        """Return the true baseline, and the factor on the waves' amplitude while it is measured."""
        thruster = self._thruster
        at_place = np.random.default_rng(self._entropy(baseline_m))
        error_mm = np.array([thruster.offset_y_mm, thruster.offset_z_mm])
        error_mm += thruster.position_scatter_mm * at_place.standard_normal(2)
        for point in thruster.bad_points:
            if np.linalg.norm(Position(*point).baseline_m - baseline_m) < _SAME_PLACE_M:
                error_mm += thruster.bad_slip_mm
        drift = np.exp(thruster.power_drift * at_place.standard_normal() / 2)
        return baseline_m + 1e-3 * error_mm, float(drift)


class _Lines:
    """Sines with random phases, made a block at a time from several stretches."""

    def __init__(self, cycles: Array, stretch: int | None, rng: np.random.Generator) -> None:
        stretch = stretch or _STRETCH_SAMPLES
        # The FFT takes four rows at once, and each stretch is two of them.
        self._starts = stretch * np.arange(2 * max(1, _BLOCK_SAMPLES // stretch // 2))[:, None]
        self.block_samples = stretch * len(self._starts)
        self._cycles, self._rng = cycles, rng
        self._turns = rng.random(len(cycles))
        self._sines = SineSum(cycles, stretch)

    def block(self, amplitudes: Array, start: int, *, redraw: bool = False) -> Array:
        """Return shape (2, block_samples) for amplitudes of shape (2, lines)."""
        turns: Array
        if redraw:
            turns = self._rng.random((len(self._starts), len(self._cycles)), dtype=np.float32)
        else:
            turns = self._turns + (start + self._starts) * self._cycles
            turns -= np.rint(turns)
        stretches = amplitudes.astype(np.complex64)[:, None] * unit_phasors(turns)
        return self._sines.blocks(stretches).reshape(2, -1)


class _CommonLines:
    """The breathing mode and pickup, which reach both probes alike."""

    def __init__(self, simulation: Simulation, rate_hz: float, rng: np.random.Generator) -> None:
        thruster = simulation.thruster
        frequency_hz, self._added = _common_lines(thruster)
        self._envelope = np.zeros_like(self._added)
        self._envelope[:, :1] = thruster.breathing_depth * _delays(thruster, frequency_hz[:1])
        self._lines = _Lines(frequency_hz / rate_hz, simulation.redraw_samples, rng)
        self.block_samples = self._lines.block_samples

    def apply_to(self, waves: Array, start: int) -> None:
        """Modulate a block of waves with the breathing mode, and add the lines to it."""
        if self._envelope.any():
            waves *= 1 + self._lines.block(self._envelope, start)
        if self._added.any():
            waves += self._lines.block(self._added, start)


def _common_lines(thruster: Thruster) -> tuple[Array, Array]:
    """Return the frequencies of the breathing harmonics and the pickup, and their amplitudes."""
    shares = _BREATHING_HARMONICS**2 / np.sum(_BREATHING_HARMONICS**2)
    harmonics_hz = thruster.breathing_hz * np.arange(1, len(shares) + 1)
    frequency_hz = np.concatenate([harmonics_hz, thruster.pickup_hz])
    pickup = np.full(len(thruster.pickup_hz), thruster.pickup_power)
    power = np.concatenate([thruster.breathing_power * shares, pickup])
    return frequency_hz, np.sqrt(2 * power) * _delays(thruster, frequency_hz)


def _delays(thruster: Thruster, frequency_hz: Array) -> Array:
    return np.asarray(np.exp(-2j * np.pi * np.outer([0, thruster.skew_s], frequency_hz)))

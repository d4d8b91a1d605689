"""What a planned scan is expected to meet: a modelled plasma, or the waves of a pilot run."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array

from probelab.analysis import Inversion, Status
from probelab.analysis.spectra import Segmenting, window
from probelab.common import AnalysisError, Array
from probelab.physics import ProbePair, true_modes
from probelab.settings import AnalysisSettings, Calibration, Simulation
from probelab.synthetic.drawn_statistics import ExpectedSpectra

_LINES_IN_A_BIN = 4  # So many stand for a smooth spectrum.
_FAINT_BINS = 9
_FAINT_SIGMAS = 3.0


class Forecast(Protocol):
    """The waves and noise that simulated scans are drawn from."""

    def waves(self) -> tuple[Array, Array]:
        """Return the frequencies (M,) and wave vectors (M, 2) that a scan should find."""

    def analysis(self, settings: AnalysisSettings) -> AnalysisSettings:
        """Return the settings as they apply to these spectra."""

    def spectra(self, baselines_m: Array, segmenting: Segmenting, seed: int) -> ExpectedSpectra:
        """Return the expected spectra. The seed sets what is random about the bench itself."""


@dataclass(frozen=True)
class PlasmaForecast:
    """The simulator's plasma, SNR and thruster, less the breathing mode's modulation of waves."""

    simulation: Simulation

    def waves(self) -> tuple[Array, Array]:
        """Return every mode."""
        modes = true_modes(self.simulation)
        return modes.frequency_hz, modes.k_rad_m

    def analysis(self, settings: AnalysisSettings) -> AnalysisSettings:
        """Return them unchanged, as a dry run would use them."""
        return settings

    def spectra(self, baselines_m: Array, segmenting: Segmenting, seed: int) -> ExpectedSpectra:
        """Return the sum of each line's power, as the window spreads it, and white noise."""
        simulation = self.simulation.model_copy(update={"seed": seed})
        probes, rate_hz = ProbePair(simulation), segmenting.sample_rate_hz
        frequencies_hz, amplitudes = zip(*map(probes.lines, baselines_m), strict=True)
        frequency_hz, lines = frequencies_hz[0], np.array(amplitudes)
        # Squared amplitudes: of probe 1, of probe 2, and between them.
        squares = lines[:, [0, 1, 1]] * lines[:, [0, 1, 0]].conj()
        length = _LINES_IN_A_BIN * segmenting.segment_samples
        matrices = [probes.random_spectra(baseline, rate_hz, length) for baseline in baselines_m]
        if matrices[0] is not None:
            count = min(_LINES_IN_A_BIN * (segmenting.bins + window.SKIRT_BINS), length // 2)
            frequency_hz = np.append(frequency_hz, np.arange(count) * rate_hz / length)
            random = 2 * np.array(matrices)[:, :count, [0, 1, 1], [0, 1, 0]].swapaxes(1, 2)
            squares = np.concatenate([squares, random], axis=2)
        direct, mirrored = (_leakage(sign * frequency_hz, segmenting) for sign in (1, -1))
        first, second, cross = (
            part @ direct + part.conj() @ mirrored for part in squares.swapaxes(0, 1)
        )
        noise = np.full(segmenting.bins, 2 / (simulation.snr * rate_hz))
        noise[0] *= window.FIRST_BIN_NOISE
        power = np.stack([first, second], axis=1).real.clip(0) + noise
        # A dead channel still has the noise of its digitizer.
        gains = simulation.signal_rms_v * np.array([1, simulation.thruster.gain_ratio])
        powers = power * np.maximum(gains[:, None] ** 2, 1e-30)
        return ExpectedSpectra(segmenting.frequency_hz, baselines_m, cross * gains.prod(), powers)


def _leakage(frequency_hz: Array, segmenting: Segmenting) -> csr_array:
    """Return the density that exp(2πift)/2 gives each bin, shape (lines, bins)."""
    length = segmenting.segment_samples
    # A line above half the sample rate folds back.
    x = ((frequency_hz / segmenting.bin_width_hz + length / 2) % length - length / 2)[:, None]
    bins = np.rint(x).astype(int) + np.arange(-window.SKIRT_BINS, window.SKIRT_BINS + 1)
    response = window.response(x - bins, bins == 1) / 2  # The window's mean is a half.
    density = segmenting.density_scale * (length * response / 2) ** 2
    kept = (bins >= 1) & (bins <= segmenting.bins)
    return csr_array(
        (density[kept], (np.nonzero(kept)[0], bins[kept] - 1)), shape=(len(x), segmenting.bins)
    )


@dataclass(frozen=True)
class PilotForecast:
    """The waves that a pilot run shows, each with its share of its bin's measured power."""

    frequency_hz: Array
    """(B,)"""
    power: Array
    """(2, B)"""
    bin: Array
    """(M,) sorted, with the strongest wave of a bin first."""
    k_rad_m: Array
    share: Array

    @classmethod
    def of(cls, pilot: Inversion) -> Self:
        """Take each branch that stands above the noise, and add those too faint to do so alone.

        A faint one has the coherence that its stretch of bins shows together, and the wave vector
        that the resolved bins around it suggest. Weak waves decide the dwell, and those that a
        pilot shows are the ones that noise has flattered. So each branch is lowered by its standard
        error, and a faint bin's strongest wave is given only half of Σρ².
        """
        points, statistics, k_rad_m = pilot.points, pilot.statistics, pilot.k_rad_m
        sure = (points.status == Status.RESOLVED) & (points.rank == 1)
        if not sure.any():
            raise AnalysisError(
                "The pilot run resolves no wave, so there is nothing to plan from. Make a pilot "
                "with more configurations or a longer dwell, or plan from the expected plasma."
            )
        power = statistics.power.mean(axis=0)
        share = points.power_v2_hz / np.sqrt(power.prod(axis=0))[points.bin]
        share *= 1 - 1 / np.fmax(points.significance, 1)
        seen = (points.status != Status.NO_SIGNAL) & (share > 0)
        faint_share = _faint_share(pilot, np.union1d(points.bin[seen], points.bin[points.pickup]))
        faint = np.flatnonzero(faint_share)
        guess = [np.interp(faint, points.bin[sure], part) for part in k_rad_m[sure].T]
        bins = np.append(points.bin[seen], faint)
        order = np.argsort(bins, kind="stable")
        return cls(
            statistics.frequency_hz,
            power,
            bins[order],
            np.vstack([k_rad_m[seen], np.column_stack(guess)])[order],
            np.append(share[seen], faint_share[faint] / np.sqrt(2))[order],
        )

    def waves(self) -> tuple[Array, Array]:
        """Return the strongest wave of each bin."""
        bins, first = np.unique(self.bin, return_index=True)
        return self.frequency_hz[bins], self.k_rad_m[first]

    def analysis(self, settings: AnalysisSettings) -> AnalysisSettings:
        """Stop where the pilot's bins do, and leave out the calibration that they already have."""
        f_max_hz = min(settings.f_max_hz, float(self.frequency_hz[-1]))
        return settings.changed(f_max_hz=f_max_hz, calibration=Calibration(), self_calibrate=False)

    def spectra(self, baselines_m: Array, segmenting: Segmenting, seed: int) -> ExpectedSpectra:
        """Return the pilot's densities in other bins. Finer ones cannot part what it has mixed."""
        cross = np.zeros((len(self.frequency_hz), len(baselines_m)), dtype=complex)
        np.add.at(cross, self.bin, self.share[:, None] * np.exp(-1j * self.k_rad_m @ baselines_m.T))
        scale = np.sqrt(self.power.prod(axis=0)) / np.maximum(
            np.bincount(self.bin, self.share, len(cross)), 1
        )
        rebin = self._rebinning(segmenting)
        power = np.broadcast_to(self.power @ rebin, (len(baselines_m), 2, segmenting.bins))
        return ExpectedSpectra(
            segmenting.frequency_hz, baselines_m, (cross.T * scale) @ rebin, power
        )

    def _rebinning(self, segmenting: Segmenting) -> csr_array:
        """Return the matrix that gives each new bin the mean of the pilot's bins under it."""
        ratio = segmenting.bin_width_hz / self.frequency_hz[0]
        taps = max(1, round(ratio))
        new = np.repeat(np.arange(segmenting.bins), taps)
        within = (np.arange(len(new)) % taps + 0.5) / taps - 0.5
        old = (
            np.rint((new + 1 + within) * ratio - 1).astype(int).clip(0, len(self.frequency_hz) - 1)
        )
        shape = len(self.frequency_hz), segmenting.bins
        return csr_array((np.full(len(new), 1 / taps), (old, new)), shape=shape)


def _faint_share(pilot: Inversion, occupied: Array) -> Array:
    """Return the coherence of the bins that hold no branch, where it is more than chance.

    In noise, L·|γ|² has mean 1 and variance 1. A wave with the share ρ adds L·ρ².
    """
    statistics = pilot.statistics
    excess = (statistics.segments @ statistics.coherence) - len(statistics.segments)
    empty = np.ones(len(excess))
    empty[occupied] = 0
    total, count = (
        _FAINT_BINS * uniform_filter1d(values, _FAINT_BINS, mode="constant")
        for values in (excess * empty, empty)
    )
    count = np.maximum(count, 1)
    real = total > _FAINT_SIGMAS * np.sqrt(window.SHARED_SQUARES * count * len(statistics.segments))
    return np.asarray(np.sqrt(empty * real * np.abs(total) / count / statistics.segments.sum()))

"""What a planned scan is expected to meet: a modelled plasma, or the waves of a pilot run."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array

from probelab.analysis import Convergence, Inversion, MeasuringChain, Status
from probelab.analysis.spectra import Segmenting, window
from probelab.common import AnalysisError, Array
from probelab.physics import ProbePair, true_modes
from probelab.settings import AnalysisSettings, Calibration, Simulation
from probelab.synthetic.drawn_statistics import ExpectedSpectra
from probelab.synthetic.expected_waves import ExpectedWaves, bins_in

_LINES_IN_A_BIN = 4  # So many stand for a smooth spectrum.
_CELLS = 24  # So many waves stand for a train.
_FAINT_BINS = 9
_FAINT_SIGMAS = 3.0


class Forecast(Protocol):
    """The waves and noise that simulated scans are drawn from."""

    def waves(self) -> tuple[Array, Array]:
        """Return the frequencies (M,) and wave vectors (M, 2) that a scan should find."""

    def expected(self, segmenting: Segmenting) -> ExpectedWaves:
        """Return the strength and coherence of the waves, by which places are chosen."""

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

    def expected(self, segmenting: Segmenting) -> ExpectedWaves:
        """Return one wave for each short stretch of each train, weighed by its modes."""
        simulation, modes, rows = self.simulation, true_modes(self.simulation), []
        for number, train in enumerate(simulation.trains):
            own = np.flatnonzero(modes.train == number)
            for cell in filter(len, np.array_split(own, _CELLS)):
                frequency_hz, k_rad_m = modes.frequency_hz[cell], modes.k_rad_m[cell]
                spread_hz = np.hypot(train.linewidth_hz, frequency_hz.std())
                width_hz = max(segmenting.bin_width_hz, np.sqrt(2 * np.pi) * spread_hz)
                k, density = k_rad_m.mean(axis=0), np.sum(modes.amplitude[cell] ** 2) / 2 / width_hz
                a = 1e3 / (train.coherence_length_mm or np.inf)
                b, c = k_rad_m.var(axis=0).sum(), np.radians(train.spread_deg) ** 2 * (k @ k)
                rows.append([frequency_hz.mean(), *k, density, a, b, c, len(cell)])
        table = np.reshape(rows, (-1, 8))
        power = self.spectra(np.zeros((1, 2)), segmenting, simulation.seed).power[0, 0]
        total = np.interp(table[:, 0], segmenting.frequency_hz, power) / simulation.signal_rms_v**2
        share = np.minimum(table[:, 3] / total, 1)
        waves = ExpectedWaves(table[:, 0], table[:, 1:3], share, table[:, 4:7], table[:, 7])
        return waves[waves.frequency_hz <= segmenting.frequency_hz[-1]]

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
    """The waves that a pilot run shows, with their decay, and what its probes add to them."""

    frequency_hz: Array
    """(B,)"""
    power: Array
    """(2, B)"""
    bin: Array
    """(M,) sorted, with the strongest wave of a bin first."""
    seen: ExpectedWaves
    """The M waves."""
    bend_1_m: Array
    """(M,)"""
    sought: ExpectedWaves
    """The resolved ones, and those that may hide in the bands that have not converged."""
    chain: MeasuringChain | None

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
        rows, known = ExpectedWaves.in_rows(pilot), ExpectedWaves.resolved_in(pilot)
        rows = replace(rows, share=rows.share * (1 - 1 / np.fmax(points.significance, 1)))
        seen = (points.status != Status.NO_SIGNAL) & (rows.share > 0)
        faint_share = _faint_share(pilot, np.union1d(points.bin[seen], points.bin[points.pickup]))
        faint = np.flatnonzero(faint_share)
        guess = np.column_stack([np.interp(faint, points.bin[sure], k) for k in k_rad_m[sure].T])
        frequency_hz, ones = statistics.frequency_hz, np.ones(len(faint))
        guessed = ExpectedWaves(frequency_hz[faint], guess, ones, known.decay_like(guess), ones)
        kept = np.sqrt(np.mean(guessed.coherence(statistics.baselines_m) ** 2, axis=1))
        guessed = replace(guessed, share=np.minimum(faint_share[faint] / np.sqrt(2) / kept, 1))
        bins = np.append(points.bin[seen], faint)
        order = np.argsort(bins, kind="stable")
        doubtful = (b for b in pilot.verdict.bands if b.state == Convergence.NOT_CONVERGED)
        open_bins = bins_in(doubtful, frequency_hz)
        settled = known[~np.isin(known.frequency_hz, frequency_hz[open_bins])]
        return cls(
            frequency_hz,
            statistics.power.mean(axis=0),
            bins[order],
            (rows[seen] + guessed)[order],
            np.append(np.nan_to_num(points.bend_1_m[seen]), 0 * ones)[order],
            settled + ExpectedWaves.after(pilot, open_bins),
            pilot.chain,
        )

    def waves(self) -> tuple[Array, Array]:
        """Return the strongest wave of each bin."""
        bins, first = np.unique(self.bin, return_index=True)
        return self.frequency_hz[bins], self.seen.k_rad_m[first]

    def expected(self, segmenting: Segmenting) -> ExpectedWaves:
        """Return what the pilot has found, and what it may have missed."""
        return self.sought

    def analysis(self, settings: AnalysisSettings) -> AnalysisSettings:
        """Stop where the pilot's bins do, and leave out the calibration that they already have."""
        f_max_hz = min(settings.f_max_hz, float(self.frequency_hz[-1]))
        return settings.changed(f_max_hz=f_max_hz, calibration=Calibration(), self_calibrate=False)

    def spectra(self, baselines_m: Array, segmenting: Segmenting, seed: int) -> ExpectedSpectra:
        """Return the pilot's densities in other bins. Finer ones cannot part what it has mixed."""
        waves, chain, count = self.seen, self.chain, len(self.frequency_hz)
        true_m, common, turn, leak = baselines_m, np.zeros(count), np.ones(count), 0.0
        if chain:
            scatter_mm = np.random.default_rng(seed).normal(0, 1, baselines_m.shape)
            error_mm = scatter_mm * chain.position_scatter_mm + (
                chain.offset_y_mm,
                chain.offset_z_mm,
            )
            true_m, common, leak = (
                baselines_m + 1e-3 * error_mm,
                chain.common_share,
                chain.crosstalk,
            )
            turn = np.exp(1j * chain.channel_phase_rad)
        bent = 1 + self.bend_1_m[:, None] * (waves.directions @ true_m.T)
        each = waves.coherence(true_m) * np.exp(-1j * (waves.k_rad_m @ true_m.T) * bent)
        shared = np.zeros((count, len(baselines_m)), dtype=complex)
        np.add.at(shared, self.bin, waves.share[:, None] * each)
        total = np.bincount(self.bin, waves.share, count)
        shared = (shared.T + common) / np.maximum(total + common, 1)
        # Only the waves are known to pass through the crosstalk, and not the noise.
        own = np.minimum(total + common, 1)
        gain = 1 + leak**2 * own + 2 * leak * shared.real
        shared = shared + 2 * leak * own + leak**2 * shared.conj()
        rebin = self._rebinning(segmenting)
        cross = (shared * turn * np.sqrt(self.power.prod(axis=0))) @ rebin
        power = np.stack([(gain * channel) @ rebin for channel in self.power], axis=1)
        return ExpectedSpectra(segmenting.frequency_hz, baselines_m, cross, power)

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

"""The tables of an inversion: its points, verdict and all else that it returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum

import numpy as np

from probelab.analysis.columns import column
from probelab.analysis.spectra import Statistics
from probelab.common import Array
from probelab.settings import AnalysisSettings


class Status(IntEnum):
    """How far a row can be trusted. Only a resolved row is a measurement.

    Examples
    --------
    >>> points = probelab.load_result("runs/first").points
    >>> measured_hz = points.frequency_hz[points.status == probelab.Status.RESOLVED]
    >>> probelab.Status(2).label
    'resolved'
    """

    NO_SIGNAL = 0
    AMBIGUOUS = 1
    RESOLVED = 2

    @property
    def label(self) -> str:
        """The word used in files."""
        return self.name.lower()


@dataclass(frozen=True)
class Points:
    """Wave vectors, sorted by bin and then rank. Every bin has a rank-1 row, its best guess.

    What cannot be known is NaN.
    """

    frequency_hz: Array = column("Hz", "centre of the bin")
    rank: Array = column("1", "1 for the bin's best guess")
    ky_rad_m: Array = column("rad/m", "axial wavenumber")
    kz_rad_m: Array = column("rad/m", "azimuthal wavenumber")
    status: Array = column("1", "0 no_signal, 1 ambiguous, 2 resolved")
    k_along_rad_m: Array = column("rad/m", "wavenumber along the baselines, if they share a line")
    ky_sigma_rad_m: Array = column("rad/m", "half-width of the 68 % interval of ky")
    kz_sigma_rad_m: Array = column("rad/m", "half-width of the 68 % interval of kz")
    power_v2_hz: Array = column("V2/Hz", "cross-spectral density of the branch")
    significance: Array = column("1", "height above the noise, in standard deviations")
    probability: Array = column("1", "chance that a wave is here, and not absent or at an alias")
    on_edge: Array = column("1", "the peak lies on the edge of the search range, or beyond it")
    pickup: Array = column("1", "a line common to both channels, not a wave")
    curve: Array = column("1", "number of the dispersion curve; 0 for none")
    bin: Array = column("1", "index of the bin; 0 is the first above 0 Hz")
    width_along_rad_m: Array = column("rad/m", "half-width of the branch along k")
    width_across_rad_m: Array = column("rad/m", "half-width of the branch across k")
    coherence_length_mm: Array = column(
        "mm", "distance along the wave over which coherence falls by e"
    )
    bend_1_m: Array = column("1/m", "half the relative change of k with distance along the wave")

    def wave_vectors(self, line: Array | None) -> Array:
        """Return (rows, 2) in rad/m. With the `line` of collinear baselines, each lies along it."""
        if line is None:
            return np.column_stack([self.ky_rad_m, self.kz_rad_m])
        return np.outer(self.k_along_rad_m, line)


@dataclass(frozen=True)
class HeatMap:
    """The projected likelihood max over k_y of ln L, relative to each bin's maximum.

    With collinear baselines the wavenumber runs along their line.
    """

    k_rad_m: Array = column("rad/m", "wavenumber of the heat map", ("k",))
    log_likelihood: Array = column("1", "projected log likelihood", ("frequency", "k"))


@dataclass(frozen=True)
class UnfoldedSpectrum:
    """S(k, f): the power of the resolved waves, each spread over its own width.

    It is the Beall map without its folding. Summed over k and times the step of k, it is the
    waves' power density. With collinear baselines both arrays run along their line.
    """

    spectrum_k_rad_m: Array = column(
        "rad/m", "wavenumber of the unfolded spectrum", ("spectrum_k",)
    )
    spectrum_kz: Array = column("V2/Hz/(rad/m)", "unfolded S(kz, f)", ("frequency", "spectrum_k"))
    spectrum_ky: Array = column("V2/Hz/(rad/m)", "unfolded S(ky, f)", ("frequency", "spectrum_k"))

    def range_db(self) -> tuple[float, float]:
        """Return levels of 10·log₁₀ S between which a picture shows nearly every bin's peak."""
        peaks = self.spectrum_kz.max(axis=1)
        if not peaks.any():
            return 0.0, 1.0
        weak, strongest = 10 * np.log10(np.percentile(peaks[peaks > 0], [5, 100]))
        return float(np.floor(max(weak - 15, strongest - 80))), float(np.ceil(strongest))


class Convergence(StrEnum):
    """The state of a band."""

    CONVERGED = "converged"
    NOT_CONVERGED = "not converged"
    NO_SIGNAL = "no signal"
    MASKED = "masked"
    """No wave was found, but a signal common to both channels could hide one."""

    @classmethod
    def of_all(cls, bands: Iterable[str]) -> "Convergence":
        """Return the state of a whole result, which a masked band keeps from converging."""
        states = set(map(cls, bands)) - {cls.NO_SIGNAL}
        return cls.NOT_CONVERGED if len(states) > 1 else next(iter(states), cls.NO_SIGNAL)


BAND_PRESETS = {
    "xenon": "the preset xenon, one for each resonance of the paper's plasma",
    "equal": "the preset equal, of one width",
    "chosen": "those of analysis.band_edges_hz",
}


class Advice(StrEnum):
    """What would help a band."""

    MORE_SEGMENTS = "more segments"
    OTHER_BASELINES = "other baselines"
    FINER_BINS = "finer bins"
    WIDER_SEARCH = "a wider search"
    CALIBRATION = "calibration"
    SHORTER_BASELINES = "shorter baselines"
    BASELINES_ALONG = "baselines along the waves"
    SHIELDING = "shielding"


@dataclass(frozen=True)
class Band:
    """The verdict on one range of frequencies, with its bins counted by their rank-1 status."""

    low_hz: float
    high_hz: float
    state: Convergence
    resolved: int
    ambiguous: int
    no_signal: int
    advice: tuple[Advice, ...] = ()

    def edges(self, unit_hz: float = 1e6, joint: str = "–", digits: int = 3) -> str:
        """Return both edges as numbers of a unit."""
        return f"{self.low_hz / unit_hz:.{digits}g}{joint}{self.high_hz / unit_hz:.{digits}g}"


@dataclass(frozen=True)
class Verdict:
    """Whether the result can be trusted after so many configurations. Needs no truth."""

    configurations: int
    bands: tuple[Band, ...]
    preset: str = field(default="", compare=False)
    """Where the bands' edges come from: a key of `BAND_PRESETS`."""

    @property
    def converged(self) -> bool:
        """Whether there is any signal, and every band that holds some has converged."""
        return self.state is Convergence.CONVERGED

    @property
    def state(self) -> Convergence:
        """The state of all bands together."""
        return Convergence.of_all(band.state for band in self.bands)

    @property
    def about_bands(self) -> str:
        """A sentence that says which bands these are."""
        return f"Bands: {BAND_PRESETS[self.preset]}." if self.preset else ""

    @property
    def edges_hz(self) -> tuple[float, ...]:
        """The edges of all bands."""
        return self.bands[0].low_hz, *(band.high_hz for band in self.bands)

    def table(self, unit_hz: float = 1e6, unit: str = "MHz") -> list[list[str]]:
        """Return the headings and then a row for each band, as text."""
        headings = ["Verdict", "Resolved", "Ambiguous", "No signal", "What would help"]
        table = [[f"Band ({unit})", *headings]]
        for band in self.bands:
            counts = map(str, (band.resolved, band.ambiguous, band.no_signal))
            table.append(
                [band.edges(unit_hz, " to ", 4), band.state, *counts, ", ".join(band.advice)]
            )
        return table


@dataclass(frozen=True)
class FittedCalibration:
    """Offset and skew fitted from the run, on top of the declared ones. NaN: cannot be known."""

    offset_mm: float
    offset_sigma_mm: float
    offset_direction_deg: float
    """The offset is its part along this direction, in which the waves travel."""
    cross_offset_mm: float
    """The part at right angles to that, which only waves in a second direction reveal."""
    cross_offset_sigma_mm: float
    skew_s: float
    skew_sigma_s: float
    inverted: bool = False
    """One channel was found to have its sign reversed."""

    def __str__(self) -> str:
        def figure(value: float, sigma: float, unit: str) -> str:
            return "cannot be known" if math.isnan(value) else f"{value:.3g} ± {sigma:.2g} {unit}"

        along = figure(self.offset_mm * 1e3, self.offset_sigma_mm * 1e3, "µm")
        across = figure(self.cross_offset_mm * 1e3, self.cross_offset_sigma_mm * 1e3, "µm")
        skew = figure(self.skew_s * 1e9, self.skew_sigma_s * 1e9, "ns")
        angle_deg = self.offset_direction_deg
        direction = "" if math.isnan(angle_deg) else f" ({angle_deg:.0f}°)"
        return (
            f"Self-calibration. Offset along the waves{direction}: {along}; across them: {across}. "
            f"Skew: {skew}.{' One channel is inverted.' if self.inverted else ''}"
        )


@dataclass(frozen=True)
class MeasuringChain:
    """What the probes and their circuits were found to add, on top of the declared calibration."""

    channel_phase_rad: Array = column(
        "rad", "fitted phase of channel 2 over channel 1", ("frequency",)
    )
    common_share: Array = column(
        "1", "share of the power that is common to both channels", ("frequency",)
    )
    crosstalk: float = column("1", "mean share of each probe in the other's channel")
    inverted: bool = column("1", "one channel has its sign reversed")
    offset_y_mm: float = column("mm", "fitted axial offset of the moving probe")
    offset_z_mm: float = column("mm", "fitted azimuthal offset of the moving probe")
    position_scatter_mm: float = column("mm", "fitted scatter of its true positions")


@dataclass(frozen=True)
class Rivalries:
    """Pairs of wave vectors that the data have not yet told apart, the most open first."""

    frequency_hz: Array
    k_rad_m: Array
    """(R, 2) the reported one. With collinear baselines, both lie along their line."""
    rival_k_rad_m: Array
    weight: Array
    """The chance that there is a wave and the reported place is wrong, from 0 to 1."""


@dataclass(frozen=True)
class Inversion:
    """The dispersion that a set of statistics gives."""

    settings: AnalysisSettings
    statistics: Statistics
    """As the estimator saw them: calibrated, and without the configurations left out."""
    points: Points
    verdict: Verdict
    heat_map: HeatMap | None
    line: Array | None
    """The unit vector that the baselines share, if they are collinear."""
    rivalries: Rivalries
    measured_phase: Array
    """(N, B) the cross phases that the estimator followed."""
    fitted_calibration: FittedCalibration | None = None
    suspects: tuple[int, ...] = ()
    """Configurations that disagree with the rest."""
    notes: tuple[str, ...] = ()
    """What the user must be told, in whole sentences."""
    chain: MeasuringChain | None = None
    spectrum: UnfoldedSpectrum | None = None
    fitted_phase: Array | None = None
    """(N, B) the phases of the default fit, to set beside the measured ones."""

    @property
    def k_rad_m(self) -> Array:
        """(rows, 2) the wave vector of each point."""
        return self.points.wave_vectors(self.line)

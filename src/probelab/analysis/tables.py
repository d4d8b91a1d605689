"""The tables of an inversion: its points, verdict and all else that it returns."""

import math
from dataclasses import dataclass
from enum import IntEnum, StrEnum

import numpy as np

from probelab.analysis.columns import column
from probelab.analysis.spectra import Statistics
from probelab.common import Array
from probelab.settings import AnalysisSettings


class Status(IntEnum):
    """How far a row can be trusted. Only a resolved row is a measurement."""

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


class Convergence(StrEnum):
    """The state of a band."""

    CONVERGED = "converged"
    NOT_CONVERGED = "not converged"
    NO_SIGNAL = "no signal"


class Advice(StrEnum):
    """What would help a band."""

    MORE_SEGMENTS = "more segments"
    OTHER_BASELINES = "other baselines"
    FINER_BINS = "finer bins"
    WIDER_SEARCH = "a wider search"
    CALIBRATION = "calibration"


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

    @property
    def converged(self) -> bool:
        """Whether there is any signal, and every band that holds some has converged."""
        return self.state is Convergence.CONVERGED

    @property
    def state(self) -> Convergence:
        """The state of all bands together."""
        states = {band.state for band in self.bands}
        worst_first = Convergence.NOT_CONVERGED, Convergence.CONVERGED
        return next((state for state in worst_first if state in states), Convergence.NO_SIGNAL)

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

    @property
    def k_rad_m(self) -> Array:
        """(rows, 2) the wave vector of each point."""
        return self.points.wave_vectors(self.line)

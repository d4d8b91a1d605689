"""The numbers that sum a result up, to be plotted against the operating point.

Velocities and the direction have jackknife errors. The band's power and coherence have their
scatter over the configurations, and the peak's frequency has δf/√12. To offer another,
add a line to `QUANTITIES`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from probelab.analysis import Status
from probelab.common import Array
from probelab.interpretation import LABELS, Parameter, estimate_text as estimate_text, rms_of
from probelab.processing import Result

Estimate = tuple[float, float]
"""A value and its standard error. What cannot be known is NaN."""

UNKNOWN: Estimate = np.nan, np.nan
_BLOCKS = 10
_BLOCK_BINS = 4  # The window ties this many neighbouring bins together.
_FEWEST_BLOCKS = 3
_LEAST_ALIGNMENT = 0.5  # Below this, waves run too many ways for one direction to describe them.


@dataclass(frozen=True)
class Sample:
    """The part of a result that lies in a band."""

    result: Result
    band_hz: tuple[float, float]

    @cached_property
    def bins(self) -> Array:
        """Which bins have their centre in the band."""
        frequency_hz = self.result.inversion.statistics.frequency_hz
        low, high = np.multiply(self.band_hz, 1 + 1e-9)
        return np.asarray((frequency_hz > low) & (frequency_hz <= high))

    @property
    def covered(self) -> bool:
        """Whether the analysis reaches the top of the band, so that sums over it are whole."""
        statistics = self.result.inversion.statistics
        reach_hz = statistics.frequency_hz[-1] + statistics.bin_width_hz
        return bool(self.bins.any() and reach_hz > self.band_hz[1])

    @cached_property
    def resolved(self) -> Array:
        """The rows of the points that are measured waves in the band."""
        points = self.result.points
        waves = (points.status == Status.RESOLVED) & (points.pickup == 0)
        return np.flatnonzero(waves & self.bins[points.bin])

    @cached_property
    def strongest(self) -> Array:
        """Of those, the strongest in each bin, in order of frequency."""
        points, rows = self.result.points, self.resolved
        rows = rows[np.lexsort([-np.nan_to_num(points.power_v2_hz[rows]), points.bin[rows]])]
        return np.asarray(rows[np.unique(points.bin[rows], return_index=True)[1]])

    @property
    def peak(self) -> int | None:
        """The strongest of them all."""
        power = np.nan_to_num(self.result.points.power_v2_hz[self.strongest])
        return int(self.strongest[power.argmax()]) if len(power) else None


@dataclass(frozen=True)
class Quantity:
    """One number for each run."""

    label: str
    unit: str
    meaning: str
    measure: Callable[[Sample], Estimate]


def jackknife(statistic: Callable[[Array], float], rows: Array) -> Estimate:
    """Return a statistic of some rows, and its error from leaving out each block of neighbours.

    σ² = (n − 1) · var(θ₋ᵢ) over n blocks. It holds any true change across the band too.
    """
    if not len(rows):
        return UNKNOWN
    count = min(_BLOCKS, len(rows) // _BLOCK_BINS)
    with np.errstate(divide="ignore", invalid="ignore"):
        value, sigma = statistic(rows), np.nan
        if count >= _FEWEST_BLOCKS:
            blocks = np.array_split(np.arange(len(rows)), count)
            sigma = np.sqrt((count - 1) * np.var([statistic(np.delete(rows, b)) for b in blocks]))
    return (float(value), float(sigma)) if np.isfinite(value) else UNKNOWN


def _band_power(sample: Sample) -> Estimate:
    statistics = sample.result.inversion.statistics
    if not sample.covered:
        return UNKNOWN
    return _mean(statistics.power[:, 0, sample.bins].sum(axis=1) * statistics.bin_width_hz)


def _coherence(sample: Sample) -> Estimate:
    coherence = sample.result.inversion.statistics.coherence
    return _mean(coherence[:, sample.bins].mean(axis=1)) if sample.covered else UNKNOWN


def _mean(of_each_configuration: Array) -> Estimate:
    count = len(of_each_configuration)
    sigma = of_each_configuration.std(ddof=1) / np.sqrt(count) if count > 1 else np.nan
    return float(of_each_configuration.mean()), float(sigma)


def _wave_power(sample: Sample) -> Estimate:
    if not (sample.covered and len(sample.resolved)):
        return UNKNOWN
    power = np.nansum(sample.result.points.power_v2_hz[sample.resolved])
    return float(power * sample.result.inversion.statistics.bin_width_hz), np.nan


def _peak_frequency(sample: Sample) -> Estimate:
    width_hz = sample.result.inversion.statistics.bin_width_hz
    if sample.peak is None:
        return UNKNOWN
    return sample.result.points.frequency_hz[sample.peak], width_hz / np.sqrt(12)


def _peak_wavenumber(sample: Sample) -> Estimate:
    points, row = sample.result.points, sample.peak
    if row is None:
        return UNKNOWN
    ky, kz = points.ky_rad_m[row], points.kz_rad_m[row]
    if sample.result.inversion.line is not None or not (k := np.hypot(ky, kz)):
        return UNKNOWN
    return k, np.hypot(ky * points.ky_sigma_rad_m[row], kz * points.kz_sigma_rad_m[row]) / k


def _velocity(sample: Sample, *, group: bool = False, along: bool = False) -> Estimate:
    """Fit k = ω/v + c, with c = 0 unless `group`. The errors lie in k, so k is fitted to ω."""
    points = sample.result.points
    if along == (sample.result.inversion.line is None):
        return UNKNOWN
    k = points.k_along_rad_m if along else np.hypot(points.ky_rad_m, points.kz_rad_m)

    def fitted(rows: Array) -> float:
        omega = 2 * np.pi * points.frequency_hz[rows]
        omega = omega - omega.mean() * group
        return float(omega @ omega / (omega @ k[rows]))

    return jackknife(fitted, sample.strongest)


def _direction(sample: Sample) -> Estimate:
    points, rows = sample.result.points, sample.strongest
    k = points.ky_rad_m + 1j * points.kz_rad_m
    mean = k[rows].sum()
    if sample.result.inversion.line is not None or not (
        abs(mean) > _LEAST_ALIGNMENT * np.abs(k[rows]).sum()
    ):
        return UNKNOWN
    _, sigma = jackknife(lambda rows: float(np.angle(k[rows].sum() / mean, deg=True)), rows)
    return float(np.angle(mean, deg=True)), sigma


def _calibration(value: str, sigma: str, sample: Sample) -> Estimate:
    fitted = sample.result.inversion.fitted_calibration
    return (getattr(fitted, value), getattr(fitted, sigma)) if fitted else UNKNOWN


def _fluctuation(sample: Sample) -> Estimate:
    along, rows = sample.result.curves.points, sample.resolved
    rms = rms_of(along.dn_over_n[rows], along.dn_over_n_sigma[rows])
    return (rms.value, rms.sigma) if sample.covered else UNKNOWN


def _fitted(name: str, unit: str) -> Quantity:
    def measure(sample: Sample) -> Estimate:
        fit = sample.result.plasma_fit
        found = fit.parameters.get(name, Parameter()) if fit else Parameter()
        return (found.value, found.sigma) if found.sigma else UNKNOWN  # A held value is no result.

    label = LABELS[name].partition(" (")[0]
    return Quantity(label, unit, "from the saved `probelab fit`, over all bands", measure)


QUANTITIES = {
    "phase_velocity_m_s": Quantity(
        "Phase velocity", "m/s", "v of the line ω = v|k| through the strongest waves", _velocity
    ),
    "group_velocity_m_s": Quantity(
        "Group velocity", "m/s", "slope of a straight line through them",
        partial(_velocity, group=True),
    ),
    "velocity_along_m_s": Quantity(
        "Velocity along the baselines", "m/s", "apparent ω/k, if the baselines share a line",
        partial(_velocity, along=True),
    ),
    "direction_deg": Quantity(
        "Direction", "°", "of the mean wave vector, from y (axial) to z (azimuthal)", _direction
    ),
    "peak_frequency_hz": Quantity(
        "Peak frequency", "Hz", "of the strongest resolved wave", _peak_frequency
    ),
    "peak_wavenumber_rad_m": Quantity(
        "Peak wavenumber", "rad/m", "|k| of the strongest resolved wave", _peak_wavenumber
    ),
    "band_power_v2": Quantity(
        "Band power", "V²", "of the fixed probe in the band, with its noise", _band_power
    ),
    "wave_power_v2": Quantity("Wave power", "V²", "of all resolved waves in the band", _wave_power),
    "coherence": Quantity("Coherence", "", "mean magnitude-squared coherence", _coherence),
    "resolved_bins": Quantity(
        "Resolved bins", "", "bins that hold a resolved wave",
        lambda sample: (len(sample.strongest), np.nan),
    ),
    "offset_mm": Quantity(
        "Probe offset", "mm", "along the waves, from self-calibration",
        partial(_calibration, "offset_mm", "offset_sigma_mm"),
    ),
    "skew_s": Quantity(
        "Cable skew", "s", "from self-calibration", partial(_calibration, "skew_s", "skew_sigma_s")
    ),
    "dn_over_n": Quantity("δn/n", "", "rms of all resolved waves in the band", _fluctuation),
    "density_m3": _fitted("density_m3", "m⁻³"),
    "electron_temperature_ev": _fitted("electron_temperature_ev", "eV"),
    "drift_velocity_m_s": _fitted("drift_velocity_m_s", "m/s"),
}  # fmt: skip

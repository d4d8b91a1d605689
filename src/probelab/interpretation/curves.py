"""Directions, velocities and powers along the measured curves. No theory is assumed."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis import Inversion, column
from probelab.analysis.baselines import peak_separation_rad_m
from probelab.common import Array, counted, scaled
from probelab.interpretation.estimates import Parameter, estimate_text
from probelab.interpretation.measured import Measured
from probelab.interpretation.resonances import resonance_spacing
from probelab.interpretation.slopes import group_velocities
from probelab.interpretation.tips import tip_limit_rad_m
from probelab.physics import tip_gain
from probelab.settings import Calibration

_EACH, _CELLS = ("curve_index",), ("curve_index", "power_k")
_MOST_CURVES, _MOST_CELLS = 24, 200
_UNKNOWN = "–"
_OFF_CENTRE_BINS = 0.1, 12**-0.5  # How far a row's power may lie from it: on a curve, and alone.
_SHARP, _ROUGH = 0.06, 0.25  # Relative errors of a group velocity. The first keeps it within 10 %.
_POWER_ERROR = 0.04  # Of an amplitude: what the shares of a bin's waves may be off together.


@dataclass(frozen=True)
class AlongCurves:
    """One value for each point of the inversion; NaN unless it is a resolved wave."""

    direction_deg: Array = column("deg", "of the wave vector, from y towards z")
    direction_sigma_deg: Array = column("deg", "its standard error")
    phase_velocity_m_s: Array = column("m/s", "2 pi f/|k|; along the baselines if collinear")
    phase_velocity_sigma_m_s: Array = column("m/s", "its standard error")
    group_velocity_m_s: Array = column("m/s", "2 pi df/d|k| along the curve; unknown at its folds")
    group_velocity_sigma_m_s: Array = column("m/s", "its standard error")
    wave_power_v2: Array = column("V2", "mean square of the wave, corrected for circuits and tips")
    dn_over_n: Array = column("1", "rms density fluctuation of the wave, over the mean")
    dn_over_n_sigma: Array = column("1", "its standard error")
    beyond_tips: Array = column("1", "the probe tips are too wide for this wavenumber")
    rough_group_velocity_m_s: Array = column("m/s", "where it is too unsure to be within 10 %")
    rough_group_velocity_sigma_m_s: Array = column("m/s", "its standard error")


@dataclass(frozen=True)
class EachCurve:
    """One value for each of the longest curves."""

    curve_number: Array = column("1", "number of the curve", _EACH)
    curve_k_low_rad_m: Array = column("rad/m", "its lowest |k|", _EACH)
    curve_k_high_rad_m: Array = column("rad/m", "its highest |k|", _EACH)
    curve_direction_deg: Array = column("deg", "its mean direction", _EACH)
    curve_direction_sigma_deg: Array = column("deg", "standard error of that", _EACH)
    resonance_spacing_rad_m: Array = column("rad/m", "period in |k|, in its direction", _EACH)
    resonance_spacing_sigma_rad_m: Array = column("rad/m", "standard error of that", _EACH)
    power_k_rad_m: Array = column("rad/m", "centre of a cell of |k|", ("power_k",))
    power_by_k: Array = column("V2/(rad/m)", "wave power of the curve against |k|", _CELLS)
    dn_over_n_by_k: Array = column("1", "rms dn/n of the curve within the cell", _CELLS)


@dataclass(frozen=True, repr=False)
class Curves:
    """What the resolved waves say without any theory."""

    points: AlongCurves
    each: EachCurve
    k_rad_m: Array
    """|k| of each point."""
    curve: Array
    dn_over_n: Parameter
    """The rms of all resolved waves that the tips can see."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    def table(self) -> list[list[str]]:
        """Return the headings and then a row for each curve, as text."""
        each, points = self.each, self.points
        table = [["Curve", "k (rad/m)", "Direction (°)", "Phase (m/s)", "Group (m/s)"]]
        table[0] += ["Period (rad/m)", "δn/n (%)"]
        for n, number in enumerate(each.curve_number):
            own = self.curve == number
            rms = rms_of(100 * points.dn_over_n[own], 100 * points.dn_over_n_sigma[own])
            spacing = each.resonance_spacing_rad_m[n], each.resonance_spacing_sigma_rad_m[n]
            group = _span(points.group_velocity_m_s[own])
            if group == _UNKNOWN != (rough := _span(points.rough_group_velocity_m_s[own])):
                group = f"≈ {rough}"
            table.append(
                [
                    str(number),
                    _span(self.k_rad_m[own]),
                    estimate_text(each.curve_direction_deg[n], each.curve_direction_sigma_deg[n]),
                    _span(points.phase_velocity_m_s[own]),
                    group,
                    estimate_text(*spacing),
                    estimate_text(rms.value, rms.sigma),
                ]
            )
        return table

    def __repr__(self) -> str:
        return f"Curves({counted(len(self.each.curve_number), 'curve')}, δn/n {self.dn_over_n})"


def curves_of(inversion: Inversion) -> Curves:
    """Return the velocities and powers of an inversion's resolved waves."""
    points, statistics, waves = inversion.points, inversion.statistics, Measured.of(inversion)
    width_hz, probes, k = statistics.bin_width_hz, inversion.settings.calibration, waves.k_rad_m
    separation = peak_separation_rad_m(statistics.baselines_m)
    numbers = np.unique(waves.curve[waves.curve > 0])

    group = group_velocities(waves, width_hz, separation)
    sharp = group[1] < _SHARP * np.abs(group[0])
    rough = np.where(~sharp & (group[1] < _ROUGH * np.abs(group[0])), group, np.nan)
    group = np.where(sharp, group, np.nan)
    phase = 2 * np.pi * waves.frequency_hz / k
    off_centre = width_hz * np.where(waves.curve > 0, *_OFF_CENTRE_BINS)
    phase_sigma = phase * np.hypot(waves.sigma_rad_m / k, off_centre / waves.frequency_hz)

    limit = tip_limit_rad_m(probes)
    gain = tip_gain(probes.probe1.tip_diameter_mm, k) * tip_gain(probes.probe2.tip_diameter_mm, k)
    power = points.power_v2_hz[waves.row].clip(0) * width_hz / np.where(k > limit, np.nan, gain)
    mean_v = _mean_level_v(probes)
    relative = np.sqrt(power) / mean_v
    error = np.hypot(0.5 / np.fmax(points.significance[waves.row], 1), _POWER_ERROR)
    planar = 1.0 if inversion.line is None else np.nan

    def spread(values: Array) -> Array:
        full = np.full(len(points.rank), np.nan)
        full[waves.row] = values
        return full

    angles = planar * np.degrees([waves.angle_rad, waves.angle_sigma_rad])
    columns = *angles, phase, phase_sigma, *group, power, relative, relative * error
    along = *map(spread, columns), spread(k > limit) == 1, *map(spread, rough)
    warnings = [
        f"{counted(int(np.sum(k > limit)), 'resolved wave')} above {scaled(limit, 'rad/m')} "
        "cannot be seen well by tips of this size, so their power cannot be known."
        for _ in np.flatnonzero(k > limit)[:1]
    ]
    if len(numbers) > _MOST_CURVES:
        warnings.append(
            f"Only the {_MOST_CURVES} longest of {len(numbers)} curves are listed and summed "
            "against k. The waves of the others have their own velocities and power."
        )
    return Curves(
        AlongCurves(*along),
        _each_curve(waves, numbers[:_MOST_CURVES], power, mean_v, separation, width_hz, planar),
        spread(k),
        points.curve,
        rms_of(relative, relative * error),
        _assumptions(inversion, mean_v),
        tuple(warnings),
    )


def _each_curve(
    waves: Measured,
    numbers: Array,
    power_v2: Array,
    mean_v: float,
    separation: float,
    width_hz: float,
    planar: float,
) -> EachCurve:
    top = waves.k_rad_m.max(initial=0)
    cell = max(separation, top / _MOST_CELLS)
    cells, count = (waves.k_rad_m // cell).astype(int), int(top // cell) + 1
    facts, by_k = np.empty((6, len(numbers))), np.empty((len(numbers), count))
    spacings: dict[bytes, Parameter] = {}
    for index, own in enumerate(waves.curve == numbers[:, None]):
        angle, sigma = waves[own].direction()
        # Faint, steep stretches break one train into several curves, which share its resonances.
        train = waves.towards(angle)
        if (key := train.row.tobytes()) not in spacings:
            spacings[key] = resonance_spacing(train, width_hz)
        k, spacing = waves.k_rad_m[own], spacings[key]
        direction = planar * np.degrees([angle, sigma])
        facts[:, index] = k.min(), k.max(), *direction, spacing.value, spacing.sigma
        by_k[index] = np.bincount(cells[own], power_v2[own], count)
    by_k[by_k == 0] = np.nan
    columns = *facts, (np.arange(count) + 0.5) * cell, by_k / cell, np.sqrt(by_k) / mean_v
    return EachCurve(numbers, *columns)


def _mean_level_v(calibration: Calibration) -> float:
    """Return √(V₁V₂) of the mean currents, or NaN. An undescribed probe is like its twin."""
    first, second = calibration.probe1, calibration.probe2
    currents = np.array([first.mean_current_a, second.mean_current_a], dtype=float)
    shunts = np.array([first.shunt_ohm, second.shunt_ohm], dtype=float)
    if calibration.relative_response and first.shunt_ohm:  # Channel 2 is now on channel 1's scale.
        shunts[1] = first.shunt_ohm
    both = np.array([currents, shunts])
    return float(np.sqrt(np.where(np.isnan(both), both[:, ::-1], both).prod()))


def _assumptions(inversion: Inversion, mean_v: float) -> tuple[str, ...]:
    velocities = (
        "Velocities are in the laboratory's frame, and the group velocity is its part along k. "
        "It cannot be known at a curve's folds and ends, and is rough (≈) where its error is "
        f"over {100 * _SHARP:g} %."
    )
    collinear = (
        "The baselines share a line, so directions cannot be known, and k and the velocities are "
        "those seen along that line."
    )
    fluctuation = (
        "δn/n cannot be known without the probes' shunt_ohm and mean_current_a."
        if np.isnan(mean_v)
        else "δn/n is δI/I, which holds at ion saturation with a steady Te. It counts resolved "
        "waves only, and its error leaves out that of the declared probes."
    )
    return velocities, *[collinear] * (inversion.line is not None), fluctuation


def rms_of(parts: Array, sigmas: Array) -> Parameter:
    """Add amplitudes in quadrature. The error that they share does not average out."""
    if not (total := float(np.sqrt(np.nansum(parts**2)))):
        return Parameter()
    own = np.sqrt(2 * np.nansum((parts * sigmas) ** 2)) / total
    return Parameter(total, float(np.hypot(own, _POWER_ERROR * total)))


def _span(values: Array) -> str:
    values = values[np.isfinite(values)]
    if not len(values):
        return _UNKNOWN
    return " to ".join(f"{float(f'{end:.3g}'):g}" for end in (values.min(), values.max()))

"""A dispersion relation set against the waves of one direction, and its robust fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
import scipy  # Its parts load on first use, which a plain analysis never makes.

from probelab.common import Array
from probelab.interpretation.measured import Measured
from probelab.physics import EdiOutline, Scales, ion_acoustic_roots
from probelab.settings import Plasma

Relation = Literal["edi", "ion_acoustic"]

LABELS = {
    "density_m3": "Density (m⁻³)",
    "electron_temperature_ev": "Electron temperature (eV)",
    "magnetic_field_t": "Magnetic field (T)",
    "drift_velocity_m_s": "Drift velocity (m/s)",
    "ion_mass_u": "Ion mass (u)",
    "ion_velocity_m_s": "Ion velocity (m/s)",
    "kx_debye": "kx × Debye length",
}
BEAM = "ion_velocity_m_s"
BEAM_SPREAD_M_S = 20e3
"""The prior on the ion velocity, about 0: the exhaust speed of a Hall thruster."""

# The limits of each size, and the spread of a weak prior on its logarithm about the paper's value.
_SIZES = {
    "density_m3": (1e10, 1e24, 4.0),
    "electron_temperature_ev": (0.01, 1e4, 3.0),
    "magnetic_field_t": (1e-3, 20.0, 1.5),
    "drift_velocity_m_s": (1e2, 3e7, 4.0),
    "kx_debye": (1e-3, 0.3, 1.5),
}
_PAPER = Plasma()
_CURVE_POINTS = 360
_MOST_K_RHO = 150  # Here the harmonics take long, and the resonances have faded.
_STEP = 1e-4
_OUTLIER = 1.5
# Set on plasmas that the benchmark does not use.
_INDEPENDENT_ROWS, _LEAST_SIGMA, _LEAST_WITHOUT_FIELD = 40, 0.0017, 0.02
# Under a decay, a slight bend of the fronts goes unseen, and k is about 1 % off. Te goes as 1/k².
_IF_TURBULENT = {"drift_velocity_m_s": 0.01, "electron_temperature_ev": 0.02, "density_m3": 0.02}

# What a row may be off the curve, besides its own σ. Its frequency is a mean over the blur, and
# its k over the width of its branch.
_OF_THE_BLUR, _OF_THE_FREQUENCY, _OF_THE_WIDTH, _OF_THE_RANGE = 0.5, 0.003, 0.25, 0.001


@dataclass(frozen=True)
class Target:
    """The waves that a relation must pass through."""

    waves: Measured
    angle_rad: float
    blur_hz: float
    """The standard deviation of a line, from the window and its own width."""
    turbulent: bool = False
    """Whether the waves lose their coherence with distance."""
    slack: float = 0.0
    """A further tolerance, as a share of f, which makes the cost smooth far from its minimum."""

    @cached_property
    def grid_rad_m(self) -> Array:
        """The wavenumbers at which a curve is drawn."""
        k = self.waves.k_rad_m
        return np.linspace(0.8 * k.min(), 1.04 * k.max(), _CURVE_POINTS // (2 if self.slack else 1))

    @property
    def has_axial_part(self) -> bool:
        """Whether the ion beam can shift the frequencies."""
        return bool(abs(np.cos(self.angle_rad)) > 0.02)

    def vectors(self, k_rad_m: Array) -> Array:
        """Return (k_y, k_z) for wavenumbers along the waves."""
        return np.outer(k_rad_m, [np.cos(self.angle_rad), np.sin(self.angle_rad)])

    def distances(self, curve_hz: Array) -> Array:
        """Return each wave's distance from a curve, in its own tolerances; positive above it."""
        waves, grid = self.waves, self.grid_rad_m
        k_sigma = np.hypot(waves.sigma_rad_m, _OF_THE_WIDTH * waves.width_rad_m)
        k_sigma = np.hypot(k_sigma, (_OF_THE_RANGE + self.slack / 5) * grid[-1])
        f_sigma = np.hypot(
            _OF_THE_BLUR * self.blur_hz, (_OF_THE_FREQUENCY + self.slack) * waves.frequency_hz
        )
        # Only the pieces of the curve within a tenth of its length can be the nearest.
        reach = np.arange(-(len(grid) // 10), len(grid) // 10 + 1)
        start = (np.searchsorted(grid, waves.k_rad_m)[:, None] + reach).clip(0, len(grid) - 2)
        x = (grid[start] - waves.k_rad_m[:, None]) / k_sigma[:, None]
        y = (curve_hz[start] - waves.frequency_hz[:, None]) / f_sigma[:, None]
        dx, dy = (grid[1] - grid[0]) / k_sigma[:, None], np.diff(curve_hz)[start] / f_sigma[:, None]
        along = (-(x * dx + y * dy) / (dx**2 + dy**2)).clip(0, 1)
        nearest = np.sqrt(np.min((x + along * dx) ** 2 + (y + along * dy) ** 2, axis=1))
        above = waves.frequency_hz - np.interp(waves.k_rad_m, grid, curve_hz)
        return np.asarray(np.copysign(nearest, above))


@dataclass(frozen=True)
class Trial:
    """A relation in one plasma, of which the `free` parameters may change."""

    relation: Relation
    plasma: Plasma
    free: tuple[str, ...]
    in_plane: bool = True

    def changed(self, values: Mapping[str, float]) -> Self:
        """Return the trial with other values for those of these parameters that are free."""
        update = {name: float(value) for name, value in values.items() if name in self.free}
        return replace(self, plasma=self.plasma.model_copy(update=update))

    def within_reach(self, target: Target) -> bool:
        """Return whether the EDI relation can be solved quickly over the target's range."""
        return bool(Scales.of(self.plasma).larmor_radius_m * target.grid_rad_m[-1] < _MOST_K_RHO)

    def curve_hz(self, target: Target) -> Array:
        """Return the frequency at each wavenumber of the target's grid."""
        k_rad_m, plasma = target.vectors(target.grid_rad_m), self.plasma
        if self.relation == "ion_acoustic":
            omega = ion_acoustic_roots(k_rad_m, plasma, in_plane=self.in_plane)
            return np.asarray(omega.real / (2 * np.pi))
        if not self.within_reach(target):
            return np.zeros(len(k_rad_m))
        with np.errstate(invalid="ignore"):  # A search passes plasmas that have no root.
            outline = EdiOutline(k_rad_m, plasma, in_plane=self.in_plane)
            return outline.frequency_hz(plasma.drift_velocity_m_s, 4 if target.slack else 20)

    def cost(self, target: Target) -> float:
        """Return the robust χ², with the priors."""
        return float(np.sum(self._residuals(self._coordinates(), target) ** 2))

    def spacing_rad_m(self, target: Target) -> float:
        """Return how far apart the resonances lie along the waves."""
        drift = abs(self.plasma.drift_velocity_m_s * np.sin(target.angle_rad))
        return float(Scales.of(self.plasma).cyclotron_rad_s / max(drift, 1))

    def cost_by_chance(self, target: Target) -> float:
        """Return the cost with the resonances out of step.

        Many sharp resonances fill the plane, and pass near any wave whether they are there or not.
        """
        grid, curve_hz = target.grid_rad_m, np.nan_to_num(self.curve_hz(target))
        spacing = self.spacing_rad_m(target)
        shifted = (np.interp(grid + part * spacing, grid, curve_hz) for part in (-0.3, 0.3, 0.5))
        return float(np.median([np.sum(_robust(target.distances(each)) ** 2) for each in shifted]))

    def refined(self, target: Target, steps: int = 20) -> Self:
        """Return the trial at the nearest minimum of the cost."""
        if not self.free:
            return self
        low, high = np.transpose([_limits(name) for name in self.free])
        start = self._coordinates().clip(low + 1e-3, high - 1e-3)

        # The solver's first step is as long as its start, so that is 1 in units of a short step.
        def residuals(x: Array) -> Array:
            return self._residuals(start + 0.1 * (x - 1), target)

        found = scipy.optimize.least_squares(
            residuals,
            np.ones(len(start)),
            bounds=(1 + 10 * (low - start), 1 + 10 * (high - start)),
            diff_step=np.full(len(start), 10 * _STEP),
            ftol=1e-3 if target.slack else 1e-4,
            max_nfev=steps,
        )
        return self._at(start + 0.1 * (found.x - 1))

    def sigmas(self, target: Target) -> dict[str, float]:
        """Return each free parameter's standard error: of its logarithm, or over BEAM_SPREAD_M_S.

        Neighbouring rows err together, and the more so the worse the curve fits. So their
        variance is raised by a factor that grows with their number and their scatter.
        """
        here, distances = self._coordinates(), target.distances(self.curve_hz(target))
        weight = 1 / (1 + (distances / _OUTLIER) ** 2)
        slopes = np.zeros((len(here), len(distances)))
        for index, step in enumerate(10 * _STEP * np.eye(len(here))):
            moved = target.distances(self._at(here + step).curve_hz(target))
            slopes[index] = (moved - distances) / (10 * _STEP)
        scatter = max(np.average(distances**2, weights=weight), 0.15**2)
        variance = scatter * (2 + len(distances) * scatter / _INDEPENDENT_ROWS)
        information = (slopes * weight) @ slopes.T / variance + np.diag(self._spreads() ** -2.0)
        # The field shows only in the resonances' height and shape, which merged rows distort.
        least = _LEAST_WITHOUT_FIELD if "magnetic_field_t" in self.free else _LEAST_SIGMA
        sigmas = np.hypot(np.sqrt(np.diag(np.linalg.inv(information))), least)
        if target.turbulent:
            sigmas = np.hypot(sigmas, [_IF_TURBULENT.get(name, 0) for name in self.free])
        return dict(zip(self.free, sigmas, strict=True))

    def at_a_limit(self) -> list[str]:
        """Return the free parameters that have run to the end of their range."""
        pairs = zip(self.free, self._coordinates(), strict=True)
        return [name for name, x in pairs if np.abs(np.subtract(_limits(name), x)).min() < 0.02]

    def _spreads(self) -> Array:
        return np.array([1.0 if name == BEAM else _SIZES[name][2] for name in self.free])

    def _coordinates(self) -> Array:
        return np.array([_coordinate(name, getattr(self.plasma, name)) for name in self.free])

    def _at(self, coordinates: Array) -> Self:
        return self.changed(
            {
                name: x * BEAM_SPREAD_M_S
                if name == BEAM
                else np.copysign(getattr(_PAPER, name) * np.exp(x), getattr(self.plasma, name))
                for name, x in zip(self.free, coordinates, strict=True)
            }
        )

    def _residuals(self, coordinates: Array, target: Target) -> Array:
        """Return numbers whose squares add up to Cauchy's loss and the priors."""
        distances = target.distances(np.nan_to_num(self._at(coordinates).curve_hz(target)))
        return np.concatenate([_robust(distances), coordinates / self._spreads()])


def _robust(distances: Array) -> Array:
    size = _OUTLIER * np.sqrt(np.log1p((distances / _OUTLIER) ** 2))
    return np.asarray(np.copysign(size, distances))


def _coordinate(name: str, value: float) -> float:
    if name == BEAM:
        return value / BEAM_SPREAD_M_S
    return float(np.log(abs(value) / getattr(_PAPER, name)))


def _limits(name: str) -> tuple[float, float]:
    low, high = (-1e6, 1e6) if name == BEAM else _SIZES[name][:2]
    return _coordinate(name, low), _coordinate(name, high)

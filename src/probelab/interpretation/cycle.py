"""The dispersion and the plasma in each part of the breathing cycle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probelab.analysis import Inversion, column
from probelab.common import Array, OnProgress, part_of, quietly, scaled
from probelab.interpretation.estimates import Parameter, estimate_text
from probelab.interpretation.measured import Measured
from probelab.interpretation.plasma_fit import PlasmaFit, described, fit_relations, target_of
from probelab.interpretation.relations import LABELS, Trial
from probelab.interpretation.searching import DRIFT, SLACK

SWINGING = "density_m3", "electron_temperature_ev", DRIFT
_PART, _ROW = ("cycle_part",), ("cycle_row",)
_SURE_SIGMAS = 3
_SMEARED_SHARE = 0.6  # Where the plasma changes fastest, even one part's curve is smeared.


@dataclass(frozen=True)
class Swing:
    """A parameter as mean × (1 + amplitude · cos(phase − peak)). NaN cannot be known."""

    mean: float = np.nan
    amplitude: float = np.nan
    sigma: float = np.nan
    peak_deg: float = np.nan

    @property
    def significant(self) -> bool:
        """Whether the amplitude is more than three standard errors."""
        return self.amplitude > _SURE_SIGMAS * self.sigma

    def __str__(self) -> str:
        if np.isnan(self.amplitude):
            return "cannot be known"
        if not self.significant:
            return f"no swing found (under {100 * (self.amplitude + 2 * self.sigma):.2g} %)"
        size = estimate_text(100 * self.amplitude, 100 * self.sigma)
        return f"swings by {size} % each way about {self.mean:.3g}, highest at {self.peak_deg:.0f}°"


@dataclass(frozen=True, repr=False)
class Breathing:
    """The cycle in parts of equal phase. Phase 0 is the maximum of the fixed probe's signal."""

    cycle_hz: float
    model: str
    swings: dict[str, Swing]
    notes: tuple[str, ...]
    line: Array | None
    """The unit vector that the baselines share, if they are collinear."""
    cycle_phase_deg: Array = column("deg", "middle of this part of the cycle", _PART)
    cycle_converged: Array = column("1", "its dispersion has converged", _PART)
    cycle_density_m3: Array = column("1/m3", "its fitted density", _PART)
    cycle_density_sigma_m3: Array = column("1/m3", "standard error of that", _PART)
    cycle_temperature_ev: Array = column("eV", "its fitted electron temperature", _PART)
    cycle_temperature_sigma_ev: Array = column("eV", "standard error of that", _PART)
    cycle_drift_m_s: Array = column("m/s", "its fitted drift velocity", _PART)
    cycle_drift_sigma_m_s: Array = column("m/s", "standard error of that", _PART)
    cycle_row_part: Array = column("1", "part of the cycle of a resolved wave, from 0", _ROW)
    cycle_row_frequency_hz: Array = column("Hz", "its frequency", _ROW)
    cycle_row_ky_rad_m: Array = column("rad/m", "its axial wavenumber", _ROW)
    cycle_row_kz_rad_m: Array = column("rad/m", "its azimuthal wavenumber", _ROW)
    cycle_row_k_rad_m: Array = column("rad/m", "its |k|; along the baselines if collinear", _ROW)
    cycle_row_k_sigma_rad_m: Array = column("rad/m", "standard error of that", _ROW)
    cycle_row_power_v2_hz: Array = column("V2/Hz", "its cross-spectral density", _ROW)

    def facts(self) -> dict[str, str]:
        """Return the cycle and each swing as text."""
        cycle = f"{scaled(self.cycle_hz, 'Hz')}, in {len(self.cycle_phase_deg)} parts"
        return {"Cycle": cycle} | {LABELS[name]: str(each) for name, each in self.swings.items()}

    def table(self) -> list[list[str]]:
        """Return the headings and then a row for each part, as text."""
        table = [["Phase (°)", "Resolved", LABELS[SWINGING[0]], "Te (eV)", "Drift (m/s)"]]
        for part, phase in enumerate(self.cycle_phase_deg):
            values = (estimate_text(value[part], sigma[part]) for value, sigma in self.series())
            table.append([f"{phase:.0f}", str(np.sum(self.cycle_row_part == part)), *values])
        return table

    def series(self) -> list[tuple[Array, Array]]:
        """Return the values and errors of density, Te and drift velocity through the cycle."""
        return [
            (self.cycle_density_m3, self.cycle_density_sigma_m3),
            (self.cycle_temperature_ev, self.cycle_temperature_sigma_ev),
            (self.cycle_drift_m_s, self.cycle_drift_sigma_m_s),
        ]

    def rows(self) -> dict[str, Array]:
        """Return the resolved waves of all parts, as the columns of a table."""
        named = {n.removeprefix("cycle_row_"): v for n, v in vars(self).items() if "_row_" in n}
        return {"phase_deg": self.cycle_phase_deg[self.cycle_row_part]} | named

    def to_dict(self) -> dict[str, Any]:
        """Return the cycle, the swings and each part's plasma. What cannot be known is NaN."""
        parts = [
            {"phase_deg": float(phase)}
            | {
                name: {"value": float(value[part]), "sigma": float(sigma[part])}
                for name, (value, sigma) in zip(SWINGING, self.series(), strict=True)
            }
            for part, phase in enumerate(self.cycle_phase_deg)
        ]
        swings = {n: vars(s) | {"significant": s.significant} for n, s in self.swings.items()}
        return {"cycle_hz": self.cycle_hz, "model": self.model, "swings": swings, "parts": parts}

    def __repr__(self) -> str:
        return f"Breathing({'; '.join(f'{name}: {text}' for name, text in self.facts().items())})"


def breathing_of(
    inversions: Sequence[Inversion],
    cycle_hz: float,
    held: Mapping[str, float],
    on_progress: OnProgress = quietly,
) -> Breathing:
    """Fit a plasma to each part's dispersion, and a cosine to each parameter."""
    phase = 2 * np.pi * np.arange(len(inversions)) / len(inversions)
    searched, fits = _fits(inversions, held, on_progress)
    series, swings = list[Array](), {}
    for name in SWINGING:
        each = [fit.parameters.get(name, Parameter()) if fit else Parameter() for fit in fits]
        values, sigmas = np.transpose([(one.value, one.sigma) for one in each])
        if name not in held:
            swings[name] = swing_of(phase, values, sigmas)
        # All parts take k_x, the field and the ion velocity from one fit, and so share its error.
        shared = searched.parameters.get(name, Parameter())
        sigmas = np.hypot(sigmas, values * shared.sigma / (shared.value or 1))
        series += [np.where(np.isnan(sigmas), np.nan, values), sigmas]
    model = next((fit.model for fit in fits if fit and fit.model != "none"), "none")
    notes = [
        "Phase 0 is the maximum of the fixed probe's slow signal. The waves are assumed to follow "
        "the plasma at once, and only density, Te and drift velocity to change. A swing is the "
        "cycle's first harmonic, corrected for the width of a part. The parts share some of their "
        "error, which cancels in a swing.",
        *next((fit.notes for fit in fits if fit and fit.model != "none"), ()),
    ]
    if failed := sum(not fit or fit.model == "none" for fit in fits):
        notes.append(f"In {failed} of the {len(fits)} parts, neither relation fits.")
    rows = np.hstack([_rows(part, inversion) for part, inversion in enumerate(inversions)])
    converged = np.array([inversion.verdict.converged for inversion in inversions])
    columns = np.degrees(phase), converged, *series, rows[0].astype(int), *rows[1:]
    return Breathing(cycle_hz, model, swings, tuple(notes), inversions[0].line, *columns)


def swing_of(phase_rad: Array, values: Array, sigmas: Array) -> Swing:
    """Fit a + b·cos φ + c·sin φ to the parts that have a value, if most of them do."""
    known = np.isfinite(values) & (sigmas > 0)
    if known.sum() < max(4, 0.6 * len(values)):
        return Swing()
    basis = np.column_stack([np.ones(len(values)), np.cos(phase_rad), np.sin(phase_rad)])[known]
    design, scaled_values = basis / sigmas[known, None], values[known] / sigmas[known]
    covariance = np.linalg.inv(design.T @ design)
    mean, b, c = terms = covariance @ design.T @ scaled_values
    misfit = np.sum((design @ terms - scaled_values) ** 2) / (known.sum() - 3)
    # A part averages the cosine over its own width.
    size = abs(mean) * np.sinc(1 / len(values))
    sigma = np.sqrt(max(misfit, 1) * max(covariance[1, 1], covariance[2, 2]))
    peak_deg = round(float(np.degrees(np.arctan2(c, b)))) % 360
    return Swing(float(mean), float(np.hypot(b, c) / size), float(sigma / size), peak_deg)


def _fits(
    inversions: Sequence[Inversion], held: Mapping[str, float], on_progress: OnProgress
) -> tuple[PlasmaFit, list[PlasmaFit | None]]:
    """Search in full where the plasma turns, and so is steadiest. Follow it round from there."""
    count = len(inversions)
    searched = {
        part: fit_relations(inversions[part], held, None, part_of(on_progress, n / 3, (n + 1) / 3))
        for n, part in enumerate((0, count // 2))
    }
    # Smeared resonances can pass for ion-acoustic waves, and never the other way round.
    first = max(searched, key=lambda n: (searched[n].model == "edi", _share(searched[n])))
    plasma, waves = searched[first].plasma, searched[first].waves
    fits: list[PlasmaFit | None] = [None] * count
    if not (plasma and waves):
        return searched[first], fits
    free = tuple(name for name in SWINGING[: 2 + (waves.dispersion == "edi")] if name not in held)
    trial = Trial(waves.dispersion, plasma, free, waves.wavenumber == "in_plane")
    for step in range(count):
        on_progress("Following the plasma round the cycle", (2 + step / count) / 3)
        part = (first + step) % count
        if target := target_of(inversions[part], waves.direction_deg)[0]:
            found = trial.refined(replace(target, slack=SLACK)).refined(target)
            fits[part] = fit = described(target, found, held, _SMEARED_SHARE)
            trial = trial if fit.model == "none" else found
    return searched[first], fits


def _share(fit: PlasmaFit) -> float:
    return fit.shares.get(fit.model, 0)


def _rows(part: int, inversion: Inversion) -> Array:
    points, waves = inversion.points, Measured.of(inversion)
    k = waves.k_rad_m if inversion.line is None else points.k_along_rad_m[waves.row]
    planar = points.ky_rad_m[waves.row], points.kz_rad_m[waves.row]
    columns = waves.frequency_hz, *planar, k, waves.sigma_rad_m, waves.power_v2_hz
    return np.array([np.full(len(k), part), *columns])

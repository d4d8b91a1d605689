"""Which dispersion relation the resolved waves follow, and in what plasma."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from probelab.analysis import Inversion, column
from probelab.analysis.baselines import peak_separation_rad_m
from probelab.common import Array, OnProgress, SettingsError, counted, listed, quietly, scaled
from probelab.interpretation.estimates import Parameter
from probelab.interpretation.measured import Measured
from probelab.interpretation.relations import BEAM, BEAM_SPREAD_M_S, LABELS, Target, Trial
from probelab.interpretation.searching import ACOUSTIC, FIELD, best_acoustic, best_edi
from probelab.interpretation.stretches import unblurred
from probelab.physics import Modes
from probelab.settings import Plasma, Waves

FEWEST_ROWS = 12
_MOST_ROWS = 500

ON_THE_CURVE = 2.5
"""A row within so many of its tolerances lies on a curve."""
LEAST_SHARE = 0.85
"""A relation fits if this share of the rows lies on it."""
MOST_RUNS = 0.4
"""And if runs of rows stray to one side by no more than this, besides their own scatter."""
_RUN_ROWS, _RUN_COUNT = 8, 16
EDI_COST = 0.6
"""The EDI has more freedom, and must bring other costs down to this share."""
EDI_GAIN = 25.0
"""And by this much, so that it never wins by fitting the noise of a good ion-acoustic fit."""
_UNKNOWN_SIGMA = 0.25  # A size that is less than 4σ from 0 or from infinity is only a limit.

_NAMES = {"edi": "EDI", "ion_acoustic": "ion-acoustic"}


@dataclass(frozen=True, repr=False)
class PlasmaFit:
    """The better of the EDI and the ion-acoustic relation, or the finding that neither fits.

    With `model` "none" there are no parameters, and the arrays show the nearer relation.
    """

    model: Literal["edi", "ion_acoustic", "none"]
    parameters: dict[str, Parameter]
    """By the names of `[simulation.plasma]`."""
    shares: dict[str, float]
    """For each relation that was tried, the share of the rows that lie on it."""
    notes: tuple[str, ...]
    """The assumptions, and what was left out."""
    plasma: Plasma | None
    """The plasma of the curve, with a placeholder for whatever cannot be known."""
    waves: Waves | None
    fit_k_rad_m: Array = column("rad/m", "wavenumber of a fitted row", ("fit_row",))
    fit_frequency_hz: Array = column("Hz", "mean frequency of a fitted row", ("fit_row",))
    fit_residual_hz: Array = column("Hz", "its frequency less the relation's", ("fit_row",))
    fit_distance: Array = column("1", "its distance from the curve, in tolerances", ("fit_row",))
    fit_curve_k_rad_m: Array = column("rad/m", "wavenumber of the fitted curve", ("fit_curve",))
    fit_curve_hz: Array = column("Hz", "frequency of the fitted curve", ("fit_curve",))
    cycle_hz: float | None = None
    """The frequency of a cycle that changes the waves, if the samples show one."""

    @property
    def caution(self) -> str:
        """Why the intervals may not hold, or nothing."""
        if not self.cycle_hz:
            return ""
        return (
            f"The waves change with a cycle of {scaled(self.cycle_hz, 'Hz')}, which can smear the "
            "curve and put the density far outside its interval. Sort the run by its breathing."
        )

    @property
    def verdict(self) -> str:
        """Which relation fits, in words."""
        if not self.shares:
            return f"Neither relation can be fitted to fewer than {FEWEST_ROWS} resolved waves."
        finding = f"The {_NAMES[self.model]}" if self.model != "none" else "Neither"
        shares = listed([f"{s:.0%} on the {_NAMES[name]} curve" for name, s in self.shares.items()])
        counts = f"Of {len(self.fit_k_rad_m)} waves, there are {shares}."
        return f"{finding} relation fits. {counts} {self.caution}".rstrip()

    def modes(self) -> Modes | None:
        """Return the fitted curve for drawing, if a relation fits."""
        if not self.waves:
            return None
        angle, zeros = np.radians(self.waves.direction_deg), np.zeros(len(self.fit_curve_hz))
        k_rad_m = np.outer(self.fit_curve_k_rad_m, [np.cos(angle), np.sin(angle)])
        return Modes(self.fit_curve_hz, k_rad_m, zeros * np.nan, zeros, zeros.astype(int))

    def residuals(self) -> dict[str, Array]:
        """Return the fitted rows, as the columns of a table."""
        names = "k_rad_m", "frequency_hz", "residual_hz", "distance"
        return {name: getattr(self, f"fit_{name}") for name in names}

    def facts(self) -> dict[str, str]:
        """Return each parameter as text, under its label."""
        return {LABELS[name]: str(parameter) for name, parameter in self.parameters.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the model and the parameters for JSON. What cannot be known is None."""
        parameters = {
            name: {key: number if each.known else None for key, number in vars(each).items()}
            for name, each in self.parameters.items()
        }
        return {"model": self.model, "parameters": parameters}

    def __repr__(self) -> str:
        values = "".join(f", {name}={each}" for name, each in self.parameters.items())
        return f"PlasmaFit({self.model}{values})"


def held_values(values: Mapping[str, object], source: str = "the held values") -> dict[str, float]:
    """Return parameters to hold as numbers, or refuse those that no plasma can have."""
    if unknown := sorted(set(values) - set(LABELS)):
        raise SettingsError(f"Cannot hold {unknown[0]!r}. The parameters are {listed([*LABELS])}.")
    plasma = Plasma.checked(dict(values), source)
    return {name: getattr(plasma, name) for name in values}


def fit_relations(
    inversion: Inversion,
    held: Mapping[str, float],
    direction_deg: float | None = None,
    on_progress: OnProgress = quietly,
) -> PlasmaFit:
    """Fit both relations to the waves of one direction: by default, the commonest."""
    target, notes = target_of(inversion, direction_deg)
    if not target:
        return PlasmaFit("none", {}, {}, tuple(notes), None, None, *np.empty((6, 0)))
    on_progress("Fitting the ion-acoustic relation", 0)
    acoustic, smooth_cost = best_acoustic(target, held)
    on_progress("Fitting the EDI relation", 0.1)
    edi, best = best_edi(target, held), acoustic
    if not edi:
        notes.append(
            "The EDI was not tried: the waves have no azimuthal part, or are far shorter than "
            "the electrons' Larmor radius."
        )
    elif edi.cost(target) > EDI_COST * edi.cost_by_chance(target) or (
        np.ptp(target.waves.k_rad_m) < edi.spacing_rad_m(target) / 2
    ):
        notes.append("The waves show none of the EDI's resonances: its curve meets them by chance.")
    elif edi.cost(target) < min(EDI_COST * smooth_cost, smooth_cost - EDI_GAIN):
        best = edi
    shares = {str(each.relation): share_on(target, each) for each in (edi, acoustic) if each}
    fit = described(target, best, held)
    return replace(fit, shares=shares, notes=(*fit.notes, *notes))


def target_of(inversion: Inversion, direction_deg: float | None) -> tuple[Target | None, list[str]]:
    """Return the waves to fit, if there are enough, and what must be said about them."""
    if direction_deg is not None and not np.isfinite(direction_deg):
        raise SettingsError(f"The direction must be a number of degrees, not {direction_deg}.")
    every = Measured.of(inversion)
    if not len(every):
        return None, []
    angle = every.commonest_direction() if direction_deg is None else np.radians(direction_deg)
    waves, notes = every.towards(angle), []
    if others := len(every) - len(waves):
        notes.append(f"Left out: {counted(others, 'wave')} in other directions.")
    if len(waves) < FEWEST_ROWS:
        return None, notes
    if inversion.line is not None:
        notes.append("The baselines share a line, and the waves are assumed to travel along it.")
    if not inversion.verdict.converged:
        notes.append("The result has not converged, so parts of the curve may be missing.")
    width_hz = inversion.statistics.bin_width_hz
    turbulent = np.isfinite(inversion.points.coherence_length_mm[waves.row]).mean() > 0.95
    separation = peak_separation_rad_m(inversion.statistics.baselines_m)
    waves, blur_hz = unblurred(waves, width_hz, separation)
    return Target(waves.thinned(_MOST_ROWS), waves.direction()[0], blur_hz, turbulent), notes


def share_on(target: Target, trial: Trial) -> float:
    """Return the share of the rows that lie on a trial's curve."""
    return float(np.mean(np.abs(target.distances(trial.curve_hz(target))) < ON_THE_CURVE))


def _strays(k_rad_m: Array, distances: Array) -> bool:
    """Return whether the residuals come in runs of one sign, as a wrong shape leaves them."""
    ordered = distances[np.argsort(k_rad_m)]
    ordered = ordered[np.abs(ordered) < 3 * ON_THE_CURVE]  # A few false rows say nothing of shape.
    runs = np.array_split(ordered, np.clip(len(ordered) // _RUN_ROWS, 2, _RUN_COUNT))
    stray = np.sqrt(np.mean([np.median(run) ** 2 for run in runs]))
    return bool(stray > MOST_RUNS + np.median(np.abs(np.diff(ordered))))


def _objection(target: Target, trial: Trial, share: float, distances: Array, least: float) -> str:
    """Return why a relation does not fit, or nothing."""
    if share < least:
        return f"under {least:.0%} of the waves lie on it"
    if least >= LEAST_SHARE and _strays(target.waves.k_rad_m, distances):
        return "its shape is wrong: the waves lie above and below it in long runs"
    if set(trial.at_a_limit()) & set(ACOUSTIC):
        return "it needs a density, Te or ion velocity that no plasma has"
    return ""


def described(
    target: Target, trial: Trial, held: Mapping[str, float], least_share: float = LEAST_SHARE
) -> PlasmaFit:
    """Return a trial with its residuals and, if it fits, its parameters.

    A lower `least_share` is for a relation that is known to hold, whose shape is then not tested.
    """
    waves, grid, curve_hz = target.waves, target.grid_rad_m, trial.curve_hz(target)
    residual_hz = waves.frequency_hz - np.interp(waves.k_rad_m, grid, curve_hz)
    share, angle_deg = share_on(target, trial), float(np.degrees(target.angle_rad))
    fit = PlasmaFit(
        "none", {}, {trial.relation: share}, (), None, None, waves.k_rad_m, waves.frequency_hz,
        residual_hz, target.distances(curve_hz), grid, curve_hz,
    )  # fmt: skip
    if objection := _objection(target, trial, share, fit.fit_distance, least_share):
        why = f"The {_NAMES[trial.relation]} curve is the nearest, but {objection}."
        return replace(fit, notes=(why + " Check the ion mass and any held value.",))
    edi, sigmas = trial.relation == "edi", trial.sigmas(target)
    parameters = {}
    for name in LABELS if edi else (*ACOUSTIC, "ion_mass_u"):
        value, sigma = float(getattr(trial.plasma, name)), float(sigmas.get(name, 0))
        known = sigma < _UNKNOWN_SIGMA and name not in trial.at_a_limit()
        if name == BEAM and sigma and not target.has_axial_part:
            known = False  # An error of the direction would pass for it.
        size = BEAM_SPREAD_M_S if name == BEAM else abs(value)
        parameters[name] = Parameter(value, sigma * size) if known else Parameter()
    notes = [
        "Assumed: a uniform plasma with Maxwellian electrons and cold, singly charged ions, and "
        f"linear waves that travel at {angle_deg:.1f}° with one k_x. The intervals hold 68 %, and "
        "leave out any error in these assumptions and in the held values."
    ]
    if "ion_mass_u" not in held:
        notes.append("No ion mass was given, so xenon is assumed.")
    if edi and FIELD not in held:
        notes.append("No magnetic field was given. The drift velocity is only as sure as its fit.")
    if not (edi or trial.in_plane):
        notes.append("The longest waves keep a frequency above 0, which is put down to k_x.")
    train = Waves(
        dispersion=trial.relation, wavenumber="in_plane" if trial.in_plane else "full",
        direction_deg=angle_deg, k_min_rad_m=min(grid[0], 1e7), k_max_rad_m=min(grid[-1], 1e7),
    )  # fmt: skip
    return replace(
        fit, model=trial.relation, parameters=parameters, notes=tuple(notes), plasma=trial.plasma,
        waves=train,
    )  # fmt: skip

"""Fitting the plasma of a saved run."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import TypeVar

from probelab.common import OnProgress, RunError, SettingsError, part_of, quietly
from probelab.interpretation import Breathing, PlasmaFit, fit_relations, held_values
from probelab.processing.companions import write_companion
from probelab.processing.loading import present_result
from probelab.processing.results import Result
from probelab.processing.sorting import breathing_hz
from probelab.storage import Run

Source = Result | str | PathLike[str]
C = TypeVar("C", PlasmaFit, Breathing)

_FROM_THE_OPERATING_POINT = "ion_mass_u", "magnetic_field_t"


def fit_plasma(
    run: Source,
    *,
    ion_mass_u: float | None = None,
    magnetic_field_t: float | None = None,
    hold: Mapping[str, float] | None = None,
    direction_deg: float | None = None,
    save: bool = True,
    on_progress: OnProgress = quietly,
) -> PlasmaFit:
    """Fit the EDI and the ion-acoustic relation to a run's resolved waves. No guess is needed.

    Parameters
    ----------
    run
        A run folder, whose latest result is fitted, or a result.
    ion_mass_u, magnetic_field_t
        Known values. Unset, they are taken from keys of these names in the run's operating point.
        Failing that, the ion is xenon and the field is fitted.
    hold
        Further parameters to keep fixed, by their names in `[simulation.plasma]`.
    direction_deg
        Fit the waves that travel about this way, and not those of the commonest direction.
    save
        Keep the fit with the run, so that its exports, report and console show it.
    on_progress
        Called with what is being done, and the share that is done.

    Examples
    --------
    >>> fit = probelab.fit_plasma("breathing-run", ion_mass_u=131.293, magnetic_field_t=0.015)
    >>> model, parameters = fit.model, fit.parameters
    """
    held = given_values(ion_mass_u, magnetic_field_t, hold)
    result = result_of(run, part_of(on_progress, 0, 0.3))
    held = known_values(result) | held
    fit = fit_relations(result.inversion, held, direction_deg, part_of(on_progress, 0.3, 1))
    if fit.shares:
        fit = replace(fit, cycle_hz=breathing_hz(result))
    return kept(fit, "fit", result) if save else fit


def result_of(run: Source, on_progress: OnProgress) -> Result:
    """Return the result itself, or a run's latest, computed anew if the run has changed since."""
    return run if isinstance(run, Result) else present_result(Run.open(run), None, on_progress)


def given_values(
    ion_mass_u: float | None, magnetic_field_t: float | None, hold: Mapping[str, float] | None
) -> dict[str, float]:
    """Return the checked parameters that the caller holds."""
    held = dict(hold or {})
    for name, value in zip(_FROM_THE_OPERATING_POINT, (ion_mass_u, magnetic_field_t), strict=True):
        if value is not None:
            if name in held:
                raise SettingsError(f"{name} is given twice: {value} and {held[name]}. Give one.")
            held[name] = value
    return held_values(held)


def known_values(result: Result) -> dict[str, float]:
    """Return the parameters that the operator noted with the run. A simulation's are not used."""
    noted = result.operating_point
    numbers = {
        n: v for n in _FROM_THE_OPERATING_POINT if not isinstance(v := noted.get(n, ""), str)
    }
    return held_values(numbers, "the run's operating point")


def kept(companion: C, kind: str, result: Result) -> C:
    """Save a companion. An archived run may be read-only, so a failure is only a note."""
    if not result.folder.is_dir():  # It was made from arrays, or loaded away from its run.
        return companion
    try:
        write_companion(companion, result.companion_path(kind))
    except RunError as error:
        return replace(companion, notes=(*companion.notes, f"This is not saved. {error}"))
    return companion

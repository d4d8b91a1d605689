"""`probelab fit`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from probelab.cli.options import AsJson, RunFolder
from probelab.cli.terminal import out, progress_bar, show_facts, warn
from probelab.common import SettingsError, scaled

if TYPE_CHECKING:
    from probelab.interpretation import PlasmaFit

IonMass = Annotated[
    float | None, typer.Option(metavar="M", help="Xenon 131.293, krypton 83.798. Unset: xenon.")
]
MagneticField = Annotated[
    float | None, typer.Option(metavar="B", help="At the probes. Unset: it is fitted too.")
]
Hold = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Keep a key of the plasma fixed. May be repeated."),
]

_COLUMNS, _REACH = 65, 4


def command(
    run: RunFolder,
    ion_mass_u: IonMass = None,
    magnetic_field_t: MagneticField = None,
    hold: Hold = None,
    direction_deg: Annotated[
        float | None,
        typer.Option(metavar="ANGLE", help="Fit the waves that go this way. Unset: most waves'."),
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Export the residuals.")] = None,
    as_json: AsJson = False,
) -> None:
    """Fit the EDI and the ion-acoustic relation to the resolved waves of a run's latest result.

    It needs no first guess, and says so if neither fits. The fit is saved with the run.
    """
    from probelab.cli.summary import show_notes
    from probelab.processing import fit_plasma, present_result, write_csv
    from probelab.storage import Run, export_path

    held, target = held_of(hold), csv and export_path(csv)
    with progress_bar() as on_progress:
        result = present_result(Run.open(run), None, on_progress)
        fit = fit_plasma(
            result, ion_mass_u=ion_mass_u, magnetic_field_t=magnetic_field_t, hold=held,
            direction_deg=direction_deg, on_progress=on_progress,
        )  # fmt: skip
    if target:
        write_csv(fit.residuals(), target)
    if as_json:
        out.print(json.dumps(fit.to_dict(), indent=2))
        for note in filter(None, (fit.caution, *fit.notes[bool(fit.parameters) :])):
            warn(note)
        return
    out.print(fit.verdict, style="bold")
    if fit.parameters:
        show_facts(fit.facts())
    if len(fit.fit_distance):
        out.print(_sketch(fit))
    show_notes(result, fit.notes)


def held_of(texts: list[str] | None) -> dict[str, float]:
    """Return the numbers that --hold gives."""
    held = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        try:
            held[name.strip()] = float(value)
        except ValueError:
            raise SettingsError(
                f"Cannot hold {text!r}: write a name and a number, as in density_m3=2e17."
            ) from None
    return held


def _sketch(fit: "PlasmaFit") -> str:
    """Return the residuals against k, as characters."""
    top = fit.fit_k_rad_m.max()
    cells = [[" -"[level == _REACH]] * _COLUMNS for level in range(2 * _REACH + 1)]
    for k, distance in zip(fit.fit_k_rad_m, fit.fit_distance.clip(-_REACH, _REACH), strict=True):
        cells[_REACH - round(distance)][round(k / top * (_COLUMNS - 1))] = "o"
    lines = [f"{_REACH - level:+3} |{''.join(row)}".rstrip() for level, row in enumerate(cells)]
    axis = f"{'':5}0{scaled(top, 'rad/m'):>{_COLUMNS - 1}}"
    return "\n".join(["", "Residuals against k, in units of each wave's tolerance:", *lines, axis])

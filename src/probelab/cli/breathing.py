"""`probelab breathing`"""

from pathlib import Path
from typing import Annotated

import typer
from pydantic_core import to_json

from probelab.cli.fit import Hold, IonMass, MagneticField, held_of
from probelab.cli.options import AsJson, RunFolder
from probelab.cli.terminal import out, progress_bar, show_facts, warn


def command(
    run: RunFolder,
    parts: Annotated[int, typer.Option(metavar="N", help="More parts have coarser bins.")] = 8,
    band_hz: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="Where the cycle is sought.")
    ] = (5e3, 50e3),
    ion_mass_u: IonMass = None,
    magnetic_field_t: MagneticField = None,
    hold: Hold = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Export each part's waves.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give the dispersion and the plasma in each part of the breathing cycle.

    The phase comes from the fixed probe's slow signal. The result is saved with the run.
    """
    from probelab.cli.summary import show_notes, text_table
    from probelab.processing import analyze_breathing, present_result, write_csv
    from probelab.storage import Run, export_path

    held, target = held_of(hold), csv and export_path(csv)
    with progress_bar() as on_progress:
        result = present_result(Run.open(run), None, on_progress)
        cycle = analyze_breathing(
            result, parts=parts, band_hz=band_hz, ion_mass_u=ion_mass_u,
            magnetic_field_t=magnetic_field_t, hold=held, on_progress=on_progress,
        )  # fmt: skip
    if target:
        write_csv(cycle.rows(), target)
    if as_json:
        out.print(to_json(cycle.to_dict(), indent=2, inf_nan_mode="null").decode())
        for note in cycle.notes[1:]:
            warn(note)
        return
    show_facts(cycle.facts())
    out.print(text_table(cycle.table()), soft_wrap=False)
    show_notes(result, cycle.notes)

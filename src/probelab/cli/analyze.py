"""`probelab analyze`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from probelab.cli.terminal import progress_bar


class Estimator(StrEnum):
    """The choices of --estimator."""

    PAPER = "paper"
    BRANCHES = "branches"


def command(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="One run folder or many.")],
    estimator: Annotated[Estimator | None, typer.Option(help="paper is as published.")] = None,
    segment_samples: Annotated[int | None, typer.Option(help="Longer gives finer bins.")] = None,
    f_max_hz: Annotated[float | None, typer.Option(help="Highest frequency.")] = None,
    k_max_rad_m: Annotated[float | None, typer.Option(help="Search ± this wavenumber.")] = None,
    top: Annotated[int | None, typer.Option(help="Most rows for a bin.")] = None,
    self_calibrate: Annotated[
        bool | None, typer.Option(help="Fit probe offset and cable skew.", show_default=False)
    ] = None,
    exclude: Annotated[
        list[int] | None, typer.Option(help="Leave this configuration out. May be repeated.")
    ] = None,
    exclude_suspects: Annotated[
        bool | None,
        typer.Option(help="Leave out configurations that disagree.", show_default=False),
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="Also save the verdict after each visit.")
    ] = False,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="analysis.KEY=VALUE", help="Change any analysis setting."),
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Export the points.")] = None,
    netcdf: Annotated[Path | None, typer.Option(metavar="FILE", help="Export everything.")] = None,
) -> None:
    """Invert saved runs. Settings that are not given are the run's own.

    Each result is added to RUN/results. With many runs, each export has its run's name added,
    and one bad run does not stop the rest.
    """
    from probelab.cli.summary import show_result
    from probelab.settings.toml import parse_overrides
    from probelab.studies.reprocessing import analyze

    flags = {
        "estimator": estimator and estimator.value,
        "segment_samples": segment_samples,
        "f_max_hz": f_max_hz,
        "k_max_rad_m": k_max_rad_m,
        "top": top,
        "self_calibrate": self_calibrate,
        "exclude": exclude or None,
        "exclude_suspects": exclude_suspects,
    }
    changes = parse_overrides(overrides or ()).get("analysis", {})
    changes |= {key: value for key, value in flags.items() if value is not None}
    with progress_bar() as on_progress:
        result = analyze(runs[0], history=history, on_progress=on_progress, **changes)
    show_result(result)
    if csv:
        result.to_csv(csv)

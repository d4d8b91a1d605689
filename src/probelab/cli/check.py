"""`probelab check`"""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from probelab.cli import terminal
from probelab.cli.options import Config, DryRun, Overrides, Yes
from probelab.cli.terminal import printable, show_facts, warn
from probelab.common import MotionError, ProbelabError

if TYPE_CHECKING:
    from probelab.cli.operating import Guarded
    from probelab.instruments import Station
    from probelab.scan import Finding, SetupCheck
    from probelab.settings import Settings


def command(
    config: Config,
    out: Annotated[Path, typer.Option(metavar="RUN", help="Where the run would go.")] = Path(),
    exercise: Annotated[
        bool, typer.Option("--exercise", help="Also capture, and offer to make small moves.")
    ] = False,
    transcript: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save commands and replies here, as --exercise does."),
    ] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    overrides: Overrides = None,
) -> None:
    """Identify the instruments, and check settings, plan, time, disk space and the probes.

    Nothing moves, unless you agree to the small moves of --exercise. The exit status is 1 if the
    probes are in the plume, or if the exercise finds a channel flat, clipped or repeated.
    """
    from probelab.cli.operating import operating
    from probelab.scan import check_plan, check_station, require_band_in_reach, transcript_to
    from probelab.settings import load_settings
    from probelab.storage import unused_path

    settings = load_settings(config, overrides or ())
    plan = check_plan(settings, warn)
    if exercise and not transcript:
        transcript = unused_path(Path(), f"transcript-{datetime.now():%Y-%m-%d_%H%M%S}", ".txt")
    with ExitStack() as stack:
        keep = None
        if transcript:
            stack.callback(_mention, transcript)
            keep = stack.enter_context(transcript_to(transcript, settings))
        station, guarded = stack.enter_context(operating(settings, dry_run=dry_run))
        station.connect("stage")
        station.connect("digitizer")
        check = check_station(station, plan, out)
        require_band_in_reach(settings, check.setup)
        _show(check, settings)
        if check.probes and check.probes.depth_mm is not None and not check.probes.out:
            raise MotionError(check.probes.advice)
        if exercise and keep:
            _exercise(station, guarded, keep, yes=yes)


def _mention(transcript: Path) -> None:
    if transcript.exists():
        terminal.out.print(f"Transcript, to send with a bug report: {printable(str(transcript))}")


def _show(check: "SetupCheck", settings: "Settings") -> None:
    about = "at most about" if settings.adaptive.enabled else "about"
    setup, cost = check.setup, check.estimate
    unhomed = "no; a dry run homes by itself" if check.dry_run else "NO: run `probelab home` first"
    show_facts(
        {
            "Mode": "DRY RUN: simulated instruments" if check.dry_run else "hardware",
            "Digitizer": check.digitizer,
            "Stage": check.stage,
            "Homed": "yes" if check.homed else unhomed,
            "Probes": check.probes or "",
            "Plan": f"{cost.configurations} configurations; every place and path is safe",
            "Sample rate": f"{setup.sample_rate_hz / 1e6:g} MS/s",
            "Dwell": f"{cost.captures} × {setup.samples:,} samples",
            "Analysis": f"{cost.segments:,} segments, bins of {cost.bin_width_hz / 1e3:.4g} kHz",
            "Time": f"{about} {timedelta(seconds=round(cost.scan_time_s))} at the expected speeds",
            "Exposure": f"{about} {cost.exposure_s:.3g} s",
            "Disk space": f"{cost.disk_bytes / 1e6:,.0f} MB; {check.free_bytes / 1e9:.1f} GB free",
        }
    )
    for warning in check.warnings:
        warn(warning)


def _exercise(
    station: "Station", guarded: "Guarded", keep: Callable[["Finding"], None], *, yes: bool
) -> None:
    from probelab.scan import Finding, exercise_digitizer, exercise_stage, planned_moves

    faults = []

    def show(finding: Finding) -> None:
        keep(finding)
        if finding.fault:
            faults.append(finding.topic)
        terminal.out.print(printable(str(finding)), style="red" if finding.fault else None)

    keep(Finding("Instruments", f"{station.digitizer_identity}; {station.stage_identity}"))
    station.capturer.instruct = lambda text: terminal.out.print(printable(text))
    with guarded():
        for finding in exercise_digitizer(station):
            show(finding)
    homed = station.mover.is_homed()
    if not (homed or station.dry_run):
        show(Finding("Moves", "none, as the stage is not homed. Run `probelab home` first."))
    elif not (yes or _agrees(f"{planned_moves(station.settings)} Go ahead?")):
        show(Finding("Moves", "none, as you did not agree to them."))
    else:
        with guarded():
            if not homed:
                station.mover.home()
            for finding in exercise_stage(station):
                show(finding)
    if faults:
        raise ProbelabError(f"The exercise found faults. See above: {', '.join(faults)}.")


def _agrees(question: str) -> bool:
    try:
        return typer.confirm(question)
    except typer.Abort:  # Also the end of the input.
        terminal.out.print()
        return False

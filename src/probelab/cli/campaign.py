"""`probelab campaign`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from probelab.cli import terminal
from probelab.cli.options import DryRun, Home, Overrides
from probelab.cli.terminal import err, printable, warn
from probelab.common import ProbelabError, counted, duration, scaled

if TYPE_CHECKING:
    from probelab.campaigns import Checked, Step

_GO_ON = "The same command goes on with the campaign."
_STOPPED = 130


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A TOML file of named runs.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The runs' folder. Default: runs/ and the file's name."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not wait between runs.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Only check. Nothing moves.")] = False,
    dry_run: DryRun = False,
    home: Home = False,
    other_instruments: Annotated[
        bool, typer.Option("--other-instruments", help="Resume on instruments of another identity.")
    ] = False,
    overrides: Overrides = None,
) -> None:
    """Measure named runs in a row, each with its own changes to one settings file.

    Every run is checked before anything moves. Between runs it waits for you, with the probes
    retracted. After a stop or a crash, the same command goes on.
    """
    from functools import partial

    from probelab.campaigns import (
        check_campaign,
        default_folder,
        load_campaign,
        retract_after_crash,
        take_turns,
    )
    from probelab.cli.watching import watch

    campaign = load_campaign(file, overrides or ())
    folder = out or default_folder(file, dry_run=dry_run)
    if not check:
        retract_after_crash(campaign, folder, warn, dry_run=dry_run)
    with terminal.progress_bar() as on_progress:
        checked = check_campaign(campaign, folder, dry_run=dry_run, on_progress=on_progress)
    _show(checked, folder)
    if check:
        return
    left = sum(not step.finished for step in checked.steps)
    try:
        for step in take_turns(checked.steps, None if yes else _ask):
            terminal.out.print(f"\n{_title(step)}", style="bold")
            watch(partial(step.scan, home=home, other_instruments=other_instruments))
            left -= 1
    except (ProbelabError, typer.Exit):
        err.print(_GO_ON)
        raise
    except KeyboardInterrupt:
        err.print(f"\nStopped. {_GO_ON}")
        raise typer.Exit(_STOPPED) from None
    ending = f"{counted(left, 'run')} skipped. {_GO_ON}" if left else "The campaign is finished."
    terminal.out.print(f'\n{ending} Compare its runs with: probelab compare "{folder}"')


def _show(checked: "Checked", folder: Path) -> None:
    steps, cost = checked.steps, f"{duration(checked.time_s)}, {scaled(checked.disk_bytes, 'B')}"
    terminal.show_facts(
        {
            "Mode": "DRY RUN: simulated instruments" if steps[0].dry_run else "hardware",
            "Folder": folder,
            "Runs": "\n".join(f"{step.state:<12}{_title(step)}" for step in steps),
            "Waiting": f"about {cost}; every place and path is safe" if checked.disk_bytes else "",
        }
    )
    for warning in checked.warnings:
        warn(warning)


def _title(step: "Step") -> str:
    from probelab.reports import named_values

    point = named_values(step.settings.run.operating_point)
    return printable(f"{step.name} ({point})" if point else step.name)


def _ask(step: "Step") -> bool:
    """Wait for the operator. Only a plain Enter or a yes starts the run."""
    from probelab.instruments import drop_type_ahead

    terminal.out.print(f"\nNext: {_title(step)}", style="bold")
    if step.settings.run.notes:
        terminal.out.print(printable(step.settings.run.notes))
    drop_type_ahead()
    while True:
        try:
            answer = input("Set the thruster. Enter measures, s skips, q quits: ").strip().lower()
        except EOFError:
            raise ProbelabError(
                f"Nobody is there to say that {step.name} may begin. With --yes, nobody is asked."
            ) from None
        if answer in ("q", "quit", "n", "no"):
            raise KeyboardInterrupt
        if answer in ("", "y", "yes", "s", "skip"):
            return not answer.startswith("s")

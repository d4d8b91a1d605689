"""Scans as plain functions that return when they have ended, for scripts and notebooks."""

from collections.abc import Sequence
from os import PathLike

from probelab.common import Position
from probelab.instruments import Ask, ask_in_terminal
from probelab.scan.adaptive import plan_extension
from probelab.scan.engine import Scan
from probelab.scan.events import Listener, Outcome
from probelab.settings import Settings
from probelab.storage import Run


def run_scan(
    settings: Settings | None = None,
    out: str | PathLike[str] | None = None,
    *,
    dry_run: bool = False,
    home: bool = False,
    listener: Listener | None = None,
    ask: Ask = ask_in_terminal,
) -> Outcome:
    """Scan into a new run folder, by default a dated one, and by default on the simulator.

    A failure is raised once the hardware is safe; Ctrl-C gives an aborted outcome.

    Parameters
    ----------
    settings
        By default the paper's.
    out
        The new run's folder.
    dry_run
        Use emulated instruments, and open no real address.
    home
        Confirms that an unhomed stage may be homed.
    listener
        Called from the scan's threads with each event, such as a `Run` after each saved visit and a
        `Result` after each live analysis.
    ask
        Is given each question of a manual stage, and returns the operator's answer.

    Examples
    --------
    >>> outcome = probelab.run_scan(probelab.load_settings("lab.toml"), "runs/third", dry_run=True)
    >>> outcome.result.verdict.configurations
    9
    """
    return _complete(
        Scan(settings or Settings(), out, dry_run=dry_run, home=home, listener=listener), ask
    )


def resume_scan(
    run: str | PathLike[str],
    settings: Settings | None = None,
    *,
    home: bool = False,
    other_instruments: bool = False,
    listener: Listener | None = None,
    ask: Ask = ask_in_terminal,
) -> Outcome:
    """Measure what an unfinished run lacks.

    Parameters
    ----------
    run
        The run folder.
    settings
        In place of the run's own, from which they may differ in addresses and time-outs.
    home
        Confirms that an unhomed stage may be homed.
    other_instruments
        Go on although the instruments are not those that began the run.
    listener
        Called from the scan's threads with each event, such as a `Run` after each saved visit and a
        `Result` after each live analysis.
    ask
        Is given each question of a manual stage, and returns the operator's answer.

    Examples
    --------
    >>> print(probelab.resume_scan("runs/first").state)
    finished
    """
    return _complete(
        Scan.resuming(
            Run.open(run),
            settings,
            home=home,
            other_instruments=other_instruments,
            listener=listener,
        ),
        ask,
    )


def extend_scan(
    run: str | PathLike[str],
    settings: Settings | None = None,
    *,
    dwell_s: float | None = None,
    places: int | Sequence[Position] | None = None,
    spacing_mm: tuple[float, float] | None = None,
    angle_deg: tuple[float, float] | None = None,
    home: bool = False,
    other_instruments: bool = False,
    listener: Listener | None = None,
    ask: Ask = ask_in_terminal,
) -> Outcome:
    """Add visits to a finished run: by default those that its verdict asks for, which may be none.

    Parameters
    ----------
    run
        The run folder. Its saved samples stay as they are.
    dwell_s
        The dwell of each new place, by default the run's. Alone, it is added everywhere.
    places
        How many places to choose, or a list of them.
    spacing_mm, angle_deg
        The least and the most of each, for chosen places.
    settings, home, other_instruments, listener, ask
        As for `resume_scan`.

    Examples
    --------
    >>> print(probelab.extend_scan("runs/first", places=2).state)
    finished
    """
    earlier = Run.open(run)
    extension = plan_extension(
        earlier, dwell_s=dwell_s, places=places, spacing_mm=spacing_mm, angle_deg=angle_deg
    )
    scan = Scan.resuming(
        earlier,
        settings,
        extension=extension,
        home=home,
        other_instruments=other_instruments,
        listener=listener,
    )
    return _complete(scan, ask)


def _complete(scan: Scan, ask: Ask) -> Outcome:
    outcome = scan.wait(ask)
    if outcome.error:
        raise outcome.error
    return outcome

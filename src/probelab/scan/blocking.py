"""Scans as plain functions that return when they have ended, for scripts and notebooks."""

from os import PathLike

from probelab.instruments import Ask, ask_in_terminal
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


def _complete(scan: Scan, ask: Ask) -> Outcome:
    outcome = scan.wait(ask)
    if outcome.error:
        raise outcome.error
    return outcome

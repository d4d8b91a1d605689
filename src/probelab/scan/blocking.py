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

    `home=True` confirms that an unhomed stage may be homed. A failure is raised once the
    hardware is safe; Ctrl-C gives an aborted outcome. `ask` answers a manual stage's questions.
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
    """Measure what an unfinished run lacks. `settings` may differ in addresses and time-outs."""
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

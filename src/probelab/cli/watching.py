"""Following a scan in the terminal, from its start to its closing summary."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import typer
from rich.console import Group
from rich.live import Live

from probelab.cli.summary import picture, show_result
from probelab.cli.terminal import err, new_bar, out, printable, warn
from probelab.physics import true_modes
from probelab.processing import Result
from probelab.scan import Event, Listener, Notice, Outcome, Progress, Scan, State
from probelab.synthetic import band_errors

_INTERRUPTED = 130  # The shell's status for Ctrl-C.


def watch(make_scan: Callable[[Listener], Scan]) -> None:
    """Run a scan to its end. Ctrl-C, a closed terminal and a polite kill all abort it safely."""
    bar = new_bar()
    task = bar.add_task("Starting", total=1)
    live = Live(bar, console=err, transient=True, refresh_per_second=5)

    def listen(event: Event) -> None:
        match event:
            case Progress(state, configuration, _, _, share):
                bar.update(
                    task, description=f"{configuration or 'Scan'}: {state:<11}", completed=share
                )
            case Notice(text, warning=True):
                warn(text)
            case Notice(text) if not err.is_terminal:
                err.print(printable(text))
            case Result():
                live.update(Group(picture(event), bar))

    scan = make_scan(listen)
    with aborting_on_signals(scan.abort), live if err.is_terminal else nullcontext():
        outcome = scan.wait()
    _close(outcome)


@contextmanager
def aborting_on_signals(abort: Callable[[], None]) -> Iterator[None]:
    """Have the signals that end a program call `abort` instead, so that the motors stop first."""
    names = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"
    signals = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # nohup asks for the hang-up to be ignored.
    caught = [s for s in signals if s.name != "SIGHUP" or signal.getsignal(s) != signal.SIG_IGN]

    def handle(*_: object) -> None:
        # A handler interrupts the main thread, which may hold a lock that `abort` needs.
        threading.Thread(target=abort).start()

    before = {number: signal.signal(number, handle) for number in caught}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _close(outcome: Outcome) -> None:
    if outcome.state is State.FINISHED:
        if outcome.result:
            show_result(outcome.result, told=outcome.warnings)
            _show_errors_against_truth(outcome.result)
        out.print(f"Run: {outcome.folder}")
        return
    if outcome.folder:
        err.print(f'What was saved is kept. Go on with: probelab resume "{outcome.folder}"')
    if outcome.error:
        raise outcome.error
    err.print("Aborted.")
    raise typer.Exit(_INTERRUPTED)


def _show_errors_against_truth(result: Result) -> None:
    if result.description.dry_run and result.inversion.line is None:
        errors = band_errors(result.points, true_modes(result.description.settings.simulation))
        if not all(map(math.isnan, errors)):
            shown = ", ".join("none" if math.isnan(e) else f"{e:.1f} %" for e in errors)
            out.print(
                f"Median k_z error against the simulator's truth, in the paper's bands: {shown}"
            )

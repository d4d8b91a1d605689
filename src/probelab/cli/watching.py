"""Following a scan in the terminal, from its start to its closing summary."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import typer
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.live import Live
from rich.segment import Segment

from probelab.cli.summary import picture, show_result
from probelab.cli.terminal import err, new_bar, out, printable, warn
from probelab.common import aborting_on_signals
from probelab.instruments import Question, ask_in_terminal
from probelab.physics import true_modes
from probelab.processing import Result
from probelab.scan import Event, Listener, Notice, Outcome, Progress, Scan, State
from probelab.synthetic import band_errors

_INTERRUPTED = 130  # The shell's status for Ctrl-C.


class _Display:
    """The progress line, under as much of the latest result as the terminal has room for."""

    def __init__(self) -> None:
        self._bar = new_bar()
        self._task = self._bar.add_task("Starting", total=1)
        self._picture: RenderableType | None = None
        self._live: Live | None = None

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        if self._picture:
            lines = console.render_lines(self._picture, options.reset_height(), pad=False)
            lines = [line for line in lines if any(part.text.strip() for part in line)]
            if (extra := len(lines) + 2 - console.height) > 0:
                del lines[1 : 1 + extra]  # The first line may say that this is a dry run.
            for line in lines:
                yield from (*line, Segment.line())
        yield self._bar

    def show(self) -> None:
        if err.is_terminal:
            self._live = Live(self, console=err, transient=True, refresh_per_second=5)
            self._live.start()

    def hide(self) -> None:
        if self._live:
            self._live.stop()

    def take(self, event: Event) -> None:
        match event:
            case Progress(state, configuration, _, _, share):
                doing = f"{configuration or 'Scan'}: {state:<11}"
                self._bar.update(self._task, description=doing, completed=share)
            case Notice(text, warning=True):
                warn(text)
            case Notice(text) if event.for_operator or not err.is_terminal:
                err.print(printable(text))
            case Result():
                self._picture = picture(event)


def watch(make_scan: Callable[[Listener], Scan]) -> None:
    """Run a scan to its end. Ctrl-C, a closed terminal and a polite kill all abort it safely."""
    display = _Display()
    # All output is on one thread of its own, so that a frozen terminal holds up nothing else.
    printer = ThreadPoolExecutor(1, thread_name_prefix="probelab-print")

    def listen(event: Event) -> None:
        printer.submit(display.take, event)

    def ask(question: Question) -> str:
        printer.submit(display.hide).result()
        try:
            return ask_in_terminal(question)
        finally:
            printer.submit(display.show)

    scan = make_scan(listen)
    with printer, aborting_on_signals(scan.abort):
        printer.submit(display.show)
        try:
            outcome = scan.wait(ask)
        finally:
            printer.submit(display.hide)
    _close(outcome)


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

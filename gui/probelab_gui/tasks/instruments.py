"""Jobs that hold the instruments: a scan, or a connection for the operator's own steps."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import chain
from pathlib import Path
from queue import SimpleQueue

from probelab.common import AbortedError, InstrumentError, Position, ProbelabError
from probelab.instruments import Control, Kind, Question, Station, open_station, rescue_probes
from probelab.instruments.capture import Preview, preview_setup, requested_setup
from probelab.instruments.motion import Whereabouts
from probelab.processing import Result
from probelab.scan import (
    Event,
    Finding,
    Listener,
    Notice,
    Outcome,
    Progress,
    Scan,
    SetupCheck,
    check_station,
    exercise_digitizer,
    exercise_stage,
    require_band_in_reach,
    transcript_to,
)
from probelab.scan.adaptive import Extension
from probelab.scan.schedule import plan_of
from probelab.settings import Acquisition, Channel, Settings
from probelab.storage import Run, dated_folder, unused_path, writing
from probelab_gui.background.child import Context
from probelab_gui.tasks.analysis import Analysis, OpenedRun

# A scan that follows a connection waits here until the instruments are released.
INSTRUMENTS = threading.Lock()


def new_scan(
    settings: Settings, runs_folder: Path, dry_run: bool, home: bool, context: Context
) -> Outcome:
    """Scan into a dated folder. An order is True to pause, False to go on, or an answer's text."""
    folder = dated_folder(runs_folder)
    scan = Scan(settings, folder, dry_run=dry_run, home=home, listener=relay(context))
    return carry_out(scan, context)


def resumed_scan(
    folder: Path,
    settings: Settings,
    home: bool,
    other_instruments: bool,
    extension: Extension | None,
    context: Context,
) -> Outcome:
    """Measure what a run lacks, or an extension of it. Orders are as for a new scan."""
    scan = Scan.resuming(
        Run.open(folder),
        settings,
        extension=extension,
        home=home,
        other_instruments=other_instruments,
        listener=relay(context),
    )
    return carry_out(scan, context)


def relay(context: Context) -> Listener:
    """Return a listener that sends a scan's events to the window."""

    def listen(event: Event) -> None:
        match event:
            case Notice() | Question():
                context.tell(event)
            case Progress() | Run():
                context.show(event)
            case Result():
                context.show(Analysis.of(event))

    return listen


def carry_out(scan: Scan, context: Context) -> Outcome:
    """Run a scan under the window's orders, once the instruments are free."""

    def obey() -> None:
        for order in context.orders():
            if isinstance(order, str):
                scan.answer(order)
            else:
                scan.pause() if order else scan.proceed()

    context.on_cancel(scan.abort)
    threading.Thread(target=obey, name="probelab-orders", daemon=True).start()
    with INSTRUMENTS:
        context.tell(scan.settings)  # Should this process die, the window retracts with them.
        outcome = scan.wait(ask=None)
    if outcome.folder:
        try:
            context.show(OpenedRun.at(outcome.folder))
        except ProbelabError as error:
            context.tell(Notice(str(error), warning=True))
    if outcome.result:
        context.show(Analysis.of(outcome.result))
    return replace(outcome, result=None)


@dataclass(frozen=True)
class FittedRanges:
    """A preview with the input ranges that were found to suit the signal."""

    preview: Preview

    @property
    def channels(self) -> tuple[Channel, Channel]:
        """The fitted settings of the two inputs."""
        return self.preview.channels


@dataclass(frozen=True)
class Exercised:
    """What an exercise has shown, and where its transcript is."""

    findings: tuple[Finding, ...]
    transcript: Path


Step = Callable[[Station], SetupCheck | Preview | FittedRanges | Exercised | None]
Capturing = Callable[[Acquisition, Station], Preview | FittedRanges]


@dataclass(frozen=True)
class StationState:
    """The instruments, at rest after a step. One that is not connected has no identity."""

    digitizer: str
    stage: str
    homed: bool = False
    position: Position | None = None
    probes: Whereabouts | None = None


def hold_station(settings: Settings, dry_run: bool, kinds: list[Kind], context: Context) -> None:
    """Connect these instruments, and carry out each ordered Step until None.

    An order that is text answers a Question. Cancelling stops the motors.
    """
    control = Control(on_question=context.tell)
    context.on_cancel(control.abort)

    def warn(text: str) -> None:
        context.tell(Notice(text, warning=True))

    def attempt(step: Callable[[Station], object]) -> None:
        try:
            context.tell(step(station))
        except AbortedError:
            raise
        except ProbelabError as error:
            context.tell(error)

    with (
        INSTRUMENTS,
        open_station(settings, control, warn, dry_run=dry_run, connect=()) as station,
        _stopping_on_cancel(station, context),
    ):
        for kind in kinds:
            attempt(partial(connect, kind))
        steps = _steps(context, control)
        while station.stage_identity or station.digitizer_identity:
            context.tell(_state_of(station))
            if not (step := steps.get()):
                control.wait()
                return station.disconnect("stage")
            attempt(step)
    return None


def _steps(context: Context, control: Control) -> SimpleQueue[Step | None]:
    """Sort the orders on another thread, since an answer comes while its step is under way."""
    steps: SimpleQueue[Step | None] = SimpleQueue()

    def sort() -> None:
        for order in context.orders():
            control.answer(order) if isinstance(order, str) else steps.put(order)
        steps.put(None)

    threading.Thread(target=sort, name="probelab-orders", daemon=True).start()
    return steps


def rescue(settings: Settings, context: Context) -> Whereabouts | None:
    """Retract after the last instrument process has died, and return where the probes were."""
    return rescue_probes(settings)


def connect(kind: Kind, station: Station) -> None:
    """Connect one instrument."""
    station.connect(kind)


def disconnect(kind: Kind, station: Station) -> None:
    """Release one instrument."""
    station.disconnect(kind)


def exercise(folder: Path, moving: bool, station: Station) -> Exercised:
    """Try whichever instruments are connected, and save the transcript in the folder."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    path = unused_path(folder, f"transcript-{datetime.now():%Y-%m-%d_%H%M%S}", ".txt")
    trials = [exercise_digitizer] * bool(station.digitizer_identity) + [exercise_stage] * moving
    findings = []
    try:
        with transcript_to(path, station.settings) as keep:
            keep(Finding("Instruments", f"{station.digitizer_identity}; {station.stage_identity}"))
            for finding in chain.from_iterable(trial(station) for trial in trials):
                keep(finding)
                findings.append(finding)
    except InstrumentError as error:
        findings.append(Finding("Ended by", str(error), fault=True))
    return Exercised(tuple(findings), path)


def check(settings: Settings, runs_folder: Path, station: Station) -> SetupCheck:
    """Check the plan against the instruments, from where the stage stands."""
    station.capturer.configure(requested_setup(settings.acquisition))
    station.settings = settings
    found = check_station(station, plan_of(settings), runs_folder)
    require_band_in_reach(settings, found.setup)
    return found


def home(station: Station) -> None:
    """Home, and park: a stage that is left at its zeros looks like one that lost power."""
    station.mover.home()
    station.park()


def retract(station: Station) -> None:
    """Take the probes out of the plume."""
    station.mover.retract()


def go_to(goal: Position, station: Station) -> None:
    """Move the probe to a position."""
    station.go_to(goal)


def jog(y_mm: float, z_mm: float, station: Station) -> None:
    """Move the probe by a step."""
    station.jog(y_mm, z_mm)


def preview(acquisition: Acquisition, station: Station) -> Preview:
    """Take one short capture with these ranges. The next with the same is quicker."""
    capturer = station.capturer
    if capturer.request != (wanted := preview_setup(requested_setup(acquisition))):
        capturer.configure(wanted)
    return capturer.preview()


def fit_ranges(acquisition: Acquisition, station: Station) -> FittedRanges:
    """Fit the ranges to the signal, starting from these."""
    station.capturer.configure(requested_setup(acquisition))
    station.capturer.auto_range()
    return FittedRanges(station.capturer.preview())


@contextmanager
def _stopping_on_cancel(station: Station, context: Context) -> Iterator[None]:
    """Stop from a thread of its own, as a step may be waiting for a reply, and before closing."""
    with ThreadPoolExecutor(1, thread_name_prefix="probelab-stop") as stopper:

        def stop() -> None:
            with suppress(RuntimeError):  # The station is closed already.
                stopper.submit(station.stop)

        context.on_cancel(stop)
        yield


def _state_of(station: Station) -> StationState:
    state = StationState(station.digitizer_identity, station.stage_identity)
    if not state.stage:
        return state
    homed, probes = station.mover.is_homed(), station.mover.whereabouts()
    return replace(state, homed=homed, position=station.position(), probes=probes)

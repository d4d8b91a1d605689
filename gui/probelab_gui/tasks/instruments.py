"""Jobs that hold the instruments: a scan, or a connection for the operator's own steps."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from probelab.common import AbortedError, Position, ProbelabError
from probelab.instruments import Control, Station, open_station
from probelab.instruments.capture import Preview, requested_setup
from probelab.processing import Result
from probelab.scan import (
    Event,
    Listener,
    Notice,
    Outcome,
    Progress,
    Scan,
    SetupCheck,
    check_station,
)
from probelab.scan.schedule import plan_of
from probelab.settings import Acquisition, Channel, Settings
from probelab.storage import Run, dated_folder
from probelab_gui.background.child import Context
from probelab_gui.tasks.analysis import Analysis, OpenedRun

# A scan that follows a connection waits here until the instruments are released.
_INSTRUMENTS = threading.Lock()


def new_scan(
    settings: Settings, runs_folder: Path, dry_run: bool, home: bool, context: Context
) -> Outcome:
    """Scan into a dated folder. An order is True to pause and False to go on."""
    folder = dated_folder(runs_folder)
    scan = Scan(settings, folder, dry_run=dry_run, home=home, listener=_relay(context))
    return _carry_out(scan, context)


def resumed_scan(
    folder: Path, settings: Settings, home: bool, other_instruments: bool, context: Context
) -> Outcome:
    """Measure what a run lacks. Orders are as for a new scan."""
    scan = Scan.resuming(
        Run.open(folder),
        settings,
        home=home,
        other_instruments=other_instruments,
        listener=_relay(context),
    )
    return _carry_out(scan, context)


def _relay(context: Context) -> Listener:
    def listen(event: Event) -> None:
        match event:
            case Notice():
                context.tell(event)
            case Progress() | Run():
                context.show(event)
            case Result():
                context.show(Analysis.of(event))

    return listen


def _carry_out(scan: Scan, context: Context) -> Outcome:
    def obey() -> None:
        for paused in context.orders():
            scan.pause() if paused else scan.proceed()

    context.on_cancel(scan.abort)
    threading.Thread(target=obey, name="probelab-orders", daemon=True).start()
    with _INSTRUMENTS:
        outcome = scan.wait()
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


Step = Callable[[Station], SetupCheck | Preview | FittedRanges | None]
Capturing = Callable[[Acquisition, Station], Preview | FittedRanges]


@dataclass(frozen=True)
class StationState:
    """The connected instruments, at rest after a step."""

    digitizer: str
    stage: str
    position: Position | None
    """None until the stage is homed."""


def hold_station(settings: Settings, dry_run: bool, context: Context) -> None:
    """Connect, and carry out each ordered Step until None. Cancelling stops the motors."""
    control = Control()
    context.on_cancel(control.abort)

    def warn(text: str) -> None:
        context.tell(Notice(text, warning=True))

    with (
        _INSTRUMENTS,
        open_station(settings, control, warn, dry_run=dry_run) as station,
        _stopping_on_cancel(station, context),
    ):
        context.tell(_state_of(station))
        for step in context.orders():
            if step is None:
                if station.inserter:  # A scan that follows knows nothing of these insertions.
                    station.inserter.cool_down()
                return
            try:
                context.tell(step(station))
            except AbortedError:
                raise
            except ProbelabError as error:
                context.tell(error)
            context.tell(_state_of(station))


def check(settings: Settings, runs_folder: Path, station: Station) -> SetupCheck:
    """Check the plan against the instruments, from where the stage stands."""
    station.capturer.configure(requested_setup(settings.acquisition))
    return check_station(replace(station, settings=settings), plan_of(settings), runs_folder)


def home(station: Station) -> None:
    """Home, and park: a stage that is left at its zeros looks like one that lost power."""
    station.mover.home()
    station.park()


def jog(y_mm: float, z_mm: float, station: Station) -> None:
    """Move the probe by a step."""
    station.jog(y_mm, z_mm)


def preview(acquisition: Acquisition, station: Station) -> Preview:
    """Take one short capture with these ranges."""
    station.capturer.configure(requested_setup(acquisition))
    return station.capturer.preview()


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
                stopper.submit(station.mover.stop)

        context.on_cancel(stop)
        yield


def _state_of(station: Station) -> StationState:
    position = station.position() if station.mover.is_homed() else None
    return StationState(station.digitizer_identity, station.stage_identity, position)

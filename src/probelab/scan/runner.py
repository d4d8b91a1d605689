"""The steps of a scan, from its first check to its outcome."""

import math
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from probelab.common import AbortedError, Configuration, ProbelabError, RunError, SettingsError
from probelab.instruments import Control, Station, open_station, rescue_probes
from probelab.instruments.motion import Workspace, plan_routes
from probelab.processing import Result
from probelab.scan.adaptive import Extension
from probelab.scan.check import check_plan, check_station, require_band_in_reach
from probelab.scan.events import Outcome, State
from probelab.scan.itinerary import adaptive_tasks, planned_tasks
from probelab.scan.live import LiveAnalysis
from probelab.scan.recorder import Recorder
from probelab.scan.reporter import Reporter
from probelab.scan.resuming import changed_settings, require_same_setup
from probelab.scan.schedule import BYTES_PER_SAMPLE
from probelab.settings import Settings
from probelab.storage import (
    DWELL_TOLERANCE,
    Description,
    Run,
    RunState,
    RunWriter,
    free_bytes,
    require_space,
    require_unused,
)

_LOW_DISK_BYTES = 500_000_000
_RESUMING = "Resuming."


@dataclass(frozen=True)
class ScanRequest:
    """What the operator has asked for and allowed."""

    settings: Settings
    folder: Path
    dry_run: bool
    home: bool
    earlier: Run | None = None
    """The run to go on with."""
    other_instruments: bool = False
    extension: Extension | None = None
    """What to add to the earlier run."""


class ScanRunner:
    """Carries out a request on the calling thread."""

    def __init__(self, request: ScanRequest, control: Control, reporter: Reporter) -> None:
        self.station: Station | None = None
        """Set while the instruments are connected."""
        self._request = request
        self._control = control
        self._reporter = reporter
        self._analysis = LiveAnalysis(request.settings.analysis, reporter)
        self._writer: RunWriter | None = None
        self._changes: dict[str, object] = {}
        self._still_whole = False
        """An extension has yet to ask anything of its run, which is finished whatever happens."""

    def run(self) -> Outcome:
        """Return when the hardware is safe and the files are closed. A failure is an outcome."""
        state, error, result = State.FINISHED, None, None
        try:
            self._reporter.enter(State.CONNECTING)
            if (
                places := self._reopen(self._request.earlier)
                if self._request.earlier
                else self._plan()
            ):
                self._measure(places)
            result = self._save_result()
        except AbortedError:
            state = State.ABORTED
        except ProbelabError as fault:
            state, error = State.FAILED, fault
        except BaseException as fault:
            state, error = State.FAILED, ProbelabError(f"The scan met an unexpected {fault!r}.")
            error.__cause__ = fault
            if self._writer:
                self._writer.log(traceback.format_exc())
        return self._end(state, error, result)

    def _plan(self) -> Sequence[Configuration]:
        require_unused(self._request.folder)
        return check_plan(self._request.settings, self._reporter.warn, self._control.wait)

    def _reopen(self, earlier: Run) -> Sequence[Configuration]:
        """Take the run over, and return the planned configurations that it may still visit."""
        writer, extension = RunWriter.reopen(earlier), self._request.extension
        try:
            if extension:
                extension.require_current(Run.open(earlier.folder))
        except RunError:
            writer.close()
            raise
        self._writer = writer
        self._reporter.log_to(writer.log)
        self._reporter.note(_RESUMING)
        if earlier.state is RunState.INTERRUPTED and not self._request.dry_run:
            self._rescue()
        self._changes = changed_settings(earlier, self._request.settings)
        for key, value in self._changes.items():
            self._reporter.note(f"For this part of the run, {key} = {value!r}.")
        losses = writer.recover()
        for loss in losses:
            self._reporter.warn(loss)
        self._analysis.recall(writer.run)
        self._publish(writer)
        if extension:
            self._still_whole = not losses
            return [configuration for configuration, _ in extension.visits]
        if earlier.is_adapting:
            return earlier.description.plan if losses or earlier.state != RunState.FINISHED else ()
        return [configuration for configuration, _ in writer.run.unfinished]

    def _rescue(self) -> None:
        """Retract after a kill, ahead of the check of every saved sample, which can be long."""
        if not self._request.settings.motion.insertion:
            return
        try:
            if (were := rescue_probes(self._request.settings)) and not were.out:
                self._reporter.warn(f"The probes were {were}. They are retracted now.")
        except ProbelabError as error:  # A run that lacks nothing can still be finished.
            self._reporter.warn(str(error))

    def _measure(self, places: Sequence[Configuration]) -> None:
        """Do all that needs the instruments, and release them."""
        settings = self._request.settings
        if self._writer:
            plan_routes(Workspace(settings.motion), places, poll=self._control.wait)
        with open_station(
            settings,
            self._control,
            self._reporter.warn,
            dry_run=self._request.dry_run,
            resumes=self._writer.times_logged(_RESUMING) if self._writer else 0,
            connect=(),
        ) as station:
            self.station = station
            try:
                self._connect(station)
                self._prepare(station, places)
                self._visit_all(station, self._writer or self._create_run(places, station))
            except BaseException:
                station.stop()
                raise
            finally:
                self.station = None

    def _connect(self, station: Station) -> None:
        """Take out probes that a crash has left in, before anything else can fail or block."""
        found = station.connect("stage", retract=True)
        if found and found.out:
            self._reporter.tell(found.advice)
        station.connect("digitizer")
        station.capturer.instruct = self._instruct

    def _instruct(self, text: str) -> None:
        self._reporter.tell(f"{self._reporter.progress.configuration}: {text}")

    def _prepare(self, station: Station, places: Sequence[Configuration]) -> None:
        """Make every check that needs the instruments, and home if that is allowed."""
        request = self._request
        check = check_station(station, places, request.folder, self._control.wait)
        try:
            require_band_in_reach(request.settings, check.setup)
        except SettingsError as error:
            self._reporter.warn(str(error))
        if self._writer:
            require_same_setup(
                self._writer.run, station, other_instruments=request.other_instruments
            )
            if station.inserter:
                station.inserter.start_cool_down()
        if request.extension:
            samples = request.extension.recorded_s * check.setup.sample_rate_hz
            require_space(request.folder, round(samples * BYTES_PER_SAMPLE))
        kind = "Dry run" if station.dry_run else "Hardware"
        self._reporter.note(f"{kind}. Digitizer: {check.digitizer}. Stage: {check.stage}.")
        for warning in check.warnings:
            self._reporter.warn(warning)
        if not check.homed and (request.home or station.dry_run):
            self._reporter.enter(State.HOMING)
            station.mover.home()
            self._reporter.note("The stage is homed.")
        station.mover.require_homed()

    def _create_run(self, plan: Sequence[Configuration], station: Station) -> RunWriter:
        description = Description(self._request.settings, tuple(plan), dry_run=station.dry_run)
        self._writer = writer = RunWriter.create(self._request.folder, description)
        self._reporter.log_to(writer.log)
        self._publish(writer)
        return writer

    def _visit_all(self, station: Station, writer: RunWriter) -> None:
        reporter = self._reporter
        if extension := self._request.extension:
            writer.extend(extension.visits)
            self._still_whole = False
            reporter.note(extension.reason)
        adaptive = writer.run.is_adapting
        recorder = Recorder(station, writer, self._control, reporter, self._changes)
        tasks = planned_tasks(writer.run)
        if adaptive:
            tasks = adaptive_tasks(writer, self._analysis, self._control, reporter)
        disk_is_low = False
        for task in tasks:
            reporter.begin_visit(task.configuration, task.done, task.total)
            if adaptive:
                station.capturer.set_dwell(task.duration_s)
            elif writer.run.extension:
                station.capturer.set_dwell(_even_part_s(task.duration_s, self._request.settings))
            recorder.visit(task.configuration, task.duration_s)
            self._publish(writer)
            reporter.end_visit()
            reporter.note(f"{task.configuration} is saved.")
            if not disk_is_low and (free := free_bytes(writer.folder)) < _LOW_DISK_BYTES:
                disk_is_low = True
                reporter.warn(f"Disk space is low: {free / 1e6:.0f} MB are left.")

    def _publish(self, writer: RunWriter) -> None:
        run = writer.run
        if run.visits:
            self._analysis.submit(run)
        self._reporter.emit(run)

    def _save_result(self) -> Result | None:
        """Wait for the last analysis. Every sample is saved, so nothing here can fail the scan."""
        self._reporter.end_visits()
        if self._writer:
            self._writer.set_state(RunState.FINISHED)
        try:
            result = self._analysis.catch_up(self._control)
            return result.save() if result else None
        except Exception as error:
            cause = str(error) if isinstance(error, ProbelabError) else repr(error)
            self._reporter.warn(f"No result is saved; `probelab analyze` makes one. {cause}")
            return None

    def _end(self, state: State, error: ProbelabError | None, result: Result | None) -> Outcome:
        reporter, writer = self._reporter, self._writer
        self._analysis.close()
        reporter.note(f"The scan failed. {error}" if error else f"The scan is {state}.")
        if writer:
            with writer:
                writer.set_state(RunState.FINISHED if self._still_whole else RunState(state.value))
        folder, result = writer.folder if writer else None, result or self._analysis.latest
        outcome = Outcome(state, folder, result, error, tuple(reporter.warnings))
        reporter.enter(state)
        reporter.emit(outcome)
        return outcome


def _even_part_s(dwell_s: float, settings: Settings) -> float:
    """Split a dwell evenly into parts no longer than the run's own, whose captures are checked."""
    acquisition = settings.acquisition
    parts = math.ceil(dwell_s / acquisition.duration_s * (1 - DWELL_TOLERANCE))
    return max(dwell_s / parts, settings.analysis.segment_samples / acquisition.sample_rate_hz)

"""The scan engine."""

import threading
import traceback
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from os import PathLike
from pathlib import Path
from typing import Self

from probelab.configuration import Configuration
from probelab.errors import AbortedError, ProbelabError
from probelab.instruments.control import Control
from probelab.instruments.routes import plan_routes
from probelab.instruments.station import Station, open_station
from probelab.instruments.workspace import Workspace
from probelab.scan.check import check_station
from probelab.scan.events import Listener, Outcome, State
from probelab.scan.live import LiveAnalysis
from probelab.scan.plan import plan_of
from probelab.scan.recorder import Recorder
from probelab.scan.reporter import Reporter
from probelab.scan.resuming import require_resumable, require_same_setup
from probelab.settings.root import Settings
from probelab.storage.description import Description
from probelab.storage.results import Result
from probelab.storage.run import Run, RunState
from probelab.storage.run_writer import RunWriter, dated_folder, free_bytes, require_unused

_LOW_DISK_BYTES = 500_000_000


class Scan:
    """One scan, on its own thread. `pause`, `proceed` and `abort` work from any other.

    `home=True` is the operator's confirmation that an unhomed stage may be homed.
    """

    def __init__(
        self,
        settings: Settings,
        out: str | PathLike[str] | None = None,
        *,
        dry_run: bool = False,
        home: bool = False,
        listener: Listener | None = None,
    ) -> None:
        self._settings = settings
        self._folder = dated_folder() if out is None else Path(out)
        self._dry_run = dry_run
        self._home = home
        self._earlier: Run | None = None
        self._other_instruments = False
        self._reporter = Reporter(listener)
        self._control = Control(self._reporter.hold)
        self._analysis = LiveAnalysis(settings.analysis, self._reporter)
        self._station: Station | None = None
        self._writer: RunWriter | None = None
        self._outcome: Future[Outcome] | None = None

    @classmethod
    def resuming(
        cls,
        run: Run,
        settings: Settings | None = None,
        *,
        home: bool = False,
        other_instruments: bool = False,
        listener: Listener | None = None,
    ) -> Self:
        """Return a scan that measures what an earlier run lacks, by default with its settings."""
        settings = settings or run.description.settings
        require_resumable(run, settings)
        dry_run = run.description.dry_run
        scan = cls(settings, run.folder, dry_run=dry_run, home=home, listener=listener)
        scan._earlier, scan._other_instruments = run, other_instruments
        return scan

    def start(self) -> None:
        """Begin, and return at once. The last event is the Outcome."""
        if self._outcome is None:
            pool = ThreadPoolExecutor(1, thread_name_prefix="probelab-scan")
            self._outcome = pool.submit(self._work)
            pool.shutdown(wait=False)

    def wait(self) -> Outcome:
        """Start if need be, and return at the end. Ctrl-C aborts, and waits for a safe end."""
        while True:
            try:
                self.start()
                assert self._outcome
                return self._outcome.result(0.05)  # On Windows only a timed wait sees Ctrl-C.
            except TimeoutError:
                continue
            except KeyboardInterrupt:
                self.abort()

    def pause(self) -> None:
        """Hold once the present leg or capture is complete, with the probes retracted."""
        self._control.pause()

    def proceed(self) -> None:
        """Go on after a pause."""
        self._control.proceed()

    def abort(self) -> None:
        """Stop the motors now and end the scan. What is saved stays, and can be resumed."""
        if self._control.aborted:
            return
        self._control.abort()
        # The scan's thread may be waiting for a slow reply, and the caller must not wait at all.
        if station := self._station:
            threading.Thread(target=station.mover.stop, name="probelab-stop").start()

    def _work(self) -> Outcome:
        state, error, result = State.FINISHED, None, None
        try:
            self._measure()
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

    def _measure(self) -> None:
        """Do all that needs the instruments, and release them."""
        self._reporter.enter(State.CONNECTING)
        plan, tasks = self._tasks()
        if not tasks:
            return
        plan_routes(Workspace(self._settings.motion), [configuration for configuration, _ in tasks])
        earlier_visits = len(self._writer.run.visits) if self._writer else 0
        with open_station(
            self._settings,
            self._control,
            self._reporter.warn,
            dry_run=self._dry_run,
            earlier_visits=earlier_visits,
        ) as station:
            self._station = station
            try:
                self._prepare(station, [configuration for configuration, _ in tasks])
                writer = self._writer or self._create_run(plan, station)
                self._visit_all(station, writer, tasks)
            except BaseException:
                station.mover.stop()
                raise
            finally:
                self._station = None

    def _tasks(self) -> tuple[tuple[Configuration, ...], list[tuple[Configuration, float]]]:
        """Return the plan, and the configurations to visit with the dwell that each needs."""
        if not self._earlier:
            require_unused(self._folder)
            plan = plan_of(self._settings)
            return plan, [(place, self._settings.acquisition.duration_s) for place in plan]
        self._writer = writer = RunWriter.reopen(self._earlier)
        self._reporter.log_to(writer.log)
        self._reporter.note("Resuming.")
        for warning in writer.recover():
            self._reporter.warn(warning)
        self._publish(writer)
        return writer.description.plan, writer.run.unfinished

    def _prepare(self, station: Station, plan: Sequence[Configuration]) -> None:
        """Make every check that needs the instruments, and home if that is allowed."""
        check = check_station(station, plan, self._folder)
        if self._writer:
            require_same_setup(self._writer.run, station, other_instruments=self._other_instruments)
            if station.inserter:
                station.inserter.start_cool_down()
        kind = "Dry run" if station.dry_run else "Hardware"
        self._reporter.note(f"{kind}. Digitizer: {check.digitizer}. Stage: {check.stage}.")
        for warning in check.warnings:
            self._reporter.warn(warning)
        if not check.homed and (self._home or station.dry_run):
            self._reporter.enter(State.HOMING)
            station.mover.home()
            self._reporter.note("The stage is homed.")
        station.mover.require_homed()

    def _create_run(self, plan: tuple[Configuration, ...], station: Station) -> RunWriter:
        description = Description(self._settings, plan, dry_run=station.dry_run)
        self._writer = writer = RunWriter.create(self._folder, description)
        self._reporter.log_to(writer.log)
        self._publish(writer)
        return writer

    def _visit_all(
        self, station: Station, writer: RunWriter, tasks: list[tuple[Configuration, float]]
    ) -> None:
        recorder = Recorder(station, writer, self._control, self._reporter)
        total, disk_is_low = len(writer.description.plan), False
        for done, (configuration, duration_s) in enumerate(tasks, total - len(tasks)):
            self._reporter.begin_visit(configuration, done, total)
            recorder.visit(configuration, duration_s)
            self._publish(writer)
            self._reporter.end_visit()
            self._reporter.note(f"{configuration} is saved.")
            if not disk_is_low and (free := free_bytes(self._folder)) < _LOW_DISK_BYTES:
                disk_is_low = True
                self._reporter.warn(f"Disk space is low: {free / 1e6:.0f} MB are left.")

    def _publish(self, writer: RunWriter) -> None:
        run = writer.run
        if run.visits:
            self._analysis.submit(run)
        self._reporter.emit(run)

    def _save_result(self) -> Result | None:
        """Wait for the last analysis. Every sample is saved, so nothing here can fail the scan."""
        self._reporter.enter(State.ANALYSING)
        if self._writer:
            self._writer.set_state(RunState.FINISHED)
        try:
            result = self._analysis.catch_up(self._control)
            return result.save() if result else None
        except ProbelabError as error:
            self._reporter.warn(f"No result is saved; `probelab analyze` makes one. {error}")
            return None

    def _end(self, state: State, error: ProbelabError | None, result: Result | None) -> Outcome:
        reporter, writer = self._reporter, self._writer
        self._analysis.close()
        reporter.note(f"The scan failed. {error}" if error else f"The scan is {state}.")
        if writer:
            with writer:
                writer.set_state(RunState(state.value))
        folder = writer.folder if writer else None
        outcome = Outcome(
            state, folder, result or self._analysis.latest, error, tuple(reporter.warnings)
        )
        reporter.enter(state)
        reporter.emit(outcome)
        return outcome

"""The run on screen, and its analyses."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from probelab.processing import SavedAnalysis
from probelab.settings import AnalysisSettings
from probelab.storage import Run
from probelab_gui.background.worker import Task, Worker
from probelab_gui.model.log import Log
from probelab_gui.model.long_task import LongTask
from probelab_gui.model.preferences import Preferences
from probelab_gui.tasks.analysis import Analysis, OpenedRun, open_run, reprocess

MOST_KEPT = 6


class Results(QObject):
    """Holds what a scan sends while it runs, and opens and reprocesses saved runs."""

    run_changed = Signal()
    shown_changed = Signal()
    kept_changed = Signal()
    bin_chosen = Signal()

    def __init__(self, worker: Worker, log: Log, preferences: Preferences) -> None:
        super().__init__()
        self.run: Run | None = None
        self.saved: tuple[SavedAnalysis, ...] = ()
        self.shown: Analysis | None = None
        self.kept: dict[Analysis, str] = {}
        """The last few finished analyses, of any run, with their names."""
        self.reference: Analysis | None = None
        """The one that the shown analysis is compared with."""
        self.frequency_hz: float | None = None
        self.long_task = LongTask(worker)
        """Opens and reprocesses runs."""
        self._log = log
        self._preferences = preferences
        self._count = 0
        self.long_task.heard.connect(self.take_opened)
        self.long_task.failed.connect(log.fail)

    @property
    def busy(self) -> bool:
        """Whether a run is being opened or reprocessed."""
        return self.long_task.advance is not None

    @property
    def bin_index(self) -> int | None:
        """The shown analysis's bin that is nearest to the chosen frequency."""
        if not self.shown or self.frequency_hz is None:
            return None
        bins_hz = self.shown.result.inversion.statistics.frequency_hz
        return int(np.abs(bins_hz - self.frequency_hz).argmin())

    def open(self, path: Path) -> None:
        """Show a saved run, or one saved result."""
        self._begin(partial(open_run, path.absolute()), f"Opening {path.name}")

    def recompute(self, settings: AnalysisSettings, *, with_history: bool = False) -> None:
        """Analyse the run again, and add the result to its folder."""
        if self.run:
            self._begin(partial(reprocess, self.run.folder, settings, with_history), "Starting")

    def take_run(self, run: Run | None) -> None:
        """Show this state of a run. Another run's result does not stay on screen beside it."""
        before, self.run = self.run, run
        if not (run and before and run.folder == before.folder):
            self.saved, self.frequency_hz = (), None
            self.compare_with(None)
            self.show(None)
            if run:
                self._preferences.add_recent(run.folder)
        self.run_changed.emit()

    def take_opened(self, opened: OpenedRun | None) -> None:
        """Show a run together with its saved analyses. An exported result comes without one."""
        self.take_run(opened.run if opened else None)
        self.saved = opened.saved if opened else ()
        self.run_changed.emit()

    def show(self, analysis: Analysis | None) -> None:
        """Put an analysis of the present run on screen."""
        self.shown = analysis
        self.shown_changed.emit()

    def keep_shown(self) -> None:
        """Offer the shown analysis for later comparison."""
        if not self.shown or self.shown in self.kept:
            return
        self._count += 1
        result = self.shown.result
        settings = result.inversion.settings
        self.kept[self.shown] = (
            f"{self._count}: {settings.estimator}, {settings.segment_samples:,} samples, "
            f"{result.verdict.configurations} configurations ({result.name})"
        )
        if len(self.kept) > MOST_KEPT:
            del self.kept[next(kept for kept in self.kept if kept is not self.reference)]
        self.kept_changed.emit()

    def compare_with(self, reference: Analysis | None) -> None:
        """Choose the analysis that the shown one is compared with."""
        self.reference = reference
        self.kept_changed.emit()

    def choose_frequency(self, frequency_hz: float) -> None:
        """Choose the bin to look into."""
        self.frequency_hz = frequency_hz
        self.bin_chosen.emit()

    def _begin(self, task: Task[Analysis], doing: str) -> None:
        self._log.turned.emit()
        self.long_task.start(task, self._finish, doing)

    def _finish(self, analysis: Analysis) -> None:
        self.show(analysis)
        self.keep_shown()
        if analysis.result.path and not analysis.result.loaded:
            self._log.note(f"Saved {analysis.result.path}.")
        for warning in analysis.result.warnings:
            self._log.warn(warning)

"""What the result on screen says about the plasma."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from probelab.common import ProbelabError
from probelab.interpretation import Breathing, ChannelRatio, PlasmaFit
from probelab_gui.background.worker import Latest
from probelab_gui.model.long_task import LongTask
from probelab_gui.model.session import Session
from probelab_gui.model.theory import Theory, TheorySettings
from probelab_gui.tasks.analysis import Analysis
from probelab_gui.tasks.physics import Findings, FitWishes, cycle_of, findings_of, fit_of, ratio_of


class Physics(QObject):
    """Follows the shown analysis while a panel asks for it, and runs one long job at a time."""

    changed = Signal()

    def __init__(self, session: Session, theory: Theory) -> None:
        super().__init__()
        self.wishes = session.preferences.remembered("fit", FitWishes())
        self.long_task = LongTask(session.workers.analysis)
        self._session, self._theory = session, theory
        self._of: Analysis | None = None
        self._findings: Findings | None = None
        self._reader = Latest(session.workers.analysis, self._take, session.log.fail)
        session.results.shown_changed.connect(self._forget)
        for signal in session.changed, self.wishes.changed, self.long_task.changed:
            signal.connect(self.changed)

    def findings(self) -> Findings | None:
        """Return those of the shown analysis. If they are not here yet, ask for them."""
        if (shown := self._session.results.shown) and shown is not self._of:
            self._of = shown
            self._reader.ask(partial(findings_of, shown.result))
        return self._findings

    @property
    def can_start(self) -> bool:
        """Whether there is a finished result to work on, and nothing in the way."""
        idle = not (self._session.scan.active or self.long_task.advance)
        return bool(idle and self._findings and self.wishes.checked)

    def fit(self) -> None:
        """Fit the plasma, and make it the theory curve."""
        if self._of and (wishes := self.wishes.checked):
            self.long_task.start(partial(fit_of, self._of.result, wishes), self._take_fit)

    def follow_cycle(self) -> None:
        """Sort the run by its breathing phase."""
        if self._of and (wishes := self.wishes.checked):
            self.long_task.start(partial(cycle_of, self._of.result, wishes), self._take_cycle)

    def calibrate(self, path: Path) -> None:
        """Measure the channels' ratio from a capture, and declare it in the set-up."""
        session, settings = self._session, self._session.setup.settings
        f_max_hz = settings.analysis.f_max_hz if settings else 10e6
        task = partial(ratio_of, path, f_max_hz)
        session.workers.analysis.submit(task, self._take_ratio, session.log.fail)

    def _forget(self) -> None:
        self._reader.forget()
        self._of = self._findings = None
        self.long_task.cancel()

    def _take(self, findings: Findings) -> None:
        self._findings = findings
        self.changed.emit()

    def _take_fit(self, fit: PlasmaFit) -> None:
        if self._findings:
            self._take(replace(self._findings, fit=fit))
        if fit.plasma and fit.waves:
            self._theory.take(TheorySettings(plasma=fit.plasma, waves=fit.waves))

    def _take_cycle(self, breathing: Breathing) -> None:
        if self._findings:
            self._take(replace(self._findings, breathing=breathing))

    def _take_ratio(self, ratio: ChannelRatio) -> None:
        setup, log = self._session.setup, self._session.log
        if not (settings := setup.settings):
            log.fail(ProbelabError(f"Nothing is declared. Mend this first: {setup.objection}"))
            return
        calibration = ratio.applied_to(settings.analysis.calibration)
        setup.draft.load(settings.changed(analysis={"calibration": calibration}))
        log.done(f"{ratio} This is now declared in the set-up, for the next scans.")
        for warning in ratio.warnings:
            log.warn(warning)

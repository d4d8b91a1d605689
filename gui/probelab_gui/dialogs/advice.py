"""The verdict's advice, as buttons."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtWidgets import QCheckBox, QGridLayout, QPushButton, QWidget

from probelab.analysis import Advice, Inversion
from probelab.common import scaled
from probelab.scan.adaptive import Extension
from probelab_gui.background.worker import Task
from probelab_gui.dialogs.starting import HOME_FIRST
from probelab_gui.model.session import Session
from probelab_gui.tasks.extending import more_dwell, more_places, narrower_range
from probelab_gui.widgets.basics import button, set_role
from probelab_gui.widgets.prompts import Question

T = TypeVar("T")

_PLACES = {Advice.OTHER_BASELINES, Advice.SHORTER_BASELINES, Advice.BASELINES_ALONG}


class AdviceButtons(QWidget):
    """Extends the run on screen, or analyses it anew. What the verdict asks for stands out."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._dwell = button("Add dwell…", self._add_dwell, tip="Visit every place once more")
        self._places = button("Add places…", self._add_places, tip="Go where a visit tells most")
        self._narrow = button("Narrow the range…", self._narrow_range, tip="Leave aliases out")
        self._calibrate = button(
            "Self-calibrate",
            partial(self._recompute, self_calibrate=True),
            tip="Fit the probe's offset and the cables' skew, and analyse again",
        )
        self._answers: dict[QPushButton, set[Advice]] = {
            self._dwell: {Advice.MORE_SEGMENTS},
            self._places: _PLACES,
            self._narrow: set(),
            self._calibrate: {Advice.CALIBRATION},
        }
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for index, each in enumerate(self._answers):
            grid.addWidget(each, *divmod(index, 2))

    def refresh(self) -> None:
        """Offer what can be done now."""
        session, inversion = self._session, self._inversion
        self.setVisible(bool(inversion and session.results.run) and not session.scan.active)
        if not inversion:
            return
        idle = not session.results.busy
        asked = {advice for band in inversion.verdict.bands for advice in band.advice}
        possible = {
            self._dwell: session.can_extend,
            self._places: session.can_extend,
            self._narrow: True,
            self._calibrate: not inversion.settings.self_calibrate,
        }
        for each, answers in self._answers.items():
            each.setEnabled(idle and possible[each])
            set_role(each, "primary" if answers & asked and possible[each] else "")

    @property
    def _inversion(self) -> Inversion | None:
        shown = self._session.results.shown
        return shown.result.inversion if shown else None

    def _work_out(self, task: Task[T], then: Callable[[T], None]) -> None:
        self._session.results.long_task.start(task, then, "Following the advice")

    def _add_dwell(self) -> None:
        if run := self._session.results.run:
            self._work_out(partial(more_dwell, run.folder), self._offer)

    def _add_places(self) -> None:
        if (run := self._session.results.run) and (inversion := self._inversion):
            self._work_out(partial(more_places, run.folder, inversion), self._offer)

    def _offer(self, extension: Extension) -> None:
        session = self._session
        if not (session.can_extend and (run := session.results.run)):
            return
        homing, hardware = QCheckBox(HOME_FIRST), not run.description.dry_run
        detail = [extension.reason, *extension.warnings, "What is saved stays as it is."]
        action = "Extend on hardware" if hardware else "Extend the dry run"
        self._ask(
            f"{action}?",
            " ".join(detail + ["The probe will move."] * hardware),
            {action: lambda: session.extend(extension, home=hardware and homing.isChecked())},
            *[homing] * hardware,
        )

    def _narrow_range(self) -> None:
        if inversion := self._inversion:
            self._work_out(partial(narrower_range, inversion), self._offer_range)

    def _offer_range(self, k_max_rad_m: float | None) -> None:
        if not k_max_rad_m:
            self._session.log.warn("No narrower range follows from this layout and its waves.")
            return
        self._ask(
            f"Search only within ±{scaled(k_max_rad_m, 'rad/m')}?",
            "A wave beyond that range could then be taken for its alias within it. Narrow it only "
            "if the physics rules such waves out. The present result is kept.",
            {"Narrow and recompute": partial(self._recompute, k_max_rad_m=k_max_rad_m)},
        )

    def _ask(self, *parts: Any) -> None:
        """Ask a question that holds only for the result on screen."""
        question = Question(self, *parts)
        self._session.results.shown_changed.connect(question.reject)
        self._session.results.run_changed.connect(question.reject)

    def _recompute(self, **changes: Any) -> None:
        if inversion := self._inversion:
            self._session.results.recompute(inversion.settings.changed(**changes))

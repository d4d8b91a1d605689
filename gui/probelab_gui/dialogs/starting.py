"""The questions before anything moves."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from probelab.common import counted, duration
from probelab.instruments import stage_geometry
from probelab.scan import MAY_CHANGE, planned_moves
from probelab.settings import Settings
from probelab_gui.model.draft import Draft
from probelab_gui.model.fields import Key
from probelab_gui.model.session import Session
from probelab_gui.tasks.instruments import Capturing, exercise, home
from probelab_gui.widgets.basics import button, label, scrolled
from probelab_gui.widgets.form import Form
from probelab_gui.widgets.prompts import Dialog, Question

HOME_FIRST = "Home the stage first if it needs it. Its way is clear."


def start_scan(parent: QWidget, session: Session) -> None:
    """Start a dry run at once, and a scan on hardware after asking."""
    setup = session.setup
    if not (session.can_start and (settings := setup.settings)):
        return
    if setup.dry_run:
        session.start(dry_run=True)
        return
    detail = f"The {settings.stage.driver} stage will move the probe"
    if (review := setup.settled_review) and (cost := review.estimate):
        detail += f" through {counted(cost.configurations, 'configuration')}"
        if settings.adaptive.enabled:
            detail += f" and any that the scan adds, in at most {duration(cost.scan_time_s)}"
        else:
            detail += f", in about {duration(cost.scan_time_s)}"
    homing = QCheckBox(HOME_FIRST)
    answers = {"Start on hardware": lambda: session.start(dry_run=False, home=homing.isChecked())}
    question = Question(parent, "Start on hardware?", f"{detail}.", answers, homing)
    # The answer holds only for the settings that were asked about.
    setup.changed.connect(question.reject)


def home_stage(parent: QWidget, session: Session) -> None:
    """Home and park: on hardware after asking, since the path cannot be checked."""
    connection, settings = session.connection, session.setup.settings
    if not settings:
        return
    if connection.dry_run:
        connection.take(home, "Homing")
        return
    detail = (
        f"Each axis will run to its home: {', then '.join(settings.motion.axis_names)}. Keep-out "
        "zones cannot protect this path. The probe is then parked."
    )
    answers = {"The way is clear: home": lambda: connection.take(home, "Homing")}
    question = Question(parent, "Home the stage?", detail, answers)
    connection.changed.connect(question.reject)


def capture(parent: QWidget, session: Session, step: Capturing, doing: str) -> None:
    """Take trial captures: after asking, if that carries real probes into the plume."""
    connection, settings = session.connection, session.setup.settings
    if not settings:
        return
    take = partial(connection.take, partial(step, settings.acquisition), doing)
    if connection.dry_run or not (connection.state and connection.state.probes):
        take()
        return
    detail = "Each trial capture carries both probes into the plume and out again."
    question = Question(parent, "Insert the probes?", detail, {"Insert and capture": take})
    connection.changed.connect(question.reject)


def exercise_instruments(parent: QWidget, session: Session) -> None:
    """Try the connected instruments, and ask whether that may include small moves."""
    connection, setup = session.connection, session.setup
    if not (connection.state and setup.settings):
        return

    def take(moving: bool) -> None:
        connection.take(partial(exercise, setup.runs_folder, moving), "Exercising")

    if not connection.state.homed:
        take(False)
        return
    answers = {"Without moving": partial(take, False), "Make the moves": partial(take, True)}
    question = Question(parent, "Make small moves too?", planned_moves(setup.settings), answers)
    connection.changed.connect(question.reject)


class ResumeDialog(Dialog):
    """Goes on with the run on screen, with the few settings that may differ from before."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Resume")
        run = session.results.run
        assert run
        self._session, self._dry_run = session, run.description.dry_run
        self._draft = Draft[Settings](run.description.settings)
        self._geometry = stage_geometry(run.description.settings) if self._draft.checked else {}
        self._homing = QCheckBox(HOME_FIRST)
        self._others = QCheckBox("Accept instruments other than those that began the run.")
        self._go = button(
            "Resume" if self._dry_run else "Resume on hardware", self._resume, "primary"
        )
        lacking = counted(len(run.unfinished), "configuration") if run.unfinished else "its end"
        moves = "" if self._dry_run else " The probe will move."
        self.lay_out(
            label("Resume the dry run?" if self._dry_run else "Resume on hardware?", "figure"),
            label(f"{run.folder.name} lacks {lacking}.{moves}", wrap=True),
            label("The run's own settings hold. Only these can change:", "muted"),
            scrolled(Form(self._draft, shows=self._may_change)),
            self._homing,
            self._others,
            buttons=[self._go],
        )
        self._homing.setVisible(not self._dry_run)
        self._draft.changed.connect(self._allow)
        session.results.run_changed.connect(self.reject)
        session.scan.changed.connect(self.reject)
        self.resize(460, 440)
        self.show()

    def _may_change(self, key: Key) -> bool:
        if key[0] == "simulation" and not self._dry_run:
            return False
        if key[0] == "stage":
            fixed: Any = self._geometry
            for name in key[1:]:
                fixed = fixed.get(name, {}) if isinstance(fixed, dict) else fixed
            return isinstance(fixed, dict)
        return _is_among(key, MAY_CHANGE)

    def _allow(self) -> None:
        self._go.setEnabled(self._draft.checked is not None)

    def _resume(self) -> None:
        if settings := self._draft.checked:
            self.accept()
            self._session.resume(
                settings, home=self._homing.isChecked(), other_instruments=self._others.isChecked()
            )


def _is_among(key: Key, choice: Any) -> bool:
    """Return whether a key is in, or on the way to, one of pydantic's nested sets of keys."""
    if not key or choice is True:
        return True
    return key[0] in choice and (isinstance(choice, set) or _is_among(key[1:], choice[key[0]]))

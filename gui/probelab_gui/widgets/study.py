"""The frame of a dialog that studies the present set-up and proposes a better one."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtWidgets import QLayout, QPushButton, QWidget

from probelab.common import ProbelabError
from probelab_gui.model.draft import Draft
from probelab_gui.model.labels import in_form_words
from probelab_gui.model.long_task import LongTask
from probelab_gui.model.session import Session
from probelab_gui.widgets.basics import (
    STRETCH,
    Part,
    button,
    column,
    label,
    row,
    scrolled,
    show_text,
)
from probelab_gui.widgets.form import Form
from probelab_gui.widgets.progress import LongTaskView
from probelab_gui.widgets.prompts import Dialog


class StudyDialog(Dialog):
    """The operator's wishes on the left, and the findings on the right."""

    def __init__(self, parent: QWidget, session: Session, title: str, wishes: Draft[Any]) -> None:
        super().__init__(parent, title)
        self.session, self.long_task = session, LongTask(session.workers.analysis)
        self.finding = label(role="figure", wrap=True)
        self._warnings = label(role="caution", wrap=True)
        self._draft, self._concluded = wishes, False
        self._go = button("", self.begin, "primary")
        self._answers: list[QPushButton] = []

    def begin(self) -> None:
        """Start the task."""
        raise NotImplementedError

    def present(
        self, about: str, verb: str, findings: QLayout, answers: list[QPushButton], *extras: Part
    ) -> None:
        """Lay the dialog out and show it. The answers wait for `conclude`."""
        self._go.setText(verb)
        self._answers = answers
        side = QWidget()
        side.setFixedWidth(310)
        wishes = scrolled(label(about, "muted", wrap=True), *extras, Form(self._draft))
        side.setLayout(column(wishes, row(self._go, STRETCH), LongTaskView(self.long_task)))
        right = column(self.finding, self._warnings, findings)
        right.setStretch(2, 1)
        self.lay_out(row(side, right, spacing=16), buttons=answers, leave="Close")
        for signal in self.long_task.changed, self._draft.changed, self.session.changed:
            signal.connect(self._allow)
        self.finished.connect(self.long_task.cancel)
        self._warnings.hide()
        self._allow()
        self.resize(1080, 620)
        self.show()

    def conclude(self, finding: str, warnings: Iterable[str], *, usable: bool = True) -> None:
        """Say what was found."""
        self.finding.setText(finding)
        show_text(self._warnings, in_form_words("\n".join(warnings)))
        self._concluded = usable
        self._allow()

    def adopt(self, what: str, **changes: Any) -> None:
        """Change the set-up, and close."""
        session = self.session
        if settings := session.setup.settings:
            try:
                session.setup.draft.load(settings.changed(**changes))
            except ProbelabError as error:
                show_text(self._warnings, in_form_words(str(error)))
            else:
                session.log.done(f"{what} is now in the set-up.")
                self.accept()

    def _allow(self) -> None:
        free = bool(self.session.setup.settings) and not self.session.scan.active
        self._go.setEnabled(free and bool(self._draft.checked) and not self.long_task.advance)
        for answer in self._answers:
            answer.setEnabled(free and self._concluded and not self.long_task.advance)

"""Asking the operator to set a manual stage."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QWidget

from probelab.instruments import Question
from probelab_gui.model.session import Session
from probelab_gui.widgets.basics import button, label, row, show_text
from probelab_gui.widgets.prompts import Dialog


class ByHandDialog(Dialog):
    """One place to set, with a field for each reading. Leaving it unanswered stops the work."""

    def __init__(
        self, parent: QWidget, session: Session, answer: Callable[[str], None], question: Question
    ) -> None:
        super().__init__(parent, "Set the stage")
        self._session, self._answer, self._question = session, answer, question
        self._complaint = label(role="caution", wrap=True)
        self._readings = []
        rows = []
        for dial in question.dials:
            reading = QLineEdit("" if dial.target is None else f"{round(dial.target, 4):g}")
            reading.setAccessibleName(f"{dial.axis} reading")
            reading.returnPressed.connect(self._send)
            name = label(f"{dial.axis.capitalize()} reads ({dial.unit})")
            name.setMinimumWidth(140)
            self._readings.append(reading)
            rows.append(row(name, reading))
        self.lay_out(
            label("Set the stage by hand", "figure"),
            label(question.text, wrap=True),
            *rows,
            self._complaint,
            buttons=[button("It is set", self._send, "primary")],
            leave="Stop",
        )
        show_text(self._complaint, question.complaint)
        self.rejected.connect(session.stop)
        session.changed.connect(self._lapse)
        self.setMinimumWidth(440)
        self.show()

    def _send(self) -> None:
        text = "; ".join(line.text().strip().replace(",", ".") or "?" for line in self._readings)
        try:
            self._question.readings(text)
        except ValueError:
            show_text(self._complaint, "Type one number in each field.")
            return
        self.accept()
        self._answer(text)

    def _lapse(self) -> None:
        if not (self._session.scan.active or self._session.connection.doing):
            self.accept()

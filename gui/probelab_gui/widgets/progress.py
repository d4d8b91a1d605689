"""How a long task is getting on."""

from PySide6.QtWidgets import QWidget

from probelab_gui.model.long_task import LongTask
from probelab_gui.widgets.basics import Bar, OneLine, button, column, label, row, show_text


class LongTaskView(QWidget):
    """A bar with Cancel while the task runs, the reason if it failed, and otherwise nothing."""

    def __init__(self, long_task: LongTask, *, with_failure: bool = True) -> None:
        super().__init__()
        self._long_task, self._with_failure = long_task, with_failure
        self._doing, self._bar = OneLine("help"), Bar()
        self._failure = label(role="objection", wrap=True)
        self._running = QWidget()
        layout = row(column(self._doing, self._bar, spacing=2), button("Cancel", long_task.cancel))
        layout.setStretch(0, 1)
        self._running.setLayout(layout)
        self.setLayout(column(self._running, self._failure))
        long_task.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        advance = self._long_task.advance
        self._running.setVisible(bool(advance))
        if advance:
            self._doing.setText(advance.doing)
            self._bar.set_share(advance.share)
        show_text(self._failure, self._long_task.failure if self._with_failure else None)

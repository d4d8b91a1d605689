"""How an errand is getting on."""

from PySide6.QtWidgets import QWidget

from probelab_gui.model.errand import Errand
from probelab_gui.widgets.basics import Bar, OneLine, button, column, label, row, show_text


class ErrandView(QWidget):
    """A bar with Cancel while the errand runs, the reason if it failed, and otherwise nothing."""

    def __init__(self, errand: Errand, *, with_failure: bool = True) -> None:
        super().__init__()
        self._errand, self._with_failure = errand, with_failure
        self._doing, self._bar = OneLine("help"), Bar()
        self._failure = label(role="objection", wrap=True)
        self._running = QWidget()
        layout = row(column(self._doing, self._bar, spacing=2), button("Cancel", errand.cancel))
        layout.setStretch(0, 1)
        self._running.setLayout(layout)
        self.setLayout(column(self._running, self._failure))
        errand.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        advance = self._errand.advance
        self._running.setVisible(bool(advance))
        if advance:
            self._doing.setText(advance.doing)
            self._bar.set_share(advance.share)
        show_text(self._failure, self._errand.failure if self._with_failure else None)

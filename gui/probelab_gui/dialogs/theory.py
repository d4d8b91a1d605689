"""Editing the theory curve."""

from PySide6.QtWidgets import QWidget

from probelab_gui.model.theory import Theory
from probelab_gui.widgets.basics import label, scrolled, show_text
from probelab_gui.widgets.form import Form
from probelab_gui.widgets.prompts import Dialog


class TheoryDialog(Dialog):
    """The curve follows as the plasma is typed."""

    def __init__(self, parent: QWidget, theory: Theory) -> None:
        super().__init__(parent, "Theory curve")
        self._theory, self._fault = theory, label(role="objection", wrap=True)
        form = Form(
            theory.draft,
            shows=lambda key: key[-1] not in ("modes", "power"),
            unfolded=(("plasma",), ("waves",)),
        )
        self.lay_out(scrolled(form), self._fault, buttons=[], leave="Close")
        theory.changed.connect(self._show_fault)
        self._show_fault()
        self.resize(380, 600)
        self.show()

    def _show_fault(self) -> None:
        show_text(self._fault, self._theory.fault)

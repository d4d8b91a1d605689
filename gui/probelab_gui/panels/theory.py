"""Editing the theory curve."""

from probelab_gui.model.session import Session
from probelab_gui.model.theory import Theory
from probelab_gui.panels.base import Panel
from probelab_gui.widgets.basics import STRETCH, button, column, label, row, scrolled, show_text
from probelab_gui.widgets.form import Form


class TheoryPanel(Panel):
    """Stands beside the dispersion, whose curve follows as the plasma is typed."""

    def __init__(self, session: Session, theory: Theory) -> None:
        super().__init__(session, theory.changed)
        self._theory, self._fault = theory, label(role="objection", wrap=True)
        self._form: Form | None = None
        fit = button("Fit the plasma…", lambda: session.panel_wanted.emit("Plasma"))
        reset = button("Reset", theory.reset, "quiet", "Take the plasma of the run's settings")
        self._rows = column(self._fault, row(fit, reset, STRETCH), margin=10)
        self.setLayout(self._rows)

    def redraw(self) -> None:
        if not self._form:  # Made when first seen, since each run's plasma would make it anew.
            self._form = Form(
                self._theory.draft,
                shows=lambda key: key[-1] not in ("modes", "power"),
                unfolded=(("plasma",), ("waves",)),
            )
            self._rows.insertWidget(0, scrolled(self._form))
        show_text(self._fault, self._theory.fault)

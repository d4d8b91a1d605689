"""The verdict on each band, now and after each configuration."""

import math
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy

from probelab.analysis import Band, Convergence, Verdict
from probelab.synthetic import CRITERION
from probelab_gui import theme
from probelab_gui.dialogs.advice import AdviceButtons
from probelab_gui.model.session import Session
from probelab_gui.model.wording import SIGNS, advice, band_unit
from probelab_gui.panels.base import Panel, why_no_result
from probelab_gui.tasks.exports import Table
from probelab_gui.widgets.axes import Quantity
from probelab_gui.widgets.basics import column, label, set_role
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Style
from probelab_gui.widgets.table import Cell, TextTable

_HEADINGS = {
    "Verdict": "Judged from the data alone",
    "Resolved": "Resolved bins, of those that hold a signal",
}
_ERROR = {
    "Error": f"Median error of kz against the simulator's truth; the paper asks for {CRITERION}"
}
_SYMBOLS = {
    Convergence.CONVERGED: ("s", 8, False),
    Convergence.NOT_CONVERGED: ("o", 6, True),
    Convergence.NO_SIGNAL: ("o", 2, False),
    Convergence.MASKED: ("x", 7, False),
}


class ConvergencePanel(Panel):
    """Each band's state in words, and what would help."""

    def __init__(self, session: Session) -> None:
        super().__init__(
            session,
            session.results.shown_changed,
            session.changed,
            session.results.long_task.changed,
        )
        self.table, self.advice = TextTable(left=2), label(wrap=True)
        self.buttons = AdviceButtons(session)
        self.table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Maximum)
        layout = column(self.table, self.advice, self.buttons, margin=8)
        layout.setStretchFactor(self.advice, 1)
        self.setLayout(layout)

    def redraw(self) -> None:
        shown = self.session.results.shown
        self.buttons.refresh()
        self.table.setVisible(bool(shown))
        set_role(self.advice, "" if shown else "muted")
        self.advice.setAlignment(
            Qt.AlignmentFlag.AlignTop if shown else Qt.AlignmentFlag.AlignCenter
        )
        if not shown:
            self.advice.setText("Each band's verdict, and what would help it, will stand here.")
            return
        if not self.is_new(shown):
            return
        verdict, errors = shown.result.verdict, shown.error_percent
        size, unit = band_unit(verdict)
        headings = {unit: "The band of frequencies"} | _HEADINGS
        rows = [_row(band, size) for band in verdict.bands]
        for cells, error in zip(rows, () if errors is None else errors, strict=False):
            cells.append("" if math.isnan(error) else f"{error:,.1f} %")
        self.table.fill(headings if errors is None else headings | _ERROR, rows)
        self.advice.setText(advice(verdict))
        self.table.setToolTip(verdict.about_bands)


def _row(band: Band, unit_hz: float) -> list[Cell]:
    state = f"{SIGNS[band.state]} {band.state}", theme.current().of_state(band.state)
    with_signal = band.resolved + band.ambiguous
    return [band.edges(unit_hz), state, f"{band.resolved}/{with_signal}" if with_signal else ""]


class HistoryPanel(Panel):
    """How each band's state changed as configurations were added."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.results.shown_changed, session.changed)
        self.figure = Figure(session, "History")
        self._axes = self.figure.add_axes(Quantity("Configurations"), Quantity("Band"))
        self.setLayout(column(self.figure, margin=8))

    def redraw(self) -> None:
        if not (shown := self.session.results.shown):
            self.is_new()
            self.figure.say(why_no_result(self.session))
            return
        if not self.is_new(shown):
            return
        result, axes = shown.result, self._axes
        history, bands = result.history or (result.verdict,), result.verdict.bands
        # An adaptive scan may return to a place, and then its last verdict there stands.
        latest = {verdict.configurations: verdict.bands for verdict in history}
        cells = [(x, y, band.state) for x in latest for y, band in enumerate(latest[x], 1)]
        size, unit = band_unit(result.verdict)
        axes.y = Quantity("Band", unit)
        with self.figure.drawing(partial(_table, history), simulated=result.description.dry_run):
            axes.frame(
                (0.3, max(len(result.description.plan), history[-1].configurations, 6) + 0.7),
                (0.4, len(bands) + 0.6),
            )
            axes.name_rows([band.edges(size) for band in bands])
            for state, (symbol, size, hollow) in _SYMBOLS.items():
                x, y = np.array([cell[:2] for cell in cells if cell[2] is state]).reshape(-1, 2).T
                axes.marks(
                    x, y, Style(theme.current().of_state(state), symbol, size, hollow), state
                )


def _table(history: tuple[Verdict, ...]) -> Table:
    bands = [band for verdict in history for band in verdict.bands]
    names = "low_hz", "high_hz", "state", "resolved", "ambiguous", "no_signal"
    return {
        "configurations": np.array([v.configurations for v in history for _ in v.bands]),
        **{name: np.array([getattr(band, name) for band in bands]) for name in names},
    }

"""The verdict, large enough to read from across the room."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from probelab.analysis import Band, Verdict
from probelab.common import counted
from probelab_gui import theme
from probelab_gui.model.log import Entry, Level
from probelab_gui.model.session import Session
from probelab_gui.model.wording import SIGNS, band_unit
from probelab_gui.panels.base import Panel, why_no_result
from probelab_gui.widgets.basics import STRETCH, OneLine, column, label, row, set_role, set_tip

_TILE_WIDTH, _TILE_HEIGHT, _GAP = 96, 46, 5


class VerdictBanner(Panel):
    """One word for the whole result, and a tile for each band."""

    def __init__(self, session: Session) -> None:
        results = session.results
        super().__init__(session, session.changed, results.shown_changed, results.long_task.changed)
        self._cause = self._last_error = ""
        session.scan.changed.connect(self._keep_cause)
        session.log.added.connect(self._take)
        session.log.turned.connect(self._forget)
        self.headline = label()
        self.headline.setObjectName("headline")
        self._basis, self._origin = OneLine("heading"), OneLine()
        self._tiles = _Tiles()
        details = column(STRETCH, self._basis, self._origin, STRETCH, spacing=0)
        layout = row(self.headline, details, self._tiles, spacing=18)
        layout.setContentsMargins(14, 6, 10, 6)
        layout.setStretchFactor(details, 2)
        layout.setStretchFactor(self._tiles, 3)
        self.setLayout(layout)

    def redraw(self) -> None:
        session, shown = self.session, self.session.results.shown
        role, headline, basis, origin = "", "No result yet", why_no_result(session), ""
        if shown:
            verdict = shown.result.verdict
            role = verdict.state
            headline = f"✓ {role.capitalize()}" if verdict.converged else role.capitalize()
            basis = f"after {counted(verdict.configurations, 'configuration')}"
            if (scan := session.scan).active:
                paused = ", paused" if scan.paused else ", still scanning"
                basis += ", stopping" if scan.stopping else paused
            origin = "Simulated data" if shown.result.description.dry_run else "Measured data"
            origin += f", {shown.result.inversion.settings.estimator} estimator"
        cause = session.results.long_task.failure or self._cause
        if failure := self._failure():
            basis = f"{role.capitalize()} {basis}" if shown else cause.partition("\n")[0]
            role, headline = "failed", failure
        set_role(self, str(role))
        self.headline.setText(headline)
        self._basis.setText(basis)
        set_tip(self._basis, cause if failure else "")
        self._origin.setText(origin)
        self._origin.setVisible(bool(origin))
        self._tiles.setVisible(bool(shown) or not failure)
        self._tiles.show_verdict(shown.result.verdict if shown else None)

    def _take(self, entry: Entry) -> None:
        if entry.level is Level.ERROR:
            self._last_error = entry.text

    def _keep_cause(self) -> None:
        """A failure stands with its cause until the next job: its message can be dismissed."""
        self._cause = self._last_error if self.session.scan.failed else ""

    def _forget(self) -> None:
        self._cause = self._last_error = ""
        self.invalidate()

    def _failure(self) -> str | None:
        scan, results = self.session.scan, self.session.results
        if scan.active or results.busy:
            return None
        if results.run and results.long_task.failure and not results.shown:
            return "Analysis failed"
        return "Scan failed" if scan.failed and self._cause else None


class _Tiles(QWidget):
    def __init__(self) -> None:
        super().__init__(minimumHeight=_TILE_HEIGHT)
        self._bands: tuple[Band, ...] = ()
        self._unit = 1.0, "Hz"

    def show_verdict(self, verdict: Verdict | None) -> None:
        self._bands = verdict.bands if verdict else ()
        if verdict:
            self._unit = band_unit(verdict)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        step = min(_TILE_WIDTH + _GAP, (self.width() + _GAP) / max(len(self._bands), 1))
        left, top = (
            self.width() + _GAP - step * len(self._bands),
            (self.height() - _TILE_HEIGHT) / 2,
        )
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for index, band in enumerate(self._bands):
                self._paint(
                    painter, band, QRectF(left + index * step, top, step - _GAP, _TILE_HEIGHT)
                )

    def _paint(self, painter: QPainter, band: Band, box: QRectF) -> None:
        colours, centred = theme.current(), Qt.AlignmentFlag.AlignCenter
        painter.setPen(QColor(colours.line))
        painter.setBrush(QColor(colours.surface))
        painter.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
        painter.setPen(QColor(colours.of_state(band.state)))
        painter.setFont(QFont(self.font().family(), 16, QFont.Weight.Bold))
        painter.drawText(box.adjusted(0, 0, 0, -15), centred, SIGNS[band.state])
        painter.setFont(QFont(self.font().family(), 8))
        edges = band.edges(self._unit[0])
        texts = f"{edges} {self._unit[1]}", edges, ""
        fitting = (
            t for t in texts if painter.fontMetrics().horizontalAdvance(t) <= max(box.width(), 0)
        )
        painter.drawText(box.adjusted(0, 27, 0, -3), centred, next(fitting))

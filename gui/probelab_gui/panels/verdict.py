"""The verdict, large enough to read from across the room."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from probelab.analysis import Band
from probelab.common import counted
from probelab_gui import theme
from probelab_gui.model.session import Session
from probelab_gui.model.wording import SIGNS
from probelab_gui.panels.base import Panel, why_no_result
from probelab_gui.widgets.basics import STRETCH, OneLine, column, label, row, set_role

_TILE_WIDTH, _TILE_HEIGHT, _GAP = 96, 46, 5


class VerdictBanner(Panel):
    """One word for the whole result, and a tile for each band."""

    def __init__(self, session: Session) -> None:
        results = session.results
        super().__init__(session, session.changed, results.shown_changed, results.long_task.changed)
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
            basis += ", still scanning" if session.scan.active else ""
            origin = "Simulated data" if shown.result.description.dry_run else "Measured data"
            origin += f", {shown.result.inversion.settings.estimator} estimator"
        if failure := self._failure():
            basis = f"{role.capitalize()} {basis}" if shown else "See the message below."
            role, headline = "failed", failure
        set_role(self, str(role))
        self.headline.setText(headline)
        self._basis.setText(basis)
        self._origin.setText(origin)
        self._origin.setVisible(bool(origin))
        self._tiles.show_bands(shown.result.verdict.bands if shown else ())

    def _failure(self) -> str | None:
        scan, results = self.session.scan, self.session.results
        if scan.active or results.busy:
            return None
        if results.run and results.long_task.failure and not results.shown:
            return "Analysis failed"
        return "Scan failed" if scan.failed else None


class _Tiles(QWidget):
    def __init__(self) -> None:
        super().__init__(minimumHeight=_TILE_HEIGHT)
        self._bands: tuple[Band, ...] = ()

    def show_bands(self, bands: tuple[Band, ...]) -> None:
        self._bands = bands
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
        texts = f"{band.edges()} MHz", band.edges(), ""
        fitting = (
            t for t in texts if painter.fontMetrics().horizontalAdvance(t) <= max(box.width(), 0)
        )
        painter.drawText(box.adjusted(0, 27, 0, -3), centred, next(fitting))

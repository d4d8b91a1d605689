"""The legend and colour bars under a figure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from probelab.common import Array
from probelab_gui import theme

_GAP, _SAMPLE, _BAR = 14, 18, 64


@dataclass(frozen=True)
class Style:
    """How a series is drawn: as a line, or else with a pyqtgraph symbol."""

    colour: str
    symbol: str | None = None
    size: float = 7
    hollow: bool = False
    dashed: bool = False

    def pen(self) -> Any:
        """Return the pen of the line, or of the symbol's outline."""
        dashes = Qt.PenStyle.DashLine if self.dashed else Qt.PenStyle.SolidLine
        return pg.mkPen(self.colour, width=1.2 if self.hollow else 1, style=dashes)

    def brush(self) -> Any:
        """Return the symbol's filling."""
        return pg.mkBrush(None if self.hollow else self.colour)


@dataclass(frozen=True)
class Scale:
    """Colours for the values from `low` to `high`."""

    colours: pg.ColorMap
    low: float
    high: float
    unit: str = ""
    words: tuple[str, str] | None = None
    """Names for the two ends, in place of their values."""
    level: Callable[[Array], Array] = np.asarray
    """From the caller's values to those of the scale."""

    @property
    def ends(self) -> tuple[str, str]:
        """The two values as text."""
        low, high = (f"{end:.0f}".replace("-", "−") for end in (self.low, self.high))
        return self.words or (low, f"{high} {self.unit}".rstrip())


class Key(QWidget):
    """Named styles and scales, in as many lines as they need."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: dict[str, Style | Scale] = {}
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        font = self.font()
        font.setPointSize(8)
        self.setFont(font)

    def set_entries(self, entries: dict[str, Style | Scale]) -> None:
        """Show these."""
        self.entries = entries
        self._fit()
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for (name, entry), box in zip(self.entries.items(), self._boxes(), strict=True):
                if isinstance(entry, Scale):
                    self._paint_scale(painter, name, entry, box)
                else:
                    self._paint_sample(painter, entry, box)
                    self._write(painter, name, box.adjusted(_SAMPLE + 4, 0, 0, 0))

    def _fit(self) -> None:
        self.setFixedHeight(round(max((box.bottom() for box in self._boxes()), default=0)))

    def _boxes(self) -> list[QRectF]:
        boxes, x, y, height = [], 0, 0, self.fontMetrics().height() + 4
        for name, entry in self.entries.items():
            if isinstance(entry, Scale):
                width = self._width_of(f"{name}  {''.join(entry.ends)}") + _BAR + 10
            else:
                width = self._width_of(name) + _SAMPLE + 6
            if x and x + width > self.width():
                x, y = 0, y + height
            boxes.append(QRectF(x, y, width, height))
            x += width + _GAP
        return boxes

    def _width_of(self, text: str) -> int:
        return self.fontMetrics().horizontalAdvance(text)

    def _write(self, painter: QPainter, text: str, box: QRectF) -> None:
        painter.setPen(QColor(theme.current().muted))
        painter.drawText(box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, text)

    def _paint_scale(self, painter: QPainter, name: str, scale: Scale, box: QRectF) -> None:
        before = f"{name}  {scale.ends[0]}"
        bar = QRectF(box.left() + self._width_of(before) + 4, box.center().y() - 4, _BAR, 8)
        self._write(painter, before, box)
        self._write(painter, scale.ends[1], box.adjusted(bar.right() + 4 - box.left(), 0, 0, 0))
        painter.setPen(QColor(theme.current().line))
        painter.setBrush(scale.colours.getGradient(bar.topLeft(), bar.topRight()))
        painter.drawRect(bar)

    def _paint_sample(self, painter: QPainter, style: Style, box: QRectF) -> None:
        painter.save()
        painter.translate(box.left() + _SAMPLE / 2, box.center().y())
        if style.symbol:
            drawSymbol(painter, style.symbol, min(style.size, 11), style.pen(), style.brush())
        else:
            painter.setPen(style.pen())
            painter.drawLine(QPointF(-_SAMPLE / 2, 0), QPointF(_SAMPLE / 2, 0))
        painter.restore()

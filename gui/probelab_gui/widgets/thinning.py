"""Drawing no more than the screen can show, so that any number of bins is quick."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import renderSymbol
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter, QPixmap

from probelab.common import Array
from probelab_gui.widgets.key import Scale, Style

MOST_MARKS = 1000
MOST_ROWS = 500

_SHADES = 32
_SHORTEST_BAR = 0.004  # Of the view.


class Marks(pg.GraphicsObject):  # type: ignore[misc]
    """Symbols, of which those that would lie under others are left out while there are many.

    pyqtgraph's own scatter plot takes ten times as long to be given its points.
    """

    def __init__(
        self, points: Array, style: Style, shaded: tuple[Array, Scale] | None, share: float
    ) -> None:
        super().__init__()
        self._most = round(MOST_MARKS * min(2 * share, 1))
        self._points, self._kept, self._box = points, np.empty(0, dtype=int), QRectF()
        self._styles, self._shades = [style], np.zeros(len(points), dtype=int)
        if shaded:
            values, scale = shaded
            colours = scale.colours.map(np.linspace(0, 1, _SHADES))[:, :3]
            self._styles = [replace(style, colour=f"#{rgb.tobytes().hex()}") for rgb in colours]
            level = np.nan_to_num((scale.level(values) - scale.low) / (scale.high - scale.low))
            self._shades = np.rint(level.clip(0, 1) * (_SHADES - 1)).astype(int)

    def fit(self, ranges: Array) -> None:
        """Choose the points for a view with these ranges of x and y."""
        self.prepareGeometryChange()
        self._kept = visible_few(self._points, ranges, self._most)
        self._box = QRectF(QPointF(*ranges[:, 0]), QPointF(*ranges[:, 1]))

    def boundingRect(self) -> QRectF:
        return self._box

    def paint(self, painter: QPainter, *_: object) -> None:
        to_pixels, density = (
            painter.transform(),
            painter.paintEngine().paintDevice().devicePixelRatio(),
        )
        sprites = [_sprite(style, density) for style in self._styles]
        corners = self._points[self._kept] * (to_pixels.m11(), to_pixels.m22())
        corners += np.subtract((to_pixels.dx(), to_pixels.dy()), sprites[0].width() / density / 2)
        painter.resetTransform()
        for (x, y), shade in zip(corners.tolist(), self._shades[self._kept].tolist(), strict=True):
            painter.drawPixmap(QPointF(x, y), sprites[shade])


class Whiskers(pg.PlotCurveItem):  # type: ignore[misc]
    """Error bars of shape (bars, 2 ends, 2), without those too short to show beside a mark."""

    def __init__(self, ends: Array, style: Style) -> None:
        super().__init__(pen=style.pen(), connect="pairs", antialias=False)
        self._ends = ends

    def fit(self, ranges: Array) -> None:
        """Choose the bars for a view with these ranges of x and y."""
        length = np.abs(self._ends[:, 1] - self._ends[:, 0]) / np.ptp(ranges, axis=1)
        ends = self._ends[length.sum(axis=1) > _SHORTEST_BAR]
        x, y = ends[visible_few(ends.mean(axis=1), ranges)].reshape(-1, 2).T
        self.setData(x, y, connect="pairs")


class Picture(pg.ImageItem):  # type: ignore[misc]
    """Values of shape (y, x) on an even grid. Rows that are finer than pixels are averaged."""

    def __init__(self, values: Array, x: Array, y: Array, scale: Scale) -> None:
        super().__init__(axisOrder="row-major")
        self._values, self._scale = values, scale
        self._x, self._y = edges(x), edges(y)
        self._rows = (0, 0)
        self.setLookupTable(scale.colours.getLookupTable(nPts=256, alpha=False))

    def fit(self, ranges: Array) -> None:
        """Choose the rows for a view with these ranges of x and y."""
        (left, right), (bottom, top), count = self._x, self._y, len(self._values)
        height = (top - bottom) / count
        low, high = (ranges[1] - bottom) / height if count > MOST_ROWS else (0, count)
        first = min(max(math.floor(low), 0), count - 1)
        last = min(max(math.ceil(high), first + 1), count)
        if self._rows != (first, last):
            self._rows, scale = (first, last), self._scale
            self.setImage(
                scale.level(pooled(self._values[first:last])), levels=(scale.low, scale.high)
            )
            self.setRect(
                QRectF(
                    left,
                    bottom + first * height,
                    right - left,
                    _whole_groups(last - first) * height,
                )
            )


def visible_few(points: Array, ranges: Array, most: int = MOST_MARKS) -> Array:
    """Return the indices of the points in view; if too many, of one in each small cell of it."""
    share = (points - ranges[:, 0]) / (ranges[:, 1] - ranges[:, 0])
    kept = np.flatnonzero((np.abs(share - 0.5) < 0.52).all(axis=1))
    cells = 400.0
    while len(kept) > most:
        column, row = np.floor(share[kept] * cells).T
        kept = kept[np.unique(column * 1024 + row, return_index=True)[1]]
        cells /= 1.3
    return kept


def pooled(values: Array) -> Array:
    """Return the means of at most MOST_ROWS equal groups of rows, without those left over."""
    groups = values[: _whole_groups(len(values))].reshape(-1, _group(len(values)), values.shape[1])
    return np.asarray(groups.mean(axis=1, dtype=np.float32))


def _group(rows: int) -> int:
    return math.ceil(rows / MOST_ROWS)


def _whole_groups(rows: int) -> int:
    return rows - rows % _group(rows)


@lru_cache(maxsize=512)
def _sprite(style: Style, density: float) -> QPixmap:
    image = renderSymbol(style.symbol, style.size, style.pen(), style.brush(), dpr=density)
    return QPixmap.fromImage(image)


def edges(centres: Array) -> tuple[float, float]:
    """Return where evenly spaced cells begin and end."""
    half = (
        (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else centres[0] / 2
    )
    return float(centres[0] - half), float(centres[-1] + half)

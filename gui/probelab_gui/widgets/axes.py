"""One pair of axes, and the few things that can be drawn in it.

Callers pass SI values; the axes show them in their own unit.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QGraphicsPathItem

from probelab.common import Array
from probelab_gui import theme
from probelab_gui.widgets.key import Scale, Style
from probelab_gui.widgets.thinning import Marks, Picture

Span = tuple[float, float]


@dataclass(frozen=True)
class Quantity:
    """What an axis shows. `size` is its unit in the caller's units."""

    name: str
    unit: str = ""
    size: float = 1.0
    subscript: str = ""
    log: bool = False

    def place(self, values: Any) -> Any:
        """Return where values lie on the axis."""
        return np.log10(values / self.size) if self.log else values / self.size

    def value(self, place: float) -> float:
        """Return the value at a place on the axis."""
        return (10**place if self.log else place) * self.size

    @property
    def title(self) -> str:
        """The axis label, in rich text."""
        unit = f" ({self.unit})" if self.unit else ""
        return f"{self.name}<sub>{self.subscript}</sub>{unit}"

    def reading(self, value: float) -> str:
        """Return a value as plain text."""
        return f"{self.name}{self.subscript} {value / self.size:.4g} {self.unit}".rstrip()


FREQUENCY = Quantity("f", "MHz", 1e6)
WAVENUMBER = Quantity("k", "krad/m", 1e3)
KY = Quantity("k", "krad/m", 1e3, "y")
KZ = Quantity("k", "krad/m", 1e3, "z")
TIME = Quantity("t", "µs", 1e-6)
VOLTAGE = Quantity("Signal", "V")


class FrequencyLink(QObject):
    """Keeps every frequency axis at the same range, be it upright or lying."""

    moved = Signal(float, float)
    released = Signal()


class Axes(QObject):
    """A plot that keeps the operator's zoom for as long as its full extent stays the same."""

    zoom_changed = Signal()

    def __init__(
        self, plot: pg.PlotItem, x: Quantity, y: Quantity, link: FrequencyLink | None
    ) -> None:
        super().__init__()
        self.plot, self.view = plot, plot.getViewBox()
        self.x, self.y = x, y
        self.named: dict[str, Style | Scale] = {}
        self._extent: tuple[Span, Span] | None = None
        self.zoomed = False
        self._thinned: list[Marks | Picture] = []
        self._styled: object = None
        plot.setMenuEnabled(False)
        plot.hideButtons()
        plot.getAxis("left").setWidth(52)
        self.view.disableAutoRange()
        self.view.sigRangeChanged.connect(self._thin)
        self.view.sigRangeChangedManually.connect(self._note_zoom)
        self.view.sigResized.connect(self._refit)
        self._link = link if FREQUENCY in (x, y) else None
        if self._link:
            self._link.moved.connect(self._follow)
            self._link.released.connect(self._unzoom)
            self.view.sigRangeChangedManually.connect(self._lead)

    def clear(self) -> None:
        """Remove everything that is drawn, and take on the present theme."""
        self.plot.clear()
        self.named, self._thinned, colours = {}, [], theme.current()
        if self._styled == (colours, self.x):
            return
        self._styled = colours, self.x
        for side, quantity in ("bottom", self.x), ("left", self.y):
            axis = self.plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=0, tickLength=4)
            axis.setTickDensity(1.5)
            axis.setPen(colours.heat)
            axis.setTextPen(colours.muted)
            axis.setLabel(quantity.title, color=colours.text)

    def frame(self, x: Span, y: Span) -> None:
        """Set the full extent, and show all of it if it is new."""
        before, self._extent = self._extent, (_over(x, self.x), _over(y, self.y))
        if not self.zoomed or not before:
            self._refit()
            return
        for axis, span in enumerate(self._extent):
            if span != before[axis]:
                (self.view.setYRange if axis else self.view.setXRange)(*span, padding=0)

    def name_rows(self, names: list[str], title: str) -> None:
        """Label y = 1, 2, 3, … with names, or some of them if there are many."""
        axis = self.plot.getAxis("left")
        axis.setTicks([list(enumerate(names, 1))[:: 1 + len(names) // 9]])
        axis.setLabel(title, color=theme.current().text)
        axis.setWidth(72)

    def tick_at(self, x: Array) -> None:
        """Label just these values on the lying axis."""
        ticks = [(self.x.place(value), f"{value / self.x.size:g}") for value in x]
        self.plot.getAxis("bottom").setTicks([ticks])

    def frame_points(self, x: Array, y: Array) -> None:
        """Set the full extent to hold these points, with the same margin on every side."""
        margin = 0.08 * max(np.ptp(x), np.ptp(y))
        self.frame((x.min() - margin, x.max() + margin), (y.min() - margin, y.max() + margin))

    def show_all(self) -> None:
        """Undo the operator's zoom, here and on the linked axes."""
        self._link.released.emit() if self._link else self._unzoom()

    def line(self, x: Array, y: Array, style: Style, name: str = "") -> None:
        """Draw a line, broken at NaN."""
        item = pg.PlotCurveItem(
            self.x.place(x), self.y.place(y), pen=style.pen(), connect="finite", antialias=True
        )
        self._add(item, style, name)

    def trace(self, x: Array, y: Array, style: Style, name: str = "") -> None:
        """Draw many evenly spaced samples, as their envelope where they are denser than pixels."""
        item = pg.PlotDataItem(self.x.place(x), self.y.place(y), pen=style.pen())
        self._add(item, style, name)
        item.setDownsampling(auto=True, method="peak")
        item.setClipToView(True)

    def rule(self, style: Style, name: str = "", *, x: float | None = None, y: float = 0) -> None:
        """Draw an endless line: upright at `x`, or else lying at `y`."""
        place, angle = (self.y.place(y), 0) if x is None else (self.x.place(x), 90)
        self._add(pg.InfiniteLine(place, angle, style.pen()), style, name)

    def marks(
        self,
        x: Array,
        y: Array,
        style: Style,
        name: str = "",
        shaded: tuple[Array, Scale] | None = None,
    ) -> None:
        """Draw a symbol at each finite point, coloured by its value if `shaded`."""
        points = np.column_stack([self.x.place(x), self.y.place(y)])
        self._add_thinned(Marks(points, style, shaded), style, name)

    def whiskers(self, x: Array, y: Array, half_width: Array, colour: str) -> None:
        """Draw error bars in x."""
        ends = np.column_stack([x - half_width, x + half_width, np.full(len(x), np.nan)])
        self.line(ends.ravel(), np.repeat(y, 3), Style(colour))

    def image(self, values: Array, x: Array, y: Array, scale: Scale, name: str) -> None:
        """Draw values of shape (y, x) as cells round the evenly spaced centres `x` and `y`."""
        self._add_thinned(Picture(values, self.x.place(x), self.y.place(y), scale), scale, name)

    def area(self, corners: Array, colour: str, name: str = "") -> None:
        """Fill a polygon of shape (corners, 2)."""
        x, y = np.vstack([corners, corners[:1]]).T
        item = QGraphicsPathItem(pg.arrayToQPath(self.x.place(x), self.y.place(y)))
        fill = pg.mkColor(colour)
        fill.setAlpha(60)
        item.setPen(pg.mkPen(colour))
        item.setBrush(fill)
        self._add(item, Style(colour, "s", hollow=True), name)

    def text(self, x: float, y: float, text: str, colour: str, anchor: Span = (0.5, 0.5)) -> None:
        """Write plain text at a point."""
        item = pg.TextItem(text, colour, anchor=anchor)
        item.setPos(self.x.place(x), self.y.place(y))
        self.plot.addItem(item)

    def _add(self, item: object, look: Style | Scale, name: str) -> None:
        self.plot.addItem(item, ignoreBounds=True)
        if name:
            self.named[name] = look

    def _add_thinned(self, drawn: Marks | Picture, look: Style | Scale, name: str) -> None:
        self._thinned.append(drawn)
        drawn.fit(np.array(self.view.viewRange()))
        self._add(drawn, look, name)

    def _note_zoom(self) -> None:
        self.zoomed = True
        self.zoom_changed.emit()

    def _unzoom(self) -> None:
        self.zoomed = False
        self._refit()
        self.zoom_changed.emit()

    def _refit(self) -> None:
        if self._extent and not self.zoomed:
            self.view.setRange(xRange=self._extent[0], yRange=self._extent[1], padding=0)

    def _thin(self) -> None:
        self.view.updateMatrix()  # Left until painting, this would have everything painted twice.
        for drawn in self._thinned:
            drawn.fit(np.array(self.view.viewRange()))

    def _lead(self) -> None:
        if self._link:
            self._link.moved.emit(*self.view.viewRange()[self.y == FREQUENCY])

    def _follow(self, low: float, high: float) -> None:
        self._note_zoom()
        set_range = self.view.setYRange if self.y == FREQUENCY else self.view.setXRange
        set_range(low, high, padding=0)


def _over(span: Span, quantity: Quantity) -> Span:
    return float(quantity.place(span[0])), float(quantity.place(span[1]))

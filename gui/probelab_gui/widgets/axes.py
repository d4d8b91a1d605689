"""One pair of axes, and the few things that can be drawn in it.

Callers pass SI values; the axes show them in their own unit.
"""

import html
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QGraphicsPathItem

from probelab.common import Array
from probelab.reports import unit_for
from probelab_gui import theme
from probelab_gui.widgets.key import Scale, Style
from probelab_gui.widgets.thinning import Marks, Picture, Whiskers

Span = tuple[float, float]


@dataclass(frozen=True)
class Quantity:
    """What an axis shows. `size` is its unit in the caller's units."""

    name: str
    unit: str = ""
    size: float = 1.0
    subscript: str = ""
    log: bool = False
    base: str = ""
    """If given, the unit is the multiple of this one that suits the extent."""
    note: str = ""

    def suited_to(self, reach: float) -> "Quantity":
        """Return the quantity in the unit for values of up to this size."""
        if not self.base:
            return self
        size, unit = unit_for(reach, self.base)
        return replace(self, unit=unit, size=size)

    def place(self, values: Any) -> Any:
        """Return where values lie on the axis."""
        return np.log10(values / self.size) if self.log else values / self.size

    def value(self, place: float) -> float:
        """Return the value at a place on the axis."""
        return (10**place if self.log else place) * self.size

    @property
    def tail(self) -> str:
        """What follows the symbol in a label."""
        return f", {self.note}" * bool(self.note) + f" ({self.unit})" * bool(self.unit)

    @property
    def title(self) -> str:
        """The axis label, in rich text."""
        return f"{html.escape(self.name)}<sub>{self.subscript}</sub>{self.tail}"

    def reading(self, value: float) -> str:
        """Return a value as plain text."""
        return f"{self.name}{self.subscript} {value / self.size:.4g} {self.unit}".rstrip()


FREQUENCY = Quantity("f", base="Hz")
WAVENUMBER = Quantity("k", base="rad/m")
KY = replace(WAVENUMBER, subscript="y", note="axial")
KZ = replace(WAVENUMBER, subscript="z", note="azimuthal")
Y, Z = Quantity("y", "mm", note="axial"), Quantity("z", "mm", note="azimuthal")
TIME = Quantity("t", base="s")
VOLTAGE = Quantity("Signal", "V")


class Drawn(NamedTuple):
    """One thing that was drawn, in the caller's units, so that it can be drawn again for print."""

    kind: Any
    x: Any
    y: Any
    style: Style
    shaded: tuple[Array, Scale] | None = None
    text: str = ""


class FrequencyLink(QObject):
    """Keeps every frequency axis at the same range, be it upright or lying."""

    moved = Signal(float, float)
    """In Hz."""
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
        self.drawn: list[Drawn] = []
        self.ticks: list[dict[float, str]] = [{}, {}]
        self.share = 1.0
        self._upright = y == FREQUENCY
        self._extent: tuple[Span, Span] | None = None
        self.zoomed = False
        self._thinned: list[Marks | Picture | Whiskers] = []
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
        """Remove everything that is drawn."""
        self.plot.clear()
        self.named, self.drawn, self._thinned = {}, [], []

    def _label(self) -> None:
        colours = theme.current()
        if self._styled == (colours, self.x, self.y):
            return
        self._styled = colours, self.x, self.y
        for side, quantity in ("bottom", self.x), ("left", self.y):
            axis = self.plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=0, tickLength=4)
            axis.setTickDensity(1.5)
            axis.setPen(colours.heat)
            axis.setTextPen(colours.muted)
            axis.setLabel(quantity.title, color=colours.text)

    def frame(self, x: Span, y: Span, x_reach: float = 0) -> None:
        """Set the full extent and its units, before drawing. All of it is shown if it is new."""
        self.x = self.x.suited_to(max(x_reach, *map(abs, x)))
        self.y = self.y.suited_to(max(map(abs, y)))
        self._label()
        before, self._extent = self._extent, (_over(x, self.x), _over(y, self.y))
        if not self.zoomed or not before:
            self._refit()
            return
        for axis, span in enumerate(self._extent):
            if span != before[axis]:
                (self.view.setYRange if axis else self.view.setXRange)(*span, padding=0)

    def name_rows(self, names: list[str]) -> None:
        """Label y = 1, 2, 3, … with names, or some of them if there are many."""
        self._tick(1, dict(list(enumerate(names, 1))[:: 1 + len(names) // 9]))
        self.plot.getAxis("left").setWidth(72)

    def tick_at(self, x: Array) -> None:
        """Label just these values on the lying axis."""
        self._tick(0, {value: f"{value:g}" for value in x / self.x.size})

    def name_columns(self, names: list[str]) -> None:
        """Label x = 0, 1, 2, … with names, or some of them; with none, by its values."""
        self._tick(0, {n: name[:20] for n, name in list(enumerate(names))[:: 1 + len(names) // 7]})

    def extent(self) -> list[Span]:
        """Return the full ranges of x and y, in the units of the axes."""
        return self._in_units(self._extent or self.view.viewRange())

    def zoom(self) -> list[Span]:
        """Return the ranges in view, likewise."""
        return self._in_units(self.view.viewRange())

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
        self.drawn.append(Drawn("line", x, y, style))
        self._add(item, style, name)

    def trace(self, x: Array, y: Array, style: Style, name: str = "") -> None:
        """Draw many evenly spaced samples, as their envelope where they are denser than pixels."""
        item = pg.PlotDataItem(self.x.place(x), self.y.place(y), pen=style.pen())
        self._add(item, style, name)
        self.drawn.append(Drawn("line", x, y, style))
        item.setDownsampling(auto=True, method="peak")
        item.setClipToView(True)

    def rule(self, style: Style, name: str = "", *, x: float | None = None, y: float = 0) -> None:
        """Draw an endless line: upright at `x`, or else lying at `y`."""
        place, angle = (self.y.place(y), 0) if x is None else (self.x.place(x), 90)
        self.drawn.append(Drawn("lying" if x is None else "upright", x or 0, y, style))
        self._add(pg.InfiniteLine(place, angle, style.pen()), style, name)

    def marks(
        self,
        x: Array,
        y: Array,
        style: Style,
        name: str = "",
        shaded: tuple[Array, Scale] | None = None,
        share: float = 1,
    ) -> None:
        """Draw a symbol at each finite point, coloured by its value if `shaded`.

        One of many series takes only its `share` of the marks that can be painted quickly.
        """
        self.drawn.append(Drawn("marks", x, y, style, shaded))
        points = np.column_stack([self.x.place(x), self.y.place(y)])
        self._add_thinned(Marks(points, style, shaded, share), style, name)

    def whiskers(
        self, x: Array, y: Array, half_width: Array, colour: str, *, upright: bool = False
    ) -> None:
        """Draw error bars in x, or else in y."""
        reach = np.outer(half_width, (0, 1) if upright else (1, 0))
        ends = np.column_stack([x, y])[:, None] + reach[:, None] * [[-1], [1], [np.nan]]
        self.drawn.append(Drawn("line", ends[..., 0].ravel(), ends[..., 1].ravel(), Style(colour)))
        placed = np.stack([self.x.place(ends[:, :2, 0]), self.y.place(ends[:, :2, 1])], axis=-1)
        self._add_thinned(Whiskers(placed, Style(colour)), Style(colour), "")

    def image(self, values: Array, x: Array, y: Array, scale: Scale, name: str) -> None:
        """Draw values of shape (y, x) as cells round the evenly spaced centres `x` and `y`."""
        self.drawn.append(Drawn("image", x, y, Style("#000000"), (values, scale)))
        self._add_thinned(Picture(values, self.x.place(x), self.y.place(y), scale), scale, name)

    def area(self, corners: Array, colour: str, name: str = "") -> None:
        """Fill a polygon of shape (corners, 2)."""
        x, y = np.vstack([corners, corners[:1]]).T
        self.drawn.append(Drawn("area", x, y, Style(colour)))
        item = QGraphicsPathItem(pg.arrayToQPath(self.x.place(x), self.y.place(y)))
        fill = pg.mkColor(colour)
        fill.setAlpha(60)
        item.setPen(pg.mkPen(colour))
        item.setBrush(fill)
        self._add(item, Style(colour, "s", hollow=True), name)

    def text(self, x: float, y: float, text: str, colour: str, anchor: Span = (0.5, 0.5)) -> None:
        """Write plain text at a point."""
        self.drawn.append(Drawn("text", x, y, Style(colour), text=text))
        item = pg.TextItem(text, colour, anchor=anchor)
        item.setPos(self.x.place(x), self.y.place(y))
        self.plot.addItem(item)

    def _in_units(self, ranges: Any) -> list[Span]:
        return [
            (quantity.value(low) / quantity.size, quantity.value(high) / quantity.size)
            for quantity, (low, high) in zip((self.x, self.y), ranges, strict=True)
        ]

    def _tick(self, side: int, labels: dict[float, str]) -> None:
        self.ticks[side], quantity = labels, (self.x, self.y)[side]
        ticks = [(quantity.place(value * quantity.size), text) for value, text in labels.items()]
        self.plot.getAxis("left" if side else "bottom").setTicks([ticks] if ticks else None)

    def _add(self, item: object, look: Style | Scale, name: str) -> None:
        self.plot.addItem(item, ignoreBounds=True)
        if name:
            self.named[name] = look

    def _add_thinned(
        self, drawn: Marks | Picture | Whiskers, look: Style | Scale, name: str
    ) -> None:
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
            size = (self.y if self._upright else self.x).size
            self._link.moved.emit(*(end * size for end in self.view.viewRange()[self._upright]))

    def _follow(self, low: float, high: float) -> None:
        self._note_zoom()
        set_range = self.view.setYRange if self._upright else self.view.setXRange
        set_range(*_over((low, high), self.y if self._upright else self.x), padding=0)


def _over(span: Span, quantity: Quantity) -> Span:
    return float(quantity.place(span[0])), float(quantity.place(span[1]))

"""A titled figure with a cursor read-out and a key, which can be saved as an image or as data."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QGraphicsView, QMenu, QStackedLayout

from probelab.common import Array
from probelab.processing import labelled
from probelab.reports import Plot, named_values
from probelab_gui import theme
from probelab_gui.model.session import Session
from probelab_gui.tasks.exports import Table, write_table
from probelab_gui.tasks.printing import Printable, PrintWishes, draw_plot, print_plot
from probelab_gui.widgets.axes import Axes, FrequencyLink, Quantity
from probelab_gui.widgets.basics import OneLine, button, column, label, row, show_text
from probelab_gui.widgets.key import Key, Scale
from probelab_gui.widgets.printing import PDF, PNG, SVG, PrintDialog
from probelab_gui.widgets.prompts import save_as
from probelab_gui.widgets.tracing import pane_of, printed

_PAINT_AFTER_MS = 8


class Figure(QFrame):
    """Axes side by side. Until something is drawn, a sentence stands in their place."""

    clicked = Signal(float, float)
    """A click in any of the axes, in the caller's units."""

    def __init__(
        self,
        session: Session,
        title: str,
        link: FrequencyLink | None = None,
        *,
        of_run: bool = True,
    ) -> None:
        """What is saved from a figure `of_run` carries the name of the run on screen."""
        super().__init__()
        self.setObjectName(title)
        self.axes: list[Axes] = []
        self.table: Callable[[], Table] | None = None
        self.key = Key()
        self.canvas = pg.GraphicsLayoutWidget()
        self.readout = OneLine("help", Qt.AlignmentFlag.AlignRight)
        self.caption = OneLine("help")
        self.blank = label(role="muted", wrap=True)
        self.printable: Callable[[], Printable] = self._traced
        self._session, self._link, self._of_run = session, link, of_run
        self._simulated = False

        self.blank.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.canvas.setAntialiasing(True)
        self.canvas.setMinimumSize(120, 70)
        self.canvas.ci.setContentsMargins(0, 4, 8, 3)
        self.canvas.ci.setSpacing(10)
        self.canvas.scene().sigMouseMoved.connect(self._read_out)
        self.canvas.scene().sigMouseClicked.connect(self._on_click)
        self._menu = QMenu(self)
        self._menu.addAction("Save image…", self.ask_to_save_image)
        self._menu.addAction("Save for print…", self.ask_how_to_print)
        self._menu.addAction("Save data…", self.ask_to_save_data)
        self._unzoom = button("Show all", self.show_all, "quiet")
        self._unzoom.hide()
        self._more = button("•••", lambda: None, "quiet", "Save this plot as an image or as data")
        self._more.setMenu(self._menu)
        self._pages = QStackedLayout()
        self._pages.addWidget(self.blank)
        self._pages.addWidget(self.canvas)
        heading = row(label(title, "heading"), self.caption, self.readout, self._unzoom, self._more)
        heading.setStretchFactor(self.caption, 1)
        heading.setStretchFactor(self.readout, 1)
        self.readout.hide()
        layout = column(heading, self._pages, self.key, spacing=0)
        layout.setStretchFactor(self._pages, 1)
        self.setLayout(layout)

    def add_axes(self, x: Quantity, y: Quantity) -> Axes:
        """Add axes on the right."""
        self.axes.append(Axes(self.canvas.addPlot(), x, y, self._link))
        self.axes[-1].zoom_changed.connect(self._offer_unzoom)
        return self.axes[-1]

    def share_width(self, shares: Sequence[float]) -> None:
        """Divide the width among the axes."""
        for place, (axes, share) in enumerate(zip(self.axes, shares, strict=False)):
            axes.share = share
            self.canvas.ci.layout.setColumnStretchFactor(place, round(100 * share))

    def show_axes(self, axes: Axes, shown: bool) -> None:
        """Show or hide the last axes, whose room goes to the others."""
        axes.plot.setVisible(shown)
        axes.plot.setMaximumWidth(1e6 if shown else 0)

    def add_caption(self, text: str) -> None:
        """Say more beside the title of what was last drawn."""
        self.caption.setText(", ".join(filter(None, [text, self.caption.text()])))

    def add_hint(self, text: str) -> None:
        """Say what the operator can do here, after the caption."""
        self.caption.setText(" · ".join(filter(None, [self.caption.text(), text])))

    def say(self, text: str) -> None:
        """Show a sentence in place of the plot."""
        with self.drawing(None):
            self.blank.setText(text)

    @contextmanager
    def drawing(
        self, table: Callable[[], Table] | None, *, simulated: bool = False
    ) -> Iterator[None]:
        """Start afresh. `table` gives the data of what is drawn inside the block."""
        # Painting gets a turn of its own, which halves the longest wait for the operator.
        self.canvas.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.NoViewportUpdate)
        if self.canvas.backgroundBrush().color() != QColor(theme.current().surface):
            self.canvas.setBackground(theme.current().surface)
        for axes in self.axes:
            axes.clear()
        self.table, self._simulated = table, simulated
        yield
        QTimer.singleShot(_PAINT_AFTER_MS, self, self._paint)
        self.caption.setText("simulated" if simulated else "")
        self.key.set_entries({n: look for axes in self.axes for n, look in axes.named.items()})
        self._more.setEnabled(table is not None)
        self._offer_unzoom()
        self._pages.setCurrentWidget(self.canvas if table else self.blank)

    def show_all(self) -> None:
        """Undo the operator's zoom."""
        for axes in self.axes:
            axes.show_all()

    def limits(self) -> dict[str, tuple[float, ...]]:
        """Return the operator's zoom as wishes for print."""
        if not self.axes[0].zoomed:
            return {}
        x, y = (tuple(_rounded(end, span) for end in span) for span in self.axes[0].zoom())
        return {"x_limits": x, "y_limits": y}

    def ask_to_save_image(self) -> None:
        """Save the plot as it is framed now, drawn anew in the format that its name asks for."""
        if self.table:
            write = partial(print_plot, self.printable())
            save_as(self, self._session, self._file_name(), [PNG, PDF, SVG], write)

    def ask_how_to_print(self) -> None:
        """Offer a width, limits and more, with a preview."""
        if self.table:
            PrintDialog(self, self._session, self._file_name(), self.printable())

    def ask_to_save_data(self) -> None:
        """Save the numbers behind the figure."""
        if self.table:
            table = labelled(self.table(), *run) if (run := self._run()) else self.table()
            write = partial(write_table, table)
            save_as(self, self._session, self._file_name(), ["Table (*.csv)"], write)

    def leaveEvent(self, event: QEvent) -> None:
        self._show_reading(None)

    def _run(self) -> tuple[str, dict[str, float | str]] | None:
        results = self._session.results
        if self._of_run and results.shown:
            return results.shown.result.name, results.shown.result.operating_point
        return None

    def _file_name(self) -> str:
        name = self.objectName().lower().replace(" ", "-")
        # With a dot in it, the chooser would take the name to have its ending already.
        return f"{run[0].replace('.', '_')}-{name}" if (run := self._run()) else name

    def _traced(self) -> Printable:
        panes = tuple(pane_of(axes) for axes in self.axes if axes.plot.isVisible())
        key = {name: printed(look) for name, look in self.key.entries.items()}
        name, point = self._run() or (self.objectName(), {})
        title = ": ".join(filter(None, [name, named_values(point)]))
        draw = partial(draw_plot, Plot(panes, key, title, self._simulated))
        sizes = self.axes[0].x.size, self.axes[0].y.size
        return Printable(draw, PrintWishes.checked(self.limits()), sizes)

    def _paint(self) -> None:
        self.canvas.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.canvas.viewport().update()

    def _offer_unzoom(self) -> None:
        self._unzoom.setVisible(bool(self.table) and any(axes.zoomed for axes in self.axes))

    def _under(self, place: QPointF) -> tuple[Axes, float, float] | None:
        for axes in self.axes:
            if axes.plot.isVisible() and axes.view.sceneBoundingRect().contains(place):
                point = axes.view.mapSceneToView(place)
                return axes, axes.x.value(point.x()), axes.y.value(point.y())
        return None

    def _read_out(self, place: QPointF) -> None:
        if found := self._under(place):
            axes, x, y = found
            self._show_reading(f"{axes.x.reading(x)},  {axes.y.reading(y)}")
        else:
            self._show_reading(None)

    def _show_reading(self, text: str | None) -> None:
        """The read-out takes the caption's place, since a small figure has no room for both."""
        show_text(self.readout, text)
        self.caption.setVisible(not text)

    def _on_click(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton and self.table:
            self._menu.popup(event.screenPos().toPoint())
        elif found := self._under(event.scenePos()):
            self.clicked.emit(*found[1:])


def _rounded(end: float, span: tuple[float, float]) -> float:
    return round(float(end), 3 - int(np.floor(np.log10(span[1] - span[0]))))


def decibels(power: Array) -> Array:
    """Return 10 log₁₀ of a power, with nothing at all as a very low level."""
    return np.asarray(10 * np.log10(np.maximum(power, 1e-30)))


def power_scale(power: Array, *, for_marks: bool = False) -> Scale:
    """Return colours that span these spectral densities.

    Marks leave out the strongest few, and the end of the colours that is like the ground.
    """
    level_db = decibels(power[power > 0]) if (power > 0).any() else np.zeros(1)
    high = float(np.ceil(np.percentile(level_db, 97) if for_marks else level_db.max()))
    low = float(np.clip(np.floor(level_db.min()), high - 70, high - 10))
    colours = _on_ground() if for_marks else _viridis(0, 1)
    return Scale(colours, low, high, "dB V²/Hz", level=decibels)


def ordinal_scale(count: int, ends: tuple[str, str]) -> Scale:
    """Return colours for so many things in a row, of which the first and the last are named."""
    return Scale(_on_ground(), 0, count - 1, words=ends)


def _on_ground() -> pg.ColorMap:
    return _viridis(0.3, 1.0) if theme.current() is theme.DARK else _viridis(0.0, 0.85)


@cache
def _viridis(start: float, end: float) -> pg.ColorMap:
    return pg.ColorMap(None, pg.colormap.get("viridis").map(np.linspace(start, end, 16)))


def likelihood_scale() -> Scale:
    """Return greys for the levels that `shaded` gives."""
    colours = theme.current()
    greys = pg.ColorMap([0, 1], [colours.surface, colours.heat])
    return Scale(greys, 0, 255, words=("median", "best"))

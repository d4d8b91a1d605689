"""A titled figure with a cursor read-out and a key, which can be saved as an image or as data."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFrame, QMenu, QStackedLayout

from probelab.arrays import Array
from probelab_gui import theme
from probelab_gui.model.session import Session
from probelab_gui.tasks.exports import Table, write_image, write_table
from probelab_gui.widgets.axes import Axes, FrequencyLink, Quantity
from probelab_gui.widgets.basics import OneLine, button, column, label, row
from probelab_gui.widgets.key import Key, Scale
from probelab_gui.widgets.prompts import save_as

_IMAGE_SCALE = 2


class Figure(QFrame):
    """Axes side by side. Until something is drawn, a sentence stands in their place."""

    clicked = Signal(float, float)
    """A click in any of the axes, in the caller's units."""

    def __init__(self, session: Session, title: str, link: FrequencyLink | None = None) -> None:
        super().__init__()
        self.setObjectName(title)
        self.axes: list[Axes] = []
        self.table: Callable[[], Table] | None = None
        self.key = Key()
        self.canvas = pg.GraphicsLayoutWidget()
        self.readout = OneLine("help", Qt.AlignmentFlag.AlignRight)
        self.caption = label(role="help")
        self.blank = label(role="muted", wrap=True)
        self._session, self._link = session, link

        self.blank.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.canvas.setMinimumSize(120, 70)
        self.canvas.ci.setContentsMargins(0, 4, 8, 3)
        self.canvas.ci.setSpacing(10)
        self.canvas.scene().sigMouseMoved.connect(self._read_out)
        self.canvas.scene().sigMouseClicked.connect(self._on_click)
        self._menu = QMenu(self)
        self._menu.addAction("Save image…", self.ask_to_save_image)
        self._menu.addAction("Save data…", self.ask_to_save_data)
        self._menu.addAction("Show all", self.show_all)
        self._more = button("•••", lambda: None, "quiet", "Save this plot, or undo the zoom")
        self._more.setMenu(self._menu)
        self._pages = QStackedLayout()
        self._pages.addWidget(self.blank)
        self._pages.addWidget(self.canvas)
        heading = row(label(title, "heading"), self.caption, self.readout, self._more)
        heading.setStretchFactor(self.readout, 1)
        layout = column(heading, self._pages, self.key, spacing=0)
        layout.setStretchFactor(self._pages, 1)
        self.setLayout(layout)

    def add_axes(self, x: Quantity, y: Quantity, width: int = 1) -> Axes:
        """Add axes on the right, with a share of the width."""
        self.axes.append(Axes(self.canvas.addPlot(), x, y, self._link))
        self.canvas.ci.layout.setColumnStretchFactor(len(self.axes) - 1, width)
        return self.axes[-1]

    def show_axes(self, axes: Axes, shown: bool) -> None:
        """Show or hide the last axes, whose room goes to the others."""
        axes.plot.setVisible(shown)
        axes.plot.setMaximumWidth(1e6 if shown else 0)

    def add_caption(self, text: str) -> None:
        """Say more beside the title of what was last drawn."""
        self.caption.setText(", ".join(filter(None, [text, self.caption.text()])))

    def say(self, text: str) -> None:
        """Show a sentence in place of the plot."""
        with self.drawing(None):
            self.blank.setText(text)

    @contextmanager
    def drawing(
        self, table: Callable[[], Table] | None, *, simulated: bool = False
    ) -> Iterator[None]:
        """Start afresh. `table` gives the data of what is drawn inside the block."""
        self.canvas.setBackground(theme.current().surface)
        for axes in self.axes:
            axes.clear()
        self.table = table
        yield
        self.caption.setText("simulated" if simulated else "")
        self.key.set_entries({n: look for axes in self.axes for n, look in axes.named.items()})
        self._more.setEnabled(table is not None)
        self._pages.setCurrentWidget(self.canvas if table else self.blank)

    def show_all(self) -> None:
        """Undo the operator's zoom."""
        for axes in self.axes:
            axes.show_all()

    def pixels(self) -> Array:
        """Return the figure with its title and key, as RGBA at twice the screen's size."""
        image = QImage(self.size() * _IMAGE_SCALE, QImage.Format.Format_RGBA8888)
        image.setDevicePixelRatio(_IMAGE_SCALE)
        image.fill(theme.current().surface)
        self.readout.clear()
        self._more.setText("")
        self.render(image)
        self._more.setText("•••")
        return np.array(image.constBits()).reshape(image.height(), image.width(), 4)

    def ask_to_save_image(self) -> None:
        """Save the figure as it looks now."""
        self._ask("Image (*.png)", partial(write_image, self.pixels()))

    def ask_to_save_data(self) -> None:
        """Save the numbers behind the figure."""
        if self.table:
            self._ask("Table (*.csv)", partial(write_table, self.table()))

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.clear()

    def _ask(self, kind: str, write: Callable[..., Path]) -> None:
        name = self.objectName().lower().replace(" ", "-")
        save_as(self, self._session, name, [kind], write)

    def _under(self, place: QPointF) -> tuple[Axes, float, float] | None:
        for axes in self.axes:
            if axes.plot.isVisible() and axes.view.sceneBoundingRect().contains(place):
                point = axes.view.mapSceneToView(place)
                return axes, axes.x.value(point.x()), axes.y.value(point.y())
        return None

    def _read_out(self, place: QPointF) -> None:
        if found := self._under(place):
            axes, x, y = found
            self.readout.setText(f"{axes.x.reading(x)},  {axes.y.reading(y)}")
        else:
            self.readout.clear()

    def _on_click(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._menu.popup(event.screenPos().toPoint())
        elif event.double():
            self.show_all()
        elif found := self._under(event.scenePos()):
            self.clicked.emit(*found[1:])


def decibels(power: Array) -> Array:
    """Return 10 log₁₀ of a power, with nothing at all as a very low level."""
    return np.asarray(10 * np.log10(np.maximum(power, 1e-30)))


def power_scale(level_db: Array, *, for_marks: bool = False) -> Scale:
    """Return colours that span these levels. Marks do without the end that is like the ground."""
    colours = pg.colormap.get("viridis")
    if for_marks:
        colours = (
            colours.getSubset(0.3, 0.7)
            if theme.current() is theme.DARK
            else colours.getSubset(0, 0.85)
        )
    finite = level_db[np.isfinite(level_db)]
    high = float(np.ceil(finite.max())) if finite.size else 0.0
    low = float(np.floor(finite.min(initial=high - 10)))
    return Scale(colours, max(low, high - 70), high, "dB V²/Hz")


def likelihood_scale() -> Scale:
    """Return greys for the levels that `shaded` gives."""
    colours = theme.current()
    greys = pg.ColorMap([0, 1], [colours.surface, colours.heat])
    return Scale(greys, 0, 255, words=("median", "best"))

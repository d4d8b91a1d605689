"""Using the console as its operator does: by labels, clicks and keys, and by looking."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QDialog,
    QFileDialog,
    QLabel,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QPushButton,
)

from probelab.storage import save_settings
from probelab_gui.panels.base import Panel
from tests.support import small_settings

PATIENCE_MS = 120_000  # A loaded machine may have to compile the kernels first.


def clear_waves(**changes):
    """Eight configurations and 20 bins, with strong waves along +z beyond the Nyquist limit."""
    points = [(3, 0), (3.7, 20), (4.6, 35), (3.2, 50), (5, 62), (4.1, 75), (3.4, 90), (4.8, 88)]
    return small_settings(
        layout={"points": points},
        acquisition={"duration_s": 5e-4, "sample_rate_hz": 2e7, "trigger": {"timeout_s": 60}},
        analysis={"k_max_rad_m": 6000, "grid_points": 201},
        simulation={"snr": 100, "waves": {"modes": 60, "k_min_rad_m": 150, "k_max_rad_m": 3000}},
    ).changed(**changes)


def pixels_of(widget):
    """Return what a widget shows, as RGB of shape (height, width, 3)."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    return (
        np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)
    )


def share_of(colour, pixels, within=12):
    """Return the share of pixels that have about this colour."""
    return np.mean(np.abs(pixels - QColor(colour).getRgb()[:3]).max(axis=-1) <= within)


def place_of(figure, axes, x, y):
    """Return the pixel of a figure's canvas that shows a point given in SI units."""
    point = axes.view.mapViewToScene(QPointF(axes.x.place(x), axes.y.place(y)))
    return figure.canvas.mapFromScene(point)


def is_coloured(pixels, place):
    """Return whether a pixel is far from every grey."""
    return np.ptp(pixels[place.y(), place.x()]) > 45


class Operator:
    """Hands and eyes at one window."""

    def __init__(self, window, qtbot, folder):
        self.window, self.session, self.qtbot, self.folder = window, window.session, qtbot, folder

    def wait(self, condition):
        try:
            self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)
        except self.qtbot.TimeoutError:
            pytest.fail(f"The wait was in vain. The window says:\n{self.texts()}")

    def settle(self):
        """Wait until the analysis process is idle and every panel in sight is drawn."""
        panels, analysis = self.window.findChildren(Panel), self.session.workers.analysis
        self.wait(lambda: not (analysis.busy or any(panel.behind for panel in panels)))
        self.qtbot.wait(5)

    def use(self, settings):
        """Open these settings from a file."""
        save_settings(settings, self.folder / "lab.toml")
        assert self.session.open(self.folder / "lab.toml")
        self.settle()

    def panel(self, title):
        self.window.docks.bring_up(title)
        self.settle()
        return self.window.docks.panels[title]

    def find(self, kind, matches, inside=None):
        """Wait for the one visible widget of a kind that matches."""

        def found():
            widgets = (inside or self.window).findChildren(kind)
            return [w for w in widgets if w.isVisible() and matches(w)]

        self.wait(found)
        (widget,) = found()
        return widget

    def button(self, text, inside=None):
        return self.find(QAbstractButton, lambda b: b.text().startswith(text), inside)

    def click(self, text, inside=None):
        button = self.button(text, inside)
        self.wait(button.isEnabled)
        button.click()

    def menu(self, text):
        actions = [a for menu in self.window.menuBar().findChildren(QMenu) for a in menu.actions()]
        (action,) = [a for a in actions if a.text().replace("&", "").startswith(text)]
        assert action.isEnabled()
        action.trigger()

    def dialog(self, kind=QDialog):
        return self.find(kind, lambda _: True)

    def answer(self, path):
        """Give a path to the open file chooser."""
        chooser = self.dialog(QFileDialog)
        chooser.setDirectory(str(path.parent))
        chooser.findChild(QLineEdit, "fileNameEdit").setText(path.name)
        chooser.accept()

    def editor(self, kind, key, inside=None):
        """Open the folds above a setting, and return its editor."""
        names = key.split(".")
        for depth in range(1, len(names)):
            name = ".".join(names[:depth])
            fold = self.find(QPushButton, lambda b, name=name: b.objectName() == name, inside)
            if fold.text().startswith("▸"):
                fold.click()
        return self.find(kind, lambda widget: widget.objectName() == key, inside)

    def type(self, key, text, inside=None):
        line = self.editor(QLineEdit, key, inside)
        line.selectAll()
        self.qtbot.keyClick(line, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(line, text)
        return line

    def write(self, key, text):
        self.editor(QPlainTextEdit, key).setPlainText(text)

    def choose(self, key, text, inside=None):
        choice = self.editor(QComboBox, key, inside)
        choice.setCurrentIndex(choice.findText(text))

    def texts(self, inside=None):
        """Return all that the visible labels say."""
        labels = (inside or self.window).findChildren(QLabel)
        return "\n".join(label.text() for label in labels if label.isVisible() and label.text())

    def is_told(self, text):
        """Wait until the message bar says this, and return all that it says."""
        bar = self.window.messages
        self.wait(lambda: bar.isVisible() and text in bar.entry.text)
        return bar.entry.text

    def scan_ends(self):
        self.wait(lambda: not self.session.scan.active)
        self.settle()
        return self.session.results.run

"""Short ways to make plain widgets and lay them out."""

import html
from collections.abc import Callable, Iterable
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

B = TypeVar("B", bound=QBoxLayout)

STRETCH = None
"""In a row or a column: take up the spare room here."""

Part = QWidget | QLayout | None


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Return a label that shows any text as it is, never as markup."""
    widget = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    widget.setText(text)
    if wrap:
        widget.setMinimumWidth(40)  # A long path must not widen the window.
    return widget


def show_text(widget: QLabel, text: str | None) -> None:
    """Show a label only while it has something to say."""
    widget.setText(text or "")
    widget.setVisible(bool(text))


class OneLine(QLabel):
    """Plain text that is cut short, and never asks for more room."""

    def __init__(
        self, role: str = "", align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft
    ) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setAlignment(align | Qt.AlignmentFlag.AlignVCenter)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Choice(QComboBox):
    """A drop-down list that a scroll past it does not change."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        super().__init__()
        self.addItems(list(texts))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)

    def offer(self, texts: Iterable[str], chosen: int) -> None:
        """Replace the entries, unless they are the same: the list may be open."""
        if (texts := list(texts)) != [self.itemText(index) for index in range(self.count())]:
            self.clear()
            self.addItems(texts)
        self.setCurrentIndex(chosen)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def button(text: str, on_click: Callable[[], object], role: str = "", tip: str = "") -> QPushButton:
    """Return a button. It takes the keyboard only by Tab, so that a stray key repeats no move."""
    widget = QPushButton(text, autoDefault=False)
    widget.setProperty("role", role)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(lambda: on_click())
    set_tip(widget, tip)
    return widget


def check_box(text: str, on_toggle: Callable[[], object], *, checked: bool = False) -> QCheckBox:
    """Return a check box."""
    widget = QCheckBox(text)
    widget.setChecked(checked)
    widget.toggled.connect(lambda: on_toggle())
    return widget


class Bar(QProgressBar):
    """A thin bar that shows a share from 0 to 1."""

    def __init__(self) -> None:
        super().__init__(textVisible=False, maximum=1000)

    def set_share(self, share: float) -> None:
        """Show this share."""
        self.setValue(round(share * self.maximum()))


def set_tip(widget: QWidget, text: str) -> None:
    """Set a tool tip that shows any text as it is."""
    widget.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")


def set_role(widget: QWidget, role: str) -> None:
    """Change the property by which theme.qss styles a widget and its children."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        for each in widget, *widget.findChildren(QWidget):
            each.style().unpolish(each)
            each.style().polish(each)
        widget.update()


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    """Lay parts out from left to right."""
    return _filled(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QVBoxLayout:
    """Lay parts out from top to bottom."""
    return _filled(QVBoxLayout(), parts, margin, spacing)


def scrolled(*parts: Part) -> QScrollArea:
    """Return a column of parts that scrolls when it is too high."""
    content = QWidget()
    content.setObjectName("scrolled")
    layout = column(*parts, STRETCH)
    layout.setContentsMargins(0, 0, 4, 0)
    content.setLayout(layout)
    area = QScrollArea(widgetResizable=True)
    area.setWidget(content)
    return area


def empty(layout: QLayout) -> None:
    """Remove and delete everything in a layout."""
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            empty(inner)


def _filled(layout: B, parts: Iterable[Part], margin: int, spacing: int) -> B:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is STRETCH:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout

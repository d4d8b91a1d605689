"""A small table of plain text."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

Cell = str | tuple[str, str]
"""Text, or text and its colour."""


class TextTable(QTableWidget):
    """Rows to read, with the first `left` columns set left and the others right."""

    def __init__(self, left: int = 1) -> None:
        super().__init__()
        self._left = left
        self.setProperty("role", "page")
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setStretchLastSection(True)

    def fill(self, headings: dict[str, str], rows: Sequence[Sequence[Cell]]) -> None:
        """Show rows under headings, each of which has a tool tip."""
        self.setColumnCount(len(headings))
        self.setRowCount(len(rows))
        self.updateGeometry()
        for index, (heading, tip) in enumerate(headings.items()):
            item = self._item(heading, index)
            item.setToolTip(tip)
            self.setHorizontalHeaderItem(index, item)
        for number, cells in enumerate(rows):
            for index, cell in enumerate(cells):
                self.setItem(number, index, self._item(cell, index))

    def sizeHint(self) -> QSize:
        height = self.horizontalHeader().sizeHint().height() + self.verticalHeader().length()
        return QSize(super().sizeHint().width(), height + 4)

    def _item(self, cell: Cell, index: int) -> QTableWidgetItem:
        item = QTableWidgetItem(cell if isinstance(cell, str) else cell[0])
        side = Qt.AlignmentFlag.AlignLeft if index < self._left else Qt.AlignmentFlag.AlignRight
        item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
        if not isinstance(cell, str):
            item.setForeground(QColor(cell[1]))
        return item

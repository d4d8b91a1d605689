"""The rows of an import while they are being corrected."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor

from probelab.importing import Entry
from probelab_gui import theme
from probelab_gui.model.fields import Field, Kind, Unreadable

Index = QModelIndex | QPersistentModelIndex

_COLUMNS = (
    Field(None, "spacing_mm", Kind.NUMBER, "Spacing (mm)", optional=True),
    Field(None, "angle_deg", Kind.NUMBER, "Angle (°)", optional=True),
    Field(None, "file", Kind.TEXT, "File"),
    Field(None, "file2", Kind.TEXT, "Moving probe's file", optional=True),
    Field(None, "channels", Kind.TEXT, "Channels"),
    Field(None, "sample_rate_hz", Kind.NUMBER, "Rate (MHz)", power=6, optional=True),
)
_NEEDED = "spacing_mm", "angle_deg"
_USUALLY_SHARED = "channels", "sample_rate_hz"
_FIRST_LINE = 2  # Messages count lines as in a manifest, whose first holds the headings.
_ROLE = Qt.ItemDataRole
_TOP = QModelIndex()


class ManifestTable(QAbstractTableModel):
    """Entries as editable text, with files named from their folder. Needed cells stand out."""

    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self.folder = Path()

    @property
    def unplaced(self) -> int:
        """The number of rows that lack a spacing or an angle."""
        return sum(entry.spacing_mm is None or entry.angle_deg is None for entry in self.entries)

    def load(self, folder: Path, entries: list[Entry]) -> None:
        """Show other rows."""
        self.beginResetModel()
        self.folder, self.entries = folder, entries
        self.endResetModel()

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.entries)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(_COLUMNS)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role != _ROLE.DisplayRole:
            return None
        lying = orientation == Qt.Orientation.Horizontal
        return _COLUMNS[section].label if lying else str(section + _FIRST_LINE)

    def data(self, index: Index, role: int = 0) -> Any:
        field = _COLUMNS[index.column()]
        value = getattr(self.entries[index.row()], str(field.name))
        lacking = value is None and field.name in _NEEDED
        if role == _ROLE.BackgroundRole and lacking:
            return QColor(theme.current().doubt_tint)
        if role == _ROLE.DisplayRole and lacking:
            return "?"
        if role in (_ROLE.DisplayRole, _ROLE.EditRole):
            named = isinstance(value, Path)
            return str(value).removeprefix(f"{self.folder}{os.sep}") if named else field.text(value)
        return None

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        field = _COLUMNS[index.column()]
        value = field.value(value)
        if isinstance(value, Unreadable):
            self.refused.emit(f"{field.label}, line {index.row() + _FIRST_LINE}: {value.cause}")
            return False
        if value is not None and field.name in ("file", "file2"):
            value = self.folder / value
        name = str(field.name)
        self.entries = [
            replace(entry, **{name: value})
            if row == index.row() or (name in _USUALLY_SHARED and not getattr(entry, name))
            else entry
            for row, entry in enumerate(self.entries)
        ]
        self.dataChanged.emit(
            self.index(0, index.column()), self.index(self.rowCount() - 1, index.column())
        )
        return True

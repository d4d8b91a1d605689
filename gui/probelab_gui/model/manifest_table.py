"""The rows of an import while they are being corrected."""

import html
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor

from probelab.importing import Entry, ProbeEntry
from probelab_gui import theme
from probelab_gui.model.fields import Field, Kind, Unreadable

Index = QModelIndex | QPersistentModelIndex

Entries = list[Entry] | list[ProbeEntry]

_FILE = Field(None, "file", Kind.TEXT, "File", optional=True)
_RATE = Field(None, "sample_rate_hz", Kind.NUMBER, "Rate (MHz)", power=6, optional=True)
_PAIR_COLUMNS = (
    Field(None, "spacing_mm", Kind.NUMBER, "Spacing (mm)", optional=True),
    Field(None, "angle_deg", Kind.NUMBER, "Angle (°)", optional=True),
    _FILE,
    Field(None, "file2", Kind.TEXT, "Moving probe's file", optional=True),
    Field(None, "channels", Kind.TEXT, "Channels"),
    _RATE,
    Field(None, "doubt", Kind.TEXT, "Doubt"),
)
_PROBE_COLUMNS = (
    Field(None, "y_mm", Kind.NUMBER, "y (mm)", optional=True),
    Field(None, "z_mm", Kind.NUMBER, "z (mm)", optional=True),
    _FILE,
    Field(None, "channels", Kind.TEXT, "Channel"),
    _RATE,
    Field(None, "shot", Kind.TEXT, "Shot"),
)
DOUBT_COLUMN = len(_PAIR_COLUMNS) - 1
_NEEDED = 3  # The first columns.
_FIRST_LINE = 2  # Messages count lines as in a manifest, whose first holds the headings.
_ROLE = Qt.ItemDataRole
_TOP = QModelIndex()


class ManifestTable(QAbstractTableModel):
    """Pairs, or an array's probes, as editable text. Needed cells and doubts stand out."""

    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Any] = []
        self.folder = Path()
        """Files are named from here."""
        self.of_probes = False

    @property
    def unplaced(self) -> int:
        """The number of rows that lack a coordinate."""
        names = [str(field.name) for field in self._columns[:2]]
        return sum(any(getattr(entry, name) is None for name in names) for entry in self.entries)

    @property
    def unfiled(self) -> list[int]:
        """The rows that lack a file."""
        return [row for row, entry in enumerate(self.entries) if entry.file is None]

    @property
    def doubted(self) -> int:
        """The number of rows whose guesses are marked."""
        return sum(bool(getattr(entry, "doubt", "")) for entry in self.entries)

    @property
    def _columns(self) -> tuple[Field, ...]:
        return _PROBE_COLUMNS if self.of_probes else _PAIR_COLUMNS

    def load(self, folder: Path, entries: Entries) -> None:
        """Show other rows."""
        self.beginResetModel()
        self.folder, self.entries = folder, entries
        self.of_probes = isinstance(entries[0], ProbeEntry) if entries else self.of_probes
        self.endResetModel()

    def add_row(self) -> None:
        """Add an empty row, with what the last one shares with the others."""
        kind: Any = ProbeEntry if self.of_probes else Entry
        shared = {name: getattr(last, name) for last in self.entries[-1:] for name in self._shared}
        self.load(self.folder, [*self.entries, replace(kind(None, None, None), **shared)])

    def set_file(self, rows: list[int], file: Path) -> None:
        """Give some rows a file."""
        entries = [replace(e, file=file) if at in rows else e for at, e in enumerate(self.entries)]
        self.load(self.folder if self.folder.parts else file.parent, entries)

    @property
    def _shared(self) -> tuple[str, ...]:
        return "sample_rate_hz", "file" if self.of_probes else "channels"

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.entries)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self._columns)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role != _ROLE.DisplayRole:
            return None
        lying = orientation == Qt.Orientation.Horizontal
        return self._columns[section].label if lying else str(section + _FIRST_LINE)

    def data(self, index: Index, role: int = 0) -> Any:
        field = self._columns[index.column()]
        value = getattr(self.entries[index.row()], str(field.name))
        lacking = value is None and index.column() < _NEEDED
        if role == _ROLE.BackgroundRole and (lacking or (field.name == "doubt" and value)):
            return QColor(theme.current().doubt_tint)
        if role == _ROLE.DisplayRole and lacking:
            return "?"
        if role == _ROLE.ToolTipRole and field.name == "doubt" and value:
            return f"<p>{html.escape(value)}</p>"
        if role in (_ROLE.DisplayRole, _ROLE.EditRole):
            named = isinstance(value, Path)
            return str(value).removeprefix(f"{self.folder}{os.sep}") if named else field.text(value)
        return None

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        field = self._columns[index.column()]
        value = field.value(value)
        if isinstance(value, Unreadable):
            self.refused.emit(f"{field.label}, line {index.row() + _FIRST_LINE}: {value.cause}")
            return False
        if value is not None and field.name in ("file", "file2"):
            value = self.folder / value
        name = str(field.name)
        self.entries = [
            replace(entry, **{name: value})
            if row == index.row() or (name in self._shared and not getattr(entry, name))
            else entry
            for row, entry in enumerate(self.entries)
        ]
        last = self.index(self.rowCount() - 1, self.columnCount() - 1)
        self.dataChanged.emit(self.index(0, 0), last)
        return True

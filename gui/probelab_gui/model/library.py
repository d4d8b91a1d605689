"""The saved runs of a folder, and a comparison of some."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt, Signal

from probelab.campaigns import Comparison, ListedRun
from probelab.common import ProbelabError
from probelab.reports import named_values, value_text
from probelab_gui.background.worker import Latest, Worker
from probelab_gui.model.log import Log
from probelab_gui.model.long_task import LongTask
from probelab_gui.model.manifest_table import Index
from probelab_gui.tasks import library as tasks

_HEADINGS = "Name", "Created", "State", "Verdict"
_MOST_KEYS = 8
_TOP = QModelIndex()

Cell = float | str | None


class RunTable(QAbstractTableModel):
    """The runs that a search finds, with a column for each key of the operating point.

    It sorts and searches its own lists: Qt's proxy would call into Python for each pair of rows.
    """

    def __init__(self) -> None:
        super().__init__()
        self.runs: list[ListedRun] = []
        self.shown: list[ListedRun] = []
        self._keys: list[str] = []
        self._texts: list[str] = []
        self._words: list[str] = []
        self._order = 1, Qt.SortOrder.DescendingOrder

    def load(self, runs: list[ListedRun]) -> None:
        """Show other runs."""
        keys = Counter(key for run in runs for key in run.operating_point)
        self.runs, self._texts = runs, [_searchable(run) for run in runs]
        self._arrange([key for key, _ in keys.most_common(_MOST_KEYS)])

    def search(self, text: str) -> None:
        """Show only the runs that hold all these words somewhere."""
        self._words = text.casefold().split()
        self._arrange(self._keys)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._order = column, order
        self._arrange(self._keys)

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.shown)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(_HEADINGS) + len(self._keys)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = role == 0 and orientation == Qt.Orientation.Horizontal
        return (*_HEADINGS, *self._keys)[section] if wanted else None

    def data(self, index: Index, role: int = 0) -> Any:
        if role:
            return None
        cell, is_time = self._cell(self.shown[index.row()], index.column()), index.column() == 1
        return (
            str(cell)[:16].replace("T", " ")
            if is_time
            else value_text("" if cell is None else cell)
        )

    def _cell(self, run: ListedRun, column: int) -> Cell:
        if column >= len(_HEADINGS):
            return run.operating_point.get(self._keys[column - len(_HEADINGS)])
        return (run.name, run.created, run.state + ", dry run" * run.dry_run, run.verdict)[column]

    def _arrange(self, keys: list[str]) -> None:
        self.beginResetModel()
        self._keys, (column, order) = keys, self._order
        column, falling = min(column, self.columnCount() - 1), order == Qt.SortOrder.DescendingOrder
        pairs = zip(self.runs, self._texts, strict=True)
        found = [run for run, text in pairs if all(word in text for word in self._words)]
        cells = [(self._cell(run, column), run) for run in found]
        given = [(_rank(cell), run) for cell, run in cells if cell is not None]
        given.sort(key=lambda pair: pair[0])
        self.shown = [run for _, run in given[:: -1 if falling else 1]]
        self.shown += [run for cell, run in cells if cell is None]
        self.endResetModel()


def _rank(cell: float | str) -> tuple[float, str]:
    """Put numbers before words, and 90V before 300V."""
    if isinstance(cell, str):
        return math.inf, re.sub(r"\d+", lambda digits: digits[0].zfill(12), cell.casefold())
    return cell, ""


def _searchable(run: ListedRun) -> str:
    point = named_values(run.operating_point).replace(" = ", "=")
    kind = "dry run" if run.dry_run else "measured"
    parts = run.name, run.created, run.state, run.verdict, kind, run.operator, run.notes, point
    return "\n".join(filter(None, parts)).casefold()


class Library(QObject):
    """Lists and compares in the analysis process, so both work during a scan."""

    listed = Signal()
    compared = Signal()

    def __init__(self, worker: Worker, log: Log) -> None:
        super().__init__()
        self.folder: Path | None = None
        self.table = RunTable()
        self.fault: str | None = None
        self.comparison: Comparison | None = None
        self.long_task = LongTask(worker)
        """Loads the runs of a comparison."""
        self._lister = Latest(worker, self._take_runs, self._refuse)
        self._comparer = Latest(worker, self._take_comparison, log.fail)

    @property
    def listing(self) -> bool:
        """Whether the folder is being read."""
        return self._lister.busy

    def browse(self, folder: Path) -> None:
        """List a folder."""
        if folder != self.folder:
            self._lister.forget()
            self.table.load([])
        self.folder, self.fault = folder, None
        self.refresh()

    def refresh(self) -> None:
        """List the same folder again."""
        if self.folder:
            self._lister.ask(partial(tasks.runs_in, self.folder))
            self.listed.emit()

    def compare(self, folders: Sequence[Path]) -> None:
        """Compare these runs."""
        self._comparer.forget()
        self._take_comparison(None)
        self.long_task.start(partial(tasks.compare, folders), self._take_comparison, "Reading")

    def compare_again(self, against: str, band_hz: tuple[float, float] | None) -> None:
        """Plot the same runs against something else, or in another band."""
        if self.comparison:
            self._comparer.ask(partial(tasks.compare_again, self.comparison, against, band_hz))

    def _take_runs(self, runs: list[ListedRun]) -> None:
        if runs != self.table.runs:
            self.table.load(runs)
        self.listed.emit()

    def _refuse(self, error: ProbelabError) -> None:
        self.fault = str(error)
        self._take_runs([])

    def _take_comparison(self, comparison: Comparison | None) -> None:
        self.comparison = comparison
        self.compared.emit()

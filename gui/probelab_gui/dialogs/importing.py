"""Importing scope files: a folder of them, a manifest, or an array's recording."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from probelab.common import counted
from probelab.importing import Imported, ProbeEntry
from probelab_gui.background.worker import Latest
from probelab_gui.model.long_task import LongTask
from probelab_gui.model.manifest_table import DOUBT_COLUMN, Entries, Index, ManifestTable
from probelab_gui.model.session import Session
from probelab_gui.tasks import importing as tasks
from probelab_gui.widgets.basics import OneLine, button, label, row
from probelab_gui.widgets.progress import LongTaskView
from probelab_gui.widgets.prompts import Dialog, choose_file, choose_folder, save_as

_MANIFESTS = "Manifest (*.csv)"
_RECORDINGS = "Recording (*)"
_PAIRS_HELP = (
    "Spacing and angle are guessed from names such as 3p5mm_45deg, so check them; double-click a "
    "cell to change it. A file holds both probes, or else the fixed one. Channels chooses two of "
    "many, as in CH1;CH3. The rate is needed only where a file does not state it. "
    "Either one also fills the empty cells of its column."
)
_PROBES_HELP = (
    "Each row is one probe of an array, and probelab forms the pairs; double-click a cell to "
    "change it. The rate is needed only where a file does not state it. Probes that were recorded "
    "together in several files share a name under Shot."
)


class ImportDialog(Dialog):
    """Shows a table of pairs or probes to be mended, imports it as a new run, and opens that."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Import recordings")
        self._session = session
        self.table, self.long_task = ManifestTable(), LongTask(session.workers.analysis)
        self._folder, self._status = OneLine("heading"), label(wrap=True)
        self._contents = OneLine("help")
        self._reader = Latest(
            session.workers.analysis,
            self._contents.setText,
            lambda error: self._contents.setText(str(error)),
        )
        self.view = _view_of(self.table)
        self.view.selectionModel().currentRowChanged.connect(self._describe)
        self._remove = button("Leave out selected rows", self._remove_rows, "quiet")
        self._add = button("Add row", self._add_row, "quiet")
        self._file = button("Choose file…", self._choose_file, "quiet", "For the selected rows")
        self._help, self.pairing = label("", "help", wrap=True), QComboBox()
        self.pairing.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._save = button("Save manifest…", self._save_manifest)
        self._go = button("Import", self._import, "primary")
        choose = partial(choose_folder, self, session, "Folder of recordings", self.look_in)
        listed = partial(choose_file, self, session, "Manifest", _MANIFESTS, self.preview)
        array = partial(choose_file, self, session, "Array", _RECORDINGS, self.look_at_array)
        top = row(
            button("Choose folder…", choose),
            self._folder,
            button("I have an array's file…", array, "quiet"),
            button("I have a manifest…", listed, "quiet"),
        )
        under = row(self._contents, self._add, self._file, self._remove)
        bottom = row(self._status, self.pairing)
        top.setStretch(1, 1)
        under.setStretch(0, 1)
        bottom.setStretch(0, 1)
        parts = top, self._help, self.view, under, bottom, LongTaskView(self.long_task)
        self.lay_out(*parts, buttons=[self._save, self._go], leave="Close")
        for signal in self.table.modelReset, self.table.dataChanged, self.long_task.changed:
            signal.connect(self._show_state)
        self.table.refused.connect(self._status.setText)
        self.finished.connect(self.long_task.cancel)
        self.finished.connect(self._reader.forget)
        self._show_state()
        self.resize(1000, 560)
        self.show()

    def look_in(self, folder: Path) -> None:
        """Fill the table from a folder and its subfolders."""
        self._folder.setText(str(folder))
        self.table.of_probes = False
        self.table.load(folder, [])
        task = partial(tasks.find_recordings, folder)
        self.long_task.start(task, partial(self.table.load, folder), "Looking for recordings")

    def look_at_array(self, file: Path) -> None:
        """Fill the table with the probes in an array's recording."""

        def show(found: tuple[list[ProbeEntry], list[str]]) -> None:
            self._show_rows(file, found[0])
            self._contents.setText(" ".join(found[1]))

        self.long_task.start(partial(tasks.find_probes, file), show, f"Reading {file.name}")

    def preview(self, table: Path) -> None:
        """Fill the table from a manifest or a table of probes."""
        task, show = partial(tasks.read_table, table), partial(self._show_rows, table)
        self.long_task.start(task, show, f"Reading {table.name}")

    def _show_rows(self, source: Path, entries: Entries) -> None:
        self._folder.setText(str(source))
        self.table.load(source.parent, entries)

    def _show_state(self) -> None:
        table, idle = self.table, not self.long_task.advance
        rows = len(table.entries)
        for widget in self.view, self._add, self.pairing:
            widget.setEnabled(idle)
        for widget in self._remove, self._file:
            widget.setEnabled(bool(rows) and idle)
        self._save.setEnabled(bool(rows))
        self._go.setEnabled(bool(rows) and not (table.unplaced or table.unfiled) and idle)
        self._help.setText(_PROBES_HELP if table.of_probes else _PAIRS_HELP)
        self._status.setText(self._next_step())
        self._offer_pairings()
        header, modes = self.view.horizontalHeader(), QHeaderView.ResizeMode
        wide = {2} if table.of_probes else {2, 3, DOUBT_COLUMN} if table.doubted else {2, 3}
        for index in range(table.columnCount()):
            header.setSectionResizeMode(
                index, modes.Stretch if index in wide else modes.Interactive
            )

    def _next_step(self) -> str:
        table = self.table
        if not table.entries:
            return "Choose the folder that holds the scope's files."
        if table.unplaced:
            place = "position" if table.of_probes else "spacing and angle"
            return f"Fill in the {place} of {counted(table.unplaced, 'row')}."
        if table.unfiled:
            return f"Choose the file of {counted(len(table.unfiled), 'row')}."
        rows = counted(len(table.entries), "probe" if table.of_probes else "row")
        doubts = f" Check {counted(table.doubted, 'row')} with a doubt first, and clear it."
        folder = self._session.setup.runs_folder
        return f"{rows} will be copied to a new run in {folder}.{doubts if table.doubted else ''}"

    def _offer_pairings(self) -> None:
        chosen, probes = self.pairing.currentData(), self.table.entries * self.table.of_probes
        self.pairing.setVisible(self.table.of_probes)
        self.pairing.clear()
        self.pairing.addItem("Form all pairs")
        for name in dict.fromkeys(p.channels or str(n) for n, p in enumerate(probes, start=1)):
            self.pairing.addItem(f"Pair each with {name}", name)
        self.pairing.setCurrentIndex(max(self.pairing.findData(chosen), 0))

    def _describe(self, index: QModelIndex) -> None:
        if index.isValid() and (file := self.table.entries[index.row()].file):
            self._reader.ask(partial(tasks.describe_recording, file))

    def _selected(self) -> list[int]:
        return [index.row() for index in self.view.selectionModel().selectedRows()]

    def _add_row(self) -> None:
        self.table.add_row()
        self.view.selectRow(len(self.table.entries) - 1)

    def _choose_file(self) -> None:
        if not (rows := self._selected() or self.table.unfiled):
            self._status.setText("Select the rows that are to get another file.")
            return
        choose_file(
            self, self._session, "Recording", _RECORDINGS, partial(self.table.set_file, rows)
        )

    def _remove_rows(self) -> None:
        chosen = set(self._selected())
        kept = [entry for index, entry in enumerate(self.table.entries) if index not in chosen]
        self.table.load(self.table.folder, kept)

    def _save_manifest(self) -> None:
        write = partial(tasks.save_table, list(self.table.entries))
        save_as(self, self._session, str(self.table.folder / "manifest.csv"), [_MANIFESTS], write)

    def _import(self) -> None:
        self.view.setCurrentIndex(QModelIndex())  # This commits a cell that is being typed.
        fixed, folder = self.pairing.currentData(), self._session.setup.runs_folder
        task = partial(tasks.import_entries, self.table.entries, fixed, folder)
        self.long_task.start(task, self._open)

    def _open(self, imported: Imported) -> None:
        self.accept()
        self._session.open(imported.run.folder)
        self._session.log.done(" ".join([f"Imported as {imported.run.folder}.", *imported.choices]))
        for warning in imported.warnings:
            self._session.log.warn(warning)


class _Sentence(QStyledItemDelegate):
    """Shows the start of a long text, where a path shows its end."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        option.textElideMode = Qt.TextElideMode.ElideRight


def _view_of(table: ManifestTable) -> QTableView:
    view = QTableView()
    view.setModel(table)
    view.setWordWrap(False)
    view.setTextElideMode(Qt.TextElideMode.ElideLeft)
    view.setItemDelegateForColumn(DOUBT_COLUMN, _Sentence(view))
    view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 9)
    return view

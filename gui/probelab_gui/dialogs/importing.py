"""Importing a folder of scope files."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView, QWidget

from probelab.common import counted
from probelab.importing import Imported
from probelab_gui.background.worker import Latest
from probelab_gui.model.long_task import LongTask
from probelab_gui.model.manifest_table import ManifestTable
from probelab_gui.model.session import Session
from probelab_gui.tasks import importing as tasks
from probelab_gui.widgets.basics import OneLine, button, label, row
from probelab_gui.widgets.progress import LongTaskView
from probelab_gui.widgets.prompts import Dialog, choose_file, choose_folder, save_as

_MANIFESTS = "Manifest (*.csv)"
_HELP = (
    "Spacing and angle are guessed from names such as 3p5mm_45deg, so check them; double-click a "
    "cell to change it. A file holds both probes, or else the fixed one. Channels chooses two of "
    "many, as in CH1;CH3. The rate is needed only where a file does not state it. "
    "Either one also fills the empty cells of its column."
)


class ImportDialog(Dialog):
    """Builds the manifest from a folder, imports it as a new run, and opens that."""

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
        self._save = button("Save manifest…", self._save_manifest)
        self._go = button("Import", self._import, "primary")
        choose = partial(choose_folder, self, session, "Folder of recordings", self.look_in)
        listed = partial(choose_file, self, session, "Manifest", _MANIFESTS, self.import_manifest)
        top = row(
            button("Choose folder…", choose),
            self._folder,
            button("I have a manifest…", listed, "quiet"),
        )
        under = row(self._contents, self._remove)
        top.setStretch(1, 1)
        under.setStretch(0, 1)
        parts = top, label(_HELP, "help", wrap=True), self.view, under, self._status
        self.lay_out(
            *parts, LongTaskView(self.long_task), buttons=[self._save, self._go], leave="Close"
        )
        for signal in self.table.modelReset, self.table.dataChanged, self.long_task.changed:
            signal.connect(self._show_state)
        self.table.refused.connect(self._status.setText)
        self.finished.connect(self.long_task.cancel)
        self.finished.connect(self._reader.forget)
        self._show_state()
        self.resize(900, 540)
        self.show()

    def look_in(self, folder: Path) -> None:
        """Fill the table from a folder and its subfolders."""
        self._folder.setText(str(folder))
        self.table.load(folder, [])
        task = partial(tasks.find_recordings, folder)
        self.long_task.start(task, partial(self.table.load, folder), "Looking for recordings")

    def import_manifest(self, manifest: Path) -> None:
        """Import a manifest as it is."""
        task = partial(tasks.import_listed, manifest, self._session.setup.runs_folder)
        self.long_task.start(task, self._open)

    def _show_state(self) -> None:
        rows, unplaced, idle = (
            len(self.table.entries),
            self.table.unplaced,
            not self.long_task.advance,
        )
        self.view.setEnabled(idle)
        self._remove.setEnabled(bool(rows) and idle)
        self._save.setEnabled(bool(rows))
        self._go.setEnabled(bool(rows) and not unplaced and idle)
        if unplaced:
            self._status.setText(f"Fill in the spacing and angle of {counted(unplaced, 'row')}.")
        elif rows:
            folder = self._session.setup.runs_folder
            self._status.setText(f"{counted(rows, 'row')} will be copied to a new run in {folder}.")
        else:
            self._status.setText("Choose the folder that holds the scope's files.")

    def _describe(self, index: QModelIndex) -> None:
        if index.isValid():
            self._reader.ask(
                partial(tasks.describe_recording, self.table.entries[index.row()].file)
            )

    def _remove_rows(self) -> None:
        chosen = {index.row() for index in self.view.selectionModel().selectedRows()}
        kept = [entry for index, entry in enumerate(self.table.entries) if index not in chosen]
        self.table.load(self.table.folder, kept)

    def _save_manifest(self) -> None:
        write = partial(tasks.save_manifest, list(self.table.entries))
        save_as(self, self._session, str(self.table.folder / "manifest.csv"), [_MANIFESTS], write)

    def _import(self) -> None:
        self.view.setCurrentIndex(QModelIndex())  # This commits a cell that is being typed.
        task = partial(tasks.import_entries, self.table.entries, self._session.setup.runs_folder)
        self.long_task.start(task, self._open)

    def _open(self, imported: Imported) -> None:
        self.accept()
        self._session.open(imported.run.folder)
        self._session.log.done(f"Imported as {imported.run.folder}.")
        for warning in imported.warnings:
            self._session.log.warn(warning)


def _view_of(table: ManifestTable) -> QTableView:
    view = QTableView()
    view.setModel(table)
    view.setWordWrap(False)
    view.setTextElideMode(Qt.TextElideMode.ElideLeft)
    view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 9)
    for index in 2, 3:
        view.horizontalHeader().setSectionResizeMode(index, QHeaderView.ResizeMode.Stretch)
    return view

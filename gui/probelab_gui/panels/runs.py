"""The browser of saved runs."""

from functools import partial
from itertools import groupby

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt
from PySide6.QtWidgets import QAbstractItemView, QLineEdit, QTableView, QWidget

from probelab.analysis import Status
from probelab.campaigns import ListedRun
from probelab.common import ProbelabError, counted
from probelab.processing import Result
from probelab.reports import named_values
from probelab_gui import theme
from probelab_gui.background.worker import Latest
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.tasks.library import glimpse
from probelab_gui.widgets.axes import FREQUENCY, KZ, WAVENUMBER
from probelab_gui.widgets.basics import STRETCH, OneLine, button, column, label, row
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Style
from probelab_gui.widgets.prompts import choose_folder

_MOST_CHARACTERS = 260


class RunsPanel(Panel):
    """A table to search and sort, above a thumbnail of the chosen run's saved result."""

    def __init__(self, session: Session) -> None:
        self._library = library = session.library
        super().__init__(session, library.listed, session.scan.changed)
        self._glimpse: Result | str = ""
        self._current: ListedRun | None = None
        self._chosen: list[ListedRun] = []
        self._reader = Latest(session.workers.analysis, self._take, self._take)
        self._folder, self._count = OneLine("heading"), label(role="muted")
        self.search = QLineEdit(placeholderText="Search names, operating points and notes")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(library.table.search)
        self.view = view = QTableView(showGrid=False, wordWrap=False)
        view.setModel(library.table)
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.verticalHeader().hide()
        view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 8)
        header = view.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setResizeContentsPrecision(0)
        header.setMaximumSectionSize(260)
        header.setHighlightSections(False)
        header.setSortIndicator(1, Qt.SortOrder.DescendingOrder)
        view.setSortingEnabled(True)
        view.activated.connect(self._open_current)
        view.selectionModel().selectionChanged.connect(self._take_selection)
        library.table.modelReset.connect(self._select_again)
        self.thumbnail = Figure(session, "Saved result", of_run=False)
        self.thumbnail.add_axes(KZ, FREQUENCY)
        self._about = label(wrap=True)
        self._about.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._open = button("Open run", self._open_current)
        self._compare = button(
            "Compare", self._compare_chosen, "primary", "Choose runs with Ctrl or Shift"
        )
        change = partial(choose_folder, self, session, "Folder of runs", library.browse)
        top = row(
            self._folder,
            self._count,
            button("Refresh", library.refresh, "quiet"),
            button("Other folder…", change, "quiet"),
        )
        top.setStretch(0, 1)
        details = column(self._about, row(STRETCH, self._open, self._compare))
        details.setStretch(0, 1)
        under = row(self.thumbnail, details, spacing=12)
        under.setStretch(0, 1)
        under.setStretch(1, 1)
        lower = QWidget(maximumHeight=210)
        lower.setLayout(under)
        layout = column(top, self.search, view, lower, margin=10)
        layout.setStretch(2, 3)
        layout.setStretch(3, 2)
        self.setLayout(layout)

    def redraw(self) -> None:
        library, table, run = self._library, self._library.table, self._current
        if not library.folder:
            library.browse(self.session.setup.runs_folder)
        self._folder.setText(str(library.folder))
        some = f"{len(table.shown):,} of " * (len(table.shown) < len(table.runs))
        self._count.setText(
            "Reading…" if library.listing else some + counted(len(table.runs), "run")
        )
        self._open.setEnabled(bool(run) and not self.session.scan.active)
        compared = len(self._compared())
        self._compare.setText(f"Compare {counted(compared, 'run')}")
        self._compare.setEnabled(compared > 1)
        self._about.setText(_about(run) if run else library.fault or "")
        if self.is_new(table.runs, self._glimpse):
            self.view.resizeColumnsToContents()
            self._draw()

    def shows_other_measurements(self) -> bool:
        return isinstance(self._glimpse, Result) and not self._glimpse.description.dry_run

    def _draw(self) -> None:
        if isinstance(self._glimpse, str):
            hint = "Choose a run." if self._library.table.runs else "This folder holds no run yet."
            self.thumbnail.say(self._glimpse or hint)
            return
        inversion, (axes,) = self._glimpse.inversion, self.thumbnail.axes
        points, k_max = inversion.points, inversion.settings.k_max_rad_m
        rows = points.status == Status.RESOLVED
        k_rad_m = (points.kz_rad_m if inversion.line is None else points.k_along_rad_m)[rows]
        table = {"k_rad_m": k_rad_m, "frequency_hz": points.frequency_hz[rows]}
        axes.x = KZ if inversion.line is None else WAVENUMBER
        with self.thumbnail.drawing(lambda: table, simulated=self._glimpse.description.dry_run):
            axes.frame((-k_max, k_max), (0, inversion.statistics.frequency_hz[-1]))
            axes.marks(k_rad_m, table["frequency_hz"], Style(theme.current().blue, "o", 4))
        self.thumbnail.add_caption("" if self._glimpse.description.dry_run else "measured")

    def _compared(self) -> list[ListedRun]:
        """The chosen runs, or else all that the search finds."""
        return self._chosen if len(self._chosen) > 1 else self._library.table.shown

    def _take_selection(self) -> None:
        shown, ranges = self._library.table.shown, self.view.selectionModel().selection()
        spans = map(ranges.at, range(ranges.count()))
        rows = sorted({n for each in spans for n in range(each.top(), each.bottom() + 1)})
        self._chosen, now = [shown[n] for n in rows], self.view.currentIndex().row()
        current = shown[now] if now in rows else next(iter(self._chosen), None)
        if current != self._current:
            self._current, self._glimpse = current, ""
            self._reader.forget()
            if current:
                self._glimpse = "Reading…" if current.verdict else "No result is saved."
                if current.verdict:
                    self._reader.ask(partial(glimpse, current.folder))
        self.invalidate()

    def _select_again(self) -> None:
        """Sorting, searching and refreshing keep the choice, as far as it is still shown."""
        table, selection = self._library.table, QItemSelection()
        folders = {run.folder for run in self._chosen}
        marks = (run.folder in folders for run in table.shown) if folders else ()
        start = 0
        for is_chosen, rows in groupby(marks):
            end = start + len(list(rows))
            if is_chosen:
                selection.select(
                    table.index(start, 0), table.index(end - 1, table.columnCount() - 1)
                )
            start = end
        self.view.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.Select)
        self._take_selection()

    def _take(self, found: Result | ProbelabError) -> None:
        self._glimpse = found if isinstance(found, Result) else str(found)
        self.invalidate()

    def _open_current(self) -> None:
        if self._current:
            self.session.open(self._current.folder)

    def _compare_chosen(self) -> None:
        runs = sorted(self._compared(), key=lambda run: (run.created, run.name))
        self._library.compare([run.folder for run in runs])
        self.session.panel_wanted.emit("Comparison")


def _about(run: ListedRun) -> str:
    lines = run.name, named_values(run.operating_point), run.operator, run.notes, run.fault
    text = "\n".join(filter(None, lines))
    short = "\n".join(text[:_MOST_CHARACTERS].splitlines()[:7])
    return short + "…" * (short != text)

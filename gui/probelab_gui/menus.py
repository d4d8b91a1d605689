"""The menus and their keys."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence, QShortcut
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from probelab_gui import theme
from probelab_gui.dialogs import files
from probelab_gui.dialogs.campaign import open_campaign
from probelab_gui.dialogs.design import DesignDialog
from probelab_gui.dialogs.help import TOPICS, HelpDialog
from probelab_gui.dialogs.importing import ImportDialog
from probelab_gui.dialogs.planning import PlanDialog
from probelab_gui.dialogs.report import ReportDialog
from probelab_gui.dialogs.starting import ResumeDialog, start_scan
from probelab_gui.docks import Docks
from probelab_gui.model.session import Session


class Menus(QMenuBar):
    """Everything that the window can do, for the keyboard too."""

    def __init__(self, window: QWidget, session: Session, docks: Docks) -> None:
        super().__init__(window)
        self._window, self._session, self._docks = window, session, docks
        self._conditions: dict[QAction, Callable[[], object]] = {}
        self._file(self.addMenu("&File"))
        self._scan(self.addMenu("&Scan"))
        self._view(self.addMenu("&View"))
        self._help(self.addMenu("&Help"))
        self._session.changed.connect(self._enable)
        self._enable()

    def _add(
        self,
        menu: QMenu,
        text: str,
        act: Callable[[], object],
        key: str = "",
        when: Callable[[], object] = lambda: True,
    ) -> QAction:
        action = menu.addAction(text)
        action.setShortcut(QKeySequence(key))
        action.triggered.connect(lambda: act())
        self._conditions[action] = when
        return action

    def _enable(self) -> None:
        for action, allowed in self._conditions.items():
            action.setEnabled(bool(allowed()))

    def _idle(self) -> bool:
        return not self._session.scan.active

    def _can_study(self) -> bool:
        return self._idle() and self._session.setup.settings is not None

    def _file(self, menu: QMenu) -> None:
        window, session, add = self._window, self._session, partial(self._add, menu)
        add("&Browse runs", self._browse, "Ctrl+B")
        add("&Open run…", partial(files.open_run, window, session), "Ctrl+O", self._idle)
        add(
            "Open se&ttings…",
            partial(files.open_settings, window, session),
            "Ctrl+Shift+O",
            self._idle,
        )
        add("Open &campaign…", partial(open_campaign, window, session), "", self._idle)
        add("&Import recordings…", partial(ImportDialog, window, session), "Ctrl+I", self._idle)
        recent = menu.addMenu("Open &recent")
        recent.aboutToShow.connect(partial(self._list_recent, recent))
        menu.addSeparator()
        add("&Save settings", partial(files.save_settings, window, session), "Ctrl+S")
        add(
            "Save settings &as…",
            partial(files.save_settings, window, session, ask=True),
            "Ctrl+Shift+S",
        )
        menu.addSeparator()
        add(
            "&Export result…",
            partial(files.export_result, window, session),
            "Ctrl+E",
            lambda: session.results.shown,
        )
        add(
            "&Write report…",
            partial(ReportDialog, window, session),
            "Ctrl+R",
            lambda: session.results.run and self._idle(),
        )
        menu.addSeparator()
        add("&Quit", window.close, "Ctrl+Q")

    def _browse(self) -> None:
        self._session.library.refresh()
        self._docks.bring_up("Runs")

    def _add_note(self) -> None:
        self._docks.bring_up("Run")
        self._docks.panels["Run"].catch_up()
        self._docks.panels["Run"].setFocus()

    def _help(self, menu: QMenu) -> None:
        for place, topic in enumerate([*TOPICS, "About probelab"]):
            self._add(
                menu, f"&{topic}", partial(HelpDialog, self._window, topic), "F1" * (not place)
            )

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in self._session.preferences.recent:
            opening = partial(files.open_path, self._window, self._session, path)
            menu.addAction(str(path).replace("&", "&&"), opening)
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)

    def _scan(self, menu: QMenu) -> None:
        window, session, scan = self._window, self._session, self._session.scan
        add = partial(self._add, menu)
        add("&Start", partial(start_scan, window, session), "F5", lambda: session.can_start)
        add("&Pause or continue", lambda: scan.pause(not scan.paused), "F6", lambda: scan.active)
        add(
            "&Resume the run…",
            partial(ResumeDialog, window, session),
            "",
            lambda: session.can_resume,
        )
        add("Stop and &abort", session.stop, "Esc")
        menu.addSeparator()
        add("Queue a &campaign", partial(self._docks.bring_up, "Campaign"))
        add("Add a &note", self._add_note, "Ctrl+N", lambda: session.results.run)
        menu.addSeparator()
        add("&Design a layout…", partial(DesignDialog, window, session), "", self._can_study)
        add("P&lan the dwell…", partial(PlanDialog, window, session), "", self._can_study)
        # In a dialog Esc closes the dialog, so a second key stops from every window.
        everywhere = QShortcut(QKeySequence("F12"), window)
        everywhere.setContext(Qt.ShortcutContext.ApplicationShortcut)
        everywhere.activated.connect(session.stop)

    def _choose_theme(self, name: str) -> None:
        self._session.preferences.theme = name
        theme.apply(theme.named(name), self._window)

    def _view(self, menu: QMenu) -> None:
        docks, themes = self._docks, QActionGroup(self)
        for name in theme.THEMES:
            action = self._add(menu, f"&{name.capitalize()}", partial(self._choose_theme, name))
            action.setCheckable(True)
            action.setChecked(theme.current().name == name)
            themes.addAction(action)
        menu.addSeparator()
        for title in docks.docks:
            self._add(menu, title, partial(docks.bring_up, title))
        menu.addSeparator()
        movable = menu.addAction("&Move panels")
        movable.setCheckable(True)
        movable.toggled.connect(docks.set_movable)
        self._add(menu, "&Reset panels", docks.reset)

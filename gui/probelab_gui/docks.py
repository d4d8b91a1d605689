"""The panels, in docks that remember their places."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

from probelab_gui.model.physics import Physics
from probelab_gui.model.session import Session
from probelab_gui.model.theory import Theory
from probelab_gui.panels.base import Panel
from probelab_gui.panels.breathing import BreathingPanel
from probelab_gui.panels.campaign import CampaignPanel
from probelab_gui.panels.comparison import ComparisonPanel
from probelab_gui.panels.convergence import ConvergencePanel, HistoryPanel
from probelab_gui.panels.dispersion import DispersionPanel
from probelab_gui.panels.instruments import InstrumentsPanel
from probelab_gui.panels.messages import LogPanel
from probelab_gui.panels.physics import CurvesPanel, PlasmaPanel
from probelab_gui.panels.probe_map import ProbeMapPanel
from probelab_gui.panels.reprocess import ReprocessPanel
from probelab_gui.panels.rivals import RivalsPanel
from probelab_gui.panels.run_facts import RunPanel
from probelab_gui.panels.runs import RunsPanel
from probelab_gui.panels.setup import SetupPanel
from probelab_gui.panels.signals import SignalsPanel
from probelab_gui.panels.theory import TheoryPanel
from probelab_gui.widgets.axes import FrequencyLink

_LAYOUT_VERSION = 2
_ON_DEMAND = "Campaign", "Theory", "Plasma", "Breathing", "Runs", "Comparison"
"""Hidden until they are asked for, to keep the first screen calm."""
_SIDE_WIDTH = 345


class Docks(QMainWindow):
    """Four groups of tabs at first: the operator's work, the plots, the verdict and the scan."""

    def __init__(self, session: Session) -> None:
        super().__init__(dockNestingEnabled=True, animated=False)
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self.setContentsMargins(6, 4, 6, 6)
        self._link = link = FrequencyLink()
        self._movable = False
        theory = Theory(session)
        physics = Physics(session, theory)
        groups: list[dict[str, Panel]] = [
            {
                "Set-up": SetupPanel(session),
                "Instruments": InstrumentsPanel(session),
                "Reprocess": ReprocessPanel(session),
                "Campaign": CampaignPanel(session),
                "Theory": TheoryPanel(session, theory),
                "Plasma": PlasmaPanel(session, physics),
            },
            {
                "Dispersion": DispersionPanel(session, link, theory),
                "Signals": SignalsPanel(session, link),
                "Rivals": RivalsPanel(session),
                "Curves": CurvesPanel(session, physics),
                "Breathing": BreathingPanel(session, physics),
                "Runs": RunsPanel(session),
                "Comparison": ComparisonPanel(session),
            },
            {"Convergence": ConvergencePanel(session), "Run": RunPanel(session)},
            {
                "Map": ProbeMapPanel(session),
                "History": HistoryPanel(session),
                "Log": LogPanel(session),
            },
        ]
        self.panels = {title: panel for group in groups for title, panel in group.items()}
        self.docks = {title: self._dock(title, panel) for title, panel in self.panels.items()}
        self._groups = [[self.docks[title] for title in group] for group in groups]
        self.reset()

    def bring_up(self, title: str) -> None:
        """Put a panel in sight."""
        self.docks[title].show()
        self.docks[title].raise_()
        self._show_titles()

    def reset(self) -> None:
        """Put every panel in its first place."""
        for dock in self.docks.values():
            dock.setFloating(False)
            self.removeDockWidget(dock)
        left, middle, upper, lower = (group[0] for group in self._groups)
        self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, left)
        self.splitDockWidget(left, middle, Qt.Orientation.Horizontal)
        self.splitDockWidget(middle, upper, Qt.Orientation.Horizontal)
        self.splitDockWidget(upper, lower, Qt.Orientation.Vertical)
        for first, *others in self._groups:
            first.show()
            for dock in others:
                self.tabifyDockWidget(first, dock)
                dock.setVisible(dock.objectName() not in _ON_DEMAND)
            first.raise_()
        self._show_titles()
        self.share_room()

    def share_room(self) -> None:
        """Give the plots all the width that the sides do not need."""
        left, middle, upper, lower = (group[0] for group in self._groups)
        widths = [_SIDE_WIDTH, max(self.width() - 2 * _SIDE_WIDTH - 24, 300), _SIDE_WIDTH]
        self.resizeDocks([left, middle, upper], widths, Qt.Orientation.Horizontal)
        self.resizeDocks([upper, lower], [460, 540], Qt.Orientation.Vertical)

    def save(self) -> QByteArray:
        """Return the places of the panels."""
        return self.saveState(_LAYOUT_VERSION)

    def restore(self, state: QByteArray) -> bool:
        """Put the panels in saved places. Return whether the state could be used."""
        restored = self.restoreState(state, _LAYOUT_VERSION)
        for title in _ON_DEMAND:
            self.docks[title].hide()
        self._show_titles()
        return restored

    def set_movable(self, movable: bool) -> None:
        """Show the title bars by which panels are dragged. Otherwise a tab is title enough."""
        self._movable = movable
        self._show_titles()

    def _dock(self, title: str, panel: Panel) -> QDockWidget:
        dock = QDockWidget(title, self)
        dock.setObjectName(title)
        dock.setWidget(panel)
        panel.set_seen(False)
        dock.visibilityChanged.connect(panel.set_seen)
        return dock

    def _show_titles(self) -> None:
        for dock in self.docks.values():
            bare, blank = (
                not self._movable and bool(self.tabifiedDockWidgets(dock)),
                dock.titleBarWidget(),
            )
            if bare and not blank:
                dock.setTitleBarWidget(QWidget())
            elif blank and not bare:
                dock.setTitleBarWidget(None)  # type: ignore[arg-type]
                blank.deleteLater()

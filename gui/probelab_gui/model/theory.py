"""The theory curve that is laid over the measurement. It never reaches an estimator."""

from functools import partial

from pydantic import Field
from PySide6.QtCore import QObject, Signal

from probelab.common import ProbelabError
from probelab.physics import Modes
from probelab.settings import Plasma, Section, Waves
from probelab_gui.background.worker import Latest
from probelab_gui.model.draft import Draft
from probelab_gui.model.session import Session
from probelab_gui.tasks.details import theory_curve
from probelab_gui.tasks.printing import THEORY_POINTS


class TheorySettings(Section):
    """A plasma, and the waves to solve for in it."""

    plasma: Plasma = Field(default_factory=Plasma)
    waves: Waves = Field(default_factory=Waves, description="Which relation, and along what.")


class Theory(QObject):
    """Solves for the curve again at each change. Until it is edited, it takes each run's plasma.

    An edited or fitted curve is kept for the next start.
    """

    changed = Signal()
    taken = Signal()
    """A fitted curve has been put in, and is worth showing."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._preferences, self._taken = session.preferences, TheorySettings()
        self.draft = Draft(self._preferences.recall("theory", self._taken))
        self.modes: Modes | None = None
        self.fault: str | None = None
        self._wanted = False
        self._results = session.results
        self._solver = Latest(session.workers.analysis, self._take, self._refuse)
        self.draft.changed.connect(self._solve)
        self.draft.changed.connect(self._keep)
        self._results.run_changed.connect(self._follow_run)

    def want(self, wanted: bool) -> None:
        """Say whether the curve is shown. Otherwise it is not solved for."""
        self._wanted, self.modes = wanted, None
        self._solver.forget()
        self._solve()
        self.changed.emit()

    def take(self, settings: TheorySettings) -> None:
        """Show this curve."""
        self.draft.load(settings)
        self.taken.emit()

    def reset(self) -> None:
        """Forget the edits, and take each run's plasma again."""
        if run := self._results.run:
            simulation = run.description.settings.simulation
            self._taken = TheorySettings(plasma=simulation.plasma, waves=simulation.waves)
        if self.draft.checked != self._taken:
            self.draft.load(self._taken)

    def _follow_run(self) -> None:
        if self.draft.checked == self._taken:
            self.reset()

    def _keep(self) -> None:
        if settings := self.draft.checked:
            self._preferences.keep("theory", None if settings == self._taken else settings)

    def _solve(self) -> None:
        if self._wanted and (settings := self.draft.checked):
            self._solver.ask(
                partial(theory_curve, settings.plasma, settings.waves.changed(modes=THEORY_POINTS))
            )

    def _take(self, modes: Modes) -> None:
        self.modes, self.fault = modes, None
        self.changed.emit()

    def _refuse(self, error: ProbelabError) -> None:
        self.modes, self.fault = None, str(error)
        self.changed.emit()

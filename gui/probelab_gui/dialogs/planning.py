"""Planning the cheapest scan that is likely to converge."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QCheckBox, QHeaderView, QTabWidget, QWidget

from probelab.common import frequency_unit, scaled
from probelab.settings import Settings
from probelab.studies.dwell import Option
from probelab_gui import theme
from probelab_gui.model.draft import Draft
from probelab_gui.model.session import Session
from probelab_gui.tasks import planning as tasks
from probelab_gui.tasks.exports import Table
from probelab_gui.widgets.axes import Quantity
from probelab_gui.widgets.basics import Choice, button, column, label
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Style
from probelab_gui.widgets.prompts import choose_folder
from probelab_gui.widgets.study import StudyDialog
from probelab_gui.widgets.table import TextTable

_ABOUT = (
    "Simulates many scans of the plasma and SNR under Simulation, and finds the cheapest dwell, "
    "segment length and layout that meet the target. This takes about a minute."
)
_SYMBOLS = "o", "s", "t1", "d", "t", "p", "h"


class PlanDialog(StudyDialog):
    """Shows the chance of convergence against dwell. Nothing changes until the advice is taken."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        self._wishes = Draft(tasks.PlanWishes())
        super().__init__(parent, session, "Plan the dwell", self._wishes)
        self.findings: tasks.Findings | None = None
        self._pilot = QCheckBox("Use the run on screen as a pilot instead")
        self._pilot.setEnabled(session.results.run is not None)
        self._ladder = Choice()
        self._ladder.activated.connect(self._draw)
        self.figure = Figure(session, "Chance of convergence", of_run=False)
        self.figure.add_axes(Quantity("Dwell", "ms", 1e-3, log=True), Quantity("Converged", "%"))
        self.figure.say("Press Plan.")
        self._tables = QTabWidget(documentMode=True)
        self._footnote = label(role="help", wrap=True)
        plot = QWidget()
        plot.setLayout(column(self._ladder, self.figure, margin=6))
        self._tables.addTab(plot, "Chances")
        self._ladder.hide()
        answers = [button("Save plan…", self._save), button("Use this plan", self._use, "primary")]
        self.present(_ABOUT, "Plan", column(self._tables, self._footnote), answers, self._pilot)

    def begin(self) -> None:
        run = self.session.results.run
        pilot = run.folder if run and self._pilot.isChecked() else None
        if (settings := self.session.setup.settings) and (wishes := self._wishes.checked):
            self.long_task.start(partial(tasks.plan, settings, wishes, pilot), self._take)

    def _take(self, findings: tasks.Findings) -> None:
        self.findings, plan = findings, findings.plan
        while stale := self._tables.widget(1):
            self._tables.removeTab(1)
            stale.deleteLater()
        for title, (headings, *rows) in findings.tables.items():
            table = TextTable(left=len(headings))
            table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
            table.fill(dict.fromkeys(headings, ""), rows)
            self._tables.addTab(table, title)
        best = next((n for n, ladder in enumerate(plan.ladders) if plan.recommended in ladder), 0)
        self._ladder.offer((_name(ladder[0], plan.settings) for ladder in plan.ladders), best)
        self._ladder.show()
        self._footnote.setText(findings.footnote)
        self._draw()
        advice = (
            f"Recommended: {plan.recommended}." if plan.recommended else "No setting is enough."
        )
        self.conclude(advice, plan.warnings, usable=plan.recommended is not None)

    def _draw(self) -> None:
        if not self.findings:
            return
        plan, (axes,), colours = self.findings.plan, self.figure.axes, theme.current()
        ladder = plan.ladders[self._ladder.currentIndex()]
        table = _chances(ladder)
        size, unit = frequency_unit(plan.goal.edges_hz[-1])
        dwell_s, edges = table["dwell_s"], np.array(plan.goal.edges_hz) / size
        hues = colours.blue, colours.orange, colours.good, colours.purple, colours.muted
        with self.figure.drawing(lambda: table, simulated=True):
            axes.frame((dwell_s[0] / 1.3, dwell_s[-1] * 1.3), (-5, 105))
            axes.tick_at(dwell_s)
            axes.rule(Style(colours.muted, dashed=True), "target", y=100 * plan.request.target)
            for index, band in enumerate(plan.goal.bands):
                hue, share = hues[index % len(hues)], table[f"band{band}_percent"]
                name = f"{edges[band - 1]:.3g}–{edges[band]:.3g} {unit}"
                axes.line(dwell_s, share, Style(hue))
                axes.marks(
                    dwell_s, share, Style(hue, _SYMBOLS[index % len(_SYMBOLS)], 9, True), name
                )
            axes.marks(dwell_s, table["all_percent"], Style(colours.text, "o", 6), "all together")
            if plan.recommended in ladder:
                axes.rule(Style(colours.text), "recommended", x=plan.recommended.dwell_s)

    def _use(self) -> None:
        if self.findings and (best := self.findings.plan.recommended):
            self.adopt(
                "The recommended setting",
                layout=best.settings.layout.model_dump(),
                acquisition={"duration_s": best.dwell_s},
                analysis={"segment_samples": best.settings.analysis.segment_samples},
            )

    def _save(self) -> None:
        choose_folder(self, self.session, "Save the plan in", self._save_in)

    def _save_in(self, folder: Path) -> None:
        if self.findings:
            self.session.write(partial(tasks.save, self.findings.plan, folder))


def _name(option: Option, present: Settings) -> str:
    cost, designed = option.cost, " designed" * (option.settings.layout != present.layout)
    bins = scaled(cost.bin_width_hz, "Hz")
    return f"{cost.configurations}{designed} configurations, bins of {bins}"


def _chances(ladder: Sequence[Option]) -> Table:
    scans = np.array([option.scans for option in ladder])
    bands = {"all": (), **{f"band{band}": (band,) for band in ladder[0].goal.bands}}
    return {
        "dwell_s": np.array([option.dwell_s for option in ladder]),
        "scans": scans,
        **{
            f"{name}_percent": 100
            * np.array([option.converged(chosen) for option in ladder])
            / scans
            for name, chosen in bands.items()
        },
    }

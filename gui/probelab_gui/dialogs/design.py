"""Designing a layout that finds the expected waves."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from probelab_gui import theme
from probelab_gui.model.draft import Draft
from probelab_gui.model.session import Session
from probelab_gui.tasks.design import Candidate, DesignWishes, Proposal, propose, save_layout
from probelab_gui.tasks.exports import Table
from probelab_gui.widgets.axes import KY, KZ, Y, Z
from probelab_gui.widgets.basics import button
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Scale, Style
from probelab_gui.widgets.prompts import save_as
from probelab_gui.widgets.study import StudyDialog

_ABOUT = (
    "Chooses the safe places that find most of the waves under Simulation, and keeps the worst "
    "alias low. At 100 % two wave vectors look the same on every baseline."
)


class DesignDialog(StudyDialog):
    """Shows a designed layout beside the present one. Nothing changes until it is taken."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        self._wishes = Draft(DesignWishes())
        super().__init__(parent, session, "Design a layout", self._wishes)
        self.proposal: Proposal | None = None
        self._figures: list[tuple[Figure, Figure]] = []
        self._pilot = QCheckBox("Use the run on screen as a pilot instead")
        self._pilot.setEnabled(session.results.run is not None)
        grid = QGridLayout()
        for index, name in enumerate(("Present", "Designed")):
            places, aliases = (
                Figure(session, f"{name} {what}", of_run=False) for what in ("layout", "aliases")
            )
            places.add_axes(Y, Z).view.setAspectLocked()
            aliases.add_axes(replace(KY, name="Δk"), replace(KZ, name="Δk"))
            for level, figure in enumerate((places, aliases)):
                figure.say("" if level else "Press Design.")
                grid.addWidget(figure, level, index)
            grid.setColumnStretch(index, 1)
            grid.setRowStretch(index, 1)
            self._figures.append((places, aliases))
        answers = [
            button("Save table…", self._save),
            button("Use this layout", self._use, "primary"),
        ]
        self.present(_ABOUT, "Design", grid, answers, self._pilot)

    def begin(self) -> None:
        run = self.session.results.run
        pilot = run.folder if run and self._pilot.isChecked() else None
        if (settings := self.session.setup.settings) and (wishes := self._wishes.checked):
            self.long_task.start(partial(propose, settings, wishes, pilot), self._take)

    def _take(self, proposal: Proposal) -> None:
        self.proposal = proposal
        present, designed = proposal.present, proposal.designed
        for (places, aliases), candidate in zip(self._figures, (present, designed), strict=True):
            _draw_places(places, candidate)
            _draw_aliases(aliases, candidate)
        finding = f"Worst alias: {designed.worst:.0%}, against {present.worst:.0%} now."
        finding += f" It finds {proposal.finding}." * bool(proposal.finding)
        self.conclude(finding, proposal.warnings)

    def _use(self) -> None:
        if self.proposal:
            points = [(p.spacing_mm, p.angle_deg) for p in self.proposal.designed.positions]
            self.adopt("The designed layout", layout={"points": points, "file": None})

    def _save(self) -> None:
        if self.proposal:
            write = partial(save_layout, self.proposal.designed.positions)
            save_as(self, self.session, "layout.csv", ["Table (*.csv)"], write)


def _draw_places(figure: Figure, candidate: Candidate) -> None:
    (axes,), colours, positions = figure.axes, theme.current(), candidate.positions
    y_mm, z_mm = np.array([position.yz_mm for position in positions]).T
    table = {
        "spacing_mm": np.array([position.spacing_mm for position in positions]),
        "angle_deg": np.array([position.angle_deg for position in positions]),
    }
    with figure.drawing(lambda: table):
        axes.frame_points(np.append(y_mm, 0), np.append(z_mm, 0))
        axes.marks(np.zeros(1), np.zeros(1), Style(colours.text, "+", 9), "probe 1")
        axes.marks(y_mm, z_mm, Style(colours.blue, "o", 6), f"{len(positions)} places")


def _draw_aliases(figure: Figure, candidate: Candidate) -> None:
    across, along = candidate.across_rad_m, candidate.along_rad_m
    if len(across) == 1:
        figure.say("All baselines share a line, so every shift across it is an alias.")
        return
    (axes,), colours = figure.axes, theme.current()
    scale = Scale(
        pg.ColorMap([0, 0.6, 1], [colours.surface, colours.orange, colours.text]), 30, 80, "%"
    )
    with figure.drawing(partial(_alias_table, candidate)):
        axes.frame((across[0], across[-1]), (0, along[-1]))
        axes.image(100 * candidate.likeness, across, along, scale, "likeness")
    figure.add_caption(f"worst {candidate.worst:.0%}")


def _alias_table(candidate: Candidate) -> Table:
    ky, kz = np.meshgrid(candidate.across_rad_m, candidate.along_rad_m)
    return {
        "dky_rad_m": ky.ravel(),
        "dkz_rad_m": kz.ravel(),
        "likeness": candidate.likeness.ravel(),
    }

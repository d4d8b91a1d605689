"""The dispersion through the breathing cycle, one part at a time."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from probelab.interpretation import Breathing
from probelab_gui import theme
from probelab_gui.model.physics import Physics
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel, why_no_result
from probelab_gui.panels.physics import span_of
from probelab_gui.widgets.axes import FREQUENCY, WAVENUMBER, Quantity
from probelab_gui.widgets.basics import button, column, label, row, set_tip, show_text
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Style

_NOT_YET = "Sort by breathing, in the Plasma panel, gives a dispersion for each part of the cycle."


class BreathingPanel(Panel):
    """The slider chooses a part, whose waves stand out from the rest of the cycle."""

    def __init__(self, session: Session, physics: Physics) -> None:
        super().__init__(session, physics.changed)
        self._physics = physics
        self.figure = Figure(session, "Breathing")
        self._waves = self.figure.add_axes(WAVENUMBER, FREQUENCY)
        self._plasma = self.figure.add_axes(Quantity("Phase", "°"), Quantity("Over the mean"))
        self.figure.share_width([1, 0.6])
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(1)
        self.slider.setAccessibleName("Part of the cycle")
        self.slider.valueChanged.connect(self.invalidate)
        self.phase, self.facts = label(), label(wrap=True)
        self.phase.setMinimumWidth(90)
        ask = button("Sort by breathing…", lambda: session.panel_wanted.emit("Plasma"), "quiet")
        layout = column(self.figure, row(self.phase, self.slider, ask), self.facts, margin=10)
        layout.setStretchFactor(self.figure, 1)
        self.setLayout(layout)

    def redraw(self) -> None:
        findings, shown = self._physics.findings(), self.session.results.shown
        cycle = findings.breathing if findings else None
        self.slider.setEnabled(bool(cycle))
        if not (cycle and shown):
            self.is_new()
            self.phase.clear()
            self.facts.hide()
            self.figure.say(_NOT_YET if shown else why_no_result(self.session))
            return
        self.slider.setMaximum(len(cycle.cycle_phase_deg) - 1)
        if self.is_new(cycle, part := self.slider.value()):
            self.phase.setText(f"Phase {cycle.cycle_phase_deg[part]:.0f}°")
            show_text(self.facts, "\n".join(": ".join(fact) for fact in cycle.facts().items()))
            set_tip(self.facts, " ".join(cycle.notes))
            with self.figure.drawing(cycle.rows, simulated=shown.result.description.dry_run):
                self._draw(cycle, part)

    def _draw(self, cycle: Breathing, part: int) -> None:
        colours, own = theme.current(), cycle.cycle_row_part == part
        k, frequency_hz = cycle.cycle_row_k_rad_m, cycle.cycle_row_frequency_hz
        self._waves.frame(span_of(k), span_of(frequency_hz))
        self._waves.marks(k[~own], frequency_hz[~own], Style(colours.line, "o", 4), "other parts")
        self._waves.marks(k[own], frequency_hz[own], Style(colours.text, "o", 6), "this part")
        looks = ("density", colours.blue), ("Te", colours.orange), ("drift", colours.purple)
        series = [
            (name, colour, value / np.nanmean(value), sigma / abs(np.nanmean(value)))
            for (name, colour), (value, sigma) in zip(looks, cycle.series(), strict=True)
            if (sigma > 0).any()
        ]
        reach = max([0.1, *(np.nanmax(abs(v - 1) + sigma) for *_, v, sigma in series)])
        self._plasma.frame((-20, 360), (1 - 1.1 * reach, 1 + 1.1 * reach))
        phase = cycle.cycle_phase_deg
        self._plasma.rule(Style(colours.muted, dashed=True), x=phase[part])
        for name, colour, value, sigma in series:
            self._plasma.whiskers(phase, value, sigma, colour, upright=True)
            self._plasma.marks(phase, value, Style(colour, "o", 6), name)

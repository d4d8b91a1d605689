"""What the dispersion means: velocities and power along its curves, and the fitted plasma."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QSizePolicy

from probelab.common import Array
from probelab.interpretation import Curves, PlasmaFit, tip_limit_rad_m
from probelab_gui import theme
from probelab_gui.model.physics import Physics
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel, why_no_result
from probelab_gui.tasks.exports import Table
from probelab_gui.widgets.axes import FREQUENCY, WAVENUMBER, Axes, Quantity
from probelab_gui.widgets.basics import STRETCH, button, column, label, row, scrolled, show_text
from probelab_gui.widgets.figure import Figure, decibels
from probelab_gui.widgets.form import Form
from probelab_gui.widgets.key import Style
from probelab_gui.widgets.progress import LongTaskView
from probelab_gui.widgets.prompts import choose_file
from probelab_gui.widgets.table import TextTable

_LINES_IN_SIGHT = 5  # Of the table of curves, which scrolls.


def span_of(values: Array) -> tuple[float, float]:
    """Return a range that holds 0 and all finite values, with a margin."""
    known = np.append(values[np.isfinite(values)], 0)
    return float(1.08 * known.min()), float(1.08 * known.max()) or 1.0


class PlasmaPanel(Panel):
    """Stands beside the plots: what is known, the jobs to start, and the fitted parameters."""

    def __init__(self, session: Session, physics: Physics) -> None:
        super().__init__(session, physics.changed)
        self._physics, self._form = physics, False
        self.verdict, self.notes = label(wrap=True), label(role="help", wrap=True)
        self.table = TextTable()
        self.table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._fit = button("Fit the plasma", partial(self._start, "Curves"))
        self._cycle = button("Sort by breathing", partial(self._start, "Breathing"))
        calibrate = button(
            "Calibrate channels…",
            lambda: choose_file(self, session, "One signal on both", "Any (*)", physics.calibrate),
            "quiet",
            "Choose a recording, or a run's run.h5, with one signal on both channels",
        )
        self._wishes = column()
        parts = self._wishes, self.verdict, self.table, self.notes, row(calibrate, STRETCH)
        jobs = row(self._fit, self._cycle), LongTaskView(physics.long_task)
        self.setLayout(column(scrolled(*parts), *jobs, margin=10))

    def redraw(self) -> None:
        if not self._form:
            self._wishes.addWidget(Form(self._physics.wishes))
            self._form = True
        findings = self._physics.findings()
        fit = findings.fit if findings else None
        for each in self._fit, self._cycle:
            each.setEnabled(self._physics.can_start)
        show_text(self.verdict, fit.verdict if fit else None)
        show_text(self.notes, " ".join(fit.notes) if fit else None)
        self.table.setVisible(bool(fit and fit.parameters))
        if fit:
            self.table.fill(
                {"Parameter": "", "Value": "With its 68 % interval"}, [*fit.facts().items()]
            )

    def _start(self, panel: str) -> None:
        self._physics.fit() if panel == "Curves" else self._physics.follow_cycle()
        self.session.panel_wanted.emit(panel)


class CurvesPanel(Panel):
    """Velocities and power against k, and under them the fit with its residuals."""

    def __init__(self, session: Session, physics: Physics) -> None:
        super().__init__(session, physics.changed)
        self._physics = physics
        self.curves, self.fit = Figure(session, "Curves"), Figure(session, "Fit")
        self._speeds = self.curves.add_axes(WAVENUMBER, Quantity("Velocity", base="m/s"))
        self._power = self.curves.add_axes(WAVENUMBER, Quantity("Power"))
        self._relation = self.fit.add_axes(WAVENUMBER, FREQUENCY)
        self._residuals = self.fit.add_axes(WAVENUMBER, Quantity("Residual"))
        self.table, self._notes = TextTable(), label(role="help", wrap=True)
        self.table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Maximum)
        line = self.table.verticalHeader().defaultSectionSize()
        self.table.setMaximumHeight(_LINES_IN_SIGHT * line + line // 2)
        ask = button("Fit the plasma…", lambda: session.panel_wanted.emit("Plasma"), "quiet")
        below = row(self._notes, ask)
        below.setStretchFactor(self._notes, 1)
        layout = column(self.curves, self.fit, self.table, below, margin=10)
        for figure in self.curves, self.fit:
            layout.setStretchFactor(figure, 1)
        self.setLayout(layout)

    def redraw(self) -> None:
        findings, shown = self._physics.findings(), self.session.results.shown
        if not (findings and shown):
            self.is_new()
            self.curves.say("Following the curves…" if shown else why_no_result(self.session))
            for part in self.fit, self.table, self._notes:
                part.hide()
            return
        if not self.is_new(findings):
            return
        curves, fit, simulated = findings.curves, findings.fit, shown.result.description.dry_run
        (_, *headings), *rows = curves.table()
        self.table.fill(dict.fromkeys(["#", *headings], "– cannot be known"), rows)
        self.table.setVisible(bool(rows))
        show_text(self._notes, " ".join([*curves.warnings, *curves.assumptions]))
        limit = tip_limit_rad_m(shown.result.inversion.settings.calibration)
        self._draw_curves(curves, limit, simulated)
        self.fit.setVisible(bool(fit and len(fit.fit_distance)))
        if fit and len(fit.fit_distance):
            with self.fit.drawing(fit.residuals, simulated=simulated):
                self._draw_fit(fit)

    def _draw_curves(self, curves: Curves, tip_limit: float, simulated: bool) -> None:
        along, each, k, colours = curves.points, curves.each, curves.k_rad_m, theme.current()
        if not np.isfinite(k).any():
            self.curves.say("No wave is resolved, so there is no curve.")
            return
        relative = curves.dn_over_n.known
        power = 100 * each.dn_over_n_by_k if relative else decibels(each.power_by_k)
        self._power.y = Quantity("δn/n", "%") if relative else Quantity("Power", "dB")
        with self.curves.drawing(partial(_table, curves), simulated=simulated):
            phase, group = along.phase_velocity_m_s, along.group_velocity_m_s
            rough = along.rough_group_velocity_m_s, along.rough_group_velocity_sigma_m_s
            self._speeds.frame(span_of(k), span_of(np.concatenate([phase, group, rough[0]])))
            _dots(self._speeds, k, *rough, colours.muted, "group, rough")
            _dots(self._speeds, k, phase, along.phase_velocity_sigma_m_s, colours.blue, "phase")
            _dots(self._speeds, k, group, along.group_velocity_sigma_m_s, colours.orange, "group")
            known = power[np.isfinite(power)] if np.isfinite(power).any() else np.zeros(1)
            reach = span_of(known) if relative else (known.min() - 3, known.max() + 3)
            self._power.frame(span_of(k), reach)
            if along.beyond_tips.any():
                for axes in self._speeds, self._power:
                    axes.rule(Style(colours.muted, dashed=True), x=tip_limit)
            for own in power:
                self._power.marks(each.power_k_rad_m, own, Style(colours.text, "o", 4))

    def _draw_fit(self, fit: PlasmaFit) -> None:
        colours, k, fits = theme.current(), fit.fit_k_rad_m, fit.model != "none"
        self._relation.frame(span_of(k), span_of(fit.fit_frequency_hz))
        self._relation.marks(k, fit.fit_frequency_hz, Style(colours.text, "o", 4), "resolved")
        name = "fitted relation" if fits else "nearest relation, which does not fit"
        style = Style(colours.blue if fits else colours.muted)
        self._relation.line(fit.fit_curve_k_rad_m, fit.fit_curve_hz, style, name)
        self._residuals.frame(span_of(k), span_of(fit.fit_distance))
        self._residuals.rule(style, y=0)
        self._residuals.marks(k, fit.fit_distance, Style(colours.text, "o", 4))


def _dots(axes: Axes, k: Array, values: Array, sigma: Array, colour: str, name: str) -> None:
    if (known := np.isfinite(values)).any():
        axes.whiskers(k[known], values[known], sigma[known], colour, upright=True)
        axes.marks(k[known], values[known], Style(colour, "o", 4), name)


def _table(curves: Curves) -> Table:
    columns = {"curve": curves.curve, "k_rad_m": curves.k_rad_m} | vars(curves.points)
    return {name: values[np.isfinite(curves.k_rad_m)] for name, values in columns.items()}

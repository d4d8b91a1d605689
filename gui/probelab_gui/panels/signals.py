"""Waveforms, spectra, coherence and the Beall map of one configuration."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtWidgets import QGridLayout

from probelab.common import ProbelabError
from probelab_gui import theme
from probelab_gui.background.worker import Latest
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel, why_no_result
from probelab_gui.tasks.details import Signals, signals_of
from probelab_gui.tasks.exports import Table
from probelab_gui.widgets.axes import FREQUENCY, TIME, VOLTAGE, WAVENUMBER, FrequencyLink, Quantity
from probelab_gui.widgets.basics import STRETCH, Choice, column, row
from probelab_gui.widgets.figure import Figure, decibels, power_scale
from probelab_gui.widgets.key import Style
from probelab_gui.widgets.thinning import pooled
from probelab_gui.widgets.waveforms import draw_waveforms, probe_styles


class SignalsPanel(Panel):
    """Reads the chosen visit from disk, and follows the latest one until another is chosen."""

    def __init__(self, session: Session, link: FrequencyLink) -> None:
        results = session.results
        super().__init__(session, results.run_changed, results.shown_changed, session.scan.changed)
        self.signals: Signals | None = None
        self._asked: object = None
        self._run_id: str | None = None
        self._fault: str | None = None
        self._undrawn: list[Callable[[Signals, bool], None]] = []
        self._reader = Latest(session.workers.analysis, self._take, self._refuse)
        self._visit = Choice()
        self._visit.setObjectName("visit")
        self._visit.setMinimumContentsLength(28)
        self._visit.activated.connect(self.invalidate)
        self.figures: dict[str, Figure] = {}
        grid = QGridLayout()
        grid.setSpacing(10)
        for index, (title, x, y) in enumerate(
            [
                ("Waveforms", TIME, VOLTAGE),
                ("Spectra", FREQUENCY, Quantity("Power", "dB V²/Hz")),
                ("Beall map", WAVENUMBER, FREQUENCY),
                ("Coherence", FREQUENCY, Quantity("Coherence")),
            ]
        ):
            self.figures[title] = Figure(session, title, link)
            self.figures[title].add_axes(x, y)
            grid.addWidget(self.figures[title], *divmod(index, 2))
            grid.setColumnStretch(index % 2, 1)
            grid.setRowStretch(index // 2, 1)
        self.setLayout(column(row(self._visit, STRETCH), grid, margin=10))

    def redraw(self) -> None:
        self._ask()
        if not self.signals:
            waiting = "Reading the samples…" if self._reader.busy else why_no_result(self.session)
            for figure in self.figures.values():
                figure.say(self._fault or waiting)
        elif self.is_new(self.signals):
            self._undrawn = [self._coherence, self._beall, self._spectra, self._waveforms]
        # One figure at a turn, so that the window is never held up for all four.
        if self.signals and self._undrawn and (run := self.session.results.run):
            self._undrawn.pop()(self.signals, run.description.dry_run)
            self.invalidate()

    def _ask(self) -> None:
        run, shown = self.session.results.run, self.session.results.shown
        visits, run_id = (run.visits, run.description.run_id) if run else ((), None)
        chosen = self._visit.currentIndex() if run_id == self._run_id else 0
        if run_id != self._run_id:
            self._reader.forget()
            self._run_id, self.signals, self._fault, self._asked = run_id, None, None, None
        chosen = chosen if 0 < chosen <= len(visits) else 0
        names = [str(visit.header.configuration) for visit in visits]
        self._visit.offer(
            [f"Latest: {names[-1]}" if names else "Latest configuration", *names], chosen
        )
        self._visit.setEnabled(bool(visits))
        if run and visits:
            settings = (
                shown.result.inversion.settings if shown else run.description.settings.analysis
            )
            visit = visits[chosen - 1]
            asked = visit.path, visit.samples, settings.segment_samples, settings.f_max_hz
            if asked != self._asked:
                self._asked = asked
                self._reader.ask(partial(signals_of, visit, settings))

    def _take(self, signals: Signals) -> None:
        self.signals, self._fault = signals, None
        self.invalidate()

    def _refuse(self, error: ProbelabError) -> None:
        self.signals, self._fault = None, str(error)
        self.invalidate()

    def _waveforms(self, signals: Signals, simulated: bool) -> None:
        volts, rate_hz = signals.volts, signals.visit.header.sample_rate_hz
        with draw_waveforms(self.figures["Waveforms"], volts, rate_hz, volts, simulated=simulated):
            pass

    def _spectra(self, signals: Signals, simulated: bool) -> None:
        figure, bins_hz = self.figures["Spectra"], signals.statistics.frequency_hz
        power = signals.statistics.power[0]
        table = {"frequency_hz": bins_hz, "probe1_v2_hz": power[0], "probe2_v2_hz": power[1]}
        with figure.drawing(lambda: table, simulated=simulated):
            level_db, (axes,) = decibels(power), figure.axes
            high = 10 * np.ceil(level_db.max() / 10)
            axes.frame(
                (0, bins_hz[-1]), (max(10 * np.floor(level_db.min() / 10 - 0.1), high - 120), high)
            )
            for (name, style), levels in zip(probe_styles().items(), level_db, strict=True):
                axes.trace(bins_hz, levels, style, name)

    def _coherence(self, signals: Signals, simulated: bool) -> None:
        figure, statistics, colours = self.figures["Coherence"], signals.statistics, theme.current()
        table = {"frequency_hz": statistics.frequency_hz, "coherence": statistics.coherence[0]}
        with figure.drawing(lambda: table, simulated=simulated):
            (axes,) = figure.axes
            axes.frame((0, statistics.frequency_hz[-1]), (-0.02, 1.02))
            axes.trace(
                statistics.frequency_hz, statistics.coherence[0], Style(colours.text), "|C|²/P₁P₂"
            )
            axes.rule(
                Style(colours.muted, dashed=True), "noise alone", y=1 / statistics.segments[0]
            )

    def _beall(self, signals: Signals, simulated: bool) -> None:
        figure, beall, bins_hz = (
            self.figures["Beall map"],
            signals.beall,
            signals.statistics.frequency_hz,
        )
        with figure.drawing(partial(_beall_table, signals), simulated=simulated):
            power, (axes,) = beall.beall_power_v2_hz, figure.axes
            axes.frame((-beall.nyquist_rad_m, beall.nyquist_rad_m), (0, bins_hz[-1]))
            axes.image(power, beall.beall_k_rad_m, bins_hz, power_scale(pooled(power)), "S(k, f)")


def _beall_table(signals: Signals) -> Table:
    k_rad_m, power = signals.beall.beall_k_rad_m, signals.beall.beall_power_v2_hz
    columns = {
        f"v2_hz_at_{k:.6g}_rad_m": levels for k, levels in zip(k_rad_m, power.T, strict=True)
    }
    return {"frequency_hz": signals.statistics.frequency_hz, **columns}

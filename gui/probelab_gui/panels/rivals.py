"""One bin up close: its wave-vector plane, and how well each peak fits the measured phases."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QDoubleSpinBox

from probelab.analysis import Status
from probelab.common import Array, ProbelabError, frequency_unit
from probelab_gui import theme
from probelab_gui.background.worker import Latest
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel, why_no_result
from probelab_gui.tasks.details import BinDetail, detail_of
from probelab_gui.tasks.exports import Table
from probelab_gui.widgets.axes import KY, KZ, Quantity
from probelab_gui.widgets.basics import Choice, column, label, row
from probelab_gui.widgets.figure import Figure, likelihood_scale
from probelab_gui.widgets.key import Style


class RivalsPanel(Panel):
    """Shows why a bin is trusted or doubted."""

    def __init__(self, session: Session) -> None:
        results = session.results
        super().__init__(session, results.shown_changed, results.bin_chosen, results.run_changed)
        self.detail: BinDetail | None = None
        self._asked: object = None
        self._fault: str | None = None
        self._inspector = Latest(session.workers.analysis, self._take, self._refuse)
        self._frequency = QDoubleSpinBox(decimals=4)
        self._unit_hz = 1.0
        self._frequency.setKeyboardTracking(False)
        self._frequency.valueChanged.connect(lambda f: results.choose_frequency(f * self._unit_hz))
        self._peak = Choice()
        self._peak.activated.connect(self.invalidate)
        self.plane = Figure(session, "Wave-vector plane")
        self.plane.add_axes(KZ, KY)
        self.plane.clicked.connect(self._choose_nearest)
        self.phases = Figure(session, "Phases")
        self.phases.add_axes(Quantity("Phase", "rad"), Quantity("Configuration"))
        choices = row(label("Frequency"), self._frequency, label("Peak"), self._peak)
        choices.setStretchFactor(self._peak, 1)
        figures = row(self.plane, self.phases, spacing=10)
        figures.setStretch(0, 5)
        figures.setStretch(1, 3)
        self.setLayout(column(choices, figures, margin=10))

    def redraw(self) -> None:
        self._ask()
        shown, detail = self.session.results.shown, self.detail
        self._frequency.setEnabled(bool(shown))
        self._peak.setEnabled(bool(detail))
        if not (shown and detail):
            hint = "Searching…" if self._asked else "Click a frequency in the dispersion."
            self.plane.say(self._fault or (hint if shown else why_no_result(self.session)))
            self.phases.say("")
            self._peak.clear()
            return
        names = _names(detail)
        self._peak.offer(names, min(max(self._peak.currentIndex(), 0), len(names) - 1))
        self._draw_plane(detail, shown.result.description.dry_run)
        self._draw_phases(detail, shown.result.description.dry_run)

    def _ask(self) -> None:
        shown, index = self.session.results.shown, self.session.results.bin_index
        if not shown:
            self._inspector.forget()
            self.detail = self._asked = self._fault = None
            return
        inversion = shown.result.inversion
        self._unit_hz, unit = frequency_unit(inversion.statistics.frequency_hz[-1])
        bins = inversion.statistics.frequency_hz / self._unit_hz
        with QSignalBlocker(self._frequency):
            self._frequency.setSuffix(f" {unit}")
            self._frequency.setDecimals(max(2, 1 - int(np.floor(np.log10(bins[0])))))
            self._frequency.setRange(bins[0], bins[-1])
            self._frequency.setSingleStep(bins[0])
            self._frequency.setValue(bins[index or 0])
        if index is not None and self._asked != (shown, index):
            self._asked = shown, index
            self._inspector.ask(
                partial(detail_of, replace(inversion, heat_map=None, spectrum=None), index)
            )

    def _take(self, detail: BinDetail) -> None:
        self.detail, self._fault = detail, None
        self.invalidate()

    def _refuse(self, error: ProbelabError) -> None:
        self.detail, self._fault = None, str(error)
        self.invalidate()

    def _choose_nearest(self, kz_rad_m: float, ky_rad_m: float) -> None:
        if self.detail:
            apart = np.linalg.norm(self.detail.rivals.k_rad_m - (ky_rad_m, kz_rad_m), axis=1)
            self._peak.setCurrentIndex(int(apart.argmin()))
            self.invalidate()

    def _draw_plane(self, detail: BinDetail, simulated: bool) -> None:
        (axes,), colours, k_rad_m = self.plane.axes, theme.current(), detail.k_rad_m
        ky, kz = detail.rivals.k_rad_m.T
        resolved = _resolved(detail)
        with self.plane.drawing(partial(_peak_table, detail), simulated=simulated):
            axes.frame_points(k_rad_m, k_rad_m)
            axes.image(detail.levels, k_rad_m, k_rad_m, likelihood_scale(), "likelihood")
            axes.marks(kz[resolved], ky[resolved], Style(colours.good, "o", 9), "resolved")
            axes.marks(
                kz[~resolved],
                ky[~resolved],
                Style(colours.orange, "o", 10, True),
                "unresolved or rival",
            )
            chosen = [self._peak.currentIndex()]
            axes.marks(kz[chosen], ky[chosen], Style(colours.purple, "d", 22, True), "chosen peak")
            for number, (y, z) in enumerate(detail.rivals.k_rad_m, 1):
                axes.text(z, y, str(number), colours.text, anchor=(-0.3, 0.9))
        if detail.line is not None:
            self.plane.add_caption("only k along the baselines is known")
        size, unit = frequency_unit(detail.frequency_hz)
        self.plane.add_caption(f"{detail.frequency_hz / size:.6g} {unit}")

    def _draw_phases(self, detail: BinDetail, simulated: bool) -> None:
        (axes,), colours, rivals = self.phases.axes, theme.current(), detail.rivals
        numbers, peak = detail.configurations.astype(float), self._peak.currentIndex()
        with self.phases.drawing(partial(_phase_table, detail), simulated=simulated):
            axes.frame((-3.6, 3.6), (numbers.min() - 0.7, numbers.max() + 0.7))
            axes.whiskers(rivals.measured_phase, numbers, rivals.phase_sigma, colours.text)
            axes.marks(rivals.measured_phase, numbers, Style(colours.text, "o", 4), "measured")
            axes.marks(rivals.joint_phase, numbers, Style(colours.good, "o", 10, True), "fitted")
            style = Style(colours.purple, "d", 12, True)
            axes.marks(rivals.fitted_phase[peak], numbers, style, f"peak {peak + 1} alone")


def _resolved(detail: BinDetail) -> Array:
    return np.pad(
        detail.status == Status.RESOLVED, (0, len(detail.rivals.rank) - len(detail.status))
    )


def _kinds(detail: BinDetail) -> list[str]:
    own = [Status(status).label for status in detail.status]
    return own + ["rival"] * (len(detail.rivals.rank) - len(own))


def _components(detail: BinDetail) -> dict[str, Array]:
    """Return what is known of each peak's wave vector."""
    k_rad_m = detail.rivals.k_rad_m
    if detail.line is not None:
        return {"k_along": k_rad_m @ detail.line}
    return {"ky": k_rad_m[:, 0], "kz": k_rad_m[:, 1]}


def _names(detail: BinDetail) -> list[str]:
    names, components = [], _components(detail).items()
    decimals = max(3 - int(np.log10(detail.k_rad_m[-1])), 0)
    for index, (kind, height) in enumerate(zip(_kinds(detail), detail.rivals.height, strict=True)):
        place = ", ".join(f"{name} {k_rad_m[index]:.{decimals}f}" for name, k_rad_m in components)
        names.append(f"{index + 1}: {kind}, {place} rad/m, {height:.1f} σ".replace("_", " "))
    return names


def _peak_table(detail: BinDetail) -> Table:
    count = len(detail.rivals.rank)
    return {
        "frequency_hz": np.full(count, detail.frequency_hz),
        "peak": np.arange(1, count + 1),
        **{f"{name}_rad_m": k_rad_m for name, k_rad_m in _components(detail).items()},
        "status": np.array(_kinds(detail)),
        "significance": detail.rivals.height,
    }


def _phase_table(detail: BinDetail) -> Table:
    rivals = detail.rivals
    return {
        "configuration": detail.configurations,
        "measured_rad": rivals.measured_phase,
        "sigma_rad": rivals.phase_sigma,
        "fitted_rad": rivals.joint_phase,
        **{f"peak{number}_rad": phase for number, phase in enumerate(rivals.fitted_phase, 1)},
    }

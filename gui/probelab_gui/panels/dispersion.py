"""The dispersion: frequency against k_z and k_y, over the unfolded spectrum or the likelihood."""

from dataclasses import replace
from functools import partial

import numpy as np

from probelab.analysis import Inversion, Status
from probelab.campaigns import k_along
from probelab.common import Array
from probelab.interpretation import tip_limit_rad_m
from probelab.physics import Modes
from probelab.reports import panel_shares
from probelab_gui import theme
from probelab_gui.background.worker import Latest
from probelab_gui.model.session import Session
from probelab_gui.model.theory import Theory
from probelab_gui.panels.base import Panel, why_no_result
from probelab_gui.tasks.analysis import Analysis
from probelab_gui.tasks.details import axial_heat_map
from probelab_gui.tasks.exports import Table
from probelab_gui.tasks.printing import DispersionWishes, Printable, draw_dispersion
from probelab_gui.tasks.shading import Shading
from probelab_gui.widgets.axes import FREQUENCY, KY, KZ, WAVENUMBER, Axes, FrequencyLink
from probelab_gui.widgets.basics import button, check_box, column, row
from probelab_gui.widgets.figure import Figure, likelihood_scale, power_scale
from probelab_gui.widgets.key import Style

_ALONG_Y, _ALONG_Z = np.eye(2)
_MANY_BINS = 2000
_NARROWEST = 0.28
_WELCOME = (
    "The dispersion unfolds here, one configuration at a time.\n\n{}\n"
    "To look at saved runs, choose File ▸ Browse runs."
)
_IN_A_DRY_RUN = (
    "To rehearse, press Start: in a dry run nothing moves.\n"
    "To measure, open your lab's settings under Set-up."
)
_ON_HARDWARE = (
    "This is hardware: Start asks, and then moves the probe.\n"
    "To rehearse first, press HARDWARE and choose a dry run."
)


class DispersionPanel(Panel):
    """Filled points are measurements, and hollow ones are guesses. A click chooses a frequency."""

    def __init__(self, session: Session, link: FrequencyLink, theory: Theory) -> None:
        results = session.results
        super().__init__(
            session,
            results.shown_changed,
            results.kept_changed,
            results.run_changed,
            results.bin_chosen,
            results.long_task.changed,
            session.scan.changed,
            session.setup.changed,
        )
        self._theory = theory
        self._theory.changed.connect(self.invalidate)
        self._axial: tuple[Analysis, Shading | None] | None = None
        self._projector = Latest(session.workers.analysis, self._take_axial, session.log.fail)
        self.figure = Figure(session, "Dispersion", link)
        self._main = self.figure.add_axes(KZ, FREQUENCY)
        self._side = self.figure.add_axes(KY, FREQUENCY)
        self._side.plot.hideAxis("left")
        self.figure.printable = self._printable
        self.figure.clicked.connect(lambda _, frequency_hz: results.choose_frequency(frequency_hz))
        self._spectrum = check_box("Spectrum", self.invalidate, checked=True)
        self._heat = check_box("Likelihood", self.invalidate)
        self._heat.setToolTip("Shade the likelihood in the place of the unfolded spectrum S(k, f)")
        self._doubts = check_box("Doubtful points", self.invalidate, checked=True)
        self._bars = check_box("Error bars", self.invalidate, checked=True)
        self._truth = check_box("Truth", self.invalidate, checked=True)
        self._curve = check_box("Theory", lambda: self._theory.want(self._curve.isChecked()))
        self._theory.taken.connect(lambda: self._curve.setChecked(True))
        edit = button("Edit theory…", self._edit_theory, "quiet")
        boxes = self._spectrum, self._heat, self._doubts, self._bars, self._truth, self._curve
        switches = row(*boxes, edit, spacing=6)
        switches.addStretch()
        self.setLayout(column(self.figure, switches, margin=10))

    def redraw(self) -> None:
        results, shown = self.session.results, self.session.results.shown
        self._bars.setVisible(bool(shown))
        self._truth.setVisible(bool(shown and shown.truth))
        if not shown:
            self._projector.forget()
            self._axial = None
            self.is_new()
            self.figure.show_all()
            untouched = not (results.run or results.busy or self.session.scan.active)
            welcome = _WELCOME.format(_IN_A_DRY_RUN if self.session.dry_run else _ON_HARDWARE)
            self.figure.say(welcome if untouched else why_no_result(self.session))
            return
        axial = self._axial_of(shown) if self._heat.isChecked() else None
        switches = [
            box.isChecked()
            for box in (self._spectrum, self._heat, self._doubts, self._bars, self._truth)
        ]
        others = results.reference, results.frequency_hz, axial, self._theory.modes
        if self.is_new(shown, *switches, *others):
            self._draw(shown, axial)
            self.figure.add_hint("click for rivals")

    def _axial_of(self, shown: Analysis) -> Shading | None:
        """Return the projection on k_y once it is known. A scan has better use for the time."""
        inversion = shown.result.inversion
        if not self._axial or self._axial[0] is not shown:
            self._projector.forget()
            self._axial = None
            if not self.session.scan.active and inversion.line is None:
                self._axial = shown, None
                self._projector.ask(
                    partial(axial_heat_map, inversion.statistics, inversion.settings)
                )
        return self._axial[1] if self._axial else None

    def _take_axial(self, heat_map: Shading) -> None:
        if self._axial:
            self._axial = self._axial[0], heat_map
            self.invalidate()

    def _edit_theory(self) -> None:
        self._curve.setChecked(True)
        self.session.panel_wanted.emit("Theory")

    def _printable(self) -> Printable:
        shown, theory = self.session.results.shown, self._theory.draft.checked
        assert shown
        switches = {"doubtful": self._doubts, "truth": self._truth, "theory": self._curve}
        wishes = {name: box.isChecked() for name, box in switches.items()} | self.figure.limits()
        return Printable(
            partial(draw_dispersion, shown.result),
            DispersionWishes.checked(wishes | (theory.model_dump() if theory else {})),
            (self._main.x.size, self._main.y.size),
        )

    def _draw(self, shown: Analysis, axial: Shading | None) -> None:
        inversion = shown.result.inversion
        line = inversion.line
        self._main.x = KZ if line is None else WAVENUMBER
        self.figure.show_axes(self._side, line is None)
        azimuthal, axial_share = panel_shares(inversion)
        self.figure.share_width([1, min(max(axial_share / azimuthal, _NARROWEST), 1)])
        table = partial(_table, inversion)
        behind = (shown.shading, axial) if self._heat.isChecked() else shown.spectra or (None, None)
        with self.figure.drawing(table, simulated=shown.result.description.dry_run):
            self._draw_along(self._main, _ALONG_Z if line is None else line, shown, behind[0])
            if line is None:
                self._draw_along(self._side, _ALONG_Y, shown, behind[1])
        if line is not None:
            angle = np.degrees(np.arctan2(line[1], line[0]))
            self.figure.add_caption(f"along the baselines ({angle:.0f}°); the rest of k is unknown")

    def _draw_along(
        self, axes: Axes, direction: Array, shown: Analysis, heat: Shading | None
    ) -> None:
        inversion, colours, results = shown.result.inversion, theme.current(), self.session.results
        bins_hz, k_max = inversion.statistics.frequency_hz, inversion.settings.k_max_rad_m
        axes.frame((-k_max, k_max), (0, bins_hz[-1] + bins_hz[0] / 2))
        if heat and self._heat.isChecked():
            axes.image(heat.levels, heat.k_rad_m, bins_hz, likelihood_scale(), "likelihood")
        elif heat and inversion.spectrum and self._spectrum.isChecked():
            low, high = (f"{end:.0f}".replace("-", "−") for end in inversion.spectrum.range_db())
            greys = replace(likelihood_scale(), words=(low, f"{high} dB"))
            axes.image(heat.levels, heat.k_rad_m, bins_hz, greys, "S(k, f)")
        nyquist = np.pi / np.linalg.norm(inversion.statistics.baselines_m, axis=1).min()
        for limit in -nyquist, nyquist:
            axes.rule(Style(colours.muted, dashed=True), "Nyquist limit", x=limit)
        if (blind := tip_limit_rad_m(inversion.settings.calibration)) < k_max:
            for limit in -blind, blind:
                axes.rule(Style(colours.purple, dashed=True), "tips' limit", x=limit)
        if results.reference and results.reference is not shown:
            _draw_reference(axes, direction, results.reference.result.inversion)
        if shown.truth and self._truth.isChecked():
            axes.line(*_curve(shown.truth, direction), Style(colours.orange), "truth")
        if self._theory.modes:
            axes.line(*_curve(self._theory.modes, direction), Style(colours.blue), "theory")
        self._draw_points(axes, direction, inversion)
        if (index := results.bin_index) is not None:
            axes.rule(Style(colours.blue, dashed=True), y=bins_hz[index])

    def _draw_points(self, axes: Axes, direction: Array, inversion: Inversion) -> None:
        points, colours = inversion.points, theme.current()
        k_rad_m, frequency_hz = inversion.k_rad_m @ direction, points.frequency_hz
        size = 6 if len(inversion.statistics.frequency_hz) < _MANY_BINS else 4
        if self._doubts.isChecked():
            for rows, style, name in (
                (
                    points.status == Status.AMBIGUOUS,
                    Style(colours.text, "o", size, True),
                    "ambiguous",
                ),
                (points.pickup.astype(bool), Style(colours.text, "s", size, True), "pickup"),
            ):
                if rows.any():
                    axes.marks(k_rad_m[rows], frequency_hz[rows], style, name)
        if (rows := points.status == Status.RESOLVED).any():
            if self._bars.isChecked():
                sigmas = np.column_stack([points.ky_sigma_rad_m, points.kz_sigma_rad_m])[rows]
                sigma = sigmas @ direction if inversion.line is None else np.fmax(*sigmas.T)
                axes.whiskers(k_rad_m[rows], frequency_hz[rows], sigma, colours.text)
            power = points.power_v2_hz[rows]
            scale = power_scale(power, for_marks=True)
            style = Style(scale.colours.map(0.5, "qcolor").name(), "o", size)
            axes.marks(k_rad_m[rows], frequency_hz[rows], style, "resolved", (power, scale))
            axes.named["power"] = scale


def _draw_reference(axes: Axes, direction: Array, other: Inversion) -> None:
    rows, style = (
        other.points.status == Status.RESOLVED,
        Style(theme.current().purple_tint, "o", 11),
    )
    axes.marks(k_along(other, direction)[rows], other.points.frequency_hz[rows], style, "compared")


def _curve(modes: Modes, direction: Array) -> tuple[Array, Array]:
    """Return the modes as one line, broken between trains."""
    breaks = np.flatnonzero(np.diff(modes.train)) + 1
    k_rad_m = np.insert(modes.k_rad_m @ direction, breaks, np.nan)
    return k_rad_m, np.insert(modes.frequency_hz, breaks, np.nan)


def _table(inversion: Inversion) -> Table:
    labels = np.array([status.label for status in sorted(Status)])
    return vars(inversion.points) | {"status": labels[inversion.points.status]}

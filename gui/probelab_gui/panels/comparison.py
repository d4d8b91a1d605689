"""Several runs laid over each other, and a quantity against the operating point."""

import textwrap
from functools import partial

import numpy as np
from PySide6.QtWidgets import QLineEdit

from probelab.analysis import Status
from probelab.campaigns import QUANTITIES, Comparison
from probelab.common import Array
from probelab.reports import unit_for
from probelab_gui import theme
from probelab_gui.model.fields import Field, Kind
from probelab_gui.model.labels import in_form_words
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.tasks.exports import Table
from probelab_gui.tasks.library import write_page
from probelab_gui.widgets.axes import FREQUENCY, KY, KZ, WAVENUMBER, Axes, Quantity
from probelab_gui.widgets.basics import (
    Choice,
    button,
    column,
    label,
    row,
    set_role,
    set_tip,
    show_text,
)
from probelab_gui.widgets.figure import Figure, ordinal_scale
from probelab_gui.widgets.key import Style
from probelab_gui.widgets.progress import LongTaskView
from probelab_gui.widgets.prompts import save_as

_BAND = Field(None, "band", Kind.NUMBERS, "Band", optional=True)
_SYMBOLS = "o", "s", "t1", "d", "t", "p"
_MOST_SERIES = 12
_MOST_CHARACTERS = 260


class ComparisonPanel(Panel):
    """Shows what `probelab compare` writes."""

    def __init__(self, session: Session) -> None:
        self._library = library = session.library
        super().__init__(session, library.compared, library.long_task.changed)
        self._overlaid: object = None
        self._name = next(iter(QUANTITIES))
        self.overlay = Figure(session, "Resolved waves", of_run=False)
        self.overlay.add_axes(KZ, FREQUENCY)
        self.overlay.add_axes(KY, FREQUENCY).plot.hideAxis("left")
        self.trend = Figure(session, "Trend", of_run=False)
        self.trend.add_axes(Quantity("Run"), Quantity("Value")).plot.getAxis("left").setWidth(70)
        self.quantity, self.against = Choice(), Choice()
        self.quantity.activated.connect(self._choose_quantity)
        self.against.activated.connect(self._ask)
        self.band, self._band_unit = QLineEdit(placeholderText="all"), label(role="muted")
        self.band.setToolTip("The lowest and the highest frequency, as in 1, 2.5")
        self.band.setMaximumWidth(80)
        self.band.editingFinished.connect(self._ask)
        self._save = button("Save page…", self._save_page, tip="With its table and its Dataset")
        self._warnings = label(role="caution", wrap=True)
        choices = row(
            self.quantity, label("against"), self.against, label("in"), self.band, self._band_unit,
            self._save,
        )  # fmt: skip
        choices.setStretch(0, 1)
        choices.setStretch(2, 1)
        progress = LongTaskView(library.long_task)
        layout = column(progress, self._warnings, self.overlay, choices, self.trend, margin=10)
        layout.setStretch(2, 1)
        layout.setStretch(4, 1)
        self.setLayout(layout)

    def redraw(self) -> None:
        comparison = self._library.comparison
        for control in self.quantity, self.against, self.band, self._save:
            control.setEnabled(bool(comparison))
        warnings = in_form_words(" ".join(comparison.warnings)) if comparison else ""
        set_tip(self._warnings, warnings)
        show_text(self._warnings, textwrap.shorten(warnings, _MOST_CHARACTERS, placeholder=" …"))
        if not comparison:
            self._overlaid = None
            self.band.clear()
            self.overlay.say("Choose runs under File ▸ Browse runs, and press Compare.")
            self.trend.say("")
        elif self._overlaid != (overlaid := (theme.current(), id(comparison))):
            self._overlaid = overlaid
            self._draw_overlay(comparison)
            self.invalidate()  # One figure at a turn.
        else:
            known, keys = comparison.known, [*comparison.conditions, "name"]
            self._name = self._name if self._name in known else known[0]
            self.quantity.offer((QUANTITIES[name].label for name in known), known.index(self._name))
            self.against.offer(keys, keys.index(comparison.against))
            self._band_unit.setText(unit_for(_top_hz(comparison), "Hz").name)
            if self.is_new(comparison, self._name):
                self._draw_trend(comparison)

    def shows_other_measurements(self) -> bool:
        comparison = self._library.comparison
        return bool(comparison and not comparison.simulated.all())

    def _choose_quantity(self, index: int) -> None:
        if comparison := self._library.comparison:
            self._name = comparison.known[index]
            self.invalidate()

    def _ask(self) -> None:
        if not (comparison := self._library.comparison):
            return
        edges, size = _BAND.value(self.band.text()), unit_for(_top_hz(comparison), "Hz").size
        is_band = isinstance(edges, list) and len(edges) == 2 and 0 <= edges[0] < edges[1]
        set_role(self.band, "" if is_band or edges is None else "fault")
        band_hz = (edges[0] * size, edges[1] * size) if is_band else None
        self._library.compare_again(self.against.currentText(), band_hz)

    def _save_page(self) -> None:
        if comparison := self._library.comparison:
            write = partial(write_page, comparison)
            save_as(self, self.session, "comparison", ["Page (*.html)"], write)

    def _draw_overlay(self, comparison: Comparison) -> None:
        figure, components, results = self.overlay, comparison.components, comparison.results
        resolved = np.concatenate([r.points.status == Status.RESOLVED for r in results])
        frequency_hz = np.concatenate([r.points.frequency_hz for r in results])[resolved]
        runs = np.repeat(np.arange(len(results)), [len(r.points.rank) for r in results])[resolved]
        along = [np.concatenate(component.k_rad_m)[resolved] for component in components]

        def table() -> Table:
            names = (f"k{component.subscript}_rad_m" for component in components)
            columns = {"name": np.array(comparison.labels)[runs], "frequency_hz": frequency_hz}
            return columns | dict(zip(names, along, strict=True))

        figure.axes[0].x = KZ if len(components) > 1 else WAVENUMBER
        figure.show_axes(figure.axes[1], len(components) > 1)
        figure.share_width([component.share for component in components])
        widest = max(np.abs(component.span).max() for component in components)
        with figure.drawing(table, simulated=bool(comparison.simulated.all())):
            for axes, component, k_rad_m in zip(figure.axes, components, along, strict=False):
                axes.frame(component.span, (0, 1.03 * _top_hz(comparison)), x_reach=widest)
                _draw_runs(axes, comparison, runs, k_rad_m, frequency_hz)
        figure.add_caption("" if comparison.simulated.any() else "measured")

    def _draw_trend(self, comparison: Comparison) -> None:
        (axes,), (places, words) = self.trend.axes, comparison.axis()
        (values, sigmas), unit = comparison.quantities[self._name], comparison.unit_of(self._name)
        reach = np.nan_to_num(sigmas)
        axes.x = Quantity(comparison.against)
        axes.y = Quantity(QUANTITIES[self._name].label, unit.name, unit.size)
        with self.trend.drawing(comparison.table, simulated=bool(comparison.simulated.all())):
            axes.frame(_span(places), _span(np.append(values - reach, values + reach)))
            axes.name_columns(words)
            series = list(comparison.series().items())
            if len(series) > _MOST_SERIES:
                series = [("", np.arange(len(places)))]
            for number, (name, runs) in enumerate(series):
                colour, symbol = _look(number)
                x, y, sure = places[runs], values[runs], comparison.converged[runs]
                if not np.isfinite(x + y).any():
                    continue
                if not words:
                    axes.line(x, y, Style(colour))
                axes.whiskers(x, y, sigmas[runs], colour, upright=True)
                axes.marks(x[sure], y[sure], Style(colour, symbol, 8), name)
                if not sure.all():
                    doubt = ", ".join(filter(None, [name, "not converged"]))
                    axes.marks(x[~sure], y[~sure], Style(colour, symbol, 8, hollow=True), doubt)
        self.trend.add_caption(QUANTITIES[self._name].meaning)


def _draw_runs(axes: Axes, comparison: Comparison, runs: Array, k: Array, f: Array) -> None:
    """Name a few runs in the key, and shade many by their order along the trend's axis."""
    labels = comparison.labels
    if len(labels) <= len(_SYMBOLS):
        for run, name in enumerate(labels):
            style = Style(*_look(run), 6)
            axes.marks(k[runs == run], f[runs == run], style, name[:40], share=1 / len(labels))
        return
    places, by = comparison.axis()[0], comparison.against
    if np.isnan(places).any():
        places, by = np.arange(len(labels)), "run"
    order = np.argsort(places, kind="stable")
    scale = ordinal_scale(len(labels), (labels[order[0]][:40], labels[order[-1]][:40]))
    axes.marks(k, f, Style(theme.current().text, "o", 5), shaded=(np.argsort(order)[runs], scale))
    axes.named[by] = scale


def _look(number: int) -> tuple[str, str]:
    colours = theme.current()
    hues = colours.blue, colours.orange, colours.good, colours.purple, colours.text
    return hues[number % len(hues)], _SYMBOLS[number % len(_SYMBOLS)]


def _top_hz(comparison: Comparison) -> float:
    return float(max(r.inversion.statistics.frequency_hz[-1] for r in comparison.results))


def _span(values: Array) -> tuple[float, float]:
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 0.12 * ((high - low) or abs(high) or 1)
    return low - margin, high + margin

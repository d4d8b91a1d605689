"""Drawing a `Plot` in the style of all printed figures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from probelab.reports.drawing import fitted_legend, head, literal
from probelab.reports.plot import Look, Pane, Plot, Ramp, Stroke
from probelab.reports.style import new_figure
from probelab.reports.view import Span, View

_MOST_VECTOR_MARKS = 5000


def redrawn(plot: Plot, view: View) -> Figure:
    """Return the plot as a figure. The view's x limits hold for its first pane."""
    with new_figure(view.width_in, view.height_in) as figure:
        head(figure, plot.title if view.title else "", simulated=plot.simulated)
        shares = [pane.share for pane in plot.panes]
        row = figure.subplots(1, len(shares), sharey=True, width_ratios=shares, squeeze=False)[0]
        for place, (axes, pane) in enumerate(zip(row, plot.panes, strict=True)):
            for order, stroke in enumerate(pane.strokes):
                _draw(axes, stroke, 1 + order / 1000)
            _frame(axes, pane, None if place else view.x, view.y)
        for name, entry in plot.key.items():
            if isinstance(entry, Ramp):
                bar = figure.colorbar(_mappable(entry), ax=row[-1], label=literal(name), pad=0.02)
                bar.set_ticks([entry.low, entry.high], labels=entry.ends)
            else:
                row[0].plot([], [], label=literal(name), **_style(entry))
        fitted_legend(figure, row[0])
    return figure


def _frame(axes: Axes, pane: Pane, x: Span | None, y: Span | None) -> None:
    for letter, side, axis, limits in ("x", axes.xaxis, pane.x, x), ("y", axes.yaxis, pane.y, y):
        if axis.log:
            axes.set(**{f"{letter}scale": "log"})
            side.minorticks_off()
        if axis.ticks:
            side.set_ticks(list(axis.ticks), [literal(text) for text in axis.ticks.values()])
        span = np.divide(limits, axis.size) if limits else axis.span
        axes.set(**{f"{letter}label": axis.label, f"{letter}lim": tuple(span)})
    if pane.square:
        axes.set_aspect("equal")
    axes.label_outer()


def _draw(axes: Axes, stroke: Stroke, order: float) -> None:
    x, y, look = stroke.x, stroke.y, stroke.look
    style, many = _style(look), len(x) > _MOST_VECTOR_MARKS
    style["zorder"] = order
    if stroke.shades:
        values, shading = stroke.shades[0], _mappable(stroke.shades[1])
        paint: dict[str, Any] = {"cmap": shading.cmap, "norm": shading.norm, "zorder": order}
        if stroke.kind == "image":
            axes.imshow(values, origin="lower", aspect="auto", extent=(*x, *y), **paint)
        else:
            axes.scatter(x, y, look.size**2, values, linewidths=0, rasterized=many, **paint)
    elif stroke.kind == "upright":
        axes.axvline(x[0], **style)
    elif stroke.kind == "lying":
        axes.axhline(y[0], **style)
    elif stroke.kind == "area":
        axes.fill(x, y, facecolor=(look.colour, 0.25), edgecolor=look.colour, lw=0.6, zorder=order)
    elif stroke.kind == "text":
        axes.text(x[0], y[0], literal(stroke.text), color=look.colour, fontsize=7, clip_on=True)
    else:
        axes.plot(x, y, rasterized=many and stroke.kind == "marks", **style)


def _style(look: Look) -> dict[str, Any]:
    if not look.marker:
        return {"color": look.colour, "ls": "--" if look.dashed else "-", "lw": 0.7}
    filling = "none" if look.hollow else look.colour
    return {
        "color": look.colour, "ls": "none", "marker": look.marker, "markersize": look.size,
        "markerfacecolor": filling, "markeredgewidth": 0.6,
    }  # fmt: skip


def _mappable(ramp: Ramp) -> ScalarMappable:
    return ScalarMappable(Normalize(ramp.low, ramp.high), ListedColormap(ramp.colours))

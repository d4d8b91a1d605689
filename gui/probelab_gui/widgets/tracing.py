"""From what axes have drawn on the screen to plain data for print, which is always light."""

from dataclasses import asdict

import numpy as np

from probelab.reports import Axis, Look, Pane, Ramp, Stroke
from probelab_gui import theme
from probelab_gui.widgets.axes import Axes, Drawn, Quantity
from probelab_gui.widgets.key import Scale, Style
from probelab_gui.widgets.thinning import edges, pooled

_MARKERS = {"t": "v", "t1": "^", "d": "D"}
_POINTS_PER_PIXEL = 0.55


def pane_of(axes: Axes) -> Pane:
    """Return what these axes hold, over their full extent."""
    x, y = (
        Axis(_label(quantity), span, quantity.size, quantity.log, ticks)
        for quantity, span, ticks in zip((axes.x, axes.y), axes.extent(), axes.ticks, strict=True)
    )
    strokes = tuple(_stroke(drawn, axes) for drawn in axes.drawn)
    return Pane(x, y, strokes, axes.share, bool(axes.view.state["aspectLocked"]))


def printed(look: Style | Scale) -> Look | Ramp:
    """Return an entry of a key."""
    return _ramp(look) if isinstance(look, Scale) else _look(look)


def _label(quantity: Quantity) -> str:
    return (
        _plain(quantity.name)
        + f"$_{quantity.subscript}$" * bool(quantity.subscript)
        + quantity.tail
    )


def _plain(text: str) -> str:
    """Keep matplotlib from reading the operator's words as a formula."""
    return text.replace("$", r"\$")


def _stroke(drawn: Drawn, axes: Axes) -> Stroke:
    x, y = np.atleast_1d(drawn.x) / axes.x.size, np.atleast_1d(drawn.y) / axes.y.size
    if not drawn.shaded:
        return Stroke(drawn.kind, x, y, _look(drawn.style), text=drawn.text)
    values, scale = drawn.shaded
    if drawn.kind == "image":
        x, y, values = np.array(edges(x)), np.array(edges(y)), pooled(values)
    return Stroke(drawn.kind, x, y, _look(drawn.style), (scale.level(values), _ramp(scale)))


def _look(style: Style) -> Look:
    marker = _MARKERS.get(style.symbol or "", style.symbol)
    size = style.size * _POINTS_PER_PIXEL
    return Look(_on_paper(style.colour), marker, size, style.hollow, style.dashed)


def _ramp(scale: Scale) -> Ramp:
    places, colours = scale.colours.getStops("byte")
    stops = [bytes.fromhex(_on_paper(f"#{rgba[:3].tobytes().hex()}")[1:]) for rgba in colours]
    steps = np.linspace(0, 1, 256)
    channels = [np.interp(steps, places, channel) for channel in zip(*stops, strict=True)]
    low, high = map(_plain, scale.ends)
    return Ramp(np.transpose(channels) / 255, scale.low, scale.high, (low, high))


def _on_paper(colour: str) -> str:
    light = dict(zip(asdict(theme.current()).values(), asdict(theme.LIGHT).values(), strict=True))
    return str(light.get(colour.upper(), colour))

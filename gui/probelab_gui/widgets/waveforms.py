"""The two probes' signals against time, as the scope preview and saved runs both show them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from probelab.common import Array
from probelab_gui import theme
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Style


def probe_styles() -> dict[str, Style]:
    """Return the name and the line of each probe."""
    colours = theme.current()
    return {"probe 1": Style(colours.blue), "probe 2": Style(colours.orange)}


@contextmanager
def draw_waveforms(
    figure: Figure, volts: Array, sample_rate_hz: float, span_v: Array, *, simulated: bool
) -> Iterator[None]:
    """Draw volts of shape (2, samples), framed to hold the values `span_v`. The block adds more."""
    time_s, (axes,) = np.arange(volts.shape[1]) / sample_rate_hz, figure.axes
    table = {"time_s": time_s, "probe1_v": volts[0], "probe2_v": volts[1]}
    with figure.drawing(lambda: table, simulated=simulated):
        margin = 0.05 * np.ptp(span_v) or 1
        axes.frame((0, time_s[-1]), (span_v.min() - margin, span_v.max() + margin))
        for (name, style), signal in zip(probe_styles().items(), volts, strict=True):
            axes.trace(time_s, signal, style, name)
        yield

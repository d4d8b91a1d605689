"""What printed figures share: captions, legends, theory curves and the axes of a dispersion."""

import re
import textwrap
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from probelab.analysis.baselines import nyquist_rad_m
from probelab.common import Array
from probelab.physics import Modes
from probelab.reports.style import GREY, PAGE_IN, VERMILION

KZ_LABEL = "$k_z$ (krad/m)"
F_LABEL = "Frequency (MHz)"

_SAMPLE_IN, _LETTER_IN, _ROW_IN = 0.36, 0.064, 0.17  # Of a legend in the style's font.


@dataclass(frozen=True)
class CaptionedFigure:
    """A figure, the stem of its file's name, and its caption."""

    name: str
    figure: Figure
    caption: str


def title(axes: Axes, number: int, text: str = "") -> None:
    """Head a panel with its letter."""
    axes.set_title(f"({ascii_lowercase[number]}) {text}")


def literal(text: str) -> str:
    """Return the user's text so that matplotlib sees no formula, and lists it in a legend."""
    return re.sub(r"^_", " _", re.sub(r"[\x00-\x09\x0b-\x1f]", " ", text)).replace("$", r"\$")


def head(figure: Figure, title: str = "", *, simulated: bool) -> None:
    """Give a figure its title. It may stand alone, so it says when it shows a dry run."""
    lines = textwrap.wrap(title, int(12 * figure.get_figwidth()), max_lines=2)
    if simulated:
        lines.insert(0, "DRY RUN: simulated data")
    if lines:
        look = {"color": VERMILION, "fontweight": "bold"} if simulated else {}
        figure.suptitle(literal("\n".join(lines)), **look)


def top_mhz(modes: Modes) -> float:
    """Return where a frequency axis ends."""
    return float(1.06 * modes.frequency_hz.max() / 1e6)


def draw_theory(
    axes: Axes,
    modes: Modes,
    colour: str = GREY,
    width: float = 0.6,
    *,
    direction: Array | tuple[float, float] = (0, 1),
    units: tuple[float, float] = (1e3, 1e6),
    label: str = "Theory",
    dashes: str = "--",
) -> None:
    """Draw each train's frequency against its wavenumber along a direction, in these units."""
    for number, train in enumerate(np.unique(modes.train)):
        own = modes.train == train
        x, y = modes.k_rad_m[own] @ direction / units[0], modes.frequency_hz[own] / units[1]
        # A line through a few modes would show waves that are not there.
        form, name = dashes if len(x) >= 100 else "+", None if number else label
        axes.plot(x, y, form, color=colour, lw=width, markersize=6, zorder=1.5, label=name)


def draw_nyquist(axes: Axes, baselines_m: Array, colour: str = VERMILION) -> None:
    """Draw ±π/r of the shortest baseline."""
    limit = nyquist_rad_m(baselines_m) / 1e3
    axes.axvline(limit, color=colour, ls=":", lw=0.7, label=r"$\pm k_\mathrm{Nyq}$")
    axes.axvline(-limit, color=colour, ls=":", lw=0.7)


def frame_dispersion(axes: Axes, k_max_rad_m: float, modes: Modes) -> None:
    """Span the whole search range, and label the outer panels."""
    k_max = k_max_rad_m / 1e3
    axes.set(xlim=(-k_max, k_max), ylim=(0, top_mhz(modes)), xlabel=KZ_LABEL, ylabel=F_LABEL)
    axes.label_outer()


def legend_below(figure: Figure, axes: Axes, marker_size: float = 4) -> None:
    """Put one panel's legend under the whole figure, with markers large enough to tell apart."""
    handles, labels = axes.get_legend_handles_labels()
    columns = len(labels) if figure.get_figwidth() >= PAGE_IN else 3
    legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)
    for line in legend.get_lines():
        line.set_markersize(marker_size)


def fitted_legend(figure: Figure, axes: Axes) -> None:
    """Put a panel's legend under the figure in as few rows as fit, and add the room for them."""
    handles, labels = axes.get_legend_handles_labels()
    if not labels:
        return
    widths_in = np.array([_SAMPLE_IN + _LETTER_IN * len(label) for label in labels])
    columns = len(labels)
    while columns > 1 and figure.get_figwidth() < sum(
        column.max() for column in np.array_split(widths_in, columns)
    ):
        columns -= 1
    legend = figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, handlelength=1.5,
        handletextpad=0.5, columnspacing=1.2,
    )  # fmt: skip
    for line in legend.get_lines():
        line.set_markersize(4)
    figure.set_figheight(figure.get_figheight() + _ROW_IN * ((len(labels) - 1) // columns))

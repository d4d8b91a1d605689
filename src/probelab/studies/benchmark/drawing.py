"""What the benchmark's figures share: axes of k_z in krad/m against frequency in MHz."""

from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from probelab.analysis.geometry import nyquist_rad_m
from probelab.arrays import Array
from probelab.physics.modes import Modes
from probelab.plotting import GREY, VERMILION
from probelab.studies.benchmark.cases import Case, Study

KZ_LABEL = "$k_z$ (krad/m)"
F_LABEL = "Frequency (MHz)"


@dataclass(frozen=True)
class Plate:
    """A figure, the stem of its file's name, and its caption."""

    name: str
    figure: Figure
    caption: str


def title(axes: Axes, number: int, text: str = "") -> None:
    """Head a panel with its letter."""
    axes.set_title(f"({ascii_lowercase[number]}) {text}")


def case_title(case: Case) -> str:
    """Return a case's dwell, L and δf."""
    return f"{case.duration_ms} ms, $L$ = {case.segments:,}, {case.bin_width_hz / 1e3:g} kHz"


def top_mhz(modes: Modes) -> float:
    """Return where a frequency axis ends."""
    return float(1.06 * modes.frequency_hz.max() / 1e6)


def draw_theory(axes: Axes, modes: Modes, colour: str = GREY, width: float = 0.6) -> None:
    """Draw the true dispersion as a dashed curve for each train."""
    for number, train in enumerate(np.unique(modes.train)):
        own = modes.train == train
        x, y = modes.k_rad_m[own, 1] / 1e3, modes.frequency_hz[own] / 1e6
        axes.plot(
            x, y, "--", color=colour, lw=width, zorder=1.5, label=None if number else "Theory"
        )


def draw_nyquist(axes: Axes, baselines_m: Array, colour: str = VERMILION) -> None:
    """Draw ±π/r of the shortest baseline."""
    limit = nyquist_rad_m(baselines_m) / 1e3
    axes.axvline(limit, color=colour, ls=":", lw=0.7, label=r"$\pm k_\mathrm{Nyq}$")
    axes.axvline(-limit, color=colour, ls=":", lw=0.7)


def frame_dispersion(axes: Axes, study: Study, modes: Modes) -> None:
    """Span the whole search range, and label the outer panels."""
    k_max = study.analysis.k_max_rad_m / 1e3
    axes.set(xlim=(-k_max, k_max), ylim=(0, top_mhz(modes)), xlabel=KZ_LABEL, ylabel=F_LABEL)
    axes.label_outer()


def legend_below(figure: Figure, axes: Axes, marker_size: float = 4) -> None:
    """Put one panel's legend under the whole figure, with markers large enough to tell apart."""
    handles, labels = axes.get_legend_handles_labels()
    legend = figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))
    for line in legend.get_lines():
        line.set_markersize(marker_size)

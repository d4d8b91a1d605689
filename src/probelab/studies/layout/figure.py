"""A designed layout and its alias pattern, beside the present ones."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from scipy.ndimage import maximum_filter

from probelab.analysis.baselines import AliasPattern
from probelab.common import Position
from probelab.reports import BLACK, BLUE, GREY, PAGE_IN, VERMILION, new_figure, unit_for
from probelab.settings import Motion
from probelab.studies.layout.design import Design

_PIXELS = 160  # Few enough that each peak is seen.
_COLOURS, _LOW, _HIGH = "magma_r", 0.2, 0.8


def design_figure(design: Design) -> Figure:
    """Return three rows, each with the present layout on the left: places, pattern, profile."""
    with new_figure(PAGE_IN, 6.6) as figure:
        grid = figure.subplots(3, 2, sharex="row", sharey="row", height_ratios=[2.3, 1.6, 1.3])
        columns = (
            ("Present", design.present_positions, design.present_pattern),
            ("Designed", design.positions, design.pattern),
        )
        for (name, positions, pattern), (places, image, profile) in zip(
            columns, grid.T, strict=True
        ):
            places.set_title(f"{name}: {len(positions)} places, worst alias {pattern.worst:.2f}")
            _draw_places(places, positions, design.settings.motion)
            _draw_pattern(image, pattern)
            _draw_profile(profile, pattern)
        for axes in grid[:, 1]:
            axes.set_ylabel("")
        scale = ScalarMappable(Normalize(_LOW, _HIGH), _COLOURS)
        figure.colorbar(scale, ax=grid[1], label="mean cos(Δk·d)", extend="both", aspect=12)
    return figure


def _draw_places(axes: Axes, positions: Sequence[Position], motion: Motion) -> None:
    axes.plot(*np.transpose([position.yz_mm for position in positions]), "o", color=BLUE)
    axes.plot(0, 0, "+", color=BLACK)
    axes.add_patch(Circle((0, 0), motion.clearance_mm, color=GREY, alpha=0.25, linewidth=0))
    for zone in motion.keep_out:
        corner, (width, height) = (zone.y_mm[0], zone.z_mm[0]), np.ptp([zone.y_mm, zone.z_mm], 1)
        # As a plain artist, a large zone does not widen the view.
        axes.add_artist(Rectangle(corner, width, height, color=VERMILION, alpha=0.25, linewidth=0))
    axes.set(xlabel="y (mm)", ylabel="z (mm)", aspect="equal")


def _draw_pattern(axes: Axes, pattern: AliasPattern) -> None:
    shifts = pattern.shifts
    size, unit = unit_for(shifts.along[-1], "rad/m")
    axes.set(xlabel=f"$Δk_y$ ({unit})", ylabel=f"$Δk_z$ ({unit})")
    if len(shifts.across) == 1:
        note = "All baselines share a line,\nso every shift across it is an alias."
        axes.text(0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes)
        return
    step = max(1, len(shifts.across) // _PIXELS)
    pixels = maximum_filter(pattern.values, step)[step // 2 :: step, step // 2 :: step]
    reach = shifts.along[-1] / size
    axes.imshow(
        pixels.T,
        _COLOURS,
        Normalize(_LOW, _HIGH),
        origin="lower",
        extent=(-reach, reach, 0, reach),
        aspect="auto",
        interpolation="nearest",
    )
    if len(pattern.peaks_rad_m):
        worst = pattern.peaks_rad_m[0] / size * np.copysign(1, pattern.peaks_rad_m[0, 1])
        axes.plot(*worst, "o", color=BLUE, fillstyle="none", markersize=9, clip_on=False)


def _draw_profile(axes: Axes, pattern: AliasPattern) -> None:
    """Draw the highest value in each ring round the origin."""
    shifts = pattern.shifts
    size, unit = unit_for(shifts.along[-1], "rad/m")
    length = np.hypot(shifts.across[:, None], shifts.along).ravel()
    edges = np.linspace(0, length.max() * (1 + 1e-9), min(_PIXELS, len(shifts.along)) + 1)
    highest = np.zeros(len(edges) - 1, dtype=np.float32)
    np.maximum.at(highest, (length / edges[1]).astype(int), pattern.values.ravel())
    axes.stairs(highest, edges / size, color=BLUE, fill=True, alpha=0.6)
    axes.axhline(pattern.worst, color=VERMILION, linewidth=0.8)
    axes.set(xlabel=f"|Δk| ({unit})", ylabel="Highest alias", ylim=(0, 1.05))
    axes.margins(x=0)

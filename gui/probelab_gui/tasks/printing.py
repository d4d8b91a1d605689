"""Plots drawn anew for print, in the style of the report's figures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, Field

from probelab import reports  # Its names load on first use, so the window never loads matplotlib.
from probelab.physics import wave_train
from probelab.processing import Result
from probelab.reports import COLUMN_IN, PAGE_IN, View
from probelab.settings import Plasma, Section, Waves
from probelab.storage import export_path
from probelab_gui.background.child import Context

if TYPE_CHECKING:
    from matplotlib.figure import Figure

THEORY_POINTS = 1000
_PREVIEW_PIXELS = 1300


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("Give the lower limit first")
    return limits


Limits = Annotated[tuple[float, float], AfterValidator(_rising)]


class PrintWishes(Section):
    """What the operator asks of any printed plot."""

    columns: Literal[1, 2] = Field(2, description="Of a journal: 86 or 178 mm wide.")
    width_mm: float | None = Field(None, ge=50, le=500, description="In place of the columns.")
    x_limits: Limits | None = Field(None, description="Low and high, in the unit of the axis.")
    y_limits: Limits | None = Field(None, description="Unset: all that there is to see.")
    title: bool = Field(False, description="The run's name and operating point.")


class DispersionWishes(PrintWishes):
    """The same for the dispersion."""

    axial: bool = Field(True, title="Axial panel")
    doubtful: bool = Field(True, title="Doubtful points")
    likelihood: bool = False
    truth: bool = Field(True, description="Of a dry run.")
    theory: bool = Field(False, description="The curve of the plasma and waves below.")
    plasma: Plasma = Field(default_factory=Plasma)
    waves: Waves = Field(default_factory=Waves)


@dataclass(frozen=True)
class Printable:
    """A plot as it stood, with the wishes that would print it as it looked."""

    draw: Callable[[Any, View], "Figure"]
    wishes: PrintWishes
    sizes: tuple[float, float]
    """The units of the limits, in SI."""

    def figure(self) -> "Figure":
        """Draw it."""
        wishes = self.wishes
        x, y = (
            limits and (limits[0] * size, limits[1] * size)
            for limits, size in zip((wishes.x_limits, wishes.y_limits), self.sizes, strict=True)
        )
        width_in = COLUMN_IN if wishes.columns == 1 else PAGE_IN
        view = View(wishes.width_mm / 25.4 if wishes.width_mm else width_in, x, y, wishes.title)
        return self.draw(wishes, view)


def draw_dispersion(result: Result, wishes: DispersionWishes, view: View) -> "Figure":
    """Return the report's figure of the dispersion."""
    waves = wishes.waves.changed(modes=THEORY_POINTS)
    theory = wave_train(wishes.plasma, waves) if wishes.theory else None
    switches = wishes.model_dump(include={"axial", "doubtful", "likelihood", "truth"})
    return reports.dispersion(result, replace(view, theory=theory, **switches)).figure


def draw_plot(plot: "reports.Plot", wishes: PrintWishes, view: View) -> "Figure":
    """Return any other plot of the console."""
    return reports.redrawn(plot, view)


def print_plot(printable: Printable, path: Path, context: Context) -> Path:
    """Save a plot in the format that the path's ending names."""
    reports.save_figure(printable.figure(), export_path(path))
    return path


def preview(printable: Printable, context: Context) -> bytes:
    """Return the plot as PNG."""
    figure = printable.figure()
    return reports.render(figure, "png", round(_PREVIEW_PIXELS / figure.get_figwidth()))

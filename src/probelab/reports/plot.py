"""A plot as plain data, which a program without matplotlib can have printed."""

from dataclasses import dataclass, field
from typing import Literal

from probelab.common import Array
from probelab.reports.view import Span


@dataclass(frozen=True)
class Look:
    """A line, or else a matplotlib marker with its size in points."""

    colour: str
    marker: str | None = None
    size: float = 3.5
    hollow: bool = False
    dashed: bool = False


@dataclass(frozen=True)
class Ramp:
    """Colours for the values from `low` to `high`."""

    colours: Array
    """(steps, 3), from 0 to 1."""
    low: float
    high: float
    ends: tuple[str, str]


@dataclass(frozen=True)
class Stroke:
    """One thing that is drawn, in the units of its axes."""

    kind: Literal["line", "upright", "lying", "marks", "image", "area", "text"]
    x: Array
    y: Array
    look: Look
    shades: tuple[Array, Ramp] | None = None
    text: str = ""


@dataclass(frozen=True)
class Axis:
    """One side of a panel. `size` is its unit in SI."""

    label: str
    span: Span
    size: float = 1.0
    log: bool = False
    ticks: dict[float, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Pane:
    """A pair of axes, with its share of the width."""

    x: Axis
    y: Axis
    strokes: tuple[Stroke, ...]
    share: float = 1.0
    square: bool = False


@dataclass(frozen=True)
class Plot:
    """Panes side by side that share their upright axis, and their key."""

    panes: tuple[Pane, ...]
    key: dict[str, Look | Ramp]
    title: str
    simulated: bool

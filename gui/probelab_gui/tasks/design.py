"""Designing a layout."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field
from scipy.ndimage import maximum_filter

from probelab.analysis.baselines import AliasPattern
from probelab.common import Array, Position
from probelab.settings import MAX_CONFIGURATIONS, Angle, Section, Settings, Spacing
from probelab.storage import export_path, write_layout
from probelab.studies.layout import design_layout
from probelab_gui.background.child import Context

_PIXELS = 140  # Few enough that each peak is seen.


class DesignWishes(Section):
    """What the operator asks of a layout."""

    configurations: int | None = Field(
        None, ge=2, le=MAX_CONFIGURATIONS, description="Unset: as many as now."
    )
    spacing_mm: tuple[Spacing, Spacing] | None = Field(
        None, description="Least and most, as in 3, 5. Unset: as now."
    )
    angle_deg: tuple[Angle, Angle] | None = Field(
        None, description="Least and most, as in 0, 90. Unset: as now."
    )
    seed: int = Field(0, ge=0, description="Another seed gives another layout.")


@dataclass(frozen=True)
class Candidate:
    """A layout, with its alias pattern at the size of a small picture."""

    positions: tuple[Position, ...]
    worst: float
    across_rad_m: Array
    along_rad_m: Array
    likeness: Array
    """(along, across). One column if the baselines share a line."""

    @classmethod
    def of(cls, positions: tuple[Position, ...], pattern: AliasPattern) -> Self:
        """Give each pixel the highest value under it."""
        shifts = pattern.shifts
        step = max(1, len(shifts.across) // _PIXELS)
        some = np.s_[step // 2 :: step]
        pixels = maximum_filter(pattern.values, step)[some, some]
        return cls(positions, pattern.worst, shifts.across[some], shifts.along[some], pixels.T)


@dataclass(frozen=True)
class Proposal:
    """A designed layout beside the present one."""

    present: Candidate
    designed: Candidate
    warnings: tuple[str, ...]
    finding: str


def propose(
    settings: Settings, wishes: DesignWishes, pilot: Path | None, context: Context
) -> Proposal:
    """Search for the safe layout that finds most of a pilot run's waves, or the simulation's."""
    design = design_layout(
        settings, **wishes.model_dump(), pilot=pilot, on_progress=context.progress
    )
    return Proposal(
        Candidate.of(design.present_positions, design.present_pattern),
        Candidate.of(design.positions, design.pattern),
        design.warnings,
        design.finding,
    )


def save_layout(positions: tuple[Position, ...], path: Path, context: Context) -> Path:
    """Save a table that `layout.file` can name."""
    write_layout(export_path(path), positions)
    return path

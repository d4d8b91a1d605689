"""Working out how to follow the verdict's advice."""

from pathlib import Path

import numpy as np

from probelab.analysis import Inversion, Status
from probelab.analysis.baselines import EXACT, AliasPattern
from probelab.scan.adaptive import Extension, plan_extension, suggested_count
from probelab.storage import Run
from probelab_gui.background.child import Context

_ROOM_ABOVE = 1.3


def more_dwell(folder: Path, context: Context) -> Extension:
    """Plan one more dwell of the run's own length at every configuration."""
    run = Run.open(folder)
    return plan_extension(run, dwell_s=run.description.settings.acquisition.duration_s)


def more_places(folder: Path, inversion: Inversion, context: Context) -> Extension:
    """Plan the places that tell most about what this result leaves open."""
    return plan_extension(Run.open(folder), places=suggested_count(inversion), inversion=inversion)


def narrower_range(inversion: Inversion, context: Context) -> float | None:
    """Return a k_max that leaves out the layout's exact aliases, or else just holds the waves."""
    present = inversion.settings.k_max_rad_m
    pattern = AliasPattern.of(inversion.statistics.baselines_m, present)
    exact = np.abs(pattern.peaks_rad_m[pattern.heights >= EXACT]).max(axis=1)
    waves = np.abs(inversion.k_rad_m[inversion.points.status == Status.RESOLVED])
    k_max_rad_m = present
    if len(exact):
        k_max_rad_m = 0.48 * exact.min()
    elif waves.any():
        k_max_rad_m = _ROOM_ABOVE * waves.max()
    return float(f"{k_max_rad_m:.3g}") if k_max_rad_m < 0.95 * present else None

"""What settings will cost, and whether they are safe, without asking any instrument."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from probelab.analysis.baselines import layout_warnings
from probelab.common import Array, Configuration, ProbelabError
from probelab.instruments import CaptureSetup
from probelab.instruments.capture import requested_setup
from probelab.instruments.motion import Route, Workspace, plan_routes
from probelab.interpretation import tip_warnings
from probelab.scan.schedule import Estimate, estimate, plan_of, require_feasible
from probelab.settings import Acquisition, Motion, Settings
from probelab.storage import free_bytes, require_space
from probelab_gui.background.child import Context


@dataclass(frozen=True)
class Review:
    """As much as could be worked out before the first objection."""

    motion: Motion
    plan: tuple[Configuration, ...] = ()
    path_mm: Array | None = None
    """(corners, 2) the probe's way through the whole plan."""
    estimate: Estimate | None = None
    free_bytes: int = 0
    warnings: tuple[str, ...] = ()
    objection: str | None = None
    """Why a scan would refuse to start."""


def review(settings: Settings, runs_folder: Path, context: Context) -> Review:
    """Check the plan, and estimate time and disk space."""
    found = review_plan(settings)
    try:
        found = replace(found, free_bytes=free_bytes(runs_folder))
        if found.estimate and not found.objection:
            require_space(runs_folder, found.estimate.disk_bytes)
    except ProbelabError as error:
        return replace(found, objection=found.objection or str(error))
    return found


def review_plan(settings: Settings) -> Review:
    """Check all that depends on the settings alone."""
    found, workspace = Review(settings.motion), Workspace(settings.motion)
    try:
        found = replace(found, plan=plan_of(settings))
        positions = [configuration.position for configuration in found.plan]
        warnings = *layout_warnings(positions, settings.analysis), *tip_warnings(settings.analysis)
        found = replace(found, warnings=warnings)
        routes = plan_routes(workspace, found.plan)
        cost = estimate(settings, routes)
        found = replace(found, path_mm=_path_mm(workspace, routes), estimate=cost)
        require_feasible(settings, _expected_setup(settings.acquisition))
    except ProbelabError as error:
        return replace(found, objection=str(error))
    return found


def _path_mm(workspace: Workspace, routes: list[Route]) -> Array:
    legs = [workspace.path_mm(*leg) for route in routes for leg in pairwise(route)]
    return np.concatenate([np.empty((0, 2)), *legs])


def _expected_setup(acquisition: Acquisition) -> CaptureSetup:
    samples = min(acquisition.samples, acquisition.max_capture_samples or acquisition.samples)
    return replace(requested_setup(acquisition), samples=samples)

"""What settings will cost, and whether they are safe, without asking any instrument."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from probelab.arrays import Array
from probelab.configuration import Configuration
from probelab.errors import ProbelabError
from probelab.instruments.dwell import requested_setup
from probelab.instruments.routes import Route, plan_routes
from probelab.instruments.workspace import Workspace
from probelab.scan.plan import Estimate, estimate, plan_of, require_feasible
from probelab.settings.motion import Motion
from probelab.settings.root import Settings
from probelab.storage.run_writer import free_bytes, require_space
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
    found, workspace = Review(settings.motion), Workspace(settings.motion)
    try:
        found = replace(found, plan=plan_of(settings))
        routes = plan_routes(workspace, found.plan)
        cost = estimate(settings, routes)
        found = replace(found, path_mm=_path_mm(workspace, routes), estimate=cost)
        found = replace(found, free_bytes=free_bytes(runs_folder))
        request, most = (
            requested_setup(settings.acquisition),
            settings.acquisition.max_capture_samples,
        )
        require_feasible(
            settings, replace(request, samples=min(request.samples, most or request.samples))
        )
        require_space(runs_folder, cost.disk_bytes)
    except ProbelabError as error:
        return replace(found, objection=str(error))
    return found


def _path_mm(workspace: Workspace, routes: list[Route]) -> Array:
    legs = [
        workspace.path_mm(*leg) for route in routes for leg in zip(route, route[1:], strict=False)
    ]
    return np.concatenate([np.empty((0, 2)), *legs])

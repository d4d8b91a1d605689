"""Where an added visit best separates the rivals that remain."""

from collections.abc import Sequence

import numpy as np

from probelab.analysis import Rivalries
from probelab.analysis.quality import separating_power
from probelab.common import Configuration, Position, UnsafeMoveError, baselines_of
from probelab.instruments.motion import Kinematics, plan_route
from probelab.scan.schedule import Region, travel_times_s
from probelab.settings import Settings

_NEW_CANDIDATES = 1000
_ROUTES_TRIED = 5


def best_visit(
    settings: Settings,
    plan: Sequence[Configuration],
    visited: Sequence[Configuration],
    rivalries: Rivalries,
) -> Configuration:
    """Return the best of the nearer half of the safe candidates, or else the present place.

    A new place gets the next free number. The same arguments always give the same answer.
    """
    here, rng = visited[-1], np.random.default_rng(len(visited))
    region = Region.around([configuration.position for configuration in plan])
    workspace = region.cautious_workspace(settings.motion)
    pose_of = workspace.kinematics.pose
    known = {c.position: c for c in (*visited, *plan) if c.number not in settings.analysis.exclude}
    places = list(known)
    if settings.adaptive.new_places:
        new = [Position(*point) for point in region.sample(rng, _NEW_CANDIDATES).tolist()]
        new = _within_travel(new, [c.position for c in plan], workspace.kinematics)
        places += [place for place in new if not workspace.objection_to_pose(pose_of(place))]
    if not places:
        return here

    times_s = travel_times_s([here.position], places, settings.motion)[0]
    # The shuffle spreads the visits when there are no rivals to choose by.
    near = [places[i] for i in rng.permutation(np.flatnonzero(times_s <= np.median(times_s)))]
    order = np.argsort(-separating_power(rivalries, baselines_of(near)), kind="stable")
    number = 1 + max(configuration.number for configuration in (*plan, *visited))
    for place in (near[index] for index in order[:_ROUTES_TRIED]):
        try:
            plan_route(workspace, pose_of(here.position), pose_of(place), str(place))
        except UnsafeMoveError:
            continue
        return known.get(place, Configuration(number, place))
    return here


def _within_travel(
    places: list[Position], planned: list[Position], kinematics: Kinematics
) -> list[Position]:
    """Keep the places that take no axis further than the plan does."""
    used, poses = (np.array([kinematics.pose(p) for p in group]) for group in (planned, places))
    inside = np.all((used.min(axis=0) <= poses) & (poses <= used.max(axis=0)), axis=1)
    return [place for place, is_inside in zip(places, inside, strict=True) if is_inside]

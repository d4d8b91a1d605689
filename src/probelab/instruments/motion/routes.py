"""Safe routes between places.

One axis moves at a time, on every stage. The path is then a known line or arc, whatever the
controller does about speeds, and can be checked before anything moves.
"""

import heapq
import itertools
import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from probelab.common import Configuration, Position, UnsafeMoveError
from probelab.instruments.motion.kinematics import Pose
from probelab.instruments.motion.workspace import Workspace

Route = list[Pose]
"""The start, then the pose after each leg."""

_EVEN_STOPS = 9
_LEG_COST_MM = 0.5  # Prefers few legs among routes of about the same length.


def plan_route(
    workspace: Workspace, start: Pose, goal: Pose, name: str, slack_axes: Collection[int] = ()
) -> Route:
    """Return a short safe route, or raise an UnsafeMoveError about the goal called `name`.

    Every move of an axis ends in the direction of its backlash. `slack_axes` last moved in an
    unknown direction, so they take up their backlash even if they are already in place.
    """
    if objection := workspace.objection_to_pose(goal):
        raise UnsafeMoveError(f"{name} {objection}.")
    route = _search(workspace, start, goal)
    if route is None:
        blocked = _objection(workspace, _straight(workspace, start, goal, (0, 1)))
        raise UnsafeMoveError(
            f"{name} cannot be reached from {workspace.kinematics.position(start)}: the direct "
            f"move {blocked}, and no way round was found within the soft limits."
        )
    for index in slack_axes:
        backlash = workspace.kinematics.axes[index].backlash
        if backlash and all(pose[index] == goal[index] for pose in route):
            take_up = [goal, _with(goal, index, goal[index] - backlash), goal]
            if objection := _objection(workspace, take_up):
                raise UnsafeMoveError(f"{name} {objection} while backlash is taken up.")
            route += take_up[1:]
    return route


def plan_routes(
    workspace: Workspace, plan: Sequence[Configuration], start: Pose | None = None
) -> list[Route]:
    """Check a whole plan: every configuration, then the way to each from the one before."""
    poses = [workspace.kinematics.pose(configuration.position) for configuration in plan]
    faults = [
        f"{configuration} {objection}."
        for configuration, pose in sorted(zip(plan, poses, strict=True), key=lambda c: c[0].number)
        if (objection := workspace.objection_to_pose(pose))
    ]
    try:
        if faults:
            more = [f"{len(faults) - 3} more configurations are unsafe too."] * (len(faults) > 3)
            raise UnsafeMoveError("\n".join(faults[:3] + more))
        starts = [start or poses[0], *poses] if poses else []
        return [
            plan_route(workspace, before, pose, str(configuration), () if done else (0, 1))
            for done, (configuration, before, pose) in enumerate(
                zip(plan, starts, poses, strict=False)
            )
        ]
    except UnsafeMoveError as error:
        raise UnsafeMoveError(
            f"{error}\nNothing has moved. Change the layout or the motion settings."
        ) from None


def _with(pose: Pose, index: int, motor: float) -> Pose:
    return (pose[0], motor) if index else (motor, pose[1])


def _move(workspace: Workspace, start: Pose, index: int, motor: float) -> Route:
    """Return the legs of one axis's move: two if it must overshoot to take up backlash."""
    backlash, travel = workspace.kinematics.axes[index].backlash, motor - start[index]
    if not travel:
        return []
    overshoots = backlash and travel / backlash < 1 - 1e-9
    stops = [round(motor - backlash, 9) + 0.0, motor] if overshoots else [motor]
    return [_with(start, index, stop) for stop in stops]


def _straight(workspace: Workspace, start: Pose, goal: Pose, order: tuple[int, int]) -> Route:
    route = [start]
    for index in order:
        route += _move(workspace, route[-1], index, goal[index])
    return route


def _objection(workspace: Workspace, route: Route) -> str | None:
    objections = itertools.starmap(workspace.objection_to_leg, itertools.pairwise(route))
    return next(filter(None, objections), None)


def _search(workspace: Workspace, start: Pose, goal: Pose) -> Route | None:
    """Try one axis and then the other; failing that, Dijkstra's search over likely stops."""
    for order in (0, 1), (1, 0):
        if not _objection(workspace, route := _straight(workspace, start, goal, order)):
            return route
    stops = [{start[index], goal[index], *_stops(workspace, index)} for index in (0, 1)]
    queue: list[tuple[float, Route, Route]] = [(0.0, [], [start])]
    reached: set[Pose] = set()
    while queue:
        cost, before, legs = heapq.heappop(queue)
        here = legs[-1]
        # Legs are checked only when their turn comes, which spares most of the checks.
        if here in reached or _objection(workspace, before[-1:] + legs):
            continue
        route = before + legs
        if here == goal:
            return route
        reached.add(here)
        for index in 0, 1:
            mm_per_unit = _mm_per_unit(workspace, here, index)
            for stop in stops[index]:
                if _with(here, index, stop) not in reached:
                    extra = abs(stop - here[index]) * mm_per_unit + _LEG_COST_MM
                    heapq.heappush(
                        queue, (cost + extra, route, _move(workspace, here, index, stop))
                    )
    return None


def _mm_per_unit(workspace: Workspace, pose: Pose, index: int) -> float:
    if workspace.kinematics.axes[index].name != "rotary":
        return 1.0
    return math.radians(workspace.kinematics.position(pose).spacing_mm)


def _stops(workspace: Workspace, index: int) -> Iterator[float]:
    """Yield motor positions worth turning at: spread over the travel, and beside each obstacle."""
    axis = workspace.kinematics.axes[index]
    margin = abs(axis.backlash) + 5 * axis.tolerance
    yield from (
        np.linspace(axis.lowest + margin, axis.highest - margin, _EVEN_STOPS).round(4).tolist()
    )
    near = workspace.motion.clearance_mm
    corners = [Position(near, angle) for angle in (0, 90, 180, 270)] + [
        Position.from_yz(*corner)
        for zone in workspace.motion.keep_out
        for corner in itertools.product(zone.y_mm, zone.z_mm)
    ]
    for corner in corners:
        edge = workspace.kinematics.pose(corner)[index]
        yield from filter(axis.allows, (round(edge - margin, 4), round(edge + margin, 4)))

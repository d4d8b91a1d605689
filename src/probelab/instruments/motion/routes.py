"""Safe routes between places.

One axis moves at a time, on every stage. The path is then a known line or arc, whatever the
controller does about speeds, and can be checked before anything moves.
"""

import itertools
from collections.abc import Callable, Collection, Sequence

from probelab.common import Configuration, UnsafeMoveError
from probelab.instruments.motion.detours import turning_points
from probelab.instruments.motion.kinematics import Pose
from probelab.instruments.motion.workspace import Workspace

Route = list[Pose]
"""The start, then the pose after each leg."""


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
    workspace: Workspace,
    plan: Sequence[Configuration],
    start: Pose | None = None,
    poll: Callable[[], None] = lambda: None,
) -> list[Route]:
    """Check a whole plan: every configuration, then the way to each from the one before.

    `poll` is called before each way is sought, and may raise to cancel.
    """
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
        routes: list[Route] = []
        for configuration, pose in zip(plan, poses, strict=True):
            poll()
            before, slack = (routes[-1][-1], ()) if routes else (start or pose, (0, 1))
            routes.append(plan_route(workspace, before, pose, str(configuration), slack))
        return routes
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
    """Try one axis and then the other; failing that, look for a way round."""
    for order in (0, 1), (1, 0):
        if not _objection(workspace, route := _straight(workspace, start, goal, order)):
            return route
    if (corners := turning_points(workspace, start, goal)) is None:
        return None
    route = [start]
    for corner in corners:
        route += _straight(workspace, route[-1], corner, (0, 1))[1:]
    # The grid only proposes. The same check as for any other route decides.
    return None if _objection(workspace, route) else route

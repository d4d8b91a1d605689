"""Finding a way round obstacles, on a grid of places that are worth turning at."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from probelab.common import Array, Position
from probelab.instruments.motion.kinematics import Pose
from probelab.instruments.motion.workspace import Workspace

_EVEN_STOPS = 9
_LEG_COST_MM = 0.5  # Prefers few legs among routes of about the same length.
_TINY_MM = 1e-9  # The graph takes a cost of zero for no edge.


def turning_points(workspace: Workspace, start: Pose, goal: Pose) -> list[Pose] | None:
    """Return the corners of the shortest free way on the grid, up to the goal, if there is one.

    Each place is three nodes: passing along the first axis, along the second, and at rest. So
    edges join only neighbours, and a leg of any length pays once for starting.
    """
    stops = [np.unique([start[i], goal[i], *_stops(workspace, i)]) for i in (0, 1)]
    shape = len(stops[0]), len(stops[1])
    nodes = np.arange(3 * math.prod(shape)).reshape(3, *shape)
    edges = [edge for index in (0, 1) for edge in _edges(workspace, index, stops, nodes, start)]
    tails, heads, costs = (np.concatenate(part) for part in zip(*edges, strict=True))
    first, node = (
        nodes[2, stops[0].searchsorted(pose[0]), stops[1].searchsorted(pose[1])]
        for pose in (start, goal)
    )
    graph = coo_array((costs, (tails, heads)), shape=(nodes.size, nodes.size)).tocsr()
    _, before = dijkstra(graph, indices=first, return_predecessors=True)
    corners = []
    while node != first:
        if node < 0:
            return None
        layer, row, column = np.unravel_index(node, nodes.shape)
        if layer == 2:
            corners.append((float(stops[0][row]), float(stops[1][column])))
        node = before[node]
    return corners[::-1]


def _edges(
    workspace: Workspace, index: int, stops: list[Array], nodes: Array, start: Pose
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the tails, heads and costs of the edges along one axis."""
    axis, along = workspace.kinematics.axes[index], stops[index]
    overshoots = np.round(along - axis.backlash, 9)
    marks = np.union1d(along, overshoots)
    at_stop, at_overshoot = marks.searchsorted(along), marks.searchsorted(overshoots)
    allowed = np.array([axis.allows(a) and axis.allows(b) for a, b in np.c_[along, overshoots]])
    for line, other in enumerate(stops[1 - index].tolist()):
        passing, resting = nodes[[index, 2]].take(line, axis=2 - index)
        leaving = start if other == start[1 - index] else None
        # Marks with the same count have no obstacle between them.
        obstacles = workspace.obstacles_passed(index, marks, other, leaving)
        free = np.diff(obstacles[at_stop]) == 0
        costs = np.diff(along)[free] * workspace.mm_per_unit(index, other) + _TINY_MM
        yield passing[:-1][free], passing[1:][free], costs
        yield passing[1:][free], passing[:-1][free], costs
        yield resting, passing, np.full(len(along), _LEG_COST_MM)
        ends = allowed & (obstacles[at_stop] == obstacles[at_overshoot])
        yield passing[ends], resting[ends], np.full(ends.sum(), _TINY_MM)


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

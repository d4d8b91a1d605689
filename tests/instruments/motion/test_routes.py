import itertools

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st

from probelab.common import AbortedError, Configuration, Position, UnsafeMoveError
from probelab.instruments import Control
from probelab.instruments.motion import Kinematics, Workspace, plan_route, plan_routes
from probelab.settings import Motion

WIDE = {"offset_mm": -8, "max_mm": 16}
CARTESIAN = Motion().changed(geometry="cartesian", y=WIDE, z=WIDE)


def route_between(motion, start, goal, **options):
    workspace = Workspace(motion)
    return plan_route(workspace, *map(workspace.kinematics.pose, (start, goal)), "Goal", **options)


def assert_safe(motion, route):
    """Walk the route in tiny steps, sharing no geometry with the planner."""
    polar = motion.geometry == "polar"
    axes = [
        axis.model_dump()
        for axis in ((motion.linear, motion.rotary) if polar else (motion.y, motion.z))
    ]
    axes = [{key.rsplit("_", 1)[0]: value for key, value in axis.items()} for axis in axes]
    for start, end in itertools.pairwise(route):
        assert (start[0] == end[0]) != (start[1] == end[1])
        motors = np.linspace(start, end, 3000).T
        for motor, axis in zip(motors, axes, strict=True):
            assert axis["min"] - 1e-9 <= motor.min() <= motor.max() <= axis["max"] + 1e-9
        a, b = (
            axis["offset"] + axis["direction"] * m for m, axis in zip(motors, axes, strict=True)
        )
        y, z = (a * np.cos(np.radians(b)), a * np.sin(np.radians(b))) if polar else (a, b)
        assert np.hypot(y, z).min() > motion.clearance_mm - 1e-3
        for zone in motion.keep_out:
            inside = (
                (zone.y_mm[0] < y) & (y < zone.y_mm[1]) & (zone.z_mm[0] < z) & (z < zone.z_mm[1])
            )
            assert not inside.any()
    for index, axis in enumerate(axes):
        steps = [step for step in np.diff(route, axis=0)[:, index] if step]
        if steps and axis["backlash"]:
            assert steps[-1] / axis["backlash"] > 1 - 1e-6


def test_motor_positions_follow_offset_and_direction():
    motion = Motion().changed(
        linear={"offset_mm": 12, "direction": -1},
        rotary={"offset_deg": 30, "direction": -1, "min_deg": 0, "max_deg": 360},
    )
    kinematics = Kinematics(motion)
    assert kinematics.pose(Position(4, 90)) == (8, 300)
    assert kinematics.position((8, 300)) == Position(4, 90)
    assert str(kinematics.pose(Position(12, 30))) == "(0.0, 0.0)"


def test_a_limit_is_refused_by_name_and_never_clamped():
    plan = [Configuration(6, Position(3, 0)), Configuration(7, Position(4.5, 90))]
    with pytest.raises(UnsafeMoveError) as refusal:
        plan_routes(Workspace(Motion().changed(rotary={"offset_deg": -7.5})), plan)
    assert str(refusal.value).startswith(
        "Configuration 7 (4.5 mm, 90°) needs the rotary axis at 97.5°, beyond its limit of 95°.\n"
        "Nothing has moved."
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"clearance_mm": 3.5}, "inside the clearance"),
        ({"keep_out": [{"name": "wall", "y_mm": (2, 4), "z_mm": (-1, 1)}]}, "zone 'wall'"),
        ({"rotary": {"backlash_deg": 6}}, "to take up backlash"),
    ],
)
def test_an_unsafe_place_is_refused(changes, cause):
    with pytest.raises(UnsafeMoveError, match=cause):
        route_between(Motion().changed(**changes), Position(5, 45), Position(3, 0))


def test_a_move_through_the_fixed_probe_goes_round_it():
    route = route_between(CARTESIAN, Position(3, 0), Position(3, 180))
    assert len(route) == 4
    assert_safe(CARTESIAN, route)


def test_a_move_with_no_way_round_is_refused():
    narrow = CARTESIAN.changed(z={"min_mm": 7.5, "max_mm": 8.5})
    with pytest.raises(UnsafeMoveError, match=r"cannot be reached.*within 0 mm of each other"):
        route_between(narrow, Position(3, 0), Position(3, 180))


def test_an_arc_does_not_cut_a_zone_thinner_than_its_chords():
    motion = Motion().changed(keep_out=[{"y_mm": (2.8280, 2.8281), "z_mm": (2, 3.5)}])
    route = route_between(motion, Position(4, 0), Position(4, 90))
    assert len(route) > 2
    assert_safe(motion, route)


def test_an_axis_that_is_in_place_still_takes_up_unknown_slack():
    motion = Motion().changed(linear={"backlash_mm": 0.2})
    route = route_between(motion, Position(3, 0), Position(3, 45), slack_axes=(0, 1))
    assert route == [(1, 0), (1, 45), (0.8, 45), (1, 45)]


def test_a_probe_that_stands_too_near_may_only_leave():
    motion = CARTESIAN.changed(clearance_mm=2)
    route = route_between(motion, Position(1, 0), Position(3, 180))
    workspace = Workspace(motion)
    path = np.vstack(
        [workspace.kinematics.yz_mm(np.linspace(*leg)) for leg in itertools.pairwise(route)]
    )
    assert np.linalg.norm(path, axis=1).min() >= 1 - 1e-3


places = st.builds(Position, st.floats(2.5, 7), st.floats(-170, 170))
zones = st.builds(
    lambda y, z, dy, dz: {"y_mm": (y, y + dy), "z_mm": (z, z + dz)},
    *[st.floats(-6, 5)] * 2,
    *[st.floats(0.01, 3)] * 2,
)


@pytest.mark.parametrize("geometry", ["polar", "cartesian"])
@given(places, places, st.lists(zones, max_size=3), st.sampled_from([0, 0.3, -0.3]))
def test_every_route_is_safe_along_its_whole_path(geometry, start, goal, keep_out, backlash):
    motion = CARTESIAN.changed(
        geometry=geometry,
        clearance_mm=2,
        keep_out=keep_out,
        linear={"backlash_mm": backlash},
        rotary={"min_deg": -180, "max_deg": 180, "backlash_deg": 5 * backlash, "direction": -1},
        y={"backlash_mm": backlash},
        z={"backlash_mm": -backlash},
    )
    try:
        route = route_between(motion, start, goal)
    except UnsafeMoveError:
        assume(False)
    assert route[-1] == Kinematics(motion).pose(goal)
    assert_safe(motion, route)


def test_a_way_is_found_through_a_maze_of_twenty_walls():
    walls = [
        {"y_mm": (1.3 + 0.3 * n, 1.35 + 0.3 * n), "z_mm": (-9, 6) if n % 2 else (-6, 9)}
        for n in range(20)
    ]
    motion = CARTESIAN.changed(keep_out=walls)
    route = route_between(motion, Position(3, 180), Position(7.5, 0))
    assert_safe(motion, route)
    assert len(route) > 40


def test_checking_a_plan_can_be_cancelled():
    control = Control()
    control.abort()
    with pytest.raises(AbortedError):
        plan_routes(Workspace(Motion()), [Configuration(1, Position(3, 0))], poll=control.wait)

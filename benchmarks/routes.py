"""Refusing a place that is walled in, among the most keep-out zones that are allowed."""

import time
from contextlib import suppress

import numpy as np

from benchmarks.harness import report
from probelab.common import Position, UnsafeMoveError
from probelab.instruments.motion import Workspace, plan_route
from probelab.settings import Motion

WALLS = [((3, 5), (3, 3.1)), ((3, 5), (4.9, 5)), ((3, 3.1), (3, 5)), ((4.9, 5), (3, 5))]
STAGES = {
    "cartesian": {"geometry": "cartesian"} | {n: {"max_mm": 14, "backlash_mm": 0.02} for n in "yz"},
    "polar": {"linear": {"backlash_mm": 0.02}, "rotary": {"backlash_deg": 0.2}},
    "polar, 100 mm and 720°": {
        "linear": {"max_mm": 100},
        "rotary": {"min_deg": -360, "max_deg": 360},
    },
}


def main() -> None:
    corners = np.random.default_rng(0).uniform(5.5, 8.3, (16, 2)).tolist()
    boxes = WALLS + [((y, y + 0.07), (z - 5, z - 4.91)) for y, z in corners]
    zones = [{"y_mm": y, "z_mm": z} for y, z in boxes]
    for name, stage in STAGES.items():
        workspace = Workspace(Motion().changed(keep_out=zones, **stage))
        start, goal = map(workspace.kinematics.pose, (Position(3, 0), Position.from_yz(4, 4)))
        began = time.process_time()
        with suppress(UnsafeMoveError):
            plan_route(workspace, start, goal, "The goal")
            raise SystemExit("A way was found through a wall.")
        report(f"Refusal with 20 zones, {name} (s of CPU)", time.process_time() - began, at_most=2)


if __name__ == "__main__":
    main()

from .carrier import (
    Carrier as Carrier,
    Whereabouts as Whereabouts,
    require_safe_home as require_safe_home,
    stuck_in_plume as stuck_in_plume,
)
from .homing import HomingRecord as HomingRecord
from .insertion import Inserter as Inserter
from .kinematics import Kinematics as Kinematics, Pose as Pose
from .mover import Mover as Mover
from .routes import Route as Route, plan_route as plan_route, plan_routes as plan_routes
from .workspace import Workspace as Workspace

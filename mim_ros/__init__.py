"""Online trajectory generation by the manifold-intercept method."""

from mim_ros.config.library import Config
from mim_ros.core.errors import InfeasibleError, InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Fate, Goal, Mode, Settings, Status
from mim_ros.planning.batch import plan_many
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import ArcMove, JointMove, LineMove
from mim_ros.planning.planner import Planner
from mim_ros.planning.profile import Profile, plan_axis
from mim_ros.planning.trajectory import Trajectory
from mim_ros.planning.waypoints import Waypoint
from mim_ros.robot.robot import Robot

__all__ = [
    "ArcMove",
    "Config",
    "Fate",
    "Generator",
    "Goal",
    "InfeasibleError",
    "InvalidInputError",
    "JointMove",
    "Limits",
    "LineMove",
    "Mode",
    "NoPlanFoundError",
    "Planner",
    "PlanningError",
    "Profile",
    "Robot",
    "Settings",
    "Status",
    "Trajectory",
    "Waypoint",
    "plan_axis",
    "plan_many",
]

"""Online trajectory generation by the manifold-intercept method."""

from mim_ros.core.errors import InfeasibleError, InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.profile import Profile, plan_axis
from mim_ros.motion.batch import plan_many
from mim_ros.motion.generator import Generator
from mim_ros.motion.goal import Fate, Goal, Mode, Settings, Status
from mim_ros.motion.limits import Limits
from mim_ros.motion.planner import Planner
from mim_ros.motion.trajectory import Trajectory
from mim_ros.motion.waypoints import Waypoint

__all__ = [
    "Fate",
    "Generator",
    "Goal",
    "InfeasibleError",
    "InvalidInputError",
    "Limits",
    "Mode",
    "NoPlanFoundError",
    "Planner",
    "PlanningError",
    "Profile",
    "Settings",
    "Status",
    "Trajectory",
    "Waypoint",
    "plan_axis",
    "plan_many",
]

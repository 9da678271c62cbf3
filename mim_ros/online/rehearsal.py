"""Plan moves as an idle generator's queue would run them, at full speed, with no generator."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from mim_ros.online.goal import Settings
from mim_ros.online.pose_target import as_box
from mim_ros.online.queueing import arm_columns
from mim_ros.online.rules import Rules
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import Move
from mim_ros.planning.moves.tracing import check_in_box, name_of
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.planner import Planner
from mim_ros.robot.robot import Robot


def queue_limits(limits: Limits, robot: Robot | None, settings: Settings) -> Limits:
    """Return the limits of the joints that moves are for."""
    return limits.select(list(arm_columns(Rules(limits, robot=robot), settings)))


def rehearse(
    limits: Limits, robot: Robot | None, settings: Settings, start: ArrayLike, moves: Sequence[Move]
) -> PathTrajectory:
    """`start` and the result are for the queue's joints. It raises as `Planner.plan_moves` does."""
    motion = Planner(queue_limits(limits, robot, settings), robot=robot).plan_moves(start, moves)
    for index, traced in enumerate(motion.route.program.traces):
        check_in_box(traced, as_box(settings.tool_box), name_of(moves[index], index))
    return motion

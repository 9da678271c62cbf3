"""Preview a list of moves: plan it as an idle generator would, at full speed."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from mim_ros.online.commands.queue import arm_columns
from mim_ros.online.goal import Settings
from mim_ros.online.requests.pose_target import as_box
from mim_ros.planning.constraints import Constraints, fitted_robot
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import Move
from mim_ros.planning.moves.tracing import check_in_box, name_of
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.planner import Planner
from mim_ros.robot.robot import Robot


def queue_limits(limits: Limits, robot: Robot | None, settings: Settings) -> Limits:
    """Return the limits of the joints that moves are for."""
    return limits.select(
        list(arm_columns(Constraints(limits, robot and fitted_robot(robot, limits)), settings))
    )


def preview_moves(
    limits: Limits, robot: Robot | None, settings: Settings, start: ArrayLike, moves: Sequence[Move]
) -> PathMotion:
    """Return the motion that the queue would run from `start`.

    `start` and the result cover only the queue's joints. Errors are as for `Planner.plan_moves`.
    """
    motion = Planner(queue_limits(limits, robot, settings), robot=robot).plan_moves(start, moves)
    for index, traced in enumerate(motion.request.program.traces):
        check_in_box(traced, as_box(settings.tool_box), name_of(moves[index], index))
    return motion

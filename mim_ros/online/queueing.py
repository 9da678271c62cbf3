"""The door for queued moves. Their geometry is checked when they are planned, off the tick."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mim_ros.core.errors import InvalidInputError
from mim_ros.online.arm import Arm
from mim_ros.online.goal import Goal, Settings
from mim_ros.online.pose_target import as_box
from mim_ros.online.requests import Columns, MovesRequest, QueuedMove
from mim_ros.online.rules import Rules
from mim_ros.planning.moves.kinds import Move
from mim_ros.planning.moves.tracing import checked_move, name_of

MAX_QUEUED = 200  # moves that are not yet reached; each new one has them all planned again


def arm_columns(rules: Rules, settings: Settings) -> Columns:
    """Return the joints that moves and poses are for. A gripper stays free for its own goals."""
    names = rules.limits.names
    if robot := rules.robot:
        return tuple(axis for axis in range(len(names)) if robot.is_driven[axis])
    others = [axis for axis, name in enumerate(names) if name not in settings.independent_joints]
    return tuple(others or range(len(names)))


@dataclass(frozen=True)
class MoveGoal(Goal):
    """What stands for a move in its statuses. `move` is the very object that was enqueued."""

    move: Move | None = field(default=None, compare=False)


def goal_of(move: Move, names: Sequence[str] = ()) -> Goal:
    return MoveGoal(id=str(getattr(move, "id", "")), joint_names=names, move=move)


def moves_request(moves: Sequence[Move], number: int, arm: Arm, settings: Settings) -> MovesRequest:
    """Check some moves, which get the numbers from `number` on."""
    columns, limits = arm_columns(arm.rules, settings), arm.rules.limits
    queued = [one for one in arm.requests() if isinstance(one, MovesRequest)]
    if sum(len(one.moves) for one in queued) + len(moves) > MAX_QUEUED:
        raise InvalidInputError(f"the queue holds {MAX_QUEUED} moves at most")
    names = [limits.names[column] for column in columns]
    request = MovesRequest(
        columns=columns,
        number=number,
        queue=number,
        moves=[],
        running=[],
        box=as_box(settings.tool_box),
    )
    planners = arm.rules.planners(request, "quick")
    for index, move in enumerate(moves):
        place = index if len(moves) > 1 else None
        checked = checked_move(move, planners.full, planners.robot, name_of(move, place))
        request.moves.append(
            QueuedMove(number + index, number, place, goal_of(move, names), checked)
        )
    if isinstance(before := arm.newest_for(request), MovesRequest):
        request.queue, request.running = before.queue, before.running
    request.goal = request.moves[0].goal
    return request

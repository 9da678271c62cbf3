"""The `~/run_moves` action: a list of moves for the queue, with feedback and cancelling."""

import math
from typing import Any

import numpy as np

from mim_ros.action import RunMoves
from mim_ros.core.errors import PlanningError
from mim_ros.core.geometry import project
from mim_ros.core.inputs import Array
from mim_ros.online.commands.queue import MoveGoal
from mim_ros.online.goal import Status
from mim_ros.planning.moves.kinds import Move
from mim_ros.ros.actions.run import Host, Run
from mim_ros.ros.outputs.statuses import status_message


def _nearest(trail: Array) -> Array:
    """Return the offset of zero from the nearest of the straight segments between some rows."""
    points = project(0 * trail[0], trail[:-1], trail[1:])[0]
    return points[np.abs(points).max(axis=1).argmin()]


class MovesRun(Run):
    """The run of a `~/run_moves` goal."""

    def __init__(self, handle: Any, host: Host) -> None:
        super().__init__(handle, host, "run_moves", host.dispatcher.generator.queue_joints)
        self._whole = MoveGoal(id=self._name)  # stands for a list that cannot be read
        self._moves, self._passed = list[Move](), 0
        self._unpassed: set[int] = set()  # the ids of those objects
        self._trail: list[Array] = []  # the setpoints since the last move was reached

    def _submit(self, stepped: float) -> None:
        try:
            self._moves = self._host.dispatcher.moves_of(self.handle.request.program, stepped)
        except PlanningError as error:
            self._host.dispatcher.reject_list(self.handle.request.program, self._whole, error)
        else:
            self._unpassed = set(map(id, self._moves))
            self._generator.enqueue(*self._moves)

    def _owns(self, status: Status) -> bool:
        return (
            status.goal is self._whole or id(getattr(status.goal, "move", None)) in self._unpassed
        )

    def _passes(self) -> bool:
        self._unpassed.remove(id(self._moves[self._passed]))
        self._passed += 1
        self._trail = [self._setpoint()]
        return not self._unpassed

    def _cancel(self) -> None:
        if self._moves:
            self._generator.cancel(self._moves[-1])

    def _is_replaced_by(self, status: Status) -> bool:
        """Later moves go on along the way; any other goal leaves it."""
        return not isinstance(status.goal, MoveGoal) and super()._is_replaced_by(status)

    def _setpoint(self) -> Array:
        assert self._generator.state is not None
        return self._generator.state[0].copy()

    def _off_goal(self) -> str | None:
        """With more moves queued, the arm never rests at the end, so it has arrived once it is near
        any setpoint since then.
        """
        generator, tolerance = self._generator, self._host.values["goal_tolerance"]
        names, joints = generator.limits.names, self._joints
        self._trail.append(self._setpoint())
        errors = np.array(self._trail) - generator.feedback.position
        turning = np.isin(names, generator.settings.continuous_joints)
        errors -= turning * math.tau * np.round(errors[-1] / math.tau)
        error = np.abs(_nearest(errors[:, [names.index(name) for name in joints]]))
        if error.max() <= tolerance:
            return None
        return (
            f"{joints[int(error.argmax())]} is {error.max():.4g} from its setpoint, "
            f"over the tolerance of {tolerance:g}"
        )

    def feedback(self) -> Any:
        if self._generator.state is None or not self._moves:
            return None
        feedback = RunMoves.Feedback(passed=self._passed, remaining=self._generator.remaining)
        feedback.move_id = self._moves[self._passed].id if self._unpassed else ""
        feedback.position = self._setpoint().tolist()
        return feedback

    def result(self, status: Status) -> Any:
        message = status_message(status, self._host.clock.now())
        return RunMoves.Result(status=message, passed=self._passed)

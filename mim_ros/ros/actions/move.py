"""The `~/move` action: a position goal, with feedback and cancelling."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mim_ros.action import Move
from mim_ros.online.goal import Fate, Goal, Mode, Status
from mim_ros.online.inputs.messages import age_of, from_goal
from mim_ros.ros.actions.run import Host, Run
from mim_ros.ros.outputs.statuses import status_message

Tolerances = Mapping[tuple[str, int], float]  # by joint and derivative


class GoalRun(Run):
    """The run of one `Goal`. `stamped` is the message that has its stamp."""

    def __init__(self, handle: Any, host: Host, goal: Goal, stamped: Any) -> None:
        super().__init__(handle, host, goal.id, goal.joint_names)
        self._goal, self._stamped = goal, stamped

    def _submit(self, stepped: float) -> None:
        self._generator.submit(self._goal, age_of(self._stamped, stepped))

    def _owns(self, status: Status) -> bool:
        return status.goal is self._goal

    def _cancel(self) -> None:
        self._generator.cancel(self._goal)

    def _off_goal(self) -> str | None:
        return self._off({}, self._host.values["goal_tolerance"])

    def _off(self, allowed: Tolerances, distance: float) -> str | None:
        """Name the first joint that is outside its tolerance. `distance` is the default one."""
        generator, feedback = self._generator, self._generator.feedback
        assert generator.state is not None
        errors = (
            feedback.errors(generator.state[0], generator.settings),
            abs(generator.state[1] - feedback.velocity),
        )
        for k, what in enumerate(("from its setpoint", "off in velocity")):
            for name, error in zip(feedback.joints, errors[k], strict=True):
                tolerance = allowed.get((name, k), math.inf if k else distance)
                if name in self._joints and error > tolerance:
                    return f"{name} is {error:.4g} {what}, over the tolerance of {tolerance:g}"
        return None


class MoveRun(GoalRun):
    """The run of a `~/move` goal."""

    def __init__(self, handle: Any, host: Host) -> None:
        message = handle.request.goal
        goal = replace(from_goal(message), id=message.id or bytes(handle.goal_id.uuid).hex())
        super().__init__(handle, host, goal, message)

    def _submit(self, stepped: float) -> None:
        if self._goal.mode == Mode.POSITION:
            super()._submit(stepped)
        else:
            self.end(Fate.REJECTED, "the action takes position goals; stream others to ~/goal")

    def feedback(self) -> Any:
        if (state := self._generator.state) is None:
            return None
        return Move.Feedback(position=state[0].tolist(), remaining=self._generator.remaining)

    def result(self, status: Status) -> Any:
        return Move.Result(status=status_message(status, self._host.clock.now()))

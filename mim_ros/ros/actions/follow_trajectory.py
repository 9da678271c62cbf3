"""The FollowJointTrajectory action, for MoveIt. Importing this needs control_msgs."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.action import GoalResponse

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import columns_of
from mim_ros.online.goal import Fate, Status
from mim_ros.online.inputs.messages import age_of, from_trajectory, seconds
from mim_ros.ros.actions.move import GoalRun, Tolerances
from mim_ros.ros.actions.run import Host
from mim_ros.ros.actions.runs import Runs

Result = FollowJointTrajectory.Result
_NAME = "follow_joint_trajectory"


def serve_trajectories(runs: Runs, host: Host, is_starting: Callable[[], bool]) -> None:
    judge = partial(_judge, host, is_starting)
    name = host.values["trajectory_action"]
    runs.serve(FollowJointTrajectory, name, TrajectoryRun, goal_callback=judge)


def _tolerances(entries: Any, joints: Sequence[str]) -> Tolerances:
    """Zero means the default, and a negative value no tolerance at all."""
    columns_of([entry.name for entry in entries], joints)
    return {
        (entry.name, k): value if value > 0 else math.inf
        for entry in entries
        for k, value in enumerate((entry.position, entry.velocity))
        if value
    }


def _judge(host: Host, is_starting: Callable[[], bool], request: Any) -> Any:
    """A rejection carries no reason, so that goes to `~/status`."""
    generator = host.dispatcher.generator
    try:
        if request.multi_dof_trajectory.points:
            raise InvalidInputError("multi-DOF trajectories are not supported")
        goal = from_trajectory(request.trajectory, _NAME)
        age = age_of(request.trajectory, host.clock.now() * 1e-9)
        if 0 < goal.min_duration < age:
            raise InvalidInputError(f"the trajectory ended {age - goal.min_duration:.3f} s ago")
        if not is_starting():  # else it waits, and is checked when it is submitted
            generator.check(goal, age)
        for entries in (request.goal_tolerance, request.path_tolerance):
            _tolerances(entries, generator.limits.names)
    except PlanningError as error:
        generator.report(Status(_NAME, Fate.REJECTED, str(error)))
        return GoalResponse.REJECT
    return GoalResponse.ACCEPT


class TrajectoryRun(GoalRun):
    """The run of a FollowJointTrajectory goal, with its own tolerances."""

    def __init__(self, handle: Any, host: Host) -> None:
        request = handle.request
        goal = from_trajectory(request.trajectory, bytes(handle.goal_id.uuid).hex())
        super().__init__(handle, host, goal, request.trajectory)
        joints = self._generator.limits.names
        self._goal_tolerances = _tolerances(request.goal_tolerance, joints)
        self._path_tolerances = _tolerances(request.path_tolerance, joints)
        self._allowed_delay = seconds(request.goal_time_tolerance)
        self._deadline = math.inf  # on the generator's clock
        self._violation: int | None = None  # the error code of a tolerance that it is outside

    def _submit(self, stepped: float) -> None:
        if self._allowed_delay > 0 and self._goal.min_duration:
            began = self._generator.time - age_of(self._stamped, stepped)
            self._deadline = began + self._goal.min_duration + self._allowed_delay
        super()._submit(stepped)

    @property
    def _is_late(self) -> bool:
        generator = self._generator
        if generator.override < 1 or generator.time_scale < 1:
            self._deadline = math.inf  # whoever slowed the arm knows that it will be late
        return generator.time > self._deadline

    @property
    def _arrives_too_late(self) -> bool:
        if self._allowed_delay == 0:
            return self._has_waited_enough
        return self._is_late or 0 < self._allowed_delay < self._generator.time - self._waits_since

    def _supervise(self) -> None:
        if off := self._off(self._path_tolerances, math.inf):
            self._violation = Result.PATH_TOLERANCE_VIOLATED
            self._generator.cancel(self._goal, off)
        elif self._is_late:
            self._violation = Result.GOAL_TOLERANCE_VIOLATED
            reason = "the limits do not allow it to arrive within goal_time_tolerance"
            self._generator.cancel(self._goal, reason)

    def _off_goal(self) -> str | None:
        off = self._off(self._goal_tolerances, self._host.values["goal_tolerance"])
        self._violation = Result.GOAL_TOLERANCE_VIOLATED if off else None
        return off

    def feedback(self) -> Any:
        generator = self._generator
        if generator.state is None:
            return None
        feedback = FollowJointTrajectory.Feedback(joint_names=list(generator.limits.names))
        stamp = feedback.header.stamp
        stamp.sec, stamp.nanosec = divmod(self._host.clock.now(), 10**9)
        feedback.desired.positions, feedback.desired.velocities = generator.state[:2].tolist()
        feedback.actual.positions = generator.feedback.position
        feedback.error.positions = (generator.state[0] - generator.feedback.position).tolist()
        if not math.isnan(sum(velocities := generator.feedback.velocity)):
            feedback.actual.velocities = velocities
            feedback.error.velocities = (generator.state[1] - velocities).tolist()
        return feedback

    def result(self, status: Status) -> Any:
        if status.state == Fate.FAULT:
            code = Result.PATH_TOLERANCE_VIOLATED
        elif status.state == Fate.REACHED or self.handle.is_cancel_requested:
            code = Result.SUCCESSFUL
        elif status.state == Fate.STOPPED and self._violation:
            code = self._violation
        elif "max_goal_age" in status.reason:
            code = Result.OLD_HEADER_TIMESTAMP
        else:  # the real controller answers so too when a newer goal replaces this one
            code = Result.INVALID_GOAL
        return Result(error_code=code, error_string=status.reason)

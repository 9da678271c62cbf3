"""The FollowJointTrajectory action, for MoveIt. Importing this needs control_msgs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.action import GoalResponse

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Fate, Goal, Status
from mim_ros.online.inputs.messages import age_of, from_trajectory, seconds
from mim_ros.online.validation import columns_of
from mim_ros.ros.actions.runs import Run, Runs, Tolerances
from mim_ros.ros.clock import PlanClock

Result = FollowJointTrajectory.Result


def _tolerances(entries: Any, joints: Sequence[str]) -> Tolerances:
    """Zero means the default, and a negative value no tolerance at all."""
    columns_of([entry.name for entry in entries], joints)
    return {
        (entry.name, k): value if value > 0 else math.inf
        for entry in entries
        for k, value in enumerate((entry.position, entry.velocity))
        if value
    }


def _error_code(run: Run, status: Status) -> int:
    if status.state == Fate.REACHED or run.handle.is_cancel_requested:
        return int(Result.SUCCESSFUL)
    if run.violation == "GOAL":
        return int(Result.GOAL_TOLERANCE_VIOLATED)
    if run.violation or status.state == Fate.FAULT:
        return int(Result.PATH_TOLERANCE_VIOLATED)
    # The real controller answers so too when a newer goal replaces this one.
    return int(
        Result.OLD_HEADER_TIMESTAMP if "max_goal_age" in status.reason else Result.INVALID_GOAL
    )


class TrajectoryAction:
    def __init__(
        self, runs: Runs, generator: Generator, clock: PlanClock, values: Mapping[str, Any]
    ) -> None:
        self._runs, self._generator, self._clock, self._values = runs, generator, clock, values
        runs.serve(
            FollowJointTrajectory,
            values["trajectory_action"],
            self._execute,
            goal_callback=self._judge,
        )

    def _goal(self, request: Any, goal_id: str) -> tuple[Goal, float]:
        if request.multi_dof_trajectory.points:
            raise InvalidInputError("multi-DOF trajectories are not supported")
        trajectory = request.trajectory
        return from_trajectory(trajectory, goal_id), age_of(trajectory, self._clock.now() * 1e-9)

    def _judge(self, request: Any) -> Any:
        """A rejection carries no reason, so that goes to `~/status`."""
        generator = self._generator
        try:
            goal, age = self._goal(request, "follow_joint_trajectory")
            if 0 < goal.min_duration < age:
                raise InvalidInputError(f"the trajectory ended {age - goal.min_duration:.3f} s ago")
            generator.check(goal, age)
            for entries in (request.goal_tolerance, request.path_tolerance):
                _tolerances(entries, generator.limits.names)
        except PlanningError as error:
            generator.report(Status("follow_joint_trajectory", Fate.REJECTED, str(error)))
            return GoalResponse.REJECT
        return GoalResponse.ACCEPT

    def _report(self, handle: Any) -> None:
        generator = self._generator
        assert generator.state is not None
        feedback = FollowJointTrajectory.Feedback(joint_names=list(generator.limits.names))
        feedback.header.stamp.sec, feedback.header.stamp.nanosec = divmod(self._clock.now(), 10**9)
        feedback.desired.positions, feedback.desired.velocities = generator.state[:2].tolist()
        feedback.actual.positions = generator.feedback.position
        feedback.error.positions = (generator.state[0] - generator.feedback.position).tolist()
        if not math.isnan(sum(velocities := generator.feedback.velocity)):
            feedback.actual.velocities = velocities
            feedback.error.velocities = (generator.state[1] - velocities).tolist()
        handle.publish_feedback(feedback)

    async def _execute(self, handle: Any) -> Any:
        request, joints = handle.request, self._generator.limits.names
        goal, age = self._goal(request, bytes(handle.goal_id.uuid).hex())
        allowed = seconds(request.goal_time_tolerance)
        run = Run(
            handle,
            goal,
            lambda: self._report(handle),
            math.inf if allowed < 0 else allowed or self._values["goal_time_tolerance"],
            self._values["goal_tolerance"],
            _tolerances(request.goal_tolerance, joints),
            _tolerances(request.path_tolerance, joints),
        )
        if allowed > 0 and goal.min_duration:
            run.deadline = self._generator.time - age + goal.min_duration + allowed
        status = await self._runs.execute(run, request.trajectory)
        return Result(error_code=_error_code(run, status), error_string=status.reason)

"""The `~/move` and FollowJointTrajectory actions. Success waits for the measured state."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future

from mim_ros.action import Move
from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.online.goal import Fate, Goal, Mode, Status
from mim_ros.online.inputs.messages import age_of, goal_from_message, goal_from_trajectory, seconds

_CHECK_PERIOD = 0.02


@dataclass(eq=False)
class _Run:
    handle: Any
    goal: Goal
    report: Callable[[], None]
    patience: float
    tolerances: dict[str, float] = field(default_factory=dict)
    path_tolerances: dict[str, float] = field(default_factory=dict)
    ended: Future = field(default_factory=Future)
    reached_at: float | None = None
    failure: str = "INVALID_GOAL"  # FollowJointTrajectory's name for how it would fail now


def _tolerances(entries: Any) -> dict[str, float]:
    """Zero means the default, and a negative value no tolerance at all."""
    return {e.name: e.position if e.position > 0 else np.inf for e in entries if e.position}


class Actions:
    def __init__(self, node: Any) -> None:
        self._node, self._generator = node, node.generator
        self._runs: list[_Run] = []
        self._timer = node.create_timer(_CHECK_PERIOD, self._check, autostart=False)
        self._servers = [self._serve(Move, "~/move", self._move)]
        if find_spec("control_msgs"):
            from control_msgs.action import FollowJointTrajectory

            self._follow_type = FollowJointTrajectory
            self._servers.append(
                self._serve(FollowJointTrajectory, node.values["trajectory_action"], self._follow)
            )

    @property
    def busy(self) -> bool:
        return bool(self._runs)

    def _serve(self, kind: Any, name: str, execute: Callable[..., Any]) -> ActionServer:
        return ActionServer(
            self._node,
            kind,
            name,
            execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=30,
        )

    def on_status(self, status: Status) -> None:
        for run in self._runs:
            if run.ended.done():
                continue
            if status.goal is not run.goal:
                if run.reached_at is not None and status.state in (Fate.ACCEPTED, Fate.FAULT):
                    fate = Fate.FAULT if status.state == Fate.FAULT else Fate.PREEMPTED
                    run.ended.set_result(
                        Status(run.goal.id, fate, status.reason or "a newer goal came")
                    )
            elif status.state == Fate.REACHED:
                run.reached_at = self._generator.time
            elif status.state == Fate.ACCEPTED:
                run.failure = "PATH_TOLERANCE_VIOLATED"
            else:
                run.ended.set_result(status)

    def _check(self) -> None:
        for run in self._runs:
            if not run.ended.done() and self._generator.state is not None:
                run.report()
                self._judge(run)
        if not self._runs:
            self._timer.cancel()

    def _judge(self, run: _Run) -> None:
        generator, arrived = self._generator, run.reached_at is not None
        assert generator.state is not None
        errors = generator.feedback.errors(generator.state[0], generator.settings)
        allowed = run.tolerances if arrived else run.path_tolerances
        default = self._node.values["goal_tolerance"] if arrived else np.inf
        off = [
            f"{name} is {error:.4g} from its setpoint, over the tolerance of "
            f"{allowed.get(name, default):g}"
            for name, error in zip(generator.limits.names, errors, strict=True)
            if error > allowed.get(name, default)
        ]
        if run.reached_at is None:
            if run.handle.is_cancel_requested or off:
                generator.stop(off[0] if off else "stop requested")
        elif not off:
            run.ended.set_result(Status(run.goal.id, Fate.REACHED))
        elif run.handle.is_cancel_requested or generator.time - run.reached_at > run.patience:
            run.failure = "GOAL_TOLERANCE_VIOLATED"
            run.ended.set_result(Status(run.goal.id, Fate.STOPPED, off[0]))

    async def _execute(self, run: _Run, age: float) -> Status:
        self._runs.append(run)
        self._timer.reset()
        self._node.submit(run.goal, age)
        status: Status = await run.ended
        self._runs.remove(run)
        if status.state == Fate.REACHED:
            run.handle.succeed()
        elif run.handle.is_cancel_requested:
            run.handle.canceled()
        else:
            run.handle.abort()
        return status

    async def _move(self, handle: Any) -> Any:
        message, generator = handle.request.goal, self._generator
        goal = replace(
            goal_from_message(message), id=message.id or bytes(handle.goal_id.uuid).hex()
        )
        if goal.mode != Mode.POSITION:
            handle.abort()
            status = Status(
                goal.id, Fate.REJECTED, "the action takes position goals; stream others to ~/goal"
            )
            return Move.Result(status=self._node.status_message(status))

        def report() -> None:
            assert generator.state is not None
            handle.publish_feedback(
                Move.Feedback(position=generator.state[0].tolist(), remaining=generator.remaining)
            )

        run = _Run(handle, goal, report, self._node.values["goal_time_tolerance"])
        status = await self._execute(run, age_of(message.header, self._node.now()))
        return Move.Result(status=self._node.status_message(status))

    async def _follow(self, handle: Any) -> Any:
        request, generator, kind = handle.request, self._generator, self._follow_type
        try:
            if request.multi_dof_trajectory.points:
                raise InvalidInputError("multi-DOF trajectories are not supported")
            goal, age = goal_from_trajectory(
                request.trajectory, bytes(handle.goal_id.uuid).hex(), self._node.now()
            )
        except PlanningError as error:
            handle.abort()
            return kind.Result(error_code=kind.Result.INVALID_GOAL, error_string=str(error))

        def report() -> None:
            assert generator.state is not None
            feedback = kind.Feedback(joint_names=list(generator.limits.names))
            feedback.header.stamp = self._node.get_clock().now().to_msg()
            feedback.desired.positions, feedback.desired.velocities = generator.state[:2].tolist()
            feedback.actual.positions = generator.feedback.position
            feedback.error.positions = (generator.state[0] - generator.feedback.position).tolist()
            handle.publish_feedback(feedback)

        patience = seconds(request.goal_time_tolerance) or self._node.values["goal_time_tolerance"]
        run = _Run(
            handle,
            goal,
            report,
            patience,
            _tolerances(request.goal_tolerance),
            _tolerances(request.path_tolerance),
        )
        if not set(goal.joint_names) <= set(generator.limits.names):
            run.failure = "INVALID_JOINTS"
        elif 0 < generator.settings.max_goal_age < age:
            run.failure = "OLD_HEADER_TIMESTAMP"
        status = await self._execute(run, age)
        code = "SUCCESSFUL" if status.state == Fate.REACHED else run.failure
        return kind.Result(error_code=getattr(kind.Result, code), error_string=status.reason)

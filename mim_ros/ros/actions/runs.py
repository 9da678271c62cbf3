"""An action's goal from its submission to its result. Success waits for the measured state."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from mim_ros.online.generator import Generator
from mim_ros.online.goal import NEWER_GOAL, Fate, Goal, Status
from mim_ros.ros.outputs.reporter import try_reporting

CHECK_PERIOD = 0.02  # seconds between feedback messages and checks of the tolerances
_RESULT_TIMEOUT = 30  # seconds for which a result is kept

Tolerances = Mapping[tuple[str, int], float]  # by joint and derivative


@dataclass(eq=False)
class Run:
    handle: Any
    goal: Goal
    report: Callable[[], None]
    patience: float  # seconds after its setpoints have arrived
    default_tolerance: float
    goal_tolerances: Tolerances = field(default_factory=dict)
    path_tolerances: Tolerances = field(default_factory=dict)
    deadline: float = math.inf  # on the generator's clock
    ended: Future = field(default_factory=Future)
    reached: Status | None = None
    reached_at: float = math.inf
    violation: str = ""  # "PATH" or "GOAL", if such a tolerance ended it


def share_a_joint(names: Sequence[str], other: Goal | None) -> bool:
    if other is None or not (len(names) and len(other.joint_names)):
        return True
    return not set(names).isdisjoint(other.joint_names)


def conclude(handle: Any, status: Status) -> None:
    if status.state == Fate.REACHED:
        handle.succeed()
    elif handle.is_cancel_requested:
        handle.canceled()
    else:
        handle.abort()


class Runs:
    """`submit` takes a goal, and the message that has its stamp."""

    def __init__(
        self, node: Node, generator: Generator, submit: Callable[[Goal, Any], None]
    ) -> None:
        self._node, self._generator, self._submit = node, generator, submit
        self._runs: list[Run] = []
        self._servers: list[ActionServer] = []
        self._timer = node.create_timer(CHECK_PERIOD, self._check)  # it stops itself when idle

    @property
    def busy(self) -> bool:
        return bool(self._runs)

    def serve(self, kind: Any, name: str, execute: Callable[..., Any], **options: Any) -> None:
        options |= {
            "cancel_callback": lambda _: CancelResponse.ACCEPT,
            "result_timeout": _RESULT_TIMEOUT,
        }
        self._servers.append(ActionServer(self._node, kind, name, execute, **options))

    async def execute(self, run: Run, stamped: Any) -> Status:
        self._runs.append(run)
        self._timer.reset()
        self._submit(run.goal, stamped)
        status: Status = await run.ended
        self._runs.remove(run)
        conclude(run.handle, status)
        return status

    def on_status(self, status: Status) -> None:
        for run in self._runs:
            if run.ended.done():
                continue
            if status.goal is not run.goal:
                takes_over = status.state == Fate.ACCEPTED and share_a_joint(
                    run.goal.joint_names, status.goal
                )
                if run.reached and (takes_over or status.state == Fate.FAULT):
                    fate = Fate.FAULT if status.state == Fate.FAULT else Fate.PREEMPTED
                    run.ended.set_result(Status(run.goal.id, fate, status.reason or NEWER_GOAL))
            elif status.state == Fate.REACHED:
                run.reached, run.reached_at = status, self._generator.time
            elif status.state != Fate.ACCEPTED:
                run.ended.set_result(status)

    def _check(self) -> None:
        for run in self._runs:
            if not run.ended.done() and self._generator.state is not None:
                try_reporting(self._node, "an action's feedback", run.report)
                self._judge(run)
        if not self._runs:
            self._timer.cancel()

    def _off(self, run: Run) -> str | None:
        """Name the first joint that is outside its tolerance."""
        generator, feedback = self._generator, self._generator.feedback
        assert generator.state is not None
        allowed = run.goal_tolerances if run.reached else run.path_tolerances
        errors = (
            feedback.errors(generator.state[0], generator.settings),
            abs(generator.state[1] - feedback.velocity),
        )
        own = run.goal.joint_names or feedback.joints
        for k, what in enumerate(("from its setpoint", "off in velocity")):
            default = run.default_tolerance if run.reached and k == 0 else math.inf
            for name, error in zip(feedback.joints, errors[k], strict=True):
                if name in own and error > (tolerance := allowed.get((name, k), default)):
                    return f"{name} is {error:.4g} {what}, over the tolerance of {tolerance:g}"
        return None

    def _judge(self, run: Run) -> None:
        generator, off = self._generator, self._off(run)
        if (
            generator.override < 1 or generator.time_scale < 1
        ):  # whoever slowed the arm knows that it will be late
            run.deadline = math.inf
        late = generator.time > min(run.deadline, run.reached_at + run.patience)
        if run.reached is None:
            if off or late:
                run.violation = "PATH" if off else "GOAL"
                too_late = "the limits do not allow it to arrive within goal_time_tolerance"
                generator.cancel(run.goal, off or too_late)
            elif run.handle.is_cancel_requested:
                generator.cancel(run.goal)
        elif not off:
            run.ended.set_result(run.reached)
        elif run.handle.is_cancel_requested or late:
            run.violation = "GOAL"
            run.ended.set_result(Status(run.goal.id, Fate.STOPPED, off))

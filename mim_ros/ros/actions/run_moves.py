"""The `~/run_moves` action: a list of moves for the queue, with feedback and cancelling."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.task import Future

from mim_ros.action import RunMoves
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.generator import Generator
from mim_ros.online.goal import NEWER_GOAL, Fate, Status
from mim_ros.planning.moves.kinds import Move
from mim_ros.ros.actions.runs import CHECK_PERIOD, Runs, conclude, share_a_joint
from mim_ros.ros.outputs.reporter import try_reporting
from mim_ros.ros.outputs.statuses import status_message


@dataclass(eq=False)
class _Run:
    handle: Any
    moves: list[Move]
    passed: int = 0
    ended: Future = field(default_factory=Future)
    reached: Status | None = None  # of its last move
    reached_at: float = math.inf
    trail: list[Array] = field(default_factory=list)  # the setpoints since then

    def owns(self, status: Status) -> bool:
        return any(move is _move_of(status) for move in self.moves[self.passed :])


def _move_of(status: Status) -> Move | None:
    return getattr(status.goal, "move", None)


def _nearest(trail: Array) -> Array:
    """Return the point nearest to zero on the straight segments between some rows."""
    begins, steps = trail[:-1], np.diff(trail, axis=0)
    shares = -(begins * steps).sum(axis=1) / np.maximum((steps * steps).sum(axis=1), 1e-300)
    points = begins + np.clip(shares, 0, 1)[:, None] * steps
    return points[np.abs(points).max(axis=1).argmin()]


class MovesAction:
    """`read` returns the moves of a message that is to run now, or raises a `PlanningError`."""

    def __init__(
        self,
        node: Node,
        runs: Runs,
        generator: Generator,
        read: Callable[[Any], list[Move]],
        now: Callable[[], int],
        values: Mapping[str, Any],
    ) -> None:
        self._node, self._generator, self._read = node, generator, read
        self._now, self._values, self._runs = now, values, list[_Run]()
        self._timer = node.create_timer(CHECK_PERIOD, self._check)  # it stops itself when idle
        runs.serve(RunMoves, "~/run_moves", self._execute)

    @property
    def busy(self) -> bool:
        return bool(self._runs)

    async def _execute(self, handle: Any) -> Any:
        try:
            run = _Run(handle, self._read(handle.request.program))
        except PlanningError as error:
            self._generator.report(status := Status("run_moves", Fate.REJECTED, str(error)))
            handle.abort()
            return RunMoves.Result(status=status_message(status, self._now()))
        self._runs.append(run)
        self._timer.reset()
        self._generator.enqueue(*run.moves)
        status = await run.ended
        self._runs.remove(run)
        conclude(handle, status)
        return RunMoves.Result(status=status_message(status, self._now()), passed=run.passed)

    def on_status(self, status: Status) -> None:
        for run in self._runs:
            if run.ended.done():
                continue
            if run.reached:
                self._on_later_status(run, run.reached, status)
            elif status.state == Fate.ACCEPTED or not run.owns(status):
                continue
            elif status.state != Fate.REACHED:
                run.ended.set_result(status)
            else:
                run.passed += 1
                if run.passed == len(run.moves):
                    run.reached, run.reached_at = status, self._generator.time
                    run.trail.append(self._setpoint())

    def _on_later_status(self, run: _Run, reached: Status, status: Status) -> None:
        """While it waits for the arm, later moves go on along the way; any other goal leaves it."""
        is_goal = status.state == Fate.ACCEPTED and _move_of(status) is None
        if status.state == Fate.FAULT:
            run.ended.set_result(Status(reached.goal_id, Fate.FAULT, status.reason))
        elif is_goal and share_a_joint(self._generator.queue_joints, status.goal):
            run.ended.set_result(Status(reached.goal_id, Fate.PREEMPTED, NEWER_GOAL))

    def _setpoint(self) -> Array:
        assert self._generator.state is not None
        return self._generator.state[0].copy()

    def _check(self) -> None:
        for run in self._runs:
            if not run.ended.done() and self._generator.state is not None:
                try_reporting(self._node, "an action's feedback", self._report, run)
                self._judge(run)
        if not self._runs:
            self._timer.cancel()

    def _report(self, run: _Run) -> None:
        feedback = RunMoves.Feedback(passed=run.passed, remaining=self._generator.remaining)
        feedback.move_id = "" if run.reached else run.moves[run.passed].id
        feedback.position = self._setpoint().tolist()
        run.handle.publish_feedback(feedback)

    def _off(self, run: _Run) -> str | None:
        """Name a joint that has yet to arrive. With more moves queued, the arm never rests at the
        end, so it has arrived once it is near any setpoint since then.
        """
        generator, tolerance = self._generator, self._values["goal_tolerance"]
        names, joints = generator.limits.names, generator.queue_joints
        errors = np.array(run.trail) - generator.feedback.position
        turning = np.isin(names, generator.settings.continuous_joints)
        errors -= turning * math.tau * np.round(errors[-1] / math.tau)
        error = np.abs(_nearest(errors[:, [names.index(name) for name in joints]]))
        if error.max() <= tolerance:
            return None
        return (
            f"{joints[error.argmax()]} is {error.max():.4g} from its setpoint, "
            f"over the tolerance of {tolerance:g}"
        )

    def _judge(self, run: _Run) -> None:
        is_cancelled = run.handle.is_cancel_requested
        if run.reached is None:
            if is_cancelled:
                self._generator.cancel(run.moves[-1])
            return
        run.trail.append(self._setpoint())
        is_late = self._generator.time > run.reached_at + self._values["goal_time_tolerance"]
        if not (off := self._off(run)):
            run.ended.set_result(run.reached)
        elif is_cancelled or is_late:
            run.ended.set_result(Status(run.reached.goal_id, Fate.STOPPED, off))

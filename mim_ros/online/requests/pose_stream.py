"""A stream of poses or twists, handed to the generator as a stream of joint positions.

The journal therefore holds plain samples, and a replay needs no inverse kinematics.
"""

import math
from collections import deque
from contextlib import suppress

import numpy as np

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.execution.control_loop import ControlLoop
from mim_ros.online.goal import Goal, Mode
from mim_ros.online.requests.admission import Admission
from mim_ros.online.requests.pose_target import STREAM_ID, PoseTarget

_LONGEST_GAP = 0.1  # seconds for which one twist counts at most
_MOST_BACKLOG = 2.0  # seconds of steps that may wait; then the walk skips to the newest pose
_SAME_PLACE = 1e-6  # a stream that begins this near the last one's end keeps its posture


class PoseStream:
    """Solves each pose for joint positions, and hands those on as the samples of one stream."""

    def __init__(self, loop: ControlLoop, admission: Admission) -> None:
        self._loop, self._arm, self._admission = loop, loop.arm, admission
        loop.on_check.append(self._walk_on)
        self._target: PoseTarget | None = None
        self._ahead: Array | None = None  # a pose that the target is still walking to
        self._box: Array | None = None
        self._held: dict[str, float] = {}
        self._stamp = -math.inf
        self._is_waiting = False
        self._steps: deque[tuple[float, Array]] = deque()  # that are not due yet, with their times
        self._last_step: tuple[float, Array] = -math.inf, np.empty(0)

    def _is_running(self) -> bool:
        return any(
            one.is_stream and one.identity == (STREAM_ID, Mode.TRACKING)
            for one in self._arm.commands()
        )

    def _goal(self, position: Array) -> Goal:
        assert (robot := self._arm.constraints.robot)
        return Goal(
            position[robot.is_driven].tolist(),
            id=STREAM_ID,
            joint_names=()
            if robot.is_driven.all()
            else np.compress(robot.is_driven, robot.joints).tolist(),
            mode=Mode.TRACKING,
        )

    def _prepared(self, age: float) -> PoseTarget:
        """Return the stream's target, or raise why a message of this age is refused."""
        constraints, before = self._arm.constraints, self._target
        if constraints.robot is None:
            raise InvalidInputError("a stream of poses or twists needs a Robot")
        position = self._loop.check_ready()
        self._admission.check(self._goal(position), age)
        # The old target may lie outside a new box, or belong to another place of the arm's rail.
        # The walk then begins again where the arm is.
        is_moved = constraints.box is not self._box or constraints.robot.held != self._held
        if before is None or is_moved or not self._is_running():
            self._box, self._held = constraints.box, constraints.robot.held
            is_same = before and abs(before.position - position).max() < _SAME_PLACE
            posture = before.posture if before and is_same else position
            self._target = before = PoseTarget(
                position, posture, constraints.robot, constraints.full
            )
            self._stamp, self._is_waiting = -math.inf, False
            self._steps.clear()
            self._last_step = -math.inf, position
        return before

    def track(self, pose: Array, age: float) -> None:
        self._walk(self._prepared(age), pose, age)

    def track_twist(self, twist: Array, age: float) -> None:
        target, gap = self._prepared(age), self._loop.time - age - self._stamp
        seconds = min(max(gap, 0.0), _LONGEST_GAP) if gap < math.inf else 0.0
        self._walk(target, target.after_twist(twist, seconds, self._loop.check_ready()), age)

    def _walk_on(self) -> None:
        """Hand on the steps that are due, and go on toward a pose that is too far for one walk."""
        pose, self._ahead = self._ahead, None
        if (pose is None and not self._steps) or not self._is_running():
            return self._steps.clear()
        with suppress(PlanningError):  # the stream ends by its timeout
            self._release()
            if pose is not None and self._steps:
                self._ahead = pose
            elif pose is not None:
                self._walk(self._prepared(0.0), pose, 0.0, is_news=False)

    def _walk(self, target: PoseTarget, pose: Array, age: float, is_news: bool = True) -> None:
        stamp = self._loop.time - age
        if stamp < self._stamp:
            raise InvalidInputError("a newer pose has come already")
        # The steps of one walk are spread over the time since the message before.
        gap = min(stamp - max(self._stamp, self._last_step[0]), _LONGEST_GAP)
        if is_news:
            self._stamp = stamp
        if self._last_step[0] > stamp + _MOST_BACKLOG:
            self._ahead = pose
            return
        constraints, before = self._arm.constraints, target.position
        steps = target.toward(pose, constraints.full, constraints.box, self._loop.check_ready())
        if steps.is_partial and target.position is before and not is_news:
            self._ahead = pose  # no sample goes out, so an arm that cannot catch up times out
            return
        for left, position in enumerate(steps.positions, 1 - len(steps.positions)):
            self._add_step(stamp + max(gap, 0.0) * left / len(steps.positions), position)
        self._release()
        if steps.reason and not self._is_waiting:
            self._admission.reject(self._goal(target.position), steps.reason)
        self._is_waiting = steps.reason is not None
        self._ahead = pose if steps.is_partial else None

    def _add_step(self, time: float, position: Array) -> None:
        """A follower thins its trail by time, so it would cut across steps that came too fast."""
        settings, (since, before) = self._loop.settings, self._last_step
        if settings.synchronization == "phase":
            speeds = np.abs(self._arm.constraints.full.finite_bounds[:, 1]).max(axis=0)
            since += float((np.abs(position - before) / (speeds + 1e-300)).max())
        self._last_step = max(time, since), position
        self._steps.append(self._last_step)

    def _release(self) -> None:
        now = self._loop.time
        while self._steps and self._steps[0][0] <= max(now, self._stamp):
            time, position = self._steps.popleft()
            self._admission.accept(self._goal(position), now - time)

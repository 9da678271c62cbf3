"""The `~/plan_moves` service. It plans on a thread of its own, and nothing moves."""

import traceback
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array, as_seconds
from mim_ros.online.generator import Generator
from mim_ros.online.inputs.frames import Frames
from mim_ros.online.inputs.tool_messages import from_move_list, in_order
from mim_ros.online.queueing import MAX_QUEUED
from mim_ros.online.rehearsal import rehearse
from mim_ros.planning.trajectory import Trajectory
from mim_ros.srv import PlanMoves

_USUAL_PERIOD = 0.02  # seconds between the points of a reply
_MOST_POINTS = 2000  # a reply is serialised on the tick's thread
_MOST_WAITING = 4  # requests


def _trajectory(motion: Trajectory, period: float) -> JointTrajectory:
    if period and (count := motion.duration / period) > _MOST_POINTS:
        raise InvalidInputError(
            f"a sample_period of {period:g} s gives {count:.0f} points, over the limit of "
            f"{_MOST_POINTS}; use a longer one, or zero"
        )
    times = motion.times(period or max(_USUAL_PERIOD, motion.duration / _MOST_POINTS))
    stamps = np.unique(np.ceil(times * 1e9 - 1e-3).astype(np.int64))  # a controller refuses equals
    message = JointTrajectory(joint_names=list(motion.limits.names))
    states = motion.at(np.minimum(stamps * 1e-9, motion.duration))
    for stamp, state in zip(stamps.tolist(), states, strict=True):
        message.points.append(point := JointTrajectoryPoint())
        for name, row in zip(("positions", "velocities", "accelerations"), state, strict=False):
            getattr(point, name).extend(row.tolist())
        point.time_from_start.sec, point.time_from_start.nanosec = divmod(stamp, 10**9)
    return message


class PlanService:
    """`show` is told each plan, or None for a refusal, on the worker's thread."""

    def __init__(
        self,
        node: Node,
        generator: Generator,
        frames: Frames,
        worker: Executor,
        show: Callable[[Trajectory | None], None],
    ) -> None:
        self._generator, self._frames, self._worker, self._show = generator, frames, worker, show
        self._logger = node.get_logger()
        self._waiting: list[tuple[Any, Future]] = []
        self._timer = node.create_timer(
            0.005, self._collect, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        # In the node's own group, a request that waits would keep the tick from running.
        group = ReentrantCallbackGroup()
        node.create_service(PlanMoves, "~/plan_moves", self._serve, callback_group=group)

    async def _serve(self, request: Any, response: Any) -> Any:
        try:
            if len(self._waiting) >= _MOST_WAITING:
                raise PlanningError(f"{_MOST_WAITING} requests wait already; try again later")
            job, done = self._worker.submit(self._prepare(request)), Future()
            self._waiting.append((job, done))
            self._timer.reset()
            await done
            return job.result()
        except PlanningError as error:
            response.message = str(error)
        except Exception as error:  # a mere question must not end the node that drives the arm
            self._logger.error(f"plan_moves failed:\n{traceback.format_exc()}")
            response.message = f"planning failed by a fault of ours: {error!r}"
        return response

    def _collect(self) -> None:
        """Hand finished plans back to the executor, from its own thread."""
        while self._waiting and self._waiting[0][0].done():
            self._waiting.pop(0)[1].set_result(None)
        if not self._waiting:
            self._timer.cancel()

    def _start(self, request: Any) -> Array:
        generator, joints = self._generator, self._generator.queue_joints
        if len(request.start):
            return in_order(request.start, request.program.joint_names, joints, "the start")
        if generator.state is None:
            raise PlanningError("no joint state yet; give a start")
        resting = generator.timeline.at(generator.time + generator.remaining)[0]
        position = generator.feedback.position if generator.released else resting
        return np.take(position, [generator.limits.names.index(name) for name in joints])

    def _prepare(self, request: Any) -> Callable[[], Any]:
        """Read all that the plan needs of the generator, which only this thread may call."""
        generator, period = self._generator, as_seconds(request.sample_period, "sample_period")
        moves = from_move_list(request.program, self._frames, generator.queue_joints, MAX_QUEUED)
        rules = generator.limits, generator.robot, generator.settings
        return partial(self._answer, partial(rehearse, *rules, self._start(request), moves), period)

    def _answer(self, plan: Callable[[], Any], period: float) -> Any:
        try:
            motion = plan()
        except PlanningError:
            self._show(None)
            raise
        self._show(motion)
        return PlanMoves.Response(
            success=True,
            message=motion.remark,
            duration=float(motion.duration),
            move_times=motion.waypoint_times.tolist(),
            trajectory=_trajectory(motion, period),
        )

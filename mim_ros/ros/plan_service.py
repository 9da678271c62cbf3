"""The `~/plan_moves` service. It plans on a thread of its own, and nothing moves."""

import traceback
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array, as_seconds
from mim_ros.online.commands.queue import MAX_QUEUED
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.online.inputs.frames import Frames
from mim_ros.online.inputs.tool_messages import from_move_list, in_order
from mim_ros.online.requests.preview import preview_moves
from mim_ros.planning.trajectory import Trajectory
from mim_ros.ros.outputs.reporter import try_reporting
from mim_ros.srv import PlanMoves

_USUAL_PERIOD = 0.02  # seconds between the points of a reply
_MOST_POINTS = 2000  # serialising a reply holds the interpreter, which the tick needs too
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
    """Answers requests for a preview of some moves.

    `show` is told each plan, or None for a refusal, on the worker's thread.
    """

    def __init__(
        self,
        node: Node,
        generator: HostedGenerator,
        frames: Frames,
        worker: Executor,
        show: Callable[[Trajectory | None], None],
    ) -> None:
        self._generator, self._frames, self._worker, self._show = generator, frames, worker, show
        self._node, self._jobs = node, list[Future[Any]]()
        # rclpy sends at once what a callback returns, and not every executor awaits a coroutine.
        # So the callback returns a job, whose reply is sent when it is done.
        service = node.create_service(PlanMoves, "~/plan_moves", self._begin)
        self._send, service.send_response = service.send_response, self._reply_when_done

    def _begin(self, request: Any, _: Any) -> Future[Any]:
        self._jobs = [job for job in self._jobs if not job.done()]
        try:
            if len(self._jobs) >= _MOST_WAITING:
                raise PlanningError(f"{_MOST_WAITING} requests wait already; try again later")
            self._jobs.append(job := self._worker.submit(self._prepare(request)))
        except PlanningError as error:
            (job := Future()).set_exception(error)
        return job

    def _reply_when_done(self, job: Future[Any], header: Any) -> None:
        job.add_done_callback(
            lambda _: try_reporting(self._node, "a plan", self._send, self._reply(job), header)
        )

    def _reply(self, job: Future[Any]) -> Any:
        if job.cancelled():
            return PlanMoves.Response(message="the node is shutting down")
        try:
            return job.result()
        except PlanningError as error:
            return PlanMoves.Response(message=str(error))
        except Exception as error:  # the caller must get an answer all the same
            self._node.get_logger().error(f"plan_moves failed:\n{traceback.format_exc()}")
            return PlanMoves.Response(message=f"planning failed by a fault of ours: {error!r}")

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
        moves = from_move_list(
            request.program, self._frames, generator.queue_joints, generator.limits, MAX_QUEUED
        )
        rules = generator.limits, generator.robot, generator.settings
        return partial(
            self._answer, partial(preview_moves, *rules, self._start(request), moves), period
        )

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

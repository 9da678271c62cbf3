"""What the node offers for moves beyond its inputs: frames, the service and the tool's paths."""

from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.util import find_spec
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from mim_ros.online.inputs.dispatch import Dispatcher
from mim_ros.online.inputs.frames import Frames
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.robot import Robot
from mim_ros.ros.clock import PlanClock
from mim_ros.ros.plan_service import PlanService

_LOOK_PERIOD = 0.1  # seconds between looks for a new plan to show


class MoveInterfaces:
    """The node's interfaces for moves of the tool, apart from its inputs."""

    def __init__(
        self, node: Node, dispatcher: Dispatcher, clock: PlanClock, values: Mapping[str, Any]
    ) -> None:
        self._generator = generator = dispatcher.generator
        self._clock, robot = clock, generator.robot
        # Apart from the generator's worker, whose plans must never wait for an onlooker's.
        self._worker = ThreadPoolExecutor(1)
        self._transforms = self._running = self._preview = None
        self._shown: object = None  # the timeline
        self._showing: Future[None] | None = None
        if robot and find_spec("tf2_ros"):
            from mim_ros.ros.transforms import Transforms

            self._transforms = Transforms(node, clock.now, lambda: values["max_goal_age"])
            dispatcher.frames = Frames(lambda: generator.robot, self._transforms.lookup)
        if robot and find_spec("nav_msgs"):
            from mim_ros.ros.outputs.tool_path import ToolPath

            def arm() -> Robot:
                assert generator.robot
                return generator.robot.for_axes(generator.queue_joints)

            self._running = ToolPath(node, "~/tool_path", arm)
            self._preview = ToolPath(node, "~/preview_path", arm)
        if robot:
            node.create_timer(
                _LOOK_PERIOD, self._look, clock=Clock(clock_type=ClockType.STEADY_TIME)
            )
        PlanService(node, generator, dispatcher.frames, self._worker, self._show_preview)

    def _show_preview(self, motion: Trajectory | None) -> None:
        if self._preview:
            self._preview.show(motion, self._clock.now())

    def _look(self) -> None:
        if self._transforms:
            self._transforms.watch_clock()
        generator, is_busy = self._generator, self._showing and not self._showing.done()
        if not (self._running and self._running.is_watched) or is_busy:
            return
        motion = generator.queued_motion()
        if (shown := generator.timeline if motion else None) is not self._shown:
            begins = self._clock.stamp(round(generator.time * 1e9))
            self._shown, self._showing = (
                shown,
                self._worker.submit(self._running.show, motion, begins),
            )

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

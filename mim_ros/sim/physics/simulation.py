"""`mim sim`: the physics arm behind the mock controller, and the real node in its own process."""

import gc
import json
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64, String

from mim_ros.config.parameters import NodeConfig
from mim_ros.config.robot_model import robot_of
from mim_ros.core.inputs import Array
from mim_ros.msg import Goal, Status
from mim_ros.planning.limits import Limits
from mim_ros.robot.robot import Robot
from mim_ros.ros.declarations import LATCHED
from mim_ros.ros.runtime import running
from mim_ros.sim.mock_arm import MockArm
from mim_ros.sim.physics.arm import PhysicsArm
from mim_ros.sim.physics.film import FRAME_RATE, MOST_FRAMES, FilmFrame
from mim_ros.sim.physics.pick_and_place import MOVE_IDS, PICK, PLACE
from mim_ros.sim.processes import child

_TOUR_REACH = 0.8  # rad or m, and at most this share of the way to a position limit
_VIEWER_RATE = 30  # Hz


class SimulationOptions(NamedTuple):
    config: Path
    description: str
    rate: float  # of simulated time, or zero for the wall clock
    tour: bool
    viewer: bool
    overrides: Sequence[str] = ()  # of the node's parameters, as NAME:=VALUE


def home_of(limits: Limits) -> Array:
    """The middle of each joint's range, or zero where it has no end."""
    ends = np.array([limits.lower[0], limits.upper[0]])
    middle = np.where(np.isfinite(ends), ends, 0.0).mean(axis=0)
    return np.where(np.isfinite(ends).all(axis=0), middle, limits.neutral_position)


def _tour_arguments(limits: Limits, robot: Robot | None) -> list[str]:
    home = home_of(limits)
    room = np.minimum(limits.upper[0] - home, home - limits.lower[0])
    reach = _TOUR_REACH * np.minimum(room, 1.0)
    numbers = {"home": home, "reach": reach}
    numbers |= {"tool": robot.pose(home).ravel()} if robot else {}
    lists = {name: f"[{', '.join(f'{v:.6f}' for v in row)}]" for name, row in numbers.items()}
    lists["joints"] = json.dumps(list(limits.names))
    return [word for name, value in lists.items() for word in ("-p", f"{name}:={value}")]


class Simulation:
    """Runs until a signal, the viewer's closing or the tour's end. `frames` is what happened."""

    def __init__(
        self, configuration: NodeConfig, arm: PhysicsArm, options: SimulationOptions
    ) -> None:
        self._configuration, self._arm, self._options = configuration, arm, options
        self.frames: list[FilmFrame] = []
        self.following_error = 0.0
        self._caption, self._is_paused, self._seconds = "", False, 0.0
        self._target: Array | None = None
        names, self._is_holding = configuration.limits.names, False
        robot = robot_of(configuration.values, names)
        self.robot = robot.for_axes(names) if robot else None

    @property
    def position(self) -> Array:
        return self._arm.position

    @property
    def velocity(self) -> Array:
        return self._arm.velocity

    def place(self, position: Array) -> None:
        self._arm.place(position)

    def follow(self, command: Array, seconds: float) -> None:
        self._arm.follow(command, seconds)
        self.following_error = max(self.following_error, np.abs(self.position - command).max())
        if self._caption or not self._options.tour:
            self._seconds += seconds
        if len(self.frames) < min(self._seconds * FRAME_RATE, MOST_FRAMES):
            caption = self._caption + ", paused" * self._is_paused
            self.frames.append(FilmFrame(self.position, caption, self._target, self._is_holding))

    def _on_status(self, status: Any) -> None:
        if self._options.tour and status.goal_id in MOVE_IDS:
            self._caption = "a pick and place on blended lines"
            if status.state == Status.REACHED and status.goal_id in (PICK, PLACE):
                self._is_holding = status.goal_id == PICK
        elif status.state == Status.ACCEPTED and not status.goal_id.startswith("ready"):
            is_path = status.goal_id.startswith("trajectory ")
            self._caption = "a motion planner's path" if is_path else status.goal_id

    def _on_goal(self, goal: Any) -> None:
        is_whole = len(goal.position) == len(self.position) and not goal.joint_names
        shown = is_whole and goal.mode == Goal.TRACKING and np.isfinite(goal.position).all()
        self._target = np.array(goal.position) if shown else None

    def _on_override(self, override: Any) -> None:
        self._is_paused = override.data == 0

    def _start_controller(self) -> MockArm:
        node = MockArm(self._configuration, self)
        node.create_subscription(Status, "mim/status", self._on_status, 100)
        node.create_subscription(Goal, "mim/goal", self._on_goal, 1)
        node.create_subscription(Float64, "mim/speed_override", self._on_override, 1)
        description = String(data=self._options.description)
        node.create_publisher(String, "robot_description", LATCHED).publish(description)
        period = self._configuration.values["control_period"]
        if self._options.rate:
            node.create_timer(period / self._options.rate, self._simulated_cycle(node, period))
        else:
            node.create_timer(period, node.on_timer)
        return node

    def _simulated_cycle(self, node: MockArm, period: float) -> Callable[[], None]:
        clock, message, now = node.create_publisher(Clock, "/clock", 10), Clock(), 10**9

        def cycle() -> None:
            nonlocal now
            now += round(period * 1e9)
            message.clock.sec, message.clock.nanosec = divmod(now, 10**9)
            clock.publish(message)
            node.cycle(now, now)

        return cycle

    def _open_viewer(self, stack: ExitStack) -> Callable[[], bool]:
        """Return a function that refreshes the window, and says whether it was closed."""
        import mujoco.viewer

        viewer = stack.enter_context(mujoco.viewer.launch_passive(self._arm.model, self._arm.data))
        shown = 0.0

        def refresh() -> bool:
            nonlocal shown
            if time.monotonic() - shown > 1 / _VIEWER_RATE:
                shown = time.monotonic()
                viewer.sync()
            return not viewer.is_running()

        return refresh

    def run(self) -> bool:
        """Return whether the node, and the tour, did well."""
        options = self._options
        arguments = ["--params-file", str(options.config)]
        arguments += ["-p", f"use_sim_time:={bool(options.rate)}"]
        arguments += [word for override in options.overrides for word in ("-p", override)]
        arguments += ["--log-level", "error"] * options.tour
        with running([]) as runtime, ExitStack() as stack:
            is_closed = self._open_viewer(stack) if options.viewer else lambda: False
            runtime.executor.add_node(self._start_controller())
            children = [node := stack.enter_context(child("ros.main", *arguments))]
            if options.tour:
                places = _tour_arguments(self._configuration.limits, self.robot)
                children.append(stack.enter_context(child("sim.physics.tour", *places)))
            gc.freeze()  # a full collection over the imports would stall several cycles
            runtime.spin_until(
                lambda: (
                    runtime.interrupted
                    or is_closed()
                    or any(process.poll() is not None for process in children)
                )
            )
            is_good = not any(process.poll() for process in children)
            node.terminate()  # it brakes first, which needs its controller
            runtime.spin_until(lambda: node.poll() is not None)
        return is_good

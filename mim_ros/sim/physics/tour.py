"""A pick and place, goals, a path with a pause, and a noisy stream, for the node of any arm."""

import sys

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mim_ros.core.inputs import Array
from mim_ros.msg import Goal, MoveList, Status
from mim_ros.online.inputs.messages import seconds
from mim_ros.ros.runtime import running
from mim_ros.sim.client import Client
from mim_ros.sim.physics.pick_and_place import pick_and_place
from mim_ros.srv import PlanMoves

_STREAM_RATE, _STREAM_SECONDS, _STREAM_NOISE = 30, 4, 0.01  # Hz, s, rad: a camera's estimate
_PAUSE = 1.0  # seconds
_CYCLE_SIZES = 1.0, 0.5  # the second is for an arm that has no room for the first
_ENDS = Status.REACHED, Status.REJECTED, Status.STOPPED, Status.FAULT


class Tour:
    """Moves each joint by up to its `reach` from `home`."""

    def __init__(self, client: Client, joints: list[str], home: Array, reach: Array) -> None:
        self._client, self._joints, self._home, self._reach = client, joints, home, reach
        self._paths = client.create_publisher(JointTrajectory, "mim/joint_trajectory", 1)
        self._override = client.create_publisher(Float64, "mim/speed_override", 1)
        self._queue = client.create_publisher(MoveList, "mim/enqueue", 1)
        self._planner = client.create_client(PlanMoves, "mim/plan_moves")
        self._phases = 2.1 * np.arange(len(joints))  # so that no two joints move alike

    def _on_loop(self, turns: float, size: float = 1.0) -> Array:
        return self._home + size * self._reach * np.cos(2 * np.pi * turns + self._phases)

    def _let_pass(self, duration: float) -> None:
        setpoints = self._client.setpoints
        until = seconds(setpoints[-1].header.stamp) + duration
        self._client.wait(lambda: seconds(setpoints[-1].header.stamp) >= until, "time to pass")

    def _finish(self, goal_id: str) -> None:
        if (status := self._client.status(goal_id, *_ENDS, timeout=300)).state != Status.REACHED:
            raise RuntimeError(f"{goal_id}: {status.reason}")

    def _go(self, goal_id: str, position: Array) -> None:
        self._client.goals.publish(Goal(id=goal_id, position=position.tolist()))

    def pick_and_place(self, tool: Array) -> None:
        """`tool` is its pose at home. Each size of the cycle is planned before anything moves."""
        client = self._client
        client.wait(self._planner.service_is_ready, "mim/plan_moves")
        client.wait(self._queue.get_subscription_count, "mim/enqueue")
        for size in _CYCLE_SIZES:
            program = pick_and_place(tool, size)
            reply = self._planner.call_async(PlanMoves.Request(program=program))
            client.wait(reply.done, "a plan")
            if reply.result().success:
                self._queue.publish(program)
                self._finish(program.moves[-1].id)
                return
        print(f"the tour leaves out its pick and place: {reply.result().message}", file=sys.stderr)

    def goals(self) -> None:
        self._go("a goal", self._on_loop(0.0))
        self._finish("a goal")
        self._go("another goal", self._on_loop(0.45))
        self._let_pass(0.5 * self._client.status("another goal", Status.ACCEPTED).duration)
        self._go("a new goal in motion", self._on_loop(0.75))
        self._finish("a new goal in motion")

    def path(self) -> None:
        rows = [self._on_loop(turns).tolist() for turns in np.linspace(0.75, 1.75, 200)]
        points = [JointTrajectoryPoint(positions=row) for row in rows]
        self._paths.publish(JointTrajectory(joint_names=self._joints, points=points))
        self._let_pass(0.4 * self._client.status("trajectory 1", Status.ACCEPTED, *_ENDS).duration)
        self._override.publish(Float64(data=0.0))
        self._let_pass(_PAUSE)
        self._override.publish(Float64(data=1.0))
        self._finish("trajectory 1")

    def stream(self) -> None:
        random, count = np.random.default_rng(0), _STREAM_RATE * _STREAM_SECONDS
        for share in (1 - np.cos(np.linspace(0, np.pi, count))) / 2:
            noise = random.normal(0, _STREAM_NOISE, len(self._joints)) * self._reach
            target = (self._on_loop(0.75 - share, 1 - share) + noise).tolist()
            self._client.goals.publish(
                Goal(id="a noisy stream", mode=Goal.TRACKING, position=target)
            )
            self._let_pass(1 / _STREAM_RATE)
        self._go("a last goal", self._home)
        self._finish("a last goal")
        self._let_pass(_PAUSE / 2)


def main() -> int:
    with running():
        arm = Node("tour", automatically_declare_parameters_from_overrides=True)
        joints, home, reach = (arm.get_parameter(n).value for n in ("joints", "home", "reach"))
        client = Client()
        tour = Tour(client, joints, np.array(home), np.array(reach))
        try:
            client.connect()
            client.wait_until_ready()
            if arm.has_parameter("tool"):
                tour.pick_and_place(np.reshape(arm.get_parameter("tool").value, (4, 4)))
            tour.goals()
            tour.path()
            tour.stream()
        except (RuntimeError, TimeoutError) as error:
            print(f"the tour failed: {error}", file=sys.stderr)
            return 1
    return 0

"""The node at 1 kHz under a stream of goals, beside a bare timer that publishes the same messages.

Both run at once, so that both meet the same noise.
"""

import argparse
import os
import struct
import subprocess
import sys
import time
from array import array
from contextlib import ExitStack
from typing import Any

os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "213"}

import numpy as np
import psutil
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.msg import Goal, Setpoint, Status
from mim_ros.online.inputs.messages import seconds
from mim_ros.ros.outputs.setpoints import Outputs, command_topic
from mim_ros.ros.runtime import running
from mim_ros.sim.processes import child

CONFIG = shared_file("config/demo.yaml")
VALUES, LIMITS, _ = configure(read_parameter_file(CONFIG) | {"output": "forward_position"})
HOME, WIDTH = (LIMITS.lower[0] + LIMITS.upper[0]) / 2, LIMITS.upper[0] - LIMITS.lower[0]
PERIOD = 0.001
KEPT = 60_000  # setpoints whose finite differences are checked


def bare_timer() -> None:
    with running([]) as runtime:
        node, state = Node("bare"), np.zeros((5, 7))
        outputs = Outputs(node, VALUES, LIMITS.names, 4)
        node.create_timer(PERIOD, lambda: outputs.publish(state, time.time_ns()))
        runtime.executor.add_node(node)
        runtime.spin_until(lambda: runtime.interrupted)


class Listener:
    """Follows one process. It decodes later, to take little time from those it measures."""

    def __init__(self, node: Node, name: str, pid: int) -> None:
        self.process, self.born = psutil.Process(pid), time.time()
        self.stamps, self.messages, self.memory = array("d"), list[bytes](), list[float]()
        node.create_subscription(Setpoint, f"{name}/setpoint", self._hear, 5000, raw=True)

    def _hear(self, data: bytes) -> None:
        whole, nanoseconds = struct.unpack_from("<iI", data, 4)
        self.stamps.append(whole + 1e-9 * nanoseconds)
        if len(self.messages) < KEPT:
            self.messages.append(data)

    def begin(self) -> None:
        self.first, self.cpu = self.stamps[0] - self.born, sum(self.process.cpu_times()[:2])
        del self.stamps[:], self.messages[:]

    def figures(self) -> dict[str, float]:
        periods = np.diff(self.stamps)
        return {
            "tick rate (Hz)": 1 / periods.mean(),
            "99th-percentile period (ms)": np.percentile(periods, 99) * 1e3,
            "CPU (%)": (sum(self.process.cpu_times()[:2]) - self.cpu) / periods.sum() * 100,
            "memory after a tenth of the run (MB)": self.memory[0],
            "memory at the end (MB)": self.memory[-1],
            "start to first setpoint heard (s)": self.first,
        }

    def limit_use(self) -> float:
        positions = [deserialize_message(data, Setpoint).position for data in self.messages]
        return max(
            (np.abs(np.diff(positions, k, axis=0)) / PERIOD**k / LIMITS.upper[k]).max()
            for k in range(1, 5)
        )


class Sender:
    """Sends joint states and goals, and notes when each goal is accepted."""

    def __init__(self, node: Node, rate: float, invalid: float) -> None:
        self._rng, self._invalid = np.random.default_rng(0), invalid
        self._burst = max(round(rate / 100), 1)
        self.accepted: list[tuple[float, float, float]] = []  # sent, accepted, planning time
        self._goals = node.create_publisher(Goal, "mim/goal", 100)
        node.create_subscription(Status, "mim/status", self._hear, 5000)
        # The node takes no goals unless its commands have a subscriber.
        node.create_subscription(
            Float64MultiArray, command_topic(VALUES), lambda _: None, 1, raw=True
        )
        states = node.create_publisher(JointState, "joint_states", 10)
        home = JointState(name=list(LIMITS.names), position=HOME.tolist())
        node.create_timer(0.05, lambda: states.publish(home))

    def _hear(self, status: Any) -> None:
        if status.state == Status.ACCEPTED:
            times = float(status.goal_id), seconds(status.header.stamp), status.planning_time
            self.accepted.append(times)

    def send(self) -> None:
        for _ in range(self._burst):
            position = HOME + WIDTH * self._rng.uniform(-0.3, 0.3, 7)
            position *= np.nan if self._rng.random() < self._invalid else 1
            goal = Goal(position=position.tolist())
            goal.id = repr(time.time())
            self._goals.publish(goal)


def report(ours: Listener, bare: Listener, sender: Sender) -> None:
    print("| | node | bare timer | ratio |\n|---|---|---|---|")
    for (name, one), other in zip(ours.figures().items(), bare.figures().values(), strict=True):
        print(f"| {name} | {one:.4g} | {other:.4g} | {one / other:.3f} |")
    sent, accepted, planning = np.transpose(sender.accepted)
    # The first setpoint after a goal's acceptance is the first to change.
    changed = np.take(ours.stamps, np.searchsorted(ours.stamps, accepted), mode="clip")
    for name, times in (("Goal to first changed setpoint", changed - sent), ("Planning", planning)):
        first, median, high = 1e3 * np.r_[times[0], np.percentile(times, [50, 99])]
        print(f"{name}: first {first:.2f} ms, median {median:.2f} ms, p99 {high:.2f} ms")
    print(f"Within three periods: {np.mean(changed - sent <= 3 * PERIOD):.1%} of goals")
    print(f"Finite differences reach {ours.limit_use():.4f} of a limit")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--goals", type=float, default=100, help="goals a second")
    parser.add_argument("--invalid", type=float, default=0, help="their invalid share")
    parser.add_argument("--bare", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.bare:
        return bare_timer()
    arguments = ["--params-file", str(CONFIG), "--log-level", "error"]
    arguments += ["-p", f"control_period:={PERIOD}", "-p", "output:=forward_position"]
    arguments += ["-p", "moved_tolerance:=0.0"]  # the joint states here never move
    arguments += ["-p", "max_following_error:=0.0", "-p", "joint_state_timeout:=0.0"]
    with running([]) as runtime, ExitStack() as stack:
        node = Node("bench")
        sender = Sender(node, options.goals, options.invalid)
        runtime.executor.add_node(node)
        ours = Listener(node, "mim", stack.enter_context(child("ros.main", *arguments)).pid)
        runtime.spin_until(lambda: runtime.interrupted or ours.stamps)
        timer = stack.enter_context(subprocess.Popen([sys.executable, __file__, "--bare"]))
        stack.callback(timer.terminate)
        bare = Listener(node, "bare", timer.pid)
        runtime.spin_until(lambda: runtime.interrupted or len(bare.stamps) > 500)
        ours.begin()
        bare.begin()
        began = time.time()
        node.create_timer(max(1 / options.goals, 0.01), sender.send)
        for share in (0.1, 1.0):
            runtime.spin_until(lambda end=began + share * options.seconds: time.time() > end)
            for listener in (ours, bare):
                listener.memory.append(listener.process.memory_info().rss / 1e6)
        report(ours, bare, sender)


if __name__ == "__main__":
    main()

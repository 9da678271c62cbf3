"""The node at 1 kHz under a stream of goals, beside a bare timer that publishes the same
messages.
"""

import argparse
import os
import subprocess
import sys
import time
from typing import Any

os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "213"}

import numpy as np
import psutil
from rclpy.node import Node
from sensor_msgs.msg import JointState

from mim_ros.files.installed import shared_file
from mim_ros.files.parameters import configure, read_parameter_file
from mim_ros.msg import Goal, Setpoint, Status
from mim_ros.ros.outputs import Outputs
from mim_ros.ros.processes import child
from mim_ros.ros.runtime import Runtime, running

CONFIG = shared_file("config/demo.yaml")
VALUES, LIMITS, _ = configure(read_parameter_file(CONFIG))
PERIOD = 0.001


def bare_timer() -> None:
    with running([]) as runtime:
        node, state = Node("mim"), np.zeros((5, 7))
        outputs = Outputs(node, VALUES, LIMITS.names, 4)
        node.create_timer(PERIOD, lambda: outputs.publish(state, time.time_ns()))
        runtime.executor.add_node(node)
        runtime.spin_until(lambda: runtime.interrupted)


def measure(runtime: Runtime, pid: int, seconds: float, rate: float, invalid: float) -> None:
    """Drive the process that is just starting, and print its figures."""
    node, rng, born, process = (
        Node(f"bench{pid}"),
        np.random.default_rng(0),
        time.time(),
        psutil.Process(pid),
    )
    rows, sent, delays, planning = [], {}, [], []
    home, width = (LIMITS.lower[0] + LIMITS.upper[0]) / 2, LIMITS.upper[0] - LIMITS.lower[0]

    def on_status(status: Any) -> None:
        if (began := sent.pop(status.goal_id, None)) and status.state == Status.ACCEPTED:
            delays.append((began, status.header.stamp.sec + 1e-9 * status.header.stamp.nanosec))
            planning.append(status.planning_time)

    def send() -> None:
        for _ in range(max(round(rate / 100), 1)):
            position = home + width * rng.uniform(-0.3, 0.3, 7) * (
                np.nan if rng.random() < invalid else 1
            )
            sent[name := str(time.time_ns())] = time.time()
            goals.publish(Goal(id=name, position=position.tolist()))

    node.create_subscription(
        Setpoint,
        "mim/setpoint",
        lambda m: rows.append([m.header.stamp.sec + 1e-9 * m.header.stamp.nanosec, *m.position]),
        5000,
    )
    node.create_subscription(Status, "mim/status", on_status, 5000)
    goals, states = (
        node.create_publisher(Goal, "mim/goal", 100),
        node.create_publisher(JointState, "joint_states", 10),
    )
    feeder = node.create_timer(
        0.05, lambda: states.publish(JointState(name=list(LIMITS.names), position=home.tolist()))
    )
    runtime.executor.add_node(node)
    runtime.spin_until(lambda: len(rows) > 500 or time.time() > born + 30)
    first, began, cpu = rows[0][0] - born, time.time(), sum(process.cpu_times()[:2])
    rows.clear()
    sender, memory = node.create_timer(max(1 / rate, 0.01), send), []
    for share in (0.2, 1.0):
        runtime.spin_until(lambda until=began + share * seconds: time.time() > until)
        memory.append(process.memory_info().rss / 1e6)
    cpu = (sum(process.cpu_times()[:2]) - cpu) / seconds
    sender.cancel()
    feeder.cancel()
    runtime.executor.remove_node(node)
    node.destroy_node()
    stamps, positions = np.array(rows)[:, 0], np.array(rows)[:, 1:]
    use = max(
        (np.abs(np.diff(positions, k, axis=0)) / PERIOD**k / LIMITS.upper[k]).max()
        for k in range(1, 5)
    )
    print(
        f"  {1 / np.diff(stamps).mean():.1f} Hz, p99 period "
        f"{np.percentile(np.diff(stamps), 99) * 1e3:.2f} ms, CPU {cpu:.0%}"
    )
    print(
        f"  memory {memory[0]:.1f} to {memory[1]:.1f} MB, first setpoint after "
        f"{first:.2f} s, finite differences at {use:.4f} of a limit"
    )
    if delays:  # the first setpoint after a goal's acceptance is the first to change
        began_at, accepted = np.transpose(delays)
        latency = stamps[np.searchsorted(stamps, accepted).clip(max=len(stamps) - 1)] - began_at
        print(
            f"  goal to setpoint p99 {np.percentile(latency, 99) * 1e3:.2f} ms; first "
            f"plan {planning[0] * 1e3:.2f} ms, median {np.median(planning) * 1e3:.2f} ms"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--goals", type=float, default=100, help="goals a second")
    parser.add_argument("--invalid", type=float, default=0, help="their invalid share")
    parser.add_argument("--bare", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.bare:
        return bare_timer()
    parameters = [
        f"control_period:={PERIOD}",
        "max_following_error:=0.0",
        "joint_state_timeout:=0.0",
    ]
    arguments = [
        "--params-file",
        str(CONFIG),
        "--log-level",
        "error",
        *(x for p in parameters for x in ("-p", p)),
    ]
    with running([]) as runtime:
        print("node")
        with child("main", *arguments) as node:
            measure(runtime, node.pid, options.seconds, options.goals, options.invalid)
        print("bare timer")
        with subprocess.Popen([sys.executable, __file__, "--bare"]) as bare:
            try:
                measure(runtime, bare.pid, min(options.seconds, 20), 100, 0)
            finally:
                bare.terminate()


if __name__ == "__main__":
    main()

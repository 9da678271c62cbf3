"""`mim demo`: the node and a mock controller, each in its own process, and a few goals."""

from pathlib import Path

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions

from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.msg import Goal, Status, Waypoint
from mim_ros.planning.plots import plot_motion
from mim_ros.sim.client import Client
from mim_ros.sim.controller import differenced
from mim_ros.sim.processes import child

_LEAD = 0.08  # seconds; the mock is a Python process, which a busy machine may stall that long
_HOME = [0.0, -0.6, 0.0, -2.2, 0.0, 1.6, 0.8]
_LEFT = [1.4, 0.4, -0.8, -1.2, 0.9, 2.4, -0.6]
_RIGHT = [-1.2, 0.7, 0.6, -1.6, -1.1, 1.0, 1.8]


def _wait_for_setpoints(client: Client, count: float) -> None:
    client.wait(lambda: len(client.setpoints) > count, "setpoints")


def _wait_for_arm(client: Client, position: list[float]) -> None:
    client.wait(
        lambda: np.allclose(client.measured, position, 0, 1e-9), "the arm to reach its goal"
    )


def _drive(client: Client, period: float) -> bool:
    """Send the goals, and return whether the arm did as it should."""
    goals = [
        Goal(id="home", position=_HOME),
        Goal(id="interrupted", position=_LEFT),
        Goal(id="interrupting", position=_RIGHT),
        Goal(id="via a waypoint", position=_HOME, waypoints=[Waypoint(position=_LEFT)]),
    ]
    print(f"{'goal':16}{'duration':>10}{'planning':>12}  fate")
    good = True
    for goal in goals:
        client.goals.publish(goal)
        status = accepted = client.status(goal.id, Status.ACCEPTED, Status.REJECTED)
        if goal.id == "interrupted":
            _wait_for_setpoints(client, len(client.setpoints) + 0.5 * accepted.duration / period)
            fate = "interrupted halfway"
        else:
            status = client.status(goal.id, Status.REACHED, Status.REJECTED, Status.FAULT)
            fate = status.reason or "reached"
            if status.state == Status.REACHED:
                _wait_for_arm(client, goal.position)
        good &= status.state in (Status.ACCEPTED, Status.REACHED)
        print(
            f"{goal.id:16}{accepted.duration:8.3f} s{accepted.planning_time * 1e3:9.2f} ms  {fate}"
        )
    client.status("interrupted", Status.PREEMPTED)
    return good


def run_demo(plot: Path) -> bool:
    config = shared_file("config/demo.yaml")
    values, limits, _ = configure(read_parameter_file(config))
    arguments = "--params-file", str(config), "--log-level", "error", "-p", f"lead:={_LEAD}"
    # The node ends first, or its last stop would find no controller and fault.
    with child("sim.mock_arm", *arguments), child("ros.main", *arguments):
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        try:
            client = Client()
            client.connect()
            client.wait_until_ready()
            good = _drive(client, values["control_period"])
        finally:
            rclpy.try_shutdown()
    times, commanded = client.commands()
    states = differenced(times, commanded, limits.order)
    use = np.maximum(states / limits.upper, states / limits.lower)
    use[:, 0] = np.abs(
        2 * (states[:, 0] - limits.lower[0]) / np.ptp([limits.lower[0], limits.upper[0]], axis=0)
        - 1
    )
    peaks = zip(DERIVATIVES, use.max(axis=(0, 2)), strict=False)
    print(
        "the controller's peak use of limits:",
        ", ".join(f"{name} {peak:.0%}" for name, peak in peaks),
    )
    print(f"violations seen by the controller: {len(client.violations)}")
    plot_motion(plot, times[: len(states)], states, limits.names, limits)
    print(f"plot: {plot}")
    return good and not client.violations

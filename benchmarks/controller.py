"""What a running controller commands while a running node gets a storm of goals.

THIS MOVES THE ARM, fast and at random, in the ROS domain that you have set. Use mock hardware.
"""

import argparse
import json
import math
import multiprocessing
import os
import signal
import time

import numpy as np
from rclpy.node import Node
from scipy.interpolate import BPoly
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from mim_ros.config.parameters import configure
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.msg import Goal, Status
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.ros.declarations import LATCHED
from mim_ros.ros.outputs.handover import state_topic, state_type
from mim_ros.ros.outputs.setpoints import command_topic
from mim_ros.ros.runtime import running
from mim_ros.sim.client import Client
from mim_ros.sim.controller import divided_differences

FREEZE = 0.2  # seconds
OUTAGE = 0.06  # seconds around a stop, in which a lossy relay passes nothing on
SHORTEST_CYCLE = 0.001  # seconds
REACH = 1.0  # from where the arm starts


def let_pass(client, seconds):
    end = time.monotonic() + seconds
    client.wait(lambda: time.monotonic() > end, "time to pass", seconds + 1)


class LossyRelay:
    """Passes the node's messages on to the controller, less every n-th and those in an outage.

    It is a process of its own, or the messages would queue behind the states that we collect.
    """

    def __init__(self, source, target, every):
        context = multiprocessing.get_context("spawn")
        self.count, self.lost, self.out_until = (context.Value(kind, 0) for kind in "iid")
        context.Process(target=self.run, args=(source, target, every), daemon=True).start()

    def run(self, source, target, every):
        def relay(data):
            self.count.value += 1
            if self.out_until.value == math.inf:  # the outage begins with the next message
                self.out_until.value = time.monotonic() + OUTAGE
            if self.count.value % every == 0 or time.monotonic() < self.out_until.value:
                self.lost.value += 1
            else:
                publisher.publish(data)

        with running([]) as runtime:
            node = Node("lossy_relay")
            publisher = node.create_publisher(JointTrajectory, target, 10)
            runtime.executor.add_node(node)
            runtime.spin_until(lambda: publisher.get_subscription_count() or runtime.interrupted)
            node.create_subscription(JointTrajectory, source, relay, 100, raw=True)
            runtime.spin_until(lambda: runtime.interrupted)


def stop_in_an_outage(client, relay, start, end):
    stop = client.create_client(Trigger, "mim/stop")
    client.goals.publish(Goal(id="start", position=start.tolist()))
    client.status("start", Status.REACHED)
    client.goals.publish(Goal(id="long", position=end.tolist(), min_duration=4.0))
    let_pass(client, 1.0)
    relay.out_until.value, asked = math.inf, time.time_ns()
    stop.call_async(Trigger.Request())
    waited = (nanoseconds(client.status("long", Status.STOPPED).header.stamp) - asked) * 1e-9
    let_pass(client, 2.0)
    share = (client.measured[0] - start[0]) / (end[0] - start[0])
    print(f"STOPPED after {waited:.3f} s; the arm rests at {share:.0%} of its way")


def storm(client, limits, options, relay):
    random, home = np.random.default_rng(0), np.array(client.setpoints[-1].position)
    low, high = np.maximum(home - REACH, limits.lower[0]), np.minimum(home + REACH, limits.upper[0])
    for number in range(options.goals):
        client.goals.publish(Goal(id=str(number), position=random.uniform(low, high).tolist()))
        let_pass(client, random.choice([0.005, 0.05, 0.3]))
        if options.pid and number == options.goals // 2:
            os.kill(options.pid, signal.SIGSTOP)
            let_pass(client, FREEZE)
            os.kill(options.pid, signal.SIGCONT)
    if relay:
        stop_in_an_outage(client, relay, low, high)
        print(f"the relay lost {relay.lost.value} of {relay.count.value} messages")
    client.goals.publish(Goal(id="home", position=home.tolist()))
    # A node that is killed cannot make up for a lost message.
    client.status("home", Status.ACCEPTED if options.pid and not relay else Status.REACHED)
    if options.pid:
        os.kill(options.pid, signal.SIGKILL)
    let_pass(client, 3)
    return home


def samples(messages, names):
    rows = [
        dict(zip(m.name, m.position, strict=True))
        if isinstance(m, JointState)
        else dict(zip(m.joint_names, m.reference.positions, strict=True))
        for m in messages
    ]
    stamps = np.array([nanoseconds(message.header.stamp) for message in messages])
    return stamps, np.array([[row[name] for name in names] for row in rows])


def sample_times(states, stamps):
    """The real controller reads the clock twice: for a state's stamp, and for its sample.

    It gives both relative to the stamp of its trajectory, in `feedback` and in `reference`.
    """
    if state_type() is JointState:
        return stamps
    return stamps + [
        nanoseconds(state.reference.time_from_start) - nanoseconds(state.feedback.time_from_start)
        for state in states
    ]


def spaced(times):
    """Return the cycles to keep. One that makes up for a late one would magnify the rounding."""
    kept = [0]
    for index, moment in enumerate(times):
        if moment - times[kept[-1]] >= SHORTEST_CYCLE:
            kept.append(index)
    return kept


def report_forward(positions, setpoints):
    """Mock hardware shows each command, so each cycle's can be looked up among the setpoints."""
    moving = setpoints[setpoints[:, 1].any(axis=1), 0]
    index = {row.tobytes(): k for k, row in enumerate(moving)}
    steps = np.diff([index[row.tobytes()] for row in positions if row.tobytes() in index])
    print(f"{len(steps)} cycles: {np.mean(steps == 0):.2%} repeat, {np.mean(steps > 1):.2%} skip")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goals", type=int, default=200)
    parser.add_argument("--pid", type=int, help="the node's, to freeze it once and then kill it")
    parser.add_argument(
        "--relay", metavar="TOPIC", help="the controller's, if the node's command_topic is another"
    )
    parser.add_argument("--lose-every", type=int, default=7, help="n-th message, in the relay")
    options, states, configs, relay = parser.parse_args(), [], [], None
    with running([]):
        client = Client()
        client.create_subscription(String, "mim/config", configs.append, LATCHED)
        values, limits, _ = configure(json.loads(client.wait(lambda: configs, "the node")[0].data))
        hands_over = values["output"] == "trajectory_controller"
        source = JointState, values["joint_states_topic"]
        if hands_over:
            source = state_type(), state_topic(values, command_topic(values))
        if options.relay:
            relay = LossyRelay(command_topic(values), options.relay, options.lose_every)
        client.create_subscription(*source, states.append, 1000)
        client.connect()
        client.wait_until_ready()
        home = storm(client, limits, options, relay)
        # On a busy machine, the last states have yet to be read.
        ended = client.get_clock().now().nanoseconds
        client.wait(lambda: nanoseconds(states[-1].header.stamp) > ended, "the last states")
    (stamps, positions), setpoints = samples(states, limits.names), client.stream()
    ours = np.array([nanoseconds(message.header.stamp) for message in client.setpoints])
    times = (stamps - ours[0]) * 1e-9
    if hands_over:
        plan = BPoly.from_derivatives((ours - ours[0]) * 1e-9, setpoints[:, :3])
        times = (sample_times(states, stamps) - ours[0]) * 1e-9
        errors = np.abs(plan(times, extrapolate=False) - positions).max(axis=1)
        print(f"{len(times)} cycles, largest error {np.nanmax(errors):.2g}")
        kept = spaced(times)
        times, positions = times[kept], positions[kept]
    else:
        report_forward(positions, setpoints)
        times = np.arange(len(times)) * np.median(np.diff(times))
    rows = list(divided_differences(times, positions, limits.order))
    for k in range(1, limits.order + 1):
        print(f"peak {DERIVATIVES[k]}: {np.abs(rows[k] / limits.upper[k]).max():.4g} of its limit")
    print(f"at the end, {np.abs(positions[-1] - home).max():.2g} from the last goal")


if __name__ == "__main__":
    main()

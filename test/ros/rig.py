"""The real node and the mock arm as processes, and a client that talks to them over DDS."""

import shutil
import sys

import numpy as np
from checks import assert_stream_keeps
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter

from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.msg import Goal, Status
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.sim.client import Client
from mim_ros.sim.processes import child

# The command lies beside Python in a virtual environment, and on the PATH after `colcon build`.
MIM = shutil.which("mim", path=f"{sys.prefix}/bin") or "mim"
CONFIG = shared_file("config/demo.yaml")
LIMITS = configure(read_parameter_file(CONFIG)).limits
JOINTS = list(LIMITS.names)
NEAR = [0.2, 0.1, -0.1, -1.4, 0.1, 0.2, 0.0]
FAR = [2.5, 1.0, -1.0, -0.5, 1.0, 2.0, 1.0]

# A busy test machine must not look like a fault, unless a test asks for one.
PATIENT = "joint_state_timeout:=0.0", "max_following_error:=0.0", "lead:=0.15"


class Rig(Client):
    def start(self, stack, parameters, arm):
        arguments = ["--params-file", str(CONFIG), "-r", f"__ns:={self.get_namespace()}"]
        for parameter in (*PATIENT, *parameters):
            arguments += ["-p", parameter]
        self.node = stack.enter_context(child("ros.main", *arguments))
        if arm:
            self.arm = stack.enter_context(child("sim.mock_arm", *arguments))
            self.connect()
            self.wait_until_ready()
            self.wait(lambda: self.count_publishers("mock_arm/violations"), "the arm")

    def send(self, goal_id, position, until=Status.ACCEPTED, **fields):
        self.goals.publish(Goal(id=goal_id, position=position, **fields))
        return self.status(goal_id, until)

    def wait_for_speed(self):
        self.wait(lambda: abs(self.setpoints[-1].velocity[0]) > 0.5, "speed")

    def wait_for_rest(self):
        self.wait(lambda: not any(self.setpoints[-1].velocity), "rest")

    def result(self, future):
        self.wait(future.done, "a reply")
        return future.result()

    def wait_until_listening(self):
        """Let the executor take up a new client, or it may miss the reply (first_messages.py)."""
        self.wait(self.executor.create_task(lambda: None).done, "the executor")

    def call(self, kind, name, **fields):
        # One client for each service: DDS can lose a reply to a client that it has just met.
        client = next((c for c in self.clients if c.srv_name == name), None)
        client = client or self.create_client(kind, name)
        self.wait(client.service_is_ready, name)
        self.wait_until_listening()
        return self.result(client.call_async(kind.Request(**fields)))

    def assert_smooth(self):
        assert_stream_keeps(self.stream()[:, 0], LIMITS, 0.004)
        assert not self.violations

    def wait_for_arm(self, position):
        self.wait(lambda: np.allclose(self.measured, position, 0, 1e-12), "the arm")

    def wait_for_cycles(self, count):
        until = len(self.commanded) + count
        self.wait(lambda: len(self.commanded) >= until, "the controller")

    def wait_for_still_arm(self):
        def is_still():
            return len({tuple(message.position) for message in self.commanded[-100:]}) == 1

        self.wait_for_cycles(100)
        self.wait(is_still, "the arm to rest")

    def publisher(self, kind, topic):
        publisher = self.create_publisher(kind, topic, 100)
        self.wait(publisher.get_subscription_count, topic)
        return publisher

    def listen(self, kind, topic):
        messages = []
        subscription = self.create_subscription(kind, topic, messages.append, 1000)
        self.wait(lambda: self.count_publishers(subscription.topic_name), topic)
        return messages

    def change(self, node="mim", **values):
        parameters = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
        name = f"{node}/set_parameters_atomically"
        return self.call(SetParametersAtomically, name, parameters=parameters).result

    def diagnosis(self, text):
        reports, name = self.listen(DiagnosticArray, "/diagnostics"), f"{self.get_namespace()}/mim"
        return self.wait(
            lambda: [s for r in reports for s in r.status if s.name == name and text in s.message],
            f"the diagnosis {text!r}",
        )[0]

    def delivery_error(self):
        """The largest distance of a command from the setpoints, between their stamps."""
        from scipy.interpolate import BPoly

        times, ours = (
            np.array([nanoseconds(m.header.stamp) for m in messages])
            for messages in (self.commanded, self.setpoints)
        )
        plan = BPoly.from_derivatives((ours - ours[0]) * 1e-9, self.stream()[:, :3])
        misses = plan((times - ours[0]) * 1e-9, extrapolate=False) - self.commands()[1]
        return np.nanmax(np.abs(misses))

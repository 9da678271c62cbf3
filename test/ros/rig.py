"""The real node and the mock arm as processes, and a client that talks to them over DDS."""

from checks import assert_stream_keeps

from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.msg import Goal, Status
from mim_ros.sim.client import Client
from mim_ros.sim.processes import child

CONFIG = shared_file("config/demo.yaml")
LIMITS = configure(read_parameter_file(CONFIG)).limits
JOINTS = list(LIMITS.names)
NEAR = [0.2, 0.1, -0.1, -1.4, 0.1, 0.2, 0.0]
FAR = [2.5, 1.0, -1.0, -0.5, 1.0, 2.0, 1.0]


class Rig(Client):
    def start(self, stack, parameters, arm):
        arguments = ["--params-file", str(CONFIG), "-r", f"__ns:={self.get_namespace()}"]
        # A busy test machine must not look like a fault, unless a test asks for one.
        for parameter in ("joint_state_timeout:=0.0", "max_following_error:=0.0", *parameters):
            arguments += ["-p", parameter]
        self.node = stack.enter_context(child("ros.main", *arguments))
        if arm:
            self.arm = stack.enter_context(child("sim.mock_arm", *arguments))
            self.connect()
            self.wait(lambda: self.setpoints and self.measured, "the stream")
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

    def call(self, kind, name, **fields):
        client = self.create_client(kind, name)
        self.wait(client.service_is_ready, name)
        return self.result(client.call_async(kind.Request(**fields)))

    def assert_smooth(self):
        assert_stream_keeps(self.stream()[:, 0], LIMITS, 0.004)
        assert not self.violations

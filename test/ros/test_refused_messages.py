"""Real refusals: Fast DDS gets buffers for some topics that are too small for our messages."""

import signal

import pytest
from rig import FAR, JOINTS, NEAR
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from mim_ros.msg import Status

WRITER = """<data_writer profile_name="{}">
  <historyMemoryPolicy>PREALLOCATED</historyMemoryPolicy></data_writer>"""


@pytest.fixture
def start_refusing(start, monkeypatch, write):
    def start_refusing(output):
        topics = "/diagnostics", f"/{output}/mim/config", f"/{output}/mim/setpoint"
        writers = "".join(map(WRITER.format, topics))
        file = write(f'<dds xmlns="http://www.eprosima.com"><profiles>{writers}</profiles></dds>')
        for name in ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"):
            monkeypatch.setenv(name, file)
        monkeypatch.setenv("RMW_FASTRTPS_USE_QOS_FROM_XML", "1")
        rig = start(f"output:={output}", arm=False, namespace=f"/{output}")
        rig.connect()
        states = rig.publisher(JointState, "joint_states")
        rig.create_timer(0.01, lambda: states.publish(JointState(name=JOINTS, position=NEAR)))
        return rig

    return start_refusing


def test_the_arm_is_served_while_reports_are_refused(start_refusing, capfd):
    rig = start_refusing("forward_position")
    commands = rig.listen(Float64MultiArray, "forward_position_controller/commands")
    rig.wait(lambda: commands, "the stream")
    rig.send("go", FAR, Status.REACHED)
    rig.wait(lambda: list(commands[-1].data) == FAR, "the last command")
    assert rig.node.poll() is None and not rig.setpoints
    assert "dropped a message on /forward_position/mim/setpoint" in capfd.readouterr().err


def test_a_refused_setpoint_ends_the_node_if_it_is_the_only_output(start_refusing, capfd):
    rig = start_refusing("none")
    # After such refusals, Jazzy's Fast DDS crashes in its own clean-up at exit.
    assert rig.wait(rig.node.poll, "the node to end") in (1, -signal.SIGSEGV)
    assert "self._send_setpoint(" in capfd.readouterr().err.rpartition("Traceback")[2]

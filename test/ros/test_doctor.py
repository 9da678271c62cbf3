import json
import subprocess
import sys
from contextlib import ExitStack

from rcl_interfaces.msg import Log
from rig import CONFIG, Rig
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from mim_ros.ros.declarations import LATCHED
from mim_ros.sim.processes import child


def doctor(*arguments):
    code = "import sys; from mim_ros.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "doctor", "--timeout", "30", "--json", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return result.returncode, json.loads(result.stdout or "null") or result.stderr


def test_the_doctor_and_the_node_find_the_same_faults():
    rig, lines = Rig("/ailing"), []
    rig.create_subscription(Log, "/rosout", lambda log: lines.append(log.msg), 1000)
    rig.create_publisher(JointTrajectory, "joint_trajectory_controller/joint_trajectory", 1)
    common = "--params-file", str(CONFIG), "-r", "__ns:=/ailing"
    faults = "distribution:=lyrical", "clock_offset:=5.0", "constraints.joint2.trajectory:=0.2"
    with ExitStack() as stack:
        stack.callback(rig.destroy_node)
        stack.enter_context(child("ros.main", *common))
        # The driver starts late, so the node must look a second time.
        rig.wait(lambda: any("checkup: nobody publishes" in line for line in lines), "a finding")
        arm = [word for fault in faults for word in ("-p", fault)]
        stack.enter_context(child("sim.mock_arm", *common, *arm))
        status, findings = doctor("--node", "ailing/mim")
        expected = (
            "allow_trajectory_replacement",
            "chrony",
            "stop it",
            "max_following_error to 0.18",
        )
        assert status == 1 and len(findings) == len(expected)
        for text, finding in zip(expected, findings, strict=True):
            assert text in finding["fix"]
            rig.wait(lambda fix=finding["fix"]: any(fix in line for line in lines), text)


def test_a_sound_driver_passes_before_the_node_is_started():
    with child("sim.mock_arm", "--params-file", str(CONFIG), "-r", "__ns:=/sound"):
        assert doctor("demo.yaml", "--node", "sound/mim") == (0, "")


def test_a_description_of_prefixed_joints_is_a_finding():
    rig = Rig("/prefixed")
    joint = '<joint name="left_elbow_joint" type="continuous"/>'
    description = rig.create_publisher(String, "robot_description", LATCHED)
    description.publish(String(data=f"<robot>{joint}</robot>"))
    status, (finding,) = doctor("ur5e.yaml", "--node", "prefixed/mim")
    rig.destroy_node()
    assert status == 1 and "add the prefix left_" in finding["fix"]

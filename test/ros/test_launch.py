import shutil
import signal
import subprocess

import pytest
from rig import CONFIG, NEAR, Rig

from mim_ros.msg import Status

pytest.importorskip("launch_ros", reason="launch_ros is not installed")
pytestmark = pytest.mark.skipif(
    not shutil.which("ros2"), reason="the ros2 command is not installed"
)


@pytest.mark.parametrize(("file", "fate"), [("demo", Status.REACHED), ("mim", Status.REJECTED)])
def test_launch(file, fate, tmp_path):
    rig = Rig(f"/launched_{file}")
    command = [
        "ros2",
        "launch",
        "--noninteractive",
        "mim_ros",
        f"{file}.launch.py",
        f"namespace:=launched_{file}",
    ]
    with subprocess.Popen(
        command + [f"params_file:={CONFIG}"] * (file == "mim"), cwd=tmp_path
    ) as launch:
        try:
            rig.connect()
            if fate == Status.REACHED:
                rig.wait_until_ready()
            assert rig.send("go", NEAR, fate)
        finally:
            launch.send_signal(signal.SIGINT)
    rig.destroy_node()
    assert launch.returncode == 0

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
from rig import CONFIG, FAR, NEAR, Rig

from mim_ros.msg import Status

pytest.importorskip("launch_ros", reason="launch_ros is not installed")
pytestmark = pytest.mark.skipif(
    not shutil.which("ros2"), reason="the ros2 command is not installed"
)


@contextmanager
def launched(file, folder, *arguments):
    """At the end, every process gets SIGINT, as from Ctrl-C."""
    name = f"launched_{folder.name[-8:].strip('_')}"
    command = ["ros2", "launch", "mim_ros", f"{file}.launch.py", f"namespace:={name}", *arguments]
    rig = Rig(f"/{name}")
    with subprocess.Popen(command, cwd=folder, start_new_session=True) as launch:
        try:
            rig.connect()
            yield rig
        finally:
            os.killpg(launch.pid, signal.SIGINT)
            rig.wait(lambda: launch.poll() is not None, "the end")
    rig.destroy_node()
    assert launch.returncode == 0


def test_the_node_alone_refuses_goals(tmp_path):
    with launched("mim", tmp_path, f"params_file:={CONFIG}") as rig:
        assert rig.send("go", NEAR, Status.REJECTED)


@pytest.mark.parametrize("file", ["demo", "ros2_control"])
def test_after_ctrl_c_the_controller_runs_until_the_node_has_braked(file, tmp_path):
    if file == "ros2_control":
        pytest.importorskip("controller_manager", reason="ros2_control is not installed")
    with launched(file, tmp_path) as rig:
        rig.wait_until_ready()
        rig.send("go", FAR)
        rig.wait(lambda: rig.measured[0] > 0.5, "speed")
    assert rig.statuses[-1].state == Status.STOPPED
    assert rig.measured == pytest.approx(list(rig.setpoints[-1].position), abs=1e-9)

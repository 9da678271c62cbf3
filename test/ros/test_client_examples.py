"""The ROS programs of the manual, run as they are against the node."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from tool_rig import start_with_robot, tool_places

ROOT = Path(__file__).parents[2]


def run(rig, program, folder):
    command = [sys.executable, program, "--ros-args", "-r", f"__ns:={rig.get_namespace()}"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as client:
        try:
            rig.wait(lambda: client.poll() is not None, "the program")
        finally:
            client.kill()
        return client.stdout.read()


def test_the_run_moves_client_and_the_tutorials_program(start, tmp_path):
    rig = start_with_robot(start, tmp_path)
    assert run(rig, ROOT / "examples/ros/run_moves.py", tmp_path) == "pick reached\n"
    rig.wait_for_still_arm()
    assert tool_places(rig.measured) == pytest.approx([0.4, 0.2, 0.3], abs=1e-4)

    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S)
    (tmp_path / "step.py").write_text(next(one for one in blocks if "import rclpy" in one))
    assert run(rig, "step.py", tmp_path) == "reached\n" and (tmp_path / "simulated.png").exists()
    rig.wait(lambda: rig.measured[0] == pytest.approx(1.0), "the arm")

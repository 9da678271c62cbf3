import subprocess

import pytest
from rig import MIM

pytest.importorskip("mujoco", reason="mujoco is not installed")
FOLLOWING_ERROR = 0.01  # rad: the servo lags by acceleration / (2 pi 20 Hz)^2, and a late cycle


@pytest.mark.parametrize("clock", [[], ["--sim-time"]])
def test_the_node_drives_the_physics_arm_through_the_tour(clock):
    command = [MIM, "sim", "--tour", "--headless", *clock]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    assert 0 < float(result.stdout.split()[-1]) < FOLLOWING_ERROR

import re

import numpy as np
import pytest

from mim_ros import InvalidInputError
from mim_ros.cli.main import main
from mim_ros.config.installed import shared_file
from mim_ros.sim.physics.arm import PhysicsArm
from mim_ros.sim.physics.model import load_model

FILE = shared_file("description/arm.urdf")
URDF, JOINTS = FILE.read_text(), [f"joint{k}" for k in range(1, 8)]
HOME = np.array([0.0, 0.5, 0.0, -1.5, 0.0, 1.5, 0.0])


def run(arm, command, seconds):
    return np.array([arm.follow(command, 0.004) or arm.position for _ in range(int(seconds * 250))])


def test_torque_limits_come_from_the_urdf():
    weak = URDF.replace('effort="120"', 'effort="5"')
    for text, holds in ((URDF, True), (weak, False)):
        arm = PhysicsArm(load_model(text, FILE, JOINTS, pytest.fail), HOME, 20)
        assert np.allclose(run(arm, HOME, 0.3)[-1], HOME, atol=1e-6) == holds


def test_an_elastic_joint_rings_at_its_resonance():
    arm = PhysicsArm(load_model(URDF, FILE, ["joint2"], pytest.fail), np.zeros(1), 20, elastic=5)
    swing = run(arm, np.array([0.002]), 2)[:, 0] - 0.002
    assert np.count_nonzero(np.diff(np.sign(swing))) == pytest.approx(2 * 5 * 2, abs=1)


def test_what_a_urdf_lacks_is_stood_in_with_a_warning(tmp_path):
    bare, warnings = re.sub("<inertial>.*?</inertial>", "", URDF), []
    (tmp_path / "broken.stl").write_text("no mesh")
    for name in ("package://gone/a.stl", "broken.stl"):
        text = re.sub("<cylinder [^>]*>", f'<mesh filename="{name}"/>', bare)
        model = load_model(text, tmp_path / "arm.urdf", JOINTS, warnings.append)
        assert "no inertia for link1" in warnings[-2] and "drawn as rods" in warnings[-1]
        assert run(PhysicsArm(model, HOME, 20), HOME + 0.01, 1)[-1] == pytest.approx(HOME + 0.01)
    with pytest.raises(InvalidInputError, match="no moving joint elbow"):
        load_model(URDF, FILE, ["elbow"], print)


@pytest.mark.parametrize(
    ("words", "cause"), [(["--elastic", "0"], "--elastic is 0"), (["--video", "a.avi"], ".gif")]
)
def test_bad_options(words, cause, capsys):
    assert main(["sim", *words]) == 2 and cause in capsys.readouterr().err

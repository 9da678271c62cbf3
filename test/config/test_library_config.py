import numpy as np
import pytest

from mim_ros import Config, Goal, InvalidInputError, Settings
from mim_ros.config.installed import shared_file

URDF = shared_file("description/arm.urdf")
FILE = """/**:
  ros__parameters:
    joints: [a, b]
    max_velocity: [1.0, 2.0]
    max_acceleration: 5.0
    control_period: 0.01
    time_scale: 0.5
    path_tolerance: 0.03
"""


def test_a_generator_from_a_file_has_its_values_and_needs_no_further_measurements(write):
    config = Config.load(write(FILE), max_velocity=np.array([1.0, 3.0]))
    assert config.limits.upper[1].tolist() == [1.0, 3.0] and config.robot is None
    assert config.settings == Settings(path_tolerance=0.03)
    generator = config.generator()
    generator.observe({"a": 0.0, "b": 0.0})
    generator.submit(Goal([2.0, 0.0]))
    states = np.array([generator.step() for _ in range(600)])
    assert states[:, 1, 0].max() == pytest.approx(0.5) and states[-1, 0, 0] == 2.0


def test_the_description_of_a_file_that_waits_for_one_is_given_as_a_path(write):
    pytest.importorskip("pinocchio")
    file = write("mim:\n  ros__parameters: {use_robot_description: true, max_acceleration: 5.0}")
    with pytest.raises(InvalidInputError, match="urdf"):
        Config.load(file)
    config = Config.load(file, urdf=URDF, tool_frame="link7", payload=1)
    assert config.robot.payload == 1 and config.robot.joints == config.limits.names


def test_a_mistyped_parameter_is_refused():
    with pytest.raises(InvalidInputError, match="did you mean 'tool_frame'"):
        Config.load("demo.yaml", tool_fram="link7")


def test_none_keeps_the_files_value(write):
    assert Config.load(write(FILE), time_scale=None).time_scale == 0.5


@pytest.mark.parametrize("suffix", ["/mim", ""])
def test_the_sections_of_two_nodes_are_never_mixed(write, suffix):
    text = FILE.replace("/**", f"/left{suffix}")
    file = write(text + text.replace("left", "right").replace("time_scale: 0.5", "lead: 0.1"))
    with pytest.raises(InvalidInputError, match="FILE#NODE"):
        Config.load(file)
    assert [Config.load(f"{file}#{side}{suffix}").time_scale for side in ("left", "right")] == [
        0.5,
        1,
    ]

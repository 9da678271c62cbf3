import numpy as np
import pytest

from mim_ros.cli.main import main
from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.planning.planner import Planner

XACRO = """<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="axis" params="name">
    <joint name="${name}" type="revolute">
      <limit lower="-2" upper="${pi}" velocity="$(arg speed)"/>
    </joint>
  </xacro:macro>
  <xacro:axis name="hip"/><xacro:axis name="knee"/>
  <joint name="finger" type="revolute"/>
  <ros2_control name="c"><joint name="hip"><command_interface name="position">
    <param name="min">-1</param><param name="max">9</param>
  </command_interface></joint></ros2_control>
</robot>"""
CONTROLLERS = """controller_manager:
  ros__parameters:
    update_rate: 100
    leg: {type: joint_trajectory_controller/JointTrajectoryController}
leg:
  ros__parameters:
    joints: [knee, hip]
"""


def test_a_xacro_and_a_controllers_file_give_a_working_config(write, tmp_path, capsys):
    files = [write(XACRO, "r.xacro"), write(CONTROLLERS, "c.yaml")]
    assert main(["init", *files]) == 2 and "NAME:=VALUE" in capsys.readouterr().err
    assert main(["init", *files, "speed:=1.5", "-o", str(tmp_path / "leg.yaml")]) == 0
    values, limits, _ = configure(read_parameter_file(tmp_path / "leg.yaml"))
    assert list(limits.names) == ["knee", "hip"] and limits.order == 4
    assert limits.lower[0].tolist() == [-2, -1] and limits.upper[:2, 1].tolist() == [np.pi, 1.5]
    assert values["output"] == "trajectory_controller"
    assert values["command_topic"] == "leg/joint_trajectory"
    assert "From r.xacro" in (tmp_path / "leg.yaml").read_text()


def test_gazebos_undeclared_prefixes_do_not_stop_it(write, capsys):
    urdf = shared_file("description/arm.urdf").read_text()
    text = urdf.replace("</robot>", "<gazebo><sensor:camera/></gazebo></robot>")
    assert main(["init", write(text, "arm.urdf")]) == 0 and "joint7" in capsys.readouterr().out


@pytest.mark.parametrize("side", [0, 1])
def test_the_fr3_config_keeps_the_speed_limit_that_falls_near_its_position_limits(side):
    ends = [
        [-2.7501, -1.7918, -2.9065, -3.0481, -2.8101, 0.54092, -3.0196],
        [2.7501, 1.7918, 2.9065, -0.1458, 2.8101, 4.5205, 3.0196],
    ][side]
    braking, offset = np.array([[6, 2.585, 3.5, 4, 17, 5.5, 17], [0.3, 0.2, 0.2, 0.3, *[0.35] * 3]])
    limits = configure(read_parameter_file("fr3.yaml")).limits
    walls = limits.lower[0], limits.upper[0]
    states = Planner(limits, "none").plan(walls[1 - side], walls[side]).sample(0.001)
    assert (abs(states[:, 1]) <= np.sqrt(2 * braking * abs(states[:, 0] - ends)) - offset).all()

import numpy as np
import pytest
import yaml

from mim_ros.cli.main import main
from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.config.robot_model import robot_of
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


def urdf(names, limit='lower="-2" upper="2" velocity="1"', kind="revolute", inner="", after=""):
    joints = "".join(
        f'<joint name="{name}" type="{kind}"><limit {limit}/>{inner}</joint>' for name in names
    )
    return f'<robot name="r">{joints}{after}</robot>'


def controllers(**joints):
    kind = {"type": "joint_trajectory_controller/JointTrajectoryController"}
    nodes = {name: {"joints": names} for name, names in joints.items()}
    nodes["controller_manager"] = dict.fromkeys(joints, kind)
    return yaml.safe_dump({name: {"ros__parameters": own} for name, own in nodes.items()})


@pytest.fixture
def init(write, tmp_path, capsys):
    """Return the configuration that the files give, and all that is marked in it."""

    def init(*texts, flags=()):
        files = [write(text, f"file{number}") for number, text in enumerate(texts)]
        output = tmp_path / "out.yaml"
        assert main(["init", *files, *flags, "-o", str(output), "--force"]) == 0
        warnings = capsys.readouterr().err
        assert output.read_text().count("CHECK THIS") == warnings.count("warning:")
        return *configure(read_parameter_file(output))[:2], warnings

    return init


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


@pytest.mark.parametrize(
    ("bound", "highest", "is_marked"),
    [("{pi/2}", np.pi / 2, False), ("${0.5 * pi}", np.pi / 2, False), ("${reach}", 2, True)],
)
def test_a_bound_that_xacro_did_not_expand(init, bound, highest, is_marked):
    control = f"""<ros2_control><joint name="a"><command_interface name="position">
      <param name="min">{{-2*pi}}</param><param name="max">{bound}</param>
    </command_interface></joint></ros2_control>"""
    _, limits, marked = init(urdf("a", after=control))
    assert (limits.lower[0, 0], limits.upper[0, 0]) == (-2, highest)
    assert ("unexpanded xacro" in marked) == is_marked


@pytest.mark.parametrize(("kind", "speed"), [("revolute", 0.5), ("prismatic", 0.05)])
def test_an_unknown_velocity_is_guessed_low(init, kind, speed):
    zero = "joint_limits: {a: {has_velocity_limits: true, max_velocity: 0}}"
    _, limits, marked = init(urdf("a", 'upper="1" velocity="0"', kind), zero)
    assert limits.upper[1:3, 0].tolist() == [speed, speed]
    assert "no file gives max_velocity for a" in marked


@pytest.mark.parametrize("placeholder", ["<robot_namespace>", "$(var tf_prefix)", "${prefix}", ""])
@pytest.mark.parametrize("prefix", ["", "arm_"])
def test_names_get_the_prefix_that_the_urdf_has(init, placeholder, prefix):
    lists = f"joint_names: ['{placeholder}a']\nmaximum_velocities: [0.25]"
    _, limits, marked = init(
        urdf([f"{prefix}a", f"{prefix}b", f"{prefix}tool"]),
        controllers(arm=[f"{placeholder}b", f"{placeholder}a"]),
        lists,
    )
    assert limits.names == (f"{prefix}b", f"{prefix}a") and limits.upper[1].tolist() == [1, 0.25]
    assert ("took the prefix arm_" in marked) == bool(prefix)


@pytest.mark.parametrize(
    ("text", "topic", "doubt"),
    [
        (
            "controller_list: [{name: arm, type: FollowJointTrajectory, joints: [b, a]}]",
            "arm/joint_trajectory",
            "only MoveIt's list",
        ),
        (
            "controller_names: [arm]\narm: {type: FollowJointTrajectory, joints: [b, a]}",
            "arm/joint_trajectory",
            "only MoveIt's list",
        ),
        (
            "/**/arm: {ros__parameters: {joints: [b, a], command_interfaces: [position]}}",
            "arm/joint_trajectory",
            "no file gives the type of arm",
        ),
        (
            "arm: {ros__parameters: {joints: [b, a], interface_name: velocity}}",
            "arm/commands",
            "its period is a guess",
        ),
    ],
)
def test_a_controller_with_no_manager(init, text, topic, doubt):
    values, limits, marked = init(urdf("abc"), text, "arm: {solver: any}")
    assert limits.names == ("b", "a") and values["command_topic"] == topic
    assert doubt in marked and "no limits or controllers in file2" in marked


def test_type_and_parameters_may_be_in_two_files(init):
    values, _, marked = init(
        urdf("ab"),
        "arm: {ros__parameters: {joints: [b], constraints: {b: {trajectory: 0.2}}}}",
        "controller_manager: {ros__parameters: {arm.type: x/JointTrajectoryController}}",
    )
    assert values["max_following_error"] == 0.18 and "type" not in marked


def test_a_second_arm_is_named_and_can_be_chosen(init):
    robot = urdf(["left_a", "right_a", "left_finger", "right_finger"])
    two = controllers(left=["left_a"], right=["right_a"], hand=["left_finger", "right_finger"])
    _, limits, marked = init(robot, two)
    assert limits.names == ("left_a",) and "also have right, for other joints" in marked
    _, limits, marked = init(robot, two, flags=["--controller", "right"])
    assert limits.names == ("right_a",) and "--controller" not in marked
    one = controllers(arm=["$(var prefix)a"])
    assert "not right_; choose with --prefix" in init(robot, one)[2]
    assert init(robot, one, flags=["--prefix", "right_"])[1].names == ("right_a",)


def test_a_misspelt_limit_is_still_refused(write, capsys):
    for text in ("joint_limts: {a: {max_velocity: 1}}", "joint_limits: {a: {max_velocty: 1}}"):
        assert main(["init", write(urdf("a"), "r.urdf"), write(text)]) == 2
        assert "did you mean" in capsys.readouterr().err


@pytest.mark.parametrize("side", [0, 1])
def test_a_urdfs_speed_envelope_is_kept(init, side):
    envelope = '<position_based_velocity_limits deceleration_limit="4" velocity_offset="0.3"/>'
    robot = urdf("a", 'lower="-2" upper="2" velocity="3"', inner=envelope)
    limits = init(robot, "joint_limits: {a: {max_acceleration: 10}}")[1]
    walls = limits.lower[0], limits.upper[0]
    states = Planner(limits).plan(walls[1 - side], walls[side]).sample(0.001)
    distances = abs(states[:, 0] - (-2, 2)[side])
    assert (abs(states[:, 1]) <= np.sqrt(8 * distances) - 0.3).all() and distances[-1] < 0.05


def test_the_moveit_entry_is_written_as_a_comment(write, capsys):
    assert main(["init", write(urdf(["a", "no"]))]) == 0
    comment = capsys.readouterr().out.partition("\n#\n")[2]
    entry = yaml.safe_load(comment.replace("\n# ", "\n")[2:])["moveit_simple_controller_manager"]
    assert entry["controller_names"] == ["mim"] and entry["mim"]["joints"] == ["a", "no"]
    assert entry["mim"]["default"] and entry["mim"]["action_ns"] == "follow_joint_trajectory"


def test_likely_grippers_are_independent(init):
    slides = "".join(
        f'<joint name="{name}" type="prismatic"><limit upper="{stroke}" velocity="1"/></joint>'
        for name, stroke in (("joint7", 0.04), ("lift", 0.3))
    )
    values, _, marked = init(urdf(["elbow", "gripper_roll", "Jaw"], after=slides))
    assert values["independent_joints"] == ["Jaw", "joint7"] and "gripper's joints" in marked
    assert init(urdf(["thumb", "finger"]))[0]["independent_joints"] == []  # a hand on its own


def test_moveits_scaling_factor_becomes_the_time_scale(init):
    values, limits, _ = init(urdf("a"), "default_velocity_scaling_factor: 0.1\njoint_limits: {}")
    assert (values["time_scale"], values["speed_override"], limits.upper[1, 0]) == (0.1, 1, 1)


LINK = '<link name="{}"><inertial><mass value="{}"/></inertial></link>'
JOINT = """<joint name="{}" type="revolute"><parent link="{}"/><child link="{}"/>
<origin xyz="0.3 0 0"/><axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="1" {}/></joint>"""


def described(write, elbow='effort="0"'):
    """A URDF that lists its joints tip first."""
    links = [LINK.format(*link) for link in (("tip", 0), ("fore", 1), ("upper", 1), ("foot", 1))]
    joints = [
        JOINT.format("wrist", "fore", "tip", 'effort="5"'),
        JOINT.format("elbow", "upper", "fore", elbow),
        JOINT.format("shoulder", "foot", "upper", 'effort="40"'),
    ]
    return write(f'<robot name="r">{"".join(links + joints)}</robot>', "r.urdf")


def test_the_file_lists_joints_from_the_base_and_serves_a_program(write, tmp_path):
    config = tmp_path / "arm.yaml"
    assert main(["init", described(write), "-o", str(config)]) == 0
    values = read_parameter_file(config)
    assert values["joints"] == ["shoulder", "elbow", "wrist"]
    assert '# tool_frame: "tip"' in config.read_text()
    robot = robot_of(configure(values | {"tool_frame": "tip"}).values, values["joints"])
    assert robot.max_torque.tolist() == [40, np.inf, np.inf]
    program = write(
        "config: arm.yaml\ntool_frame: tip\nstart: [0, 1, 0]\nmoves: [joint: [1, 1, 1]]"
    )
    assert main(["run", program]) == 0


@pytest.mark.parametrize(
    ("extra", "code"),
    [('drake:acceleration="9"', 0), ('friction="high"', 0), ('efort="9"', 2), ('Jerk="9"', 2)],
)
def test_an_extra_attribute_is_ignored_unless_it_is_a_misspelt_limit(write, extra, code):
    assert main(["init", described(write, extra)]) == code

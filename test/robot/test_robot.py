"""The model, against formulas from a textbook and against differences of its own poses."""

import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from mim_ros import InvalidInputError, Robot

pytest.importorskip("pinocchio")

ARM = Path(__file__).parents[2] / "description/arm.urdf"


def link(name, mass=0.0, x=0.0):
    inertial = f'<inertial><origin xyz="{x} 0 0"/><mass value="{mass}"/></inertial>'
    return f'<link name="{name}">{inertial if mass else ""}</link>'


def joint(name, kind, parent, child, x=0.0, axis="0 -1 0", more="", effort=50):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{x} 0 0"/><axis xyz="{axis}"/>{more}'
        f'<limit lower="-2" upper="2" effort="{effort}" velocity="1"/></joint>'
    )


def boom(mass=2.0, more="", effort=50):
    """A boom that swings up from the horizontal without end, with a slide along it."""
    return (
        f'<robot name="boom">{link("base")}{link("boom", mass, 0.5)}{link("tip", mass / 2)}'
        f"{joint('swing', 'continuous', 'base', 'boom', effort=effort)}"
        f"{joint('slide', 'prismatic', 'boom', 'tip', 1.0, '1 0 0', more)}</robot>"
    )


def boom_torques(angle, out, rate, speed, turning, pushing, tip=1.0, gravity=9.81):
    reach = 1.0 + out
    swing = (0.5 + tip * reach**2) * turning + 2 * tip * reach * speed * rate
    slide = tip * (pushing - reach * rate**2 + gravity * math.sin(angle))
    return np.array([swing + (1.0 + tip * reach) * gravity * math.cos(angle), slide])


def test_continuous_and_prismatic_joints_with_a_payload():
    robot, state = Robot(boom(), tool="tip", payload=3.0), [[7.0, 0.2], [1.5, -0.4], [2.0, 3.0]]
    assert robot.torque(*state) == pytest.approx(boom_torques(*np.ravel(state), tip=4.0))
    assert robot.pose(state[0])[:3, 3] == pytest.approx([1.2 * math.cos(7), 0, 1.2 * math.sin(7)])
    assert robot.tool_speed(*state[:2]) == pytest.approx(math.hypot(1.2 * 1.5, 0.4))
    assert robot.max_position.tolist() == [math.inf, 2]


def test_a_mimic_joint_loads_the_joint_that_it_follows():
    robot = Robot(boom(more='<mimic joint="swing" multiplier="0.5" offset="0.1"/>'), tool="tip")
    swing, slide = boom_torques(0.6, 0.4, 2.0, 1.0, -3.0, -1.5)
    assert robot.joints == ("swing",)
    assert robot.torque([0.6], [2.0], [-3.0]) == pytest.approx([swing + 0.5 * slide])


def test_other_joints_are_held_and_the_base_may_hang():
    robot = Robot(boom(), ["swing"], "tip", held={"slide": 0.3}, gravity=(0, 0, 9.81))
    expected = boom_torques(0.6, 0.3, 2.0, 0, 1.0, 0, gravity=-9.81)[0]
    assert robot.torque([[0.6]] * 3, [[2.0]] * 3, 1.0) == pytest.approx(np.full((3, 1), expected))


def test_the_tool_offset_moves_the_tool_and_its_payload():
    robot = Robot(boom(), ["swing"], "tip", 2.0, (0.1, 0, 0), tool_offset=(0.2, 0, 0))
    assert robot.tool_speed([0.0], [1.0]) == pytest.approx(1.2)
    assert robot.torque([0.0]) == pytest.approx([9.81 * (2.0 + 2.0 * 1.3)])
    assert robot.fixed_frames == ("base",) and np.array_equal(robot.fixed_pose("base"), np.eye(4))


@pytest.mark.parametrize("count", [0, 1, 2, 257, 258])
def test_batches_agree_with_single_states_and_with_the_poses(count):
    robot = Robot(ARM, tool="link7", payload=1.0, tool_offset=(0.1, 0, 0.1))
    q, v, a = np.random.default_rng(count).normal(size=(3, count, 7))
    singly = [robot.torque(*state) for state in zip(q, v, a, strict=True)]
    assert np.allclose(robot.torque(q, v, a), np.reshape(singly, (-1, 7)))
    moved = (robot.pose(q + 1e-6 * v) - robot.pose(q - 1e-6 * v))[:, :3, 3] / 2e-6
    assert np.allclose(robot.tool_velocity(q, v)[:, :3], moved, atol=1e-7)
    assert np.allclose(robot.tool_speed(q, v), np.linalg.norm(moved, axis=1), atol=1e-7)


def test_it_is_a_value_that_threads_share():
    light = Robot(boom(), tool="tip")
    heavy = light.changed(payload=3.0, effort_share=0.5).for_axes(["finger", "slide", "swing"])
    again = pickle.loads(pickle.dumps(heavy))
    assert light.payload == 0 and again.max_torque.tolist() == [math.inf, 25, 25]
    angles = np.linspace(0, 3, 200)
    with ThreadPoolExecutor(4) as pool:
        torques = list(pool.map(lambda angle: again.torque([9.0, 0.2, angle])[::-1], angles))
    expected = [[*boom_torques(angle, 0.2, 0, 0, 0, 0, tip=4.0), 0] for angle in angles]
    assert np.allclose(torques, expected)


def test_xacro(write):
    text = boom().replace('name="boom"', 'xmlns:xacro="http://ros.org/wiki/xacro" name="b"', 1)
    file = write(text.replace('effort="50"', 'effort="$(arg most)"'), "boom.xacro")
    assert Robot(file, xacro_arguments=["most:=7"]).max_torque.tolist() == [7, 7]


@pytest.mark.parametrize(
    ("urdf", "options", "cause"),
    [
        (boom(), {"tool": "hand"}, "unknown frame 'hand'; use one of base, boom, tip"),
        (boom(), {"joints": ["lift"]}, "unknown joint 'lift'; use one of swing, slide"),
        (boom(), {"joints": ["slide"], "tool": "boom"}, "none of slide moves the tool"),
        (boom(), {"tool": "tip", "payload": -1}, "payload is -1"),
        (boom(), {"tool": "tip", "max_tool_speed": math.nan}, "max_tool_speed is nan"),
        (boom(), {"max_tool_speed": 0.25}, "needs the tool's frame"),
        (boom(), {"max_torque": [1, 2, 3]}, "3 values for 2 joints"),
        (boom(), {"tool_offset": np.ones((4, 4))}, "not a rigid transform"),
        (boom(mass=0), {}, "links that swing moves have no inertias"),
        (boom(effort=0), {}, "effort of swing is 0"),
        (boom(more='<mimic joint="slide"/>'), {}, "mimics itself"),
        (boom().replace("</robot>", link("stray") + "</robot>"), {}, "one tree"),
        (boom()[:-3], {}, "not valid XML"),
        ("missing.urdf", {}, "no such file"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_is_named(urdf, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        Robot(urdf, **options)


def test_a_tool_speed_limit_needs_no_inertias():
    robot = Robot(boom(mass=0, effort=0), tool="tip", max_torque=math.inf, max_tool_speed=0.25)
    assert robot.limits_tool_speed and not robot.limits_torque


def test_pinocchio_is_loaded_only_for_a_robot(monkeypatch):
    check = "import sys, mim_ros; sys.exit('pinocchio' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
    monkeypatch.setitem(sys.modules, "pinocchio", None)
    with pytest.raises(InvalidInputError, match="pip install pin"):
        Robot(boom())

import json
import math

import pytest

from mim_ros import InvalidInputError
from mim_ros.cli.main import main
from mim_ros.config.limit_files import read_robot, robot_limits

URDF = """<?xml version="1.0"?><robot name="r">
<joint name="a" type="revolute"><limit lower="-2" upper="2" velocity="4" effort="0"/>
  <safety_controller soft_lower_limit="-1.5" soft_upper_limit="9"/></joint>
<joint name="b" type="continuous"><limit velocity="1"/></joint>
<joint name="twin" type="continuous"><mimic joint="b"/></joint>
<ros2_control><joint name="a"><param name="min">${pi}</param></joint></ros2_control></robot>"""
MOVEIT = """default_velocity_scaling_factor: 0.5  # für Anfänger
joint_limits:
  a: {has_velocity_limits: true, max_velocity: !degrees 180, max_acceleration: 1e1}
  b: {max_acceleration: "5", has_jerk_limits: false, max_jerk: 0.0}
"""
CONTROL = """{}:
  ros__parameters:
    joint_limits:
      a: {{has_position_limits: true, max_position: 1, max_velocity: 3,
          has_acceleration_limits: true, max_acceleration: 5,
          has_deceleration_limits: true, max_deceleration: 4}}
"""
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_files_merge_however_they_were_saved(write, capsys, encoding):
    files = [
        write(text.replace("\n", "\r\n"), name, encoding)
        for text, name in ((URDF, "u"), (MOVEIT, "y"))
    ]
    assert main(["limits", *files, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "a": {
            "min_position": -1.5,
            "max_position": 2,
            "max_velocity": math.pi,
            "max_acceleration": 10,
        },
        "b": {"max_velocity": 1, "max_acceleration": 5},
        "twin": {},
    }


def test_scaling_ramp_times_and_overrides(write):
    robot = read_robot([write(MOVEIT)], URDF)
    limits = robot_limits(robot, jerk_ramp_time=0.1, snap_ramp_time=0.5, max_acceleration=[2, 3])
    assert limits.names == ("a", "b")
    assert limits.upper.tolist() == [[2, math.inf], [math.pi / 2, 0.5], [2, 3], [20, 30], [40, 60]]
    with pytest.raises(
        InvalidInputError, match="no acceleration limit for a, b: set max_acceleration"
    ):
        robot_limits(read_robot([], URDF))


@pytest.mark.parametrize(
    ("text", "suffix", "expected"),
    [
        (CONTROL.format("one") + CONTROL.format("two"), "#two", {"max_acceleration": 4}),
        (
            "a: {limit: {lower: 1, upper: 2, velocity: 3, effort: 9}}",
            "",
            {"min_position": 1, "max_position": 2, "max_velocity": 3},
        ),
        ("joint_names: [a]\nmaximum_velocities: [0.8]", "", {"max_velocity": 0.8}),
        ("joint_limits: {z: &z {max_velocity: 2}, a: {<<: *z}}", "", {"max_velocity": 2}),
    ],
)
def test_other_forms(write, text, suffix, expected):
    found = read_robot([write(text) + suffix]).joints["a"].limits
    assert {key: entry.value for key, entry in found.items()} == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "joint_limits:\n  a:\n    max_velocty: 1",
            "file:3: unknown key 'max_velocty'; did you mean 'max_velocity'",
        ),
        ("joint_limits: {a: {max_velocity: '1,5'}}", "write a point"),
        ("joint_limits: {a: {max_velocity: 0}}", "must be positive"),
        ("joint_limits: {a: {}, a: {}}", "given twice"),
        ("joint_names:\n- $(arg prefix)a", "file:2: .* unexpanded xacro"),
        (URDF.replace('"4"', '"${v}"'), "joint a velocity: .* unexpanded xacro"),
        (CONTROL.format("one") + CONTROL.format("two"), "one, two; choose one"),
        ('<!DOCTYPE r [<!ENTITY a "b">]><robot>&a;</robot>', "entities"),
        (BOMB, "aliases expanded"),
        ("a: " + "[" * 9999, "levels|nesting"),
        ("#" * 9_000_000, "larger than"),
        ("", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_name_the_cause(write, text, message):
    with pytest.raises(InvalidInputError, match=message):
        read_robot([write(text)]).check(["a"])


def interface(kind, low, high):
    return URDF.replace(
        "</ros2_control>",
        f"""<joint name="b"><command_interface name="{kind}"><param name="min">{low}</param>
        <param name="max">{high}</param></command_interface></joint></ros2_control>""",
    )


def test_a_lower_speed_limit_holds_in_both_directions(write):
    description, slower = interface("velocity", -3, 3), "joint_limits: {b: {max_velocity: 0.5}}"
    for files, overrides, lowest in (
        ([], {}, -1),
        ([write(slower, "slower")], {}, -0.5),
        ([], {"max_velocity": 0.25}, -0.25),
    ):
        limits = robot_limits(read_robot(files, description), max_acceleration=1, **overrides)
        assert (limits.lower[1, 1], limits.upper[1, 1]) == (lowest, -lowest)
    uneven = write("joint_limits: {b: {min_velocity: -0.8, max_velocity: 0.2}}")
    limits = robot_limits(read_robot([uneven], description), max_acceleration=1)
    assert (limits.lower[1, 1], limits.upper[1, 1]) == (-0.8, 0.2)


@pytest.mark.parametrize(("reach", "limit"), [("6.28", math.inf), ("3", 3), ("20", 20)])
def test_only_a_turn_each_way_leaves_a_joint_continuous(reach, limit):
    robot = read_robot([], interface("position", f"-{reach}", reach))
    assert robot_limits(robot, max_acceleration=1).upper[0, 1] == limit

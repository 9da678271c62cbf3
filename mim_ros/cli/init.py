"""Write a commented parameter file for the node from a robot's URDF, xacro and YAML files."""

import json
import math
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

import yaml

from mim_ros.config.controllers import Controller
from mim_ros.config.limit_files import read_robot, split_arguments
from mim_ros.config.parameters import COMMAND_TOPICS, configure
from mim_ros.config.robot import Robot
from mim_ros.config.text import check_output
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.planning.limits import KEYWORDS

_FIRST_RAMP = 1.0  # seconds to full speed, where no file gives an acceleration: slow for any arm
_SHORTEST_PERIOD = 0.004  # a trajectory controller samples the plan itself; this only paces goals


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="URDF, xacro, limits and controllers; NAME:=VALUE is an argument for xacro",
    )
    parser.add_argument("--controller", help="the one to drive, if the files have several")
    parser.add_argument("-o", "--output", type=Path, help="the file to write (default: print it)")
    parser.add_argument("--force", action="store_true", help="overwrite an existing file")


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def _numbers(values: Iterable[float]) -> str:
    """ROS needs a list of one type, with a point in each number."""
    return str(
        yaml.safe_dump([float(value) for value in values], default_flow_style=True, width=math.inf)
    ).strip()


def _choose(robot: Robot, name: str | None) -> Controller | None:
    found = [c for c in robot.controllers if name in (None, c.name)]
    if name and not found:
        known = ", ".join(c.name for c in robot.controllers) or "none that can be driven"
        raise InvalidInputError(f"no controller {name!r}; the files have {known}")
    return found[0] if found else None


def _limit_lines(robot: Robot, joints: list[str]) -> list[str]:
    lines, speeds = [], list[float]()
    for keyword in KEYWORDS:
        found = [robot.joints[name].limits.get(keyword) for name in joints]
        side, derivative = keyword.split("_")
        missing = [name for name, entry in zip(joints, found, strict=True) if entry is None]
        if keyword == "max_velocity" and missing:
            raise InvalidInputError(
                f"no velocity limit for {', '.join(missing)}: add a file that gives it"
            )
        if keyword == "max_acceleration" and missing:
            note = f"no file gives the acceleration of {', '.join(missing)}"
            note += f"; guessed full speed in {_FIRST_RAMP:g} s"
            print(f"warning: {note}", file=sys.stderr)
            lines.append(_comment(f"CHECK THIS: {note}."))
            fill = [speed / _FIRST_RAMP for speed in speeds]
        elif derivative == "position" and any(found):
            fill = [math.inf if side == "max" else -math.inf] * len(joints)
        elif not any(found):
            continue
        elif missing:  # the others' is the best guess that there is
            fill = [min((entry.value for entry in found if entry), key=abs)] * len(joints)
            lines.append(
                _comment(f"CHECK THIS: no file gives it for {', '.join(missing)}; took the lowest.")
            )
        else:
            fill = [0.0] * len(joints)
        values = [entry.value if entry else guess for entry, guess in zip(found, fill, strict=True)]
        speeds = values if keyword == "max_velocity" else speeds
        files = dict.fromkeys(Path(entry.origin.split(":")[0]).name for entry in found if entry)
        lines += [_comment(f"From {', '.join(files)}.")] * bool(files) + [
            f"{keyword}: {_numbers(values)}"
        ]
    return lines


def _output_lines(controller: Controller | None) -> list[str]:
    if controller is None:
        return [
            _comment("CHECK THIS: no controllers' file was given, so this is the usual name."),
            "output: trajectory_controller",
            f"command_topic: {COMMAND_TOPICS['trajectory_controller']}",
        ]
    lines = [_comment(f"From {Path(controller.origin).name}."), f"output: {controller.output}"]
    lines.append(f"command_topic: {json.dumps(controller.topic)}")
    if controller.output != "trajectory_controller":
        period = 1 / controller.rate if controller.rate else _SHORTEST_PERIOD
        lines += [
            _comment("Must be the controller's own period."),
            f"control_period: {period:.9f}",
            "tick_on: joint_states",
        ]
    if controller.scales_time:
        lines.append(
            _comment(
                "CHECK THIS: this controller scales time. See docs/robots.md for an unscaled one."
            )
        )
    return lines


def parameter_text(robot: Robot, controller: Controller | None) -> str:
    joints = (
        controller.joints if controller else [n for n, j in robot.joints.items() if not j.mimic]
    )
    robot.check(joints)
    lines = [
        _comment("In the controller's order. Leave out what mim is not to move."),
        f"joints: {json.dumps(joints, ensure_ascii=False)}",
    ]
    if turning := [
        name
        for name in joints
        if robot.joints[name].continuous
        and not {"min_position", "max_position"} & robot.joints[name].limits.keys()
    ]:
        lines.append(f"continuous_joints: {json.dumps(turning, ensure_ascii=False)}")
    lines += ["", _comment("Radians, metres and seconds."), *_limit_lines(robot, joints), ""]
    lines.append(
        _comment("A choice of smoothness, for the limits not given above: docs/choosing_limits.md.")
    )
    for name, seconds in (("jerk", 0.1), ("snap", 0.05)):
        below = DERIVATIVES[DERIVATIVES.index(name) - 1]
        lines.append(f"{name}_ramp_time: {seconds}  {_comment(f'seconds to full {below}')}")
    if min((factor for factor, _ in robot.scaling.values()), default=1.0) < 1:
        factor = robot.scaling.get("velocity", (1.0,))[0]
        lines.append(
            f"speed_override: {factor:f}  {_comment('the scaling factor in the MoveIt file')}"
        )
    lines += ["", *_output_lines(controller)]
    head = _comment(
        "Written by `mim init`. Start it with: ros2 launch mim_ros mim.launch.py params_file:=FILE"
    )
    return f"{head}\n/**:\n  ros__parameters:\n" + "".join(
        f"    {line}\n" if line else "\n" for line in lines
    )


def run(options: Namespace) -> int:
    if options.output:
        check_output(options.output, options.force)
    files, arguments = split_arguments(options.files)
    robot = read_robot(files, "", arguments)
    text = parameter_text(robot, _choose(robot, options.controller))
    limits = configure(yaml.safe_load(text)["/**"]["ros__parameters"]).limits  # it has to start
    for warning in robot.warnings_on(limits.names):
        print(f"warning: {warning}", file=sys.stderr)
    if options.output:
        options.output.write_text(text, encoding="utf-8")
    else:
        print(text, end="")
    return 0

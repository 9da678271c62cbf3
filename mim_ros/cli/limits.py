"""Show the limits that a robot's files give, and where each value comes from."""

import json
import sys
from argparse import ArgumentParser, Namespace

from mim_ros.config.limit_files import read_robot, split_arguments
from mim_ros.planning.limits import KEYWORDS


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="URDF, xacro or YAML; FILE#NODE picks one node's limits; NAME:=VALUE goes to xacro",
    )
    parser.add_argument("--json", action="store_true", help="print {joint: {keyword: value}}")


def run(options: Namespace) -> int:
    files, arguments = split_arguments(options.files)
    robot = read_robot(files, "", arguments)
    faults = [fault for joint in robot.joints.values() for fault in (joint.faults + joint.gaps)[:1]]
    for warning in robot.warnings_on(robot.joints):
        print(f"warning: {warning}", file=sys.stderr)
    found = {
        name: {key: joint.limits[key] for key in KEYWORDS if key in joint.limits}
        for name, joint in robot.joints.items()
    }
    if options.json:
        values = {
            name: {key: entry.value for key, entry in row.items()} for name, row in found.items()
        }
        print(json.dumps(values, indent=2))
    for name, joint in () if options.json else robot.joints.items():
        print(name + " (continuous)" * joint.continuous + " (mimic)" * joint.mimic)
        for key, (value, origin) in found[name].items():
            print(f"  {key:17}{value:12.6g}  {origin}")
    for name, fix in (
        ("velocity", "add a file that gives it, or set max_velocity"),
        ("acceleration", "add a file that gives it, or set max_acceleration"),
        ("jerk", "for jerk-limited motion, set max_jerk or jerk_ramp_time"),
    ):
        missing = [
            n
            for n, joint in robot.joints.items()
            if f"max_{name}" not in joint.limits and not joint.mimic
        ]
        if missing:
            print(f"warning: no {name} limit for {', '.join(missing)}: {fix}", file=sys.stderr)
    for name, (factor, origin) in robot.scaling.items():
        if factor != 1:
            print(
                f"note: the node scales {name} by {factor:g} ({origin}) unless "
                "use_scaling_factors is false",
                file=sys.stderr,
            )
    for fault in faults:
        print(f"mim limits: {fault}", file=sys.stderr)
    return 2 if faults else 0

"""Write a commented parameter file for the node from a robot's URDF, xacro and YAML files."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import yaml

from mim_ros.config.drafting.draft import Draft
from mim_ros.config.drafting.parameter_file import draft_parameters
from mim_ros.config.limit_files import read_robot, split_arguments
from mim_ros.config.moveit_files import controller_entry, with_controller
from mim_ros.config.parameters import PARAMETERS, configure
from mim_ros.files.output import check_output, write_text

_HEAD = (
    "# Written by `mim init`. Start it with: ros2 launch mim_ros mim.launch.py params_file:=FILE\n"
)
_MOVEIT_HEAD = """
# MoveIt needs this entry in its moveit_controllers.yaml, in place of the arm's own controller.
# `mim moveit` puts it there, and gives MoveIt the limits above.
#
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="URDF, xacro, limits and controllers; NAME:=VALUE is an argument for xacro",
    )
    parser.add_argument("--controller", help="the one to drive, if the files have several")
    parser.add_argument("--prefix", help="that of the arm's joints, if the URDF has several arms")
    parser.add_argument("-o", "--output", type=Path, help="the file to write (default: print it)")
    parser.add_argument("--force", action="store_true", help="overwrite an existing file")


def _moveit_comment(draft: Draft) -> str:
    name, entry = controller_entry(draft.values["joints"], PARAMETERS["trajectory_action"].default)
    document = with_controller({}, name, entry, "")
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=90)
    return _MOVEIT_HEAD + "".join(f"# {line}\n" for line in text.splitlines())


def run(options: Namespace) -> int:
    if options.output:
        check_output(options.output, options.force)
    files, arguments = split_arguments(options.files)
    robot = read_robot(files, "", arguments, skip_unrelated=True)
    draft = draft_parameters(robot, options.controller, options.prefix, arguments)
    configure(draft.values)  # the node must be able to start with it
    for doubt in draft.doubts:
        print(f"warning: {doubt}", file=sys.stderr)
    text = _HEAD + draft.text() + _moveit_comment(draft)
    if options.output:
        write_text(options.output, text)
    else:
        print(text, end="")
    return 0

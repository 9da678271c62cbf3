"""Write MoveIt's controller and limit files, so that it executes through the node."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from mim_ros.config.controllers import MOVEIT_MANAGER, MOVEIT_PLUGIN, MOVEIT_PLUGIN_KEY
from mim_ros.config.document import parse_document
from mim_ros.config.limit_files import known_limits, read_robot
from mim_ros.config.moveit_files import (
    Document,
    controller_entry,
    document_text,
    with_controller,
    with_limits,
)
from mim_ros.config.parameters import checked_values, read_parameter_file
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.output import check_output, write_text
from mim_ros.files.text import read_text

_HEAD = "# Written by `mim moveit`. Run it again after a change to the node's parameters.\n"
_USUAL_NAMES = {"controllers": "moveit_controllers.yaml", "limits": "joint_limits.yaml"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", help="the node's parameter file, or the name of one of ours")
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="MoveIt's present controller and limit files; their other entries are kept",
    )
    parser.add_argument("--namespace", default="", help="the node's, as seen from move_group")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="where to write both"
    )
    parser.add_argument("--force", action="store_true", help="overwrite existing files")


def _read(files: list[Path]) -> dict[str, tuple[Path, Document]]:
    """Return each kind of file with its content, which is empty if none was given."""
    found = {}
    for file in files:
        root = parse_document(read_text(file), str(file))
        keys = root.mapping().keys()
        if keys & {MOVEIT_MANAGER, MOVEIT_PLUGIN_KEY, "controller_names"}:
            kind = "controllers"
        elif "joint_limits" in keys:
            kind = "limits"
        else:
            raise root.error("this has neither MoveIt's `controller_names` nor `joint_limits`")
        if kind in found:
            raise InvalidInputError(f"{file}: a second file of {kind}; give one of each kind")
        found[kind] = file, root.plain()
    return {kind: (Path(name), {}) for kind, name in _USUAL_NAMES.items()} | found


def run(options: Namespace) -> int:
    values = checked_values(read_parameter_file(options.config))
    robot = read_robot(values["limit_files"], "", values["xacro_arguments"])
    if values["use_scaling_factors"] and any(factor < 1 for factor, _ in robot.scaling.values()):
        print(
            "warning: MoveIt slows its paths itself; set use_scaling_factors: false",
            file=sys.stderr,
        )
    if values["use_robot_description"] and not values["joints"]:
        raise InvalidInputError(f"{options.config}: set `joints`, which MoveIt must be told")
    limits = known_limits(robot, **values | {"use_scaling_factors": False})
    name, entry = controller_entry(list(limits), values["trajectory_action"], options.namespace)
    given = _read(options.files)
    (controllers_file, controllers), (limits_file, theirs) = given["controllers"], given["limits"]
    if (plugin := controllers.get(MOVEIT_PLUGIN_KEY) or MOVEIT_PLUGIN) != MOVEIT_PLUGIN:
        print(
            f"warning: {plugin} would bypass the node, and is replaced. MoveIt now uses only the "
            "controllers in controller_names, so list a gripper's there too",
            file=sys.stderr,
        )
    documents = {
        controllers_file.name: with_controller(controllers, name, entry, str(controllers_file)),
        limits_file.name: with_limits(theirs, limits, str(limits_file)),
    }
    if len(documents) < len(given):
        raise InvalidInputError(f"both files would be named {limits_file.name}; rename one")
    options.output.mkdir(parents=True, exist_ok=True)
    paths = [check_output(options.output / name, options.force) for name in documents]
    for path, document in zip(paths, documents.values(), strict=True):
        write_text(path, _HEAD + document_text(document))
        print(path)
    return 0

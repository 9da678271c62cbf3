"""Time a path from a file under a robot's limits, and print its duration and deviation."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from mim_ros.config.document import describe_unknown
from mim_ros.config.limit_files import read_robot, robot_limits, split_arguments
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.config.path_file import PathFile, read_path
from mim_ros.config.text import check_output
from mim_ros.core.errors import InfeasibleError, InvalidInputError
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.planning.limits import Limits
from mim_ros.planning.planner import Planner
from mim_ros.recording.tables import csv_sink


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a CSV table, or a JointTrajectory as YAML or JSON")
    parser.add_argument(
        "limit_files", nargs="*", metavar="LIMITS", help="URDF, xacro and YAML files"
    )
    parser.add_argument("--limits", nargs="+", default=[], metavar="FILE", help="the same")
    parser.add_argument("--config", help="a parameter file of the node, for the limits")
    parser.add_argument("--max-deviation", type=float, default=0.01, help="default: %(default)s")
    parser.add_argument("--degrees", action="store_true", help="the file's angles are in degrees")
    parser.add_argument(
        "--ignore-times", action="store_true", help="go as fast as the limits allow"
    )
    for name in DERIVATIVES[3:6]:
        parser.add_argument(
            f"--{name}-ramp-time",
            type=float,
            metavar="SECONDS",
            help=f"gives missing {name} limits",
        )
    parser.add_argument("--period", type=float, default=0.004, help="seconds between samples")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the samples")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="write a plot")
    parser.add_argument("--force", action="store_true", help="overwrite existing files")


def _limits(options: Namespace, path: PathFile) -> Limits:
    """Return the limits of the path's joints, in the order of the limits' own files."""
    files, arguments = split_arguments([*options.limit_files, *options.limits])
    if not files and not options.config:
        raise InvalidInputError("give the robot's limit files after the path, or --config")
    values: dict[str, Any] = read_parameter_file(options.config) if options.config else {}
    values |= {
        key: value for key, value in vars(options).items() if key.endswith("_ramp_time") and value
    }
    robot = read_robot(
        [*(values.get("limit_files") or ()), *files],
        "",
        [*(values.get("xacro_arguments") or ()), *arguments],
    )
    known = values.get("joints") or list(robot.joints)
    if path.joints is not None:
        folded = {name.casefold(): name for name in known}
        for index, name in enumerate(path.joints):
            if name not in known and name.casefold() not in folded:
                raise InvalidInputError(f"{options.file}: {describe_unknown('joint', name, known)}")
            path.joints[index] = name if name in known else folded[name.casefold()]
        if len(set(path.joints)) < len(path.joints):
            raise InvalidInputError(f"{options.file}: a joint is named twice")
        values["joints"] = values.get("joints") or [name for name in known if name in path.joints]
    limits = configure(values, robot=robot).limits
    if (
        robot.scaling
        and limits.keywords()
        != robot_limits(robot, **values | {"use_scaling_factors": False}).keywords()
    ):
        print("note: the limits are scaled by the files' MoveIt scaling factors", file=sys.stderr)
    return limits.select(
        [i for i, name in enumerate(limits.names) if name in (path.joints or limits.names)]
    )


def run(options: Namespace) -> int:
    for output in filter(None, (options.csv, options.plot)):
        check_output(output, options.force)
    path = read_path(options.file)
    limits = _limits(options, path)
    if path.positions.shape[1:] != (limits.axes,):
        raise InvalidInputError(
            f"{options.file} has {path.positions.shape[-1]} columns for the {limits.axes} joints "
            f"{', '.join(limits.names)}; name them, and `time` if there is one, in a header"
        )
    order = [path.joints.index(name) for name in limits.names] if path.joints else slice(None)
    unit = np.pi / 180 if options.degrees else 1.0
    times = None if options.ignore_times else path.times
    velocities = (
        None if times is None or path.velocities is None else unit * path.velocities[:, order]
    )
    try:
        motion = Planner(limits).plan_path(
            unit * path.positions[:, order], options.max_deviation, times, velocities
        )
    except InfeasibleError as error:
        large = not options.degrees and np.abs(path.positions).max() > 2 * np.pi
        raise InfeasibleError(
            f"{error}{'; if these are degrees, pass --degrees' * int(large)}"
        ) from None
    print(f"points     {len(path.positions)}")
    print(f"order      {limits.order} ({DERIVATIVES[limits.order]}-limited)")
    print(f"duration   {motion.duration:.6f} s\ndeviation  {motion.deviation:.6f}")
    if options.csv:
        moments = motion.times(options.period)
        with csv_sink(options.csv, "", limits) as write:
            for moment, state in zip(moments, motion.at(moments), strict=True):
                write(round(moment * 1e9), state)
    if options.plot:
        motion.plot(options.plot)
    return 0

"""Time a path from a file under a robot's limits, and print its duration and deviation."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mim_ros.cli.stop_report import describe_longest_stop
from mim_ros.config.limit_files import read_robot, robot_limits, split_arguments
from mim_ros.config.merged_limits import RobotLimits
from mim_ros.config.parameters import checked_values, configure, read_parameter_file
from mim_ros.config.path_file import read_path
from mim_ros.config.path_formats.columns import TIME_UNITS, Choice, PathFile
from mim_ros.config.robot_model import robot_of
from mim_ros.core.errors import InfeasibleError, InvalidInputError
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.files.output import check_output
from mim_ros.planning.binding import describe_binding
from mim_ros.planning.limits import Limits
from mim_ros.planning.planner import Planner
from mim_ros.planning.speeding_up import paused_steps, speed_up
from mim_ros.planning.trajectory import Trajectory
from mim_ros.recording.tables import csv_sink
from mim_ros.robot.demand import exact_demand

_SPEED_UPS = 0.01, 1000.0
_UR_JOINTS = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
_SLOWEST_RECORDING = 1.5  # seconds between the samples of a long one; more suggests another unit
_LONG_RECORDING = 20  # points
_ROBOT_OPTIONS = (
    "tool_frame",
    "payload",
    "payload_center",
    "effort_share",
    "max_torque",
    "max_tool_speed",
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a table or log, a JSON list, or an echoed message")
    parser.add_argument(
        "limit_files", nargs="*", metavar="LIMITS", help="URDF, xacro and YAML files"
    )
    parser.add_argument("--limits", nargs="+", default=[], metavar="FILE", help="the same")
    parser.add_argument("--config", help="a parameter file of the node, for the limits")
    parser.add_argument("--max-deviation", type=float, default=0.01, help="default: %(default)s")
    parser.add_argument(
        "--degrees", action="store_true", help="angles are in degrees where no title gives a unit"
    )
    parser.add_argument(
        "--columns",
        type=lambda text: text.split(","),
        default=[],
        metavar="A,B,...",
        help="the joints' columns: titles, numbers from 1, or a stem such as target_q",
    )
    parser.add_argument("--time-column", metavar="COLUMN", help="its title or number")
    parser.add_argument("--time-unit", choices=TIME_UNITS, help="default: the title's, or s")
    timing = parser.add_mutually_exclusive_group()
    timing.add_argument(
        "--ignore-times", action="store_true", help="go as fast as the limits allow"
    )
    timing.add_argument(
        "--speed-up", type=float, metavar="FACTOR", help="move so much faster, but keep the pauses"
    )
    parser.add_argument(
        "--pause-tolerance",
        type=float,
        default=0.005,
        help="how far a joint may drift in a pause (default: %(default)s)",
    )
    for name in DERIVATIVES[3:6]:
        parser.add_argument(
            f"--{name}-ramp-time",
            type=float,
            metavar="SECONDS",
            help=f"gives missing {name} limits",
        )
    robot = parser.add_argument_group("torque and tool speed, which need a URDF")
    robot.add_argument("--tool-frame", metavar="LINK", help="switches these limits on")
    robot.add_argument("--payload", type=float, metavar="KG")
    robot.add_argument("--payload-center", type=float, nargs=3, metavar=("X", "Y", "Z"))
    robot.add_argument("--effort-share", type=float, metavar="SHARE", help="default: 1")
    robot.add_argument(
        "--max-torque",
        type=lambda text: [float(word) for word in text.split(",")] if "," in text else float(text),
        metavar="A,B,...",
        help="default: the URDF's efforts; inf is no limit",
    )
    robot.add_argument("--max-tool-speed", type=float, metavar="M/S")
    parser.add_argument("--period", type=float, default=0.004, help="seconds between samples")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the samples")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="write a plot")
    parser.add_argument("--force", action="store_true", help="overwrite existing files")


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def _robot(options: Namespace) -> tuple[RobotLimits, dict[str, Any]]:
    """Return what the limit files say, and the node's parameters that go with them."""
    files, arguments = split_arguments([*options.limit_files, *options.limits])
    if not files and not options.config:
        raise InvalidInputError("give the robot's limit files after the path, or --config")
    values: dict[str, Any] = read_parameter_file(options.config) if options.config else {}
    values |= {
        key: value for key, value in vars(options).items() if key.endswith("_ramp_time") and value
    }
    values |= {key: vars(options)[key] for key in _ROBOT_OPTIONS if vars(options)[key] is not None}
    values["limit_files"] = [*(values.get("limit_files") or ()), *files]
    values["xacro_arguments"] = [*(values.get("xacro_arguments") or ()), *arguments]
    robot = read_robot(values["limit_files"], "", values["xacro_arguments"])
    if not (values.get("joints") or robot.joints):
        raise InvalidInputError("no joints: give the robot's URDF or limit files after the path")
    return robot, values


def _ur_order(titles: Sequence[str], joints: Sequence[str]) -> list[str] | None:
    """Return a UR's joints in the order of its log, which need not be that of the limits."""
    if len(titles) != len(_UR_JOINTS) or not titles[0].startswith(("actual_q", "target_q")):
        return None
    found = [[name for name in joints if name.endswith(f"{ur}_joint")] for ur in _UR_JOINTS]
    return [names[0] for names in found] if all(len(names) == 1 for names in found) else None


def _match(
    path: PathFile, robot: RobotLimits, values: dict[str, Any], file: str
) -> tuple[PathFile, Limits]:
    """Return the path and the limits of its joints, both in the order of the limits' files."""
    known = values.get("joints") or list(robot.joints)
    folded = {name.casefold(): name for name in known}
    names = [name if name in known else folded[name.casefold()] for name in path.joints or ()]
    names = names or _ur_order(path.titles, known) or []
    if names and not values.get("joints"):
        values = values | {"joints": [name for name in known if name in names]}
    limits = configure(values, robot=robot).limits
    unscaled = robot_limits(robot, **values | {"use_scaling_factors": False})
    if limits.keywords() != unscaled.keywords():
        _note("the limits are scaled by the files' MoveIt scaling factors")
    names = names or list(limits.names)
    if (width := path.positions.shape[1]) != len(names):
        raise InvalidInputError(
            f"{file} has {width} columns for the {len(names)} joints {', '.join(names)}; name "
            "them and `time` in a header, or choose with --columns and --time-column"
        )
    if path.titles:
        _note("took " + ", ".join(map("{} for {}".format, path.titles, names)))
    limits = limits.select([index for index, name in enumerate(limits.names) if name in names])
    order = [names.index(name) for name in limits.names]
    velocities = None if path.velocities is None else path.velocities[:, order]
    return PathFile(list(limits.names), path.positions[:, order], path.times, velocities), limits


def _scheduled(path: PathFile, options: Namespace, grippers: Sequence[str]) -> PathFile:
    """Return the path with the schedule that the options ask for."""
    _, positions, times, velocities, _ = path
    if options.speed_up is not None and (times is None or not times.any()):
        raise InvalidInputError(f"{options.file} has no times to speed up; see --time-column")
    if options.ignore_times or times is None:
        return PathFile(path.joints, positions)
    steps = np.diff(times)
    if (
        times.any()
        and (jumps := np.flatnonzero((steps == 0) & np.diff(positions, axis=0).any(1))).size
    ):
        _note(f"point {jumps[0] + 1} has the time of the one before, but another position")
    if len(times) > _LONG_RECORDING and (step := np.median(steps)) > _SLOWEST_RECORDING:
        _note(f"the points are {step:g} s apart; if those are not seconds, pass --time-unit")
    # Bad times are left as they are, for the planner to name the point.
    if options.speed_up is not None and (steps >= 0).all() and np.isfinite(times[-1]):
        arm = [index for index, name in enumerate(path.joints or ()) if name not in grippers]
        paused = paused_steps(times, positions[:, arm or slice(None)], options.pause_tolerance)
        count = int(np.sum(paused & ~np.append(False, paused[:-1])))
        _note(f"kept {count} pause{'s' * (count != 1)}, of {steps @ paused:.3g} s in all")
        times, velocities = speed_up(times, velocities, paused, options.speed_up)
    return PathFile(path.joints, positions, times, velocities)


def _check(options: Namespace) -> None:
    for output in filter(None, (options.csv, options.plot)):
        check_output(output, options.force)
    least, most = _SPEED_UPS
    if options.speed_up is not None and not least <= options.speed_up <= most:
        raise InvalidInputError(f"--speed-up must be from {least:g} to {most:g}")
    if not 0 <= options.pause_tolerance < np.inf:
        raise InvalidInputError("--pause-tolerance must be zero or more")


def _print_loads(motion: Trajectory) -> None:
    if robot := motion.robot:
        states = exact_demand(motion, robot).states
        if robot.limits_torque:
            torques = np.abs(robot.torque(*states[:, :3].swapaxes(0, 1))).max(axis=0)
            axis = int((torques / robot.max_torque).argmax())
            name, most = robot.joints[axis], robot.max_torque[axis]
            print(f"torque     {torques[axis]:.4g} of {most:.4g}, at {name}")
        speed = robot.tool_speed(states[:, 0], states[:, 1]).max()
        limit = f" of {robot.max_tool_speed:.4g}" * robot.limits_tool_speed
        print(f"tool speed {speed:.4g}{limit} m/s")
        print(f"binding    {describe_binding(motion.binding_limits())}")


def run(options: Namespace) -> int:
    _check(options)
    robot, values = _robot(options)
    choice = Choice(options.columns, options.time_column, options.time_unit, options.degrees)
    path = read_path(options.file, values.get("joints") or list(robot.joints), choice)
    path, limits = _match(path, robot, values, options.file)
    path = _scheduled(path, options, values.get("independent_joints") or [])
    values = checked_values(values)
    if (
        isinstance(torques := values["max_torque"], list)
        and len(torques) == len(values["joints"]) > 0
    ):
        values["max_torque"] = [torques[values["joints"].index(name)] for name in limits.names]
    model = robot_of(values, limits.names)
    try:
        motion = Planner(limits, robot=model).plan_path(
            path.positions, options.max_deviation, path.times, path.velocities
        )
    except InfeasibleError as error:
        large = not options.degrees and np.abs(path.positions).max() > 2 * np.pi
        raise InfeasibleError(
            f"{error}{'; if these are degrees, pass --degrees' * int(large)}"
        ) from None
    print(f"points     {len(path.positions)}")
    print(f"order      {limits.order} ({DERIVATIVES[limits.order]}-limited)")
    print(f"longest stop {describe_longest_stop(motion)}")
    print(f"duration   {motion.duration:.6f} s\ndeviation  {motion.deviation:.6f}")
    _print_loads(motion)
    if options.csv:
        moments = motion.times(options.period)
        with csv_sink(options.csv, "", limits) as write:
            for moment, state in zip(moments, motion.at(moments), strict=True):
                write(round(moment * 1e9), state)
    if options.plot:
        motion.plot(options.plot)
    return 0

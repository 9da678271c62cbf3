"""Plan a file of joint moves, lines and arcs, and print its cycle time. Nothing moves."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mim_ros.cli.stop_report import describe_longest_stop
from mim_ros.config.installed import parameter_file
from mim_ros.config.library import Config
from mim_ros.config.program_file import ProgramFile
from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import as_seconds
from mim_ros.files.output import check_output
from mim_ros.online.requests.preview import preview_moves, queue_limits
from mim_ros.planning.moves.tool_plot import plot_tool_path
from mim_ros.recording.tables import csv_sink

_NAME_WIDTH = 40


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("program", help="YAML or JSON with `start` and `moves`")
    parser.add_argument("--config", help="the node's parameter file, in place of the program's")
    parser.add_argument("--urdf", help="the robot's URDF or xacro file, likewise")
    parser.add_argument("--tool-frame", metavar="LINK", help="the tool's link, likewise")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the tool's path in 3D")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the joints' samples")
    parser.add_argument("--period", type=float, default=0.004, help="seconds between samples")
    parser.add_argument("--force", action="store_true", help="overwrite existing files")


def _config(options: Namespace, program: ProgramFile) -> Config:
    if not (file := options.config or program.file("config")):
        raise InvalidInputError("the limits are missing: give --config, or `config` in the program")
    is_ours = not (
        options.config or Path(file).exists() or Path(program.text("config")).parent.parts
    )
    given = {
        "urdf": options.urdf or program.file("urdf"),
        "tool_frame": options.tool_frame or program.text("tool_frame"),
    }
    file = parameter_file(program.text("config")) if is_ours else file
    return Config.load(file, **{name: value for name, value in given.items() if value})


def run(options: Namespace) -> int:
    as_seconds(options.period, "--period", positive=True)
    for path in filter(None, (options.csv, options.plot)):
        check_output(path, options.force)
    program = ProgramFile(options.program)
    config = _config(options, program)
    limits, robot, settings = config.limits, config.robot, config.settings
    if options.plot and robot is None:
        raise InvalidInputError("--plot draws the tool, so it needs --urdf and --tool-frame")
    robot = robot.for_axes(limits.names) if robot else None
    own = queue_limits(limits, robot, settings)
    arm = robot.for_axes(own.names) if robot else None
    start, moves = program.start(own), program.moves(own, arm)
    try:
        motion = preview_moves(limits, robot, settings, start, moves)
    except PlanningError as error:
        raise type(error)(f"{options.program}: {error}") from None
    names = [move.id[:_NAME_WIDTH] or f"move {index}" for index, move in enumerate(moves)]
    if options.csv:
        times = motion.times(options.period)
        with csv_sink(options.csv, "", motion.limits) as write:
            for time, state in zip(times, motion.at(times), strict=True):
                write(round(time * 1e9), state)
    if options.plot and arm:
        plot_tool_path(options.plot, motion, arm, names)
    print(f"{'passed at':>11}  move")
    for name, time in zip(names, motion.waypoint_times, strict=True):
        print(f"{time:9.3f} s  {name}")
    if motion.remark:
        print(f"remark      {motion.remark}")
    print(f"longest stop {describe_longest_stop(motion)}")
    print(f"cycle time  {motion.duration:.3f} s")
    return 0

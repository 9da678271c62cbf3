"""Drive a MuJoCo arm with the real node, on this machine only."""

import os
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from mim_ros.config.drafting.parameter_file import draft_parameters
from mim_ros.config.installed import parameter_file, shared_file
from mim_ros.config.limit_files import read_robot, split_arguments
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.config.text import check_output, read_text
from mim_ros.config.urdf import expanded
from mim_ros.core.errors import InvalidInputError
from mim_ros.planning.output_files import atomic_output
from mim_ros.ros.main import require_ros
from mim_ros.sim.domain import use_own_domain
from mim_ros.sim.physics.graphics import has_screen, prepare_graphics

_RANGES = {"servo": (1, 100), "elastic": (0.5, 40), "sim_time": (0.01, 20)}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "robot",
        nargs="*",
        help="a URDF, or a xacro file and its NAME:=VALUE arguments (default: our own arm)",
    )
    parser.add_argument("--config", help="the node's parameter file (default: as by `mim init`)")
    parser.add_argument("--tour", action="store_true", help="run goals, a path and a stream")
    parser.add_argument("--video", type=Path, help="write a .gif or .mp4 at the end")
    parser.add_argument("--force", action="store_true", help="overwrite an existing video")
    parser.add_argument("--headless", action="store_true", help="open no viewer")
    parser.add_argument(
        "--servo", type=float, default=20.0, metavar="HZ", help="the servos' bandwidth (20)"
    )
    parser.add_argument(
        "--elastic", type=float, metavar="HZ", help="the lowest resonance of elastic joints"
    )
    parser.add_argument(
        "--sim-time",
        type=float,
        nargs="?",
        const=1.0,
        metavar="RATE",
        help="run on /clock, at RATE times real time (1)",
    )


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _check(options: Namespace) -> None:
    for name, (low, high) in _RANGES.items():
        if (value := getattr(options, name)) is not None and not low <= value <= high:
            flag = name.replace("_", "-")
            raise InvalidInputError(f"--{flag} is {value:g}; it must be from {low} to {high}")
    if options.video:
        check_output(options.video, options.force)
    prepare_graphics(options.video)
    use_own_domain()  # the node's commands must not reach the real arm that the config is for
    require_ros()


def _simulate(options: Namespace, file: Path, description: str, config: Path) -> bool:
    from mim_ros.sim.physics.arm import PhysicsArm
    from mim_ros.sim.physics.film import write_film
    from mim_ros.sim.physics.model import load_model
    from mim_ros.sim.physics.simulation import Options, Simulation, home_of

    values = read_parameter_file(config)
    configuration = configure(values, description if values.get("use_robot_description") else "")
    model = load_model(description, file, configuration.limits.names, _warn)
    arm = PhysicsArm(model, home_of(configuration.limits), options.servo, options.elastic or 0.0)
    if not options.tour:
        print(
            "Ctrl-C ends it. To send goals from another terminal:\n  export ROS_DOMAIN_ID="
            f"{os.environ['ROS_DOMAIN_ID']} ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST",
            flush=True,
        )
    viewer = has_screen() and not options.headless
    simulation = Simulation(
        configuration,
        arm,
        Options(config, description, options.sim_time or 0.0, options.tour, viewer),
    )
    is_good = simulation.run()
    print(f"largest following error: {simulation.following_error:.4f}")
    if options.video and simulation.frames:
        with atomic_output(options.video) as partial:
            write_film(partial, arm, simulation.frames)
        print(f"video: {options.video}")
    return is_good


def run(options: Namespace) -> int:
    _check(options)
    files, arguments = split_arguments(options.robot)
    if len(files) > 1:
        raise InvalidInputError("give one robot file; `mim init` makes a config of several")
    file = Path(files[0]) if files else shared_file("description/arm.urdf")
    description = expanded(read_text(file), str(file), arguments)
    with tempfile.TemporaryDirectory() as folder:
        if options.config or not files:
            config = parameter_file(options.config or "demo.yaml")
        else:
            config = Path(folder, "mim.yaml")
            draft = draft_parameters(read_robot([], description))
            _warn("without --config, the limits are those that `mim init` drafts from the URDF")
            config.write_text(draft.text(), encoding="utf-8")
        return 0 if _simulate(options, file, description, config) else 1

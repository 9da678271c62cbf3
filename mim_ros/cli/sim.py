"""Drive a MuJoCo arm with the real node, on this machine only."""

import os
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from mim_ros.config.drafting.draft import literal
from mim_ros.config.drafting.parameter_file import draft_parameters
from mim_ros.config.installed import parameter_file, shared_file
from mim_ros.config.limit_files import read_robot, split_arguments
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.config.robot_model import robot_of
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.output import atomic_output, check_output
from mim_ros.files.text import read_text
from mim_ros.files.urdf import expanded
from mim_ros.robot.description import Description
from mim_ros.ros.main import require_ros
from mim_ros.sim.domain import use_own_domain
from mim_ros.sim.physics.graphics import has_screen, prepare_graphics

_RANGES = {"servo": (1, 100), "elastic": (0.5, 40), "sim_time": (0.01, 20)}
_ROBOT_OPTIONS = ("tool_frame", "payload", "effort_share", "max_tool_speed")
_OWN_TOOL = {"tool_frame": "link7", "tool_offset": [0.0, 0.0, 0.1]}  # of description/arm.urdf


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "robot",
        nargs="*",
        help="a URDF, or a xacro file and its NAME:=VALUE arguments (default: our own arm)",
    )
    parser.add_argument("--config", help="the node's parameter file (default: as by `mim init`)")
    parser.add_argument("--tour", action="store_true", help="run lines, goals, a path and a stream")
    parser.add_argument("--video", type=Path, help="write a .gif or .mp4 at the end")
    parser.add_argument("--force", action="store_true", help="overwrite an existing video")
    parser.add_argument("--headless", action="store_true", help="open no viewer")
    parser.add_argument(
        "--servo", type=float, default=20.0, metavar="HZ", help="the servos' bandwidth (20)"
    )
    parser.add_argument(
        "--elastic", type=float, metavar="HZ", help="the lowest resonance of elastic joints"
    )
    parser.add_argument("--payload", type=float, metavar="KG", help="carried, and told to the node")
    parser.add_argument("--tool-frame", metavar="LINK", help="default: the last joint's link")
    parser.add_argument("--effort-share", type=float, metavar="SHARE", help="of the torque limits")
    parser.add_argument("--max-tool-speed", type=float, metavar="M/S")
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


def _robot_overrides(
    options: Namespace, values: dict[str, Any], description: str, folder: str
) -> dict[str, Any]:
    """Return the parameters that give the node a model of the simulated arm, if any do."""
    given = {key: vars(options)[key] for key in _ROBOT_OPTIONS if vars(options)[key] is not None}
    if options.tour and not (options.robot or options.config or options.tool_frame):
        given |= _OWN_TOOL  # for the pick and place
    if not (given or values.get("tool_frame")):
        return {}
    model = Description(description)
    if not (values | given).get("tool_frame"):
        free = values.get("independent_joints") or ()
        joints = [
            n for n in values.get("joints") or model.moving if n in model.moving and n not in free
        ]
        links = [model.joints[name].child for name in joints] or [model.root]
        given["tool_frame"] = max(links, key=lambda link: len(model.chain(link)))
    (urdf := Path(folder, "robot.urdf")).write_text(model.text, encoding="utf-8")
    return given | {"urdf": str(urdf)}


def _simulate(options: Namespace, file: Path, description: str, config: Path, folder: str) -> bool:
    from mim_ros.sim.physics.arm import PhysicsArm
    from mim_ros.sim.physics.film import write_film
    from mim_ros.sim.physics.model import load_model, with_payload
    from mim_ros.sim.physics.simulation import Simulation, SimulationOptions, home_of

    values = read_parameter_file(config)
    values |= (overrides := _robot_overrides(options, values, description, folder))
    configuration = configure(values, description if values.get("use_robot_description") else "")
    robot, loaded = robot_of(configuration.values, configuration.limits.names), description
    if robot and robot.payload:
        center = robot.tool_offset[:3] @ [*robot.payload_center, 1.0]
        loaded = with_payload(description, file, robot.tool, robot.payload, center)
    if (scale := configuration.values["time_scale"]) < 1:
        _warn(f"the config's time_scale is {scale:g}, which slows every motion here too")
    model = load_model(loaded, file, configuration.limits.names, _warn)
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
        SimulationOptions(
            config,
            description,
            options.sim_time or 0.0,
            options.tour,
            viewer,
            [f"{name}:={literal(value)}" for name, value in overrides.items()],
        ),
    )
    is_good = simulation.run()
    print(f"largest following error: {simulation.following_error:.4f}")
    if options.video and simulation.frames:
        with atomic_output(options.video) as partial:
            write_film(partial, arm, simulation.frames, simulation.robot)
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
        return 0 if _simulate(options, file, description, config, folder) else 1

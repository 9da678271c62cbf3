"""Move a mock seven-joint arm with the real node, on this machine only."""

import os
import random
from argparse import ArgumentParser, Namespace
from pathlib import Path

from mim_ros.config.text import check_output
from mim_ros.ros.main import require_ros


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        type=Path,
        default=Path("mim_demo.png"),
        help="the plot to write (default: %(default)s)",
    )


def run(options: Namespace) -> int:
    check_output(options.plot, overwrite=True)
    # A domain of its own, never the caller's, where a real arm may be listening.
    taken = os.getenv("ROS_DOMAIN_ID")
    os.environ["ROS_DOMAIN_ID"] = random.choice(
        [str(n) for n in range(215, 233) if str(n) != taken]
    )
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    require_ros()
    from mim_ros.sim.demo import run_demo

    return 0 if run_demo(options.plot) else 1

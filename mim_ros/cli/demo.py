"""Move a mock seven-joint arm with the real node, on this machine only."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mim_ros.files.output import check_output
from mim_ros.ros.main import require_ros
from mim_ros.sim.domain import use_own_domain


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        type=Path,
        default=Path("mim_demo.png"),
        help="the plot to write (default: %(default)s)",
    )


def run(options: Namespace) -> int:
    check_output(options.plot, overwrite=True)
    use_own_domain()
    require_ros()
    from mim_ros.sim.demo import run_demo

    return 0 if run_demo(options.plot) else 1

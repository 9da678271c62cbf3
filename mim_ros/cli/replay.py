"""Run a bag's goals and joint states through the generator, or play them to a live node."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

from mim_ros.config.parameters import read_parameter_file
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.output import check_output
from mim_ros.ros.main import require_ros


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, help="a bag folder, or its .mcap or .db3 file")
    parser.add_argument("--config", help="a parameter file, in place of the recorded parameters")
    parser.add_argument(
        "--limits", nargs="+", metavar="FILE", help="limit files, in place of the recorded limits"
    )
    parser.add_argument("--node", help="the node's full name, if the bag has several")
    for flag, what in (("output", "a new bag"), ("csv", "a table"), ("plot", "a plot")):
        parser.add_argument(f"--{flag}", type=Path, help=f"write the setpoints as {what}")
    parser.add_argument("--force", action="store_true", help="overwrite existing outputs")
    parser.add_argument(
        "--play", action="store_true", help="publish inputs and /clock to a live node"
    )
    parser.add_argument("--rate", type=float, default=1.0, help="speed of --play, 0.01 to 20")


def run(options: Namespace) -> int:
    if find_spec("rosbags") is None:
        raise InvalidInputError(
            "reading bags needs rosbags, which no ROS distribution ships: pip install rosbags "
            "(on Ubuntu 24.04, in a virtual environment made with --system-site-packages)"
        )
    from tqdm import tqdm

    from mim_ros.recording.bag_writer import bag_sink
    from mim_ros.recording.bags import Bag
    from mim_ros.recording.replay import open_replay
    from mim_ros.recording.tables import csv_sink, plot_sink
    from mim_ros.recording.topics import node_of

    outputs = {bag_sink: options.output, csv_sink: options.csv, plot_sink: options.plot}
    for path in filter(None, outputs.values()):
        check_output(path, options.force)
        source, target = options.bag.resolve(), path.resolve()
        if source.is_relative_to(target):
            raise InvalidInputError(f"{path} holds the bag that is being replayed")
    if options.play:
        if (
            any([*outputs.values(), options.config, options.limits])
            or not 0.01 <= options.rate <= 20
        ):
            raise InvalidInputError("--play takes only --node, and a --rate from 0.01 to 20")
        require_ros()
        from mim_ros.ros.player import play
    bag = Bag(options.bag)
    node = node_of(bag, options.node)
    records = tqdm(bag, total=bag.count or None, unit=" messages", disable=None)
    if options.play:
        play(bag, records, node, options.rate)
    else:
        parameters = read_parameter_file(options.config) if options.config else None
        if options.limits:
            parameters = (parameters or {}) | {"limit_files": options.limits}
        replay, count = open_replay(bag, node, parameters), 0
        with ExitStack() as stack:
            sinks = [
                stack.enter_context(sink(path, node, replay.generator.limits))
                for sink, path in outputs.items()
                if path
            ]
            for time, state in replay.run(records):
                count += 1
                for write in sinks:
                    write(time, state)
        for status in replay.tally.rejections:
            print(f"{status.state.name} {status.goal_id[:80]!r}: {status.reason}", file=sys.stderr)
        bag.warnings += replay.tally.warnings
        fates = ", ".join(
            f"{number} {fate.lower()}" for fate, number in sorted(replay.tally.fates.items())
        )
        print(f"setpoints: {count}\ngoals: {fates or 'none'}")
        if replay.tally.compared:
            print(
                f"largest difference in position from {replay.tally.compared} recorded "
                f"setpoints: {replay.tally.largest_difference:.3g}"
            )
    for warning in dict.fromkeys(bag.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    return 0

"""Check a running system before the first move, and say how to fix what is wrong."""

import json
from argparse import ArgumentParser, Namespace

from mim_ros.checkup.finding import CannotExamineError, Level
from mim_ros.checkup.judgement import judge, overview
from mim_ros.config.parameters import read_parameter_file
from mim_ros.core.errors import InvalidInputError
from mim_ros.ros.main import require_ros

_TIMEOUTS = 3.0, 600.0  # seconds; in less than the least, DDS has not found every node


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "config", nargs="?", help="the node's parameter file (default: ask the running node)"
    )
    parser.add_argument("--node", default="mim", help="its name with its namespace, as left/mim")
    parser.add_argument(
        "--sim-time", action="store_true", help="it is not running yet, and will use /clock"
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=6.0,
        metavar="SECONDS",
        help="how long to wait for a part that is silent (default: %(default)g)",
    )
    parser.add_argument("--json", action="store_true", help="print the findings as a list")


def run(options: Namespace) -> int:
    least, most = _TIMEOUTS
    if not least <= options.timeout <= most:
        raise InvalidInputError(f"--timeout must be from {least:g} to {most:g} seconds")
    values = read_parameter_file(options.config, options.node) if options.config else None
    require_ros()
    from mim_ros.ros.doctor import gather_facts

    subject = f"/{options.node.strip('/')}"
    try:
        facts = gather_facts(values, subject, options.sim_time, options.timeout)
        findings, parts = judge(facts), overview(facts)
    except CannotExamineError as error:
        findings, parts = [error.finding], {"description": "unusable, so nothing else was checked"}
    problems = sum(finding.level != Level.NOTE for finding in findings)
    if options.json:
        rows = [finding._asdict() | {"level": finding.level.value} for finding in findings]
        print(json.dumps(rows, indent=2))
    else:
        for part, seen in parts.items():
            print(f"{part:14}{seen}")
        for finding in findings:
            print(f"\n{finding.level.value}: " + str(finding).replace(". Fix: ", ".\n  Fix: ", 1))
        print(f"\nfound {problems or 'no'} problem{'s' * (problems > 1)}")
    return 1 if problems else 0

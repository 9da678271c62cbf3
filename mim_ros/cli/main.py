"""The `mim` command. Results go to stdout, messages to stderr; bad input exits 2."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from mim_ros.cli import demo, doctor, init, laws, limits, moveit, plan, replay, retime, run, sim
from mim_ros.core.errors import InvalidInputError, PlanningError


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="mim", description="Online trajectory generation.")
    commands = parser.add_subparsers(required=True, dest="command")
    for module in (demo, sim, init, doctor, moveit, limits, plan, run, retime, replay, laws):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a user's name may not fit the locale
    try:
        return int(options.run(options))
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (PlanningError, OSError) as error:
        print(f"mim {options.command}: {error}", file=sys.stderr)
        return (
            2
            if isinstance(error, InvalidInputError | OSError)
            and not isinstance(error, TimeoutError)
            else 1
        )
    except KeyboardInterrupt:
        return 130

"""Plan one axis, and print its duration, switching law and arcs."""

import json
import re
from argparse import ArgumentParser, Namespace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from pathlib import Path

import numpy as np

from mim_ros.config.problem_file import PROBLEM_KEYS, read_problem
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.files.output import atomic_output, check_output, write_text
from mim_ros.files.text import parse_number
from mim_ros.planning.plots import plot_costates, plot_motion
from mim_ros.planning.profile import Profile, plan_axis
from mim_ros.planning.trajectory import sample_times
from mim_ros.theory import costates_of, shortest_possible

_LEAST_GAP = Decimal("0.0001")  # percent; below it, the tolerances of a plan would matter


def add_arguments(parser: ArgumentParser) -> None:
    # So that -inf and -1e3 are values, not flags.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|\.?inf)")
    parser.add_argument("file", nargs="?", help="YAML or JSON with start, goal, lower and upper")
    helps = (
        "position, velocity, ...",
        "the same",
        "by default -upper",
        "one more than the start, for the control",
    )
    for key, text in zip(PROBLEM_KEYS, helps, strict=True):
        parser.add_argument(f"--{key}", nargs="+", metavar="X", help=text)
    parser.add_argument("--no-last-resort", action="store_true", help="use compiled code only")
    parser.add_argument("--period", type=float, default=0.001, help="seconds between samples")
    for kind in ("csv", "json", "plot"):
        parser.add_argument(f"--{kind}", type=Path, metavar="FILE", help="write the samples")
    parser.add_argument(
        "--prove", action="store_true", help="also prove a duration below which no motion exists"
    )
    parser.add_argument(
        "--costates", type=Path, metavar="FILE", help="plot the costates, and check optimality"
    )
    parser.add_argument("--force", action="store_true", help="overwrite existing files")


def _write(profile: Profile, options: Namespace) -> None:
    names = ["time", *DERIVATIVES[: profile.order + 1]]
    if options.csv or options.json:
        times = sample_times(profile.duration, options.period, 10 * len(names))
        table = np.column_stack([times, profile.at(times)])
    if options.csv:
        with atomic_output(options.csv) as partial:
            np.savetxt(partial, table, "%.17g", ",", header=",".join(names), comments="")
    if options.json:
        summary = {"duration": profile.duration, "law": str(profile.law), "arcs": profile.arcs}
        write_text(
            options.json, json.dumps(summary | dict(zip(names, table.T.tolist(), strict=True)))
        )
    if options.plot:
        times = np.linspace(0, profile.duration, 2000)
        bounds = profile.lower[:, None], profile.upper[:, None]
        plot_motion(options.plot, times, profile.at(times)[..., None], ["axis"], bounds)


def _describe_bound(bound: float, duration: float) -> str:
    """Round both figures the safe way, so that what is printed is proved too."""
    shown = Context(prec=7, rounding=ROUND_FLOOR).create_decimal(bound).normalize()
    text = f"no motion takes less than {shown:f} s"
    if bound == 0:
        return text
    gap = Context(prec=2, rounding=ROUND_CEILING).create_decimal(100 * (duration / bound - 1))
    return f"{text}, so this plan is within {max(gap, _LEAST_GAP):f}% of optimal"


def _report_costates(profile: Profile, path: Path) -> None:
    costates = costates_of(profile)
    plot_costates(path, profile, costates)
    verdict = "fail these" if costates.failures else "meet all"
    print(f"costates  {verdict} optimality conditions")
    for failure in costates.failures:
        print(f"          {failure}")


def run(options: Namespace) -> int:
    for path in filter(None, (options.csv, options.json, options.plot, options.costates)):
        check_output(path, options.force)
    problem = read_problem(options.file) if options.file else {}
    for key in PROBLEM_KEYS:
        if words := getattr(options, key):
            problem[key] = [parse_number(word, f"--{key}") for word in words]
    if missing := [key for key in ("start", "goal", "upper") if key not in problem]:
        raise InvalidInputError(
            f"{missing[0]} is missing: give --{missing[0]}, or a file that has it"
        )
    lower = problem.get("lower", [-bound for bound in problem["upper"]])
    profile = plan_axis(
        problem["start"],
        problem["goal"],
        lower,
        problem["upper"],
        last_resort=not options.no_last_resort,
    )
    _write(profile, options)
    print(f"duration  {profile.duration:.9g} s\nlaw       {profile.law}\nroute     {profile.route}")
    if options.prove:
        bound = shortest_possible(problem["start"], problem["goal"], lower, problem["upper"])
        print(f"proved    {_describe_bound(bound, profile.duration)}")
    if options.costates:
        _report_costates(profile, options.costates)
    print(f"{'seconds':>16} {DERIVATIVES[profile.order]:>16}")
    for duration, control in profile.arcs:
        print(f"{duration:16.9g} {control:16.9g}")
    return 0

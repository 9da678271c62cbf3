"""Does the controller or its manager hold the arm to anything tighter than we do?"""

import math
from collections.abc import Iterator

from mim_ros.checkup.facts import Facts, number
from mim_ros.checkup.finding import Finding, Level, listing
from mim_ros.config.limit_files import read_robot
from mim_ros.config.margins import following_error_under
from mim_ros.config.merged_limits import RobotLimits
from mim_ros.core.errors import InvalidInputError

ROUNDING = 1e-4  # by which a limit that was copied by hand may differ from its source


def described_robot(facts: Facts) -> RobotLimits:
    """Return what `robot_description` says; nothing, if it is missing or unreadable."""
    try:
        return read_robot([], facts.description)
    except InvalidInputError:
        return RobotLimits()


def _tightest(facts: Facts, kind: str) -> tuple[float, str]:
    """Return the controller's least tolerance of a kind, and its parameter. Zero is none."""
    parameters = [f"constraints.{joint}.{kind}" for joint in facts.limits.names]
    found = [(number(facts.controller_parameters, name) or 0.0, name) for name in parameters]
    return min((entry for entry in found if entry[0] > 0), default=(math.inf, ""))


def check_tolerances(facts: Facts) -> Iterator[Finding]:
    tolerance, name = _tightest(facts, "trajectory")
    if name and tolerance <= (facts.values["max_following_error"] or math.inf):
        yield Finding(
            Level.WARNING,
            f"{facts.controller} stops dead at a lag of {tolerance:g} ({name}), before the node "
            "would brake",
            f"set max_following_error to {following_error_under(tolerance):g}, or raise the "
            "controller's tolerance",
        )
    tolerance, name = _tightest(facts, "goal")
    waits = number(facts.controller_parameters, "constraints.goal_time") or 0.0
    if waits > 0 and tolerance < facts.values["goal_tolerance"]:
        yield Finding(
            Level.WARNING,
            f"{facts.controller} gives up a goal that is not within {tolerance:g} ({name}) after "
            f"{waits:g} s, which is tighter than goal_tolerance",
            "set its constraints.goal_time to 0, or raise that tolerance",
        )


def check_description(facts: Facts) -> Iterator[Finding]:
    try:
        read_robot([], facts.description)
    except InvalidInputError as error:
        problem = f"robot_description cannot be read, so its limits were not checked: {error}"
        yield Finding(Level.UNCHECKED, problem, "correct the URDF")


def check_described_limits(facts: Facts) -> Iterator[Finding]:
    robot, ours = described_robot(facts), facts.limits.keywords()
    is_enforced = (facts.manager_parameters or {}).get("enforce_command_limits") is True
    wider, unending = [], []
    for index, name in enumerate(facts.limits.names):
        if (joint := robot.joints.get(name)) is None:
            continue
        for keyword, (value, _) in joint.limits.items():
            sign = 1 if keyword.startswith("max") else -1
            if keyword in ours and sign * (ours[keyword][index] - value) > ROUNDING:
                wider.append(f"{keyword} of {name} ({value:.4g})")
        if joint.has_nominal_range and math.isinf(facts.limits.upper[0, index]):
            unending.append(name)
    if wider:
        yield Finding(
            Level.WARNING if is_enforced else Level.NOTE,
            f"robot_description has tighter limits than the node: {listing(wider)}"
            + "; the manager clamps commands to them" * is_enforced,
            "lower the node's, or leave them out and set use_robot_description",
        )
    if unending and is_enforced:
        yield Finding(
            Level.WARNING,
            f"the manager clamps {listing(unending)} to one turn each way, and the node does not",
            "set the manager's enforce_command_limits to false",
        )

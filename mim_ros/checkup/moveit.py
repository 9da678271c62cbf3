"""If MoveIt runs, does it execute through the node, with time to spare and within our ranges?"""

from collections.abc import Iterator

from mim_ros.checkup.facts import Facts, Parameters, names, number
from mim_ros.checkup.finding import Finding, Level, listing
from mim_ros.checkup.tolerances import ROUNDING, described_robot
from mim_ros.config.controllers import MOVEIT_MANAGER, MOVEIT_PLUGIN, MOVEIT_PLUGIN_KEY

MOVEIT_PREFIXES = (  # of the parameters that are judged here; move_group has thousands more
    MOVEIT_PLUGIN_KEY,
    MOVEIT_MANAGER,
    "trajectory_execution",
    "robot_description_planning.joint_limits",
)
_AMPLE_MARGIN = 60.0  # seconds
_FIX = "rewrite MoveIt's files with `mim moveit`, as in docs/robots.md"


def _is_ours(facts: Facts, parameters: Parameters, name: str) -> bool:
    leaf = parameters.get(f"{MOVEIT_MANAGER}.{name}.action_ns")
    action = f"{name}/{leaf}" if leaf else name
    ours = facts.values["trajectory_action"].replace("~", facts.node, 1)
    return f"/{ours}".endswith(f"/{action.lstrip('/')}")


def _check_controllers(facts: Facts, parameters: Parameters) -> Iterator[Finding]:
    if (plugin := parameters.get(MOVEIT_PLUGIN_KEY) or MOVEIT_PLUGIN) != MOVEIT_PLUGIN:
        problem = f"MoveIt bypasses the node, as its {MOVEIT_PLUGIN_KEY} is {plugin}"
        yield Finding(Level.WARNING, problem, f"{_FIX}, and see that no launch file sets that")
        return
    for_arm = [
        name
        for name in names(parameters, f"{MOVEIT_MANAGER}.controller_names")
        if set(names(parameters, f"{MOVEIT_MANAGER}.{name}.joints")) & set(facts.limits.names)
    ]
    ours = next((name for name in for_arm if _is_ours(facts, parameters, name)), None)
    defaults = [name for name in for_arm if parameters.get(f"{MOVEIT_MANAGER}.{name}.default")]
    if ours is None:
        yield Finding(Level.WARNING, "MoveIt does not execute through the node", _FIX)
        return
    rivals = [name for name in (defaults if ours in defaults else for_arm) if name != ours]
    if rivals:
        yield Finding(Level.WARNING, f"MoveIt may choose {listing(rivals)} over the node", _FIX)
    margin = number(parameters, f"{MOVEIT_MANAGER}.{ours}.allowed_goal_duration_margin")
    margin = margin or number(parameters, "trajectory_execution.allowed_goal_duration_margin")
    is_monitored = parameters.get("trajectory_execution.execution_duration_monitoring", True)
    if is_monitored and (margin or 0.0) < _AMPLE_MARGIN:
        yield Finding(Level.WARNING, "MoveIt will cancel a move that the node slows down", _FIX)


def _check_ranges(facts: Facts, parameters: Parameters) -> Iterator[Finding]:
    robot, limits, wider = described_robot(facts), facts.limits, []
    for name, low, high in zip(limits.names, limits.lower[0], limits.upper[0], strict=True):
        described = robot.joints[name].limits if name in robot.joints else {}
        for keyword, sign, ours in (("min_position", -1, low), ("max_position", 1, high)):
            theirs = number(parameters, f"robot_description_planning.joint_limits.{name}.{keyword}")
            if theirs is None and keyword in described:
                theirs = described[keyword].value
            if theirs is not None and sign * (theirs - ours) > ROUNDING:
                wider.append(name)
    if wider:
        problem = f"MoveIt plans {listing(wider)} to positions that the node rejects"
        yield Finding(Level.WARNING, problem, _FIX)


def check_moveit(facts: Facts) -> Iterator[Finding]:
    if facts.moveit_parameters is not None:
        yield from _check_controllers(facts, facts.moveit_parameters)
        yield from _check_ranges(facts, facts.moveit_parameters)

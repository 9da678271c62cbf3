"""Is the right controller there, active, set up for our joints, and ours alone?"""

from collections.abc import Iterator

from mim_ros.checkup.facts import Facts, names
from mim_ros.checkup.finding import Finding, Level, listing
from mim_ros.config.controllers import output_for_type
from mim_ros.config.parameters import drives_blind

_OUTPUTS_BY_MESSAGE = {
    "trajectory_msgs/msg/JointTrajectory": "trajectory_controller",
    "std_msgs/msg/Float64MultiArray": "forward_position or forward_velocity",
    "sensor_msgs/msg/JointState": "joint_state",
}


def _likely_command_topics(facts: Facts) -> list[str]:
    active = [entry.name for entry in facts.listed_controllers or () if entry.state == "active"]
    topics = [
        name
        for name in facts.topics_of_type(facts.command_type)
        if facts.commands
        and name != facts.commands.name
        and name.endswith(("/joint_trajectory", "commands"))
        and f"{name.rpartition('/')[0]}/setpoint" not in facts.topic_types  # a mim node's input
    ]
    return [name for name in topics if name.split("/")[-2] in active] or topics


def check_command_topic(facts: Facts) -> Iterator[Finding]:
    if (topic := facts.commands) is None:
        return
    if not topic.subscribers:
        fix = (
            f"start the driver, or run ros2 run controller_manager spawner {facts.controller_name}"
        )
        if others := _likely_command_topics(facts):
            fix = f"set command_topic to the arm's controller, perhaps {listing(others)}"
        yield Finding(Level.ERROR, f"nobody subscribes to {topic.name}", fix)
    elif facts.command_type not in topic.subscribed_types:
        theirs = topic.subscribed_types[0]
        fitting = _OUTPUTS_BY_MESSAGE.get(theirs)
        yield Finding(
            Level.ERROR,
            f"{topic.name} takes {theirs}, but this output sends {facts.command_type}",
            f"set output to {fitting}" if fitting else "set command_topic to the arm's controller",
        )


def check_controller_type(facts: Facts) -> Iterator[Finding]:
    """Both forward outputs send the same message, so a velocity could be taken for a position."""
    output, interface = facts.values["output"], facts.setting("interface_name")
    kind = facts.controller_type
    if output.startswith("forward"):
        theirs = f"forward_{interface}" if interface else output_for_type(kind)
        theirs = "forward_effort" if "EffortController" in kind else theirs
        if theirs and theirs.startswith("forward") and theirs != output:
            taken = theirs.removeprefix("forward_")
            fix = "set command_topic to a trajectory, position or velocity controller"
            yield Finding(
                Level.ERROR,
                f"{facts.controller} would take our {output.removeprefix('forward_')} commands "
                f"for {taken} commands",
                f"set output to {theirs}" if taken in ("position", "velocity") else fix,
            )
        elif output == "forward_position":
            yield Finding(
                Level.WARNING,
                "output forward_position breaks the limits: a controller repeats and skips "
                "setpoints, which gave 250 times the acceleration limit on the real one",
                "use a joint_trajectory_controller, with output trajectory_controller",
            )
    elif output == "trajectory_controller" and kind and output_for_type(kind) != output:
        yield Finding(
            Level.WARNING,
            f"{facts.controller} is a {kind}, which may not interpolate our plans exactly",
            "use a joint_trajectory_controller/JointTrajectoryController",
        )


def _activation(facts: Facts) -> str:
    rivals = [
        entry.name
        for entry in facts.listed_controllers or ()
        if entry.state == "active"
        and any(name.rpartition("/")[0] in facts.limits.names for name in entry.claimed_interfaces)
    ]
    command = f"ros2 control switch_controllers --activate {facts.controller_name}"
    command += f" --deactivate {' '.join(rivals)}" if rivals else ""
    if namespace := facts.controller.rpartition("/")[0]:
        command += f" -c {namespace}/controller_manager"
    return command if rivals else f"start the robot's program if it has one, or run {command}"


def check_controller_state(facts: Facts) -> Iterator[Finding]:
    topic = facts.controller_state
    if not facts.commands or facts.command_type not in facts.commands.subscribed_types:
        return
    if facts.listed and facts.listed.state != "active":
        yield Finding(
            Level.ERROR, f"{facts.controller} is {facts.listed.state}", _activation(facts)
        )
    elif topic and topic.publishers and not facts.report:
        problem = f"{facts.controller} seems inactive: nothing arrives on {topic.name}"
        yield Finding(Level.ERROR, problem, _activation(facts))
    elif topic and not topic.publishers:
        yield Finding(
            Level.ERROR,
            f"nobody publishes {topic.name}, so the node refuses every goal",
            "set controller_state_topic to the controller's JointTrajectoryControllerState "
            "(`state` before ros2_controllers 2.19), or to none, which accepts driving blind",
        )
    elif facts.values["output"] == "trajectory_controller" and drives_blind(facts.values):
        yield Finding(
            Level.NOTE,
            "the node drives blind, so a lost plan or another sender goes unnoticed",
            "if the controller publishes its state, take controller_state_topic out",
        )


def check_controller_joints(facts: Facts) -> Iterator[Finding]:
    theirs = names(facts.controller_parameters, "joints")
    theirs, ours = list(facts.report.joints) if facts.report else theirs, list(facts.limits.names)
    if not theirs or theirs == ours:
        return
    fix = f"set `joints` to [{', '.join(theirs)}], and each list of limits to match"
    if set(theirs) != set(ours):
        lacking = [name for name in ours if name not in theirs]
        extra = [name for name in theirs if name not in ours]
        parts = [f"lacks {listing(lacking)}"] * bool(lacking)
        parts += [f"has {listing(extra)}, which `joints` lacks"] * bool(extra)
        yield Finding(Level.ERROR, f"{facts.controller} {' and '.join(parts)}", fix)
    elif facts.values["output"].startswith("forward"):
        problem = f"{facts.controller} has another order of joints, so commands would be swapped"
        yield Finding(Level.ERROR, problem, fix)


def check_controller_parameters(facts: Facts) -> Iterator[Finding]:
    if not facts.commands or not facts.commands.subscribers:
        return
    if facts.values["output"] != "trajectory_controller":
        return
    if facts.controller_parameters is None and facts.controller not in facts.unanswered:
        yield Finding(
            Level.UNCHECKED,
            f"there is no node {facts.controller}, so the controller's settings were not checked",
            "set command_topic to the controller's own topic",
        )
    elif facts.controller_parameters is not None and facts.setting("command_interfaces") is None:
        yield Finding(
            Level.UNCHECKED,
            f"{facts.controller} has none of a trajectory controller's parameters, so they were "
            "not checked",
            "if it is a relay, check the controller behind it by naming that one's command_topic",
        )
    if facts.setting("interpolation_method") == "none":
        yield Finding(
            Level.ERROR,
            f"{facts.controller} does not interpolate, so it would jump from point to point",
            "set its interpolation_method to splines, and load it again",
        )
    if facts.setting("allow_trajectory_replacement") is True:
        yield Finding(
            Level.ERROR,
            f"{facts.controller} ignores the stamp of a plan that replaces another",
            f"ros2 param set {facts.controller} allow_trajectory_replacement false, and put that "
            "into its parameter file",
        )


def check_other_senders(facts: Facts) -> Iterator[Finding]:
    if facts.commands is None:
        return
    others = list(facts.commands.publishers)
    if facts.node in others:
        others.remove(facts.node)  # only once, since a second copy of the node has the same name
    if others:
        senders = [f"a second {name}" if name == facts.node else name for name in others]
        yield Finding(
            Level.WARNING,
            f"{listing(senders)} also publishes on {facts.commands.name}",
            f"stop it, or have it send to an input of {facts.node}",
        )
    if facts.action_clients:
        # A client that only stands by does no harm, and UR's driver always starts one.
        yield Finding(
            Level.NOTE,
            f"{listing(facts.action_clients)} can bypass the node by {facts.controller}'s action",
            f"if it moves the arm, have it call {facts.node}'s action instead",
        )

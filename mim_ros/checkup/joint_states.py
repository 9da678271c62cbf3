"""Do the joint states show our joints, where they may be, and often enough?"""

import math
from collections.abc import Collection, Iterator

from mim_ros.checkup.facts import Facts
from mim_ros.checkup.finding import Finding, Level, listing
from mim_ros.config.prefixes import likely_prefixes

_MISSED_STATES = 3  # in a row, which must not look like a fault
_RESTING_NOISE = 0.01  # by which an arm that rests on a limit may seem beyond it


def renaming(missing: Collection[str], theirs: Collection[str]) -> str:
    """Return the fix for joints that the driver does not know."""
    if prefixes := [prefix for prefix in likely_prefixes(missing, theirs) if prefix]:
        return f"add the prefix {' or '.join(prefixes)} to the names in `joints`"
    return f"set `joints` to the driver's names, which are {listing(theirs)}"


def check_joint_names(facts: Facts) -> Iterator[Finding]:
    topic, readings = facts.joint_states, facts.readings
    if not readings:
        others = set(facts.topics_of_type("sensor_msgs/msg/JointState")) - {topic.name}
        others = {name for name in others if name.endswith("joint_states")}
        fix = "start the driver and activate its joint_state_broadcaster, in this ROS_DOMAIN_ID"
        if others:
            fix = f"set joint_states_topic to the arm's, perhaps {listing(sorted(others))}"
        state = "nothing arrives on" if topic.publishers else "nobody publishes"
        yield Finding(Level.ERROR, f"{state} {topic.name}", fix)
    elif missing := [name for name in facts.limits.names if name not in readings]:
        problem = f"{topic.name} has no {listing(missing)}"
        yield Finding(Level.ERROR, problem, renaming(missing, readings))
    if relays := [name for name in topic.publishers if "/joint_state_publisher" in name]:
        yield Finding(
            Level.WARNING,
            f"{listing(relays)} publishes {topic.name}, and makes up what it has not heard",
            "set joint_states_topic to the driver's own topic, or do not start that node",
        )


def check_positions(facts: Facts) -> Iterator[Finding]:
    limits, unknown, outside = facts.limits, [], []
    for name, low, high in zip(limits.names, limits.lower[0], limits.upper[0], strict=True):
        if name not in facts.readings:
            continue
        if not math.isfinite(position := facts.readings[name].position):
            unknown.append(name)
        elif not low - _RESTING_NOISE <= position <= high + _RESTING_NOISE:
            outside.append(f"{name} at {position:.4g} ({low:.4g} to {high:.4g})")
    if unknown:
        yield Finding(
            Level.ERROR,
            f"{facts.joint_states.name} has no valid position for {listing(unknown)}",
            "connect the arm, and give these joints a position state interface",
        )
    if outside:
        yield Finding(
            Level.WARNING,
            f"the arm is outside its position limits: {listing(outside)}",
            "check that the limits are this arm's, in the driver's units",
        )


def check_joint_state_rate(facts: Facts) -> Iterator[Finding]:
    limits, values = facts.limits, facts.values
    speeds = dict(zip(limits.names, map(max, limits.upper[1], -limits.lower[1]), strict=True))
    rates = {
        name: rate
        for name, reading in facts.readings.items()
        if name in speeds and (rate := reading.timing.rate)
    }
    if not rates:
        return
    slowest = min(rates, key=rates.__getitem__)
    needed = _MISSED_STATES / rates[slowest]
    if 0 < values["joint_state_timeout"] < needed:
        yield Finding(
            Level.WARNING,
            f"the state of {slowest} comes at {rates[slowest]:.3g} Hz, so a late one is a fault",
            f"publish it faster, or raise joint_state_timeout to {needed:.2g}",
        )
    name = max(rates, key=lambda name: speeds[name] / rates[name])
    if 0 < values["max_following_error"] < (step := speeds[name] / rates[name]):
        yield Finding(
            Level.WARNING,
            f"at full speed, {name} moves by {step:.2g} between two states at "
            f"{rates[name]:.3g} Hz, which is over max_following_error",
            "publish the states faster, or raise max_following_error",
        )

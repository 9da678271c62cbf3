"""Does the controller's time agree with ours: its clock, its scaling and its rates?"""

import math
from collections.abc import Iterator

from mim_ros.checkup.facts import Facts, number
from mim_ros.checkup.finding import Finding, Level, listing
from mim_ros.config.margins import least_lead
from mim_ros.online.delivery.sender import PAST

_OTHER_EPOCH = 1e7  # seconds of difference that no drift explains, but simulated time does
_AHEAD_SHARE = 0.3  # of the lead, by which the controller's clock may be ahead of ours
_LEAST_STATE_RATE = 20.0  # Hz; the node takes a few missing states for an inactive controller
_SCALING = "speed_scaling.state_interface"
_RATE_MISMATCH = 0.05
_RECOMMENDED_STATE_RATE = 100.0  # Hz; under it, a plan has to wait for word of the one before


def clock_difference(facts: Facts) -> float | None:
    """Return how far the robot's clock is behind ours, with the shortest transit added."""
    timings = [facts.report.timing] if facts.report else []
    timings += [
        facts.readings[name].timing for name in facts.limits.names if name in facts.readings
    ]
    return next((timing.age for timing in timings if timing.age is not None), None)


def check_clocks(facts: Facts) -> Iterator[Finding]:
    theirs, age = facts.setting("use_sim_time"), clock_difference(facts)
    if facts.controller in facts.clock.publishers:  # a simulator does not follow its own /clock
        theirs = True
    if facts.uses_sim_time and not facts.clock.publishers:
        yield Finding(
            Level.ERROR,
            "the node runs on simulated time, but nobody publishes /clock",
            "start the simulator, or launch with use_sim_time:=false",
        )
    elif facts.values["output"] != "trajectory_controller":
        return  # the other outputs carry no time
    elif isinstance(theirs, bool) and theirs != facts.uses_sim_time:
        yield Finding(
            Level.ERROR,
            f"{facts.controller} has use_sim_time {str(theirs).lower()}, unlike the node",
            f"launch the node with use_sim_time:={str(theirs).lower()}",
        )
    elif facts.uses_sim_time or age is None:
        return
    elif age > _OTHER_EPOCH and facts.clock.publishers:
        problem = "the robot's stamps are in simulated time, and the node's are not"
        yield Finding(Level.ERROR, problem, "launch the node with use_sim_time:=true")
    elif not -_AHEAD_SHARE * facts.values["lead"] <= age <= PAST:
        yield Finding(
            # A driver may stamp its joint states by the robot's own clock, which does no harm.
            Level.ERROR if facts.report else Level.WARNING,
            f"the robot's clock is {abs(age):.3f} s {'behind' if age > 0 else 'ahead of'} ours"
            + ", or its messages take that long" * (age > 0),
            "synchronise both machines with chrony or PTP, or run the node on the controller's",
        )


def check_time_scaling(facts: Facts) -> Iterator[Finding]:
    if facts.values["output"] != "trajectory_controller":
        return
    factor = facts.report.scaling_factor if facts.report else None
    slider = "name the slider in the node's speed_scaling_topic"
    if facts.setting(_SCALING):
        how, fix = "by the robot's slider", f"take {_SCALING} out of its file"
    elif "Scaled" in facts.controller_type or facts.setting("speed_scaling_interface_name"):
        how = "by the robot's slider"
        fix = "start the driver with initial_joint_controller:=joint_trajectory_controller"
    # A release that cannot scale has no such parameter, and leaves the factor at zero.
    elif factor not in (None, 1) and (factor or facts.setting(_SCALING) is not None):
        how, fix = f"by {factor:g}", "set its scaling factor to 1"
    else:
        return
    problem = f"{facts.controller} scales time {how}, so a change in motion may not be exact"
    yield Finding(Level.WARNING, problem, f"{fix}, and {slider}")


def check_slider(facts: Facts) -> Iterator[Finding]:
    value, full = facts.slider_value, facts.values["speed_scaling_full"]
    floats = facts.topics_of_type("std_msgs/msg/Float64")
    sliders = [name for name in floats if name.endswith("/speed_scaling")]
    if facts.slider is None:
        beside = facts.controller.rpartition("/")[0]
        if ours := [name for name in sliders if name.rsplit("/", 2)[0] == beside]:
            problem = "the robot has a speed slider, and the arm will lag when that is lowered"
            yield Finding(Level.WARNING, problem, f"set speed_scaling_topic to {ours[0]}")
    elif value is None:
        others = [name for name in sliders if name != facts.slider.name]
        yield Finding(
            Level.WARNING,
            f"nothing arrives on {facts.slider.name}, so the robot's slider has no effect",
            f"set speed_scaling_topic to {listing(others)}"
            if others
            else "activate its broadcaster",
        )
    elif value == 0:
        problem = "the robot's speed slider is at zero, which pauses every motion"
        yield Finding(Level.WARNING, problem, "start the robot's program, or raise the slider")
    elif value > 1.01 * full or value <= 1 < full:
        yield Finding(
            Level.WARNING,
            f"{facts.slider.name} is {value:g}, and speed_scaling_full is {full:g}",
            "set speed_scaling_full to the topic's value at full speed",
        )


def check_trajectory_rates(facts: Facts) -> Iterator[Finding]:
    if facts.values["output"] != "trajectory_controller":
        return
    lead, rate = facts.values["lead"], facts.controller_rate
    if rate and lead < least_lead(rate):
        yield Finding(
            Level.WARNING,
            f"lead is {lead:g} s, which is short for a controller at {rate:g} Hz",
            f"set lead to {least_lead(rate):g}",
        )
    heard = facts.report.timing.rate if facts.report else None
    own_rate = number(facts.controller_parameters, "state_publish_rate")  # only Humble has it
    name = "update_rate" if own_rate is None else "state_publish_rate"
    fix = f"raise its {name} to {_RECOMMENDED_STATE_RATE:g}"
    if heard and heard < _LEAST_STATE_RATE * (1 - _RATE_MISMATCH):
        problem = f"{facts.controller} reports at only {heard:.3g} Hz, so it may pass for inactive"
        yield Finding(Level.WARNING, problem, fix)
    elif own_rate and own_rate < min(_RECOMMENDED_STATE_RATE, rate or math.inf):
        problem = f"{facts.controller} reports at {own_rate:g} Hz, which delays changes of plan"
        yield Finding(Level.NOTE, problem, fix)


def check_forward_rate(facts: Facts) -> Iterator[Finding]:
    period, rate = facts.values["control_period"], facts.controller_rate
    is_forward = facts.values["output"].startswith("forward")
    if is_forward and rate and abs(period * rate - 1) > _RATE_MISMATCH:
        yield Finding(
            Level.WARNING,
            f"{facts.controller} runs at {rate:g} Hz and the node at {1 / period:.4g} Hz, so "
            "setpoints are repeated or skipped",
            f"set control_period to {1 / rate:.6g}, and tick_on to joint_states",
        )

"""All the checks. Each is a function from the facts to its findings."""

from collections.abc import Iterator

from mim_ros.checkup import controller, joint_states, moveit, timing, tolerances
from mim_ros.checkup.facts import Facts
from mim_ros.checkup.finding import Finding, Level


def check_answers(facts: Facts) -> Iterator[Finding]:
    for name in dict.fromkeys(facts.unanswered):
        yield Finding(
            Level.UNCHECKED,
            f"{name} did not answer, so its settings were not checked",
            "wait until it has started, and run `mim doctor` with a longer --timeout",
        )


CHECKS = (
    check_answers,
    joint_states.check_joint_names,
    joint_states.check_positions,
    joint_states.check_joint_state_rate,
    controller.check_command_topic,
    controller.check_controller_type,
    controller.check_controller_state,
    controller.check_controller_joints,
    controller.check_controller_parameters,
    controller.check_other_senders,
    timing.check_clocks,
    timing.check_time_scaling,
    timing.check_slider,
    timing.check_trajectory_rates,
    timing.check_forward_rate,
    tolerances.check_tolerances,
    tolerances.check_description,
    tolerances.check_described_limits,
    moveit.check_moveit,
)


def judge(facts: Facts) -> list[Finding]:
    """Return the findings, the gravest first."""
    findings = [finding for check in CHECKS for finding in check(facts)]
    return sorted(findings, key=lambda finding: list(Level).index(finding.level))


def overview(facts: Facts) -> dict[str, str]:
    """Return what was seen of each part, so that a clean result shows what it rests on."""

    def at(rate: float | None) -> list[str]:
        return [f"{rate:.4g} Hz"] if rate else []

    heard = [facts.readings[name] for name in facts.limits.names if name in facts.readings]
    rate = min(filter(None, (reading.timing.rate for reading in heard)), default=None)
    count = f"{len(heard)} of {len(facts.limits.names)} joints"
    rows = {"joint states": [facts.joint_states.name, count, *at(rate)]}
    if facts.commands and facts.commands.subscribers:
        state = facts.listed.state if facts.listed else "active" * bool(facts.report)
        read = "parameters read" * (facts.controller_parameters is not None)
        rows["controller"] = [facts.controller, facts.controller_type, state, read]
        rows["controller"] += at(facts.controller_rate)
    if facts.uses_sim_time:
        rows["clock"] = ["simulated"]
    elif (age := timing.clock_difference(facts)) is not None:
        rows["clock"] = [f"stamps are {1000 * abs(age):.1f} ms {'behind' if age > 0 else 'ahead'}"]
    is_silent = any(name.endswith("/move_group") for name in facts.unanswered)
    unread = "no answer" if is_silent else "not seen"
    rows["MoveIt"] = [unread if facts.moveit_parameters is None else "parameters read"]
    return {part: ", ".join(filter(None, row)) for part, row in rows.items()}

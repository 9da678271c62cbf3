"""Programs with intermediate positions."""

import itertools
import math

import numpy as np
import pytest
from control_loop import assert_ends_on_target, assert_within_limits, make_input, run, states_of

from mim_ros import ruckig
from mim_ros.ruckig import Ruckig, RuckigError, Trajectory

WAYPOINTS = [[0.5, 0.4, -0.2], [1.0, 1.0, 0.3], [1.4, 0.2, 0.9], [0.6, -0.6, 1.0]]


def assert_passes_in_order(outputs, waypoints):
    """Check the samples themselves: one cycle moves no DoF by more than 0.02."""
    positions = states_of(outputs)[:, 0]
    for point in waypoints:
        near = np.flatnonzero(np.abs(positions - point).max(axis=1) <= 0.01)
        assert len(near), point
        positions = positions[near[0] :]


def duration_of(given):
    trajectory = Trajectory(3)
    Ruckig(3).calculate(given, trajectory)
    return trajectory.duration


@pytest.mark.parametrize("snap", [math.inf, 80])
def test_waypoints_are_passed_exactly_and_sooner_than_with_stops(snap):
    given = make_input(intermediate_positions=WAYPOINTS, max_snap=[snap] * 3)
    points = [given.current_position, *WAYPOINTS, given.target_position]
    with_stops = sum(
        duration_of(make_input(current_position=begin, target_position=end, max_snap=[snap] * 3))
        for begin, end in itertools.pairwise(points)
    )
    given.target_velocity, given.target_acceleration = [0.2, 0, -0.1], [0, 0.1, 0]
    outputs = run(given)
    trajectory = outputs[0].trajectory
    passed = [trajectory.at_time(time)[0] for time in trajectory.intermediate_durations]
    np.testing.assert_allclose(passed, points[1:], atol=1e-9)
    assert trajectory.duration < with_stops
    assert sum(out.new_calculation for out in outputs) == 1
    assert [out.new_section for out in outputs if out.did_section_change] == [1, 2, 3, 4, 5]
    assert given.intermediate_positions == []
    assert_within_limits(outputs, given)
    assert_ends_on_target(outputs, given)


@pytest.mark.parametrize("budget", [None, 0])
def test_each_section_keeps_its_own_limits_and_duration(budget):
    given = make_input(intermediate_positions=WAYPOINTS, interrupt_calculation_duration=budget)
    given.per_section_max_velocity = [[1, 1, 1], [0.3, 0.3, 0.3], *[[1, 1, 1]] * 3]
    given.per_section_max_position = [[9, 9, 9], [9, 1, 9], [1.4, 1, 9], [1.4, 9, 9], [9, 9, 9]]
    given.per_section_minimum_duration = least = [2, 0, 4, 0, 0]
    outputs = run(given)
    states, sections = states_of(outputs), np.array([out.new_section for out in outputs])
    for section in range(5):
        inside = states[sections == section]
        assert len(inside) >= least[section] * 100 - 1
        assert (np.abs(inside[:, 1]) <= np.add(given.per_section_max_velocity[section], 1e-8)).all()
        assert (inside[:, 0] <= np.add(given.per_section_max_position[section], 1e-8)).all()
    assert_passes_in_order(outputs, WAYPOINTS)
    assert_within_limits(outputs, given)


def test_an_interrupted_calculation_goes_on_in_later_cycles():
    given = make_input(intermediate_positions=WAYPOINTS, interrupt_calculation_duration=0)
    outputs = run(given)
    assert outputs[0].was_calculation_interrupted and not outputs[-1].was_calculation_interrupted
    assert sum(out.new_calculation for out in outputs) > 1
    assert outputs[-1].time < outputs[0].trajectory.duration > len(outputs) / 100
    assert_passes_in_order(outputs, WAYPOINTS)
    assert_within_limits(outputs, given)
    assert_ends_on_target(outputs, given)


def test_a_new_target_just_before_a_waypoint_does_not_turn_back():
    def retarget(cycle, given, output):
        if cycle == just_before:
            given.target_position = [0.9, -0.5, 0.3]

    attributes = {"intermediate_positions": WAYPOINTS, "per_section_minimum_duration": [0] * 5}
    unchanged = run(make_input(**attributes))
    just_before = int(unchanged[0].trajectory.intermediate_durations[1] * 100) - 2
    given = make_input(**attributes)
    outputs = run(given, retarget)
    remaining = outputs[just_before].trajectory.intermediate_durations
    assert len(remaining) == 4 and remaining[0] < 0.031
    assert_within_limits(outputs, given)
    assert_ends_on_target(outputs, given)


def test_a_program_may_keep_its_whole_list_of_waypoints():
    def set_again(cycle, given, output):
        given.intermediate_positions = WAYPOINTS

    outputs = run(make_input(intermediate_positions=WAYPOINTS), set_again)
    assert sum(out.new_calculation for out in outputs) == 1


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"minimum_duration": 3}, "minimum_duration is not supported"),
        ({"control_interface": ruckig.Velocity}, "Velocity is not supported"),
        ({"synchronization": ruckig.No}, "No is not supported"),
        ({"max_jerk": [1, 1, math.inf]}, "max_jerk"),
        ({"per_section_max_jerk": [[1, 1, 1]]}, "per_section_max_jerk has 1 entries"),
        ({"max_position": [1.2, 9, 9]}, "section 2: DoF 0"),
        ({"per_section_min_position": [[0, 0, -1], [0.6, 0, -1], *[[-1] * 3] * 3]}, "section 1"),
    ],
)
def test_a_refusal_names_its_cause(attributes, message):
    with pytest.raises(RuckigError, match=message):
        duration_of(make_input(intermediate_positions=WAYPOINTS, **attributes))


def test_the_filter_keeps_corners_and_reversals():
    given = make_input(target_position=[1, 3, 0])
    given.intermediate_positions = [[0.5, 0.01, 0], [1, 0, 0], [1, 2, 0], [1, 1, 0], [1, 2.5, 0]]
    kept = Ruckig(3).filter_intermediate_positions(given, [0.05] * 3)
    assert kept == [[1, 0, 0], [1, 2, 0], [1, 1, 0]]


@pytest.mark.parametrize("then", ["a new target", "no waypoints", "a velocity", "the route again"])
def test_per_section_limits_end_with_their_route(then):
    given = make_input(intermediate_positions=WAYPOINTS)
    given.per_section_max_velocity = [[9, 9, 9]] * 4 + [[0.1, 0.1, 0.1]]
    if then == "no waypoints":
        given.intermediate_positions = []
    else:
        run(given)
    plain = make_input(current_position=given.current_position)
    for one in (given, plain):
        if then == "a velocity":
            one.control_interface, one.target_velocity = ruckig.ControlInterface.Velocity, [1, 0, 0]
        else:
            one.target_position = [-2.0, 1.0, 0.5]
        if then == "the route again":
            one.intermediate_positions = WAYPOINTS
    ours, unlimited = (run(one)[0].trajectory.duration for one in (given, plain))
    assert (
        ours > 2 * unlimited
        if then == "the route again"
        else ours == pytest.approx(unlimited, 0.02)
    )


def test_the_same_waypoints_run_again_when_they_are_given_again():
    given, laps = make_input(intermediate_positions=WAYPOINTS, target_position=[0, 0, 0]), []

    def next_lap(cycle, given, output):
        if not laps and not given.intermediate_positions:
            laps.append(cycle)
            given.intermediate_positions = WAYPOINTS

    assert_passes_in_order(run(given, next_lap), WAYPOINTS * 2)


def test_per_section_limits_outlast_a_target_that_was_taken_back():
    given, since = make_input(intermediate_positions=WAYPOINTS), []
    given.per_section_max_velocity = [[9, 9, 9]] * 4 + [[0.1, 0.1, 0.1]]
    target = given.target_position

    def try_another_target(cycle, given, output):
        if not since and not given.intermediate_positions:
            since.append(cycle)
            given.target_position = [math.nan] * 3
            with pytest.raises(RuckigError):
                duration_of(given)
            given.target_position = target

    states = states_of(run(given, try_another_target))
    assert np.abs(states[since[0] :, 1]).max() == pytest.approx(0.1)

"""Programs that move between two states. Their durations are derived by hand."""

import copy
import math

import numpy as np
import pytest
from control_loop import (
    CYCLE,
    assert_ends_on_target,
    assert_within_limits,
    make_input,
    run,
    states_of,
)

from mim_ros import ruckig
from mim_ros.ruckig import InputParameter, OutputParameter, Result, Ruckig, RuckigError, Trajectory

# DoF 0 is the slowest: distance / velocity + velocity / acceleration + acceleration / jerk.
DURATION = 1.0 + 0.5 + 0.25


def calculate(given):
    trajectory = Trajectory(3)
    assert Ruckig(3, CYCLE).calculate(given, trajectory) == Result.Working
    return trajectory


def test_a_loop_calculates_once_and_finishes_after_the_duration():
    given = make_input()

    def set_the_same_values(cycle, given, output):
        given.target_position, given.enabled = np.array([1, -0.5, 0.3]), [True] * 3
        given.current_velocity = output.new_velocity

    outputs = run(given, set_the_same_values)
    assert [out.new_calculation for out in outputs] == [True] + [False] * (len(outputs) - 1)
    assert outputs[0].time == CYCLE and outputs[0].calculation_duration > 0
    assert outputs[-2].time <= outputs[-1].trajectory.duration < outputs[-1].time
    assert outputs[-1].trajectory.duration == pytest.approx(DURATION)
    assert outputs[-1].new_position == given.target_position and outputs[-1].new_section == 1
    assert_within_limits(outputs, given)


@pytest.mark.parametrize(
    "change",
    [
        {"target_position": [0, 1, 2]},
        {"max_jerk": [5, 5, 5]},
        {"max_snap": [90, 90, 90]},
        {"minimum_duration": 3},
        {"synchronization": ruckig.No},
    ],
)
def test_a_change_in_motion_calculates_again(change):
    def change_once(cycle, given, output):
        for name, value in change.items() if cycle == 40 else ():
            setattr(given, name, value)

    given = make_input()
    outputs = run(given, change_once)
    assert [i for i, out in enumerate(outputs) if out.new_calculation] == [0, 40]
    assert outputs[0].trajectory.duration == pytest.approx(DURATION)  # a copy keeps its own
    assert_within_limits(outputs, make_input())
    assert_ends_on_target(outputs, given)


def test_a_refusal_leaves_the_motion_in_force():
    generator, given, output = Ruckig(3, CYCLE), make_input(), OutputParameter(3)
    generator.update(given, output)
    output.pass_to_input(given)
    given.target_velocity = [5, 0, 0]
    with pytest.raises(RuckigError, match="DoF 0.*velocity 5 is beyond"):
        generator.update(given, output)
    given.target_velocity = [0, 0, 0]
    generator.update(given, output)
    assert not output.new_calculation and output.time == 2 * CYCLE
    output.pass_to_input(given)
    generator.reset()
    generator.update(given, output)
    assert output.new_calculation


def test_queries_on_an_offline_trajectory():
    trajectory = calculate(make_input(current_velocity=[0, 1, 0]))
    assert trajectory.intermediate_durations == [trajectory.duration]
    assert trajectory.independent_min_durations[0] == pytest.approx(DURATION)
    assert max(trajectory.independent_min_durations) == pytest.approx(trajectory.duration)
    times = np.linspace(0, trajectory.duration, 2001)
    positions = np.array([trajectory.at_time(time)[0][1] for time in times])
    bound = trajectory.position_extrema[1]
    assert (bound.min, bound.max) == pytest.approx((-0.5, positions.max()), abs=1e-5)
    assert bound.t_max == pytest.approx(times[positions.argmax()], abs=2e-3)
    there = trajectory.get_first_time_at_position(1, 0.1)
    back = trajectory.get_first_time_at_position(1, 0.1, time_after=bound.t_max)
    assert there < bound.t_max < back
    assert [trajectory.at_time(time)[0][1] for time in (there, back)] == pytest.approx([0.1, 0.1])
    assert trajectory.get_first_time_at_position(1, bound.max + 1e-6) is None

    generator, output = Ruckig(3, CYCLE), OutputParameter(3)
    while generator.update(trajectory, output) == Result.Working:
        assert output.new_position == trajectory.at_time(output.time)[0]
    assert output.time == pytest.approx(trajectory.duration, abs=CYCLE)


@pytest.mark.parametrize("synchronization", list(ruckig.Synchronization))
def test_minimum_and_discrete_durations(synchronization):
    given = make_input(synchronization=synchronization, minimum_duration=3.141)
    assert calculate(given).duration == pytest.approx(3.141)
    given.duration_discretization = ruckig.Discrete
    assert calculate(given).duration == pytest.approx(3.15)


def test_each_synchronization():
    def arrivals(**attributes):
        trajectory = calculate(make_input(**attributes))
        times = map(trajectory.get_first_time_at_position, range(3), [1.0, -0.5, 0.3])
        return [time > DURATION - 1e-3 for time in times]

    assert arrivals() == [True, True, True]
    assert arrivals(synchronization=ruckig.No) == [True, False, False]
    assert arrivals(per_dof_synchronization=[ruckig.No, ruckig.Time, ruckig.No])[1:] == [1, 0]
    moving = {"synchronization": ruckig.TimeIfNecessary, "target_velocity": [0, 0, 0.1]}
    assert arrivals(**moving) == [True, False, True]
    positions = states_of(run(make_input(synchronization=ruckig.Phase)))[:, 0]
    np.testing.assert_allclose(positions, positions[:, :1] * [1, -0.5, 0.3], atol=1e-12)


def test_the_velocity_interface_has_no_velocity_limit_and_coasts_on():
    given = make_input(control_interface=ruckig.Velocity, max_velocity=[0, 0, 0])
    given.target_velocity, given.target_acceleration = [3, -1, 0], [0, 0, 0.5]
    outputs = run(given, cycles_after=100)
    last, duration = outputs[-1], outputs[-1].trajectory.duration
    assert duration == pytest.approx(3 / 2 + 2 / 8)
    assert last.new_velocity == pytest.approx([3, -1, 0.5 * (last.time - duration)])
    assert_within_limits(outputs, given)


def test_a_stop_by_the_velocity_interface():
    def stop(cycle, given, output):
        if cycle == 80:
            given.control_interface, given.synchronization = ruckig.Velocity, ruckig.No

    outputs = run(make_input(), stop)
    assert outputs[-1].trajectory.duration == pytest.approx(1 / 2 + 2 / 8)
    assert outputs[-1].new_velocity == [0, 0, 0]
    assert_within_limits(outputs, make_input())


def test_each_dof_has_its_own_interface_and_order():
    given = make_input(max_jerk=[math.inf, 6, 10], target_velocity=[0, 0.5, 0])
    given.per_dof_control_interface = [ruckig.Position, ruckig.Velocity, ruckig.Position]
    given.enabled, given.current_velocity = [True, True, False], [0, 0, 0.1]
    trajectory = calculate(given)
    assert trajectory.duration == pytest.approx(1.5)
    position, velocity, _ = trajectory.at_time(trajectory.duration)
    assert [position[0], position[2], *velocity] == pytest.approx([1, 0.15, 0, 0.5, 0.1])
    assert_within_limits(run(given), given)


def test_without_higher_limits_the_order_is_lower():
    given = InputParameter(3)
    given.max_velocity, given.target_position = [1, 1, 1], [2, 1, 0]
    assert calculate(given).duration == pytest.approx(2)
    assert calculate(given).at_time(1)[:2] == ([1, 0.5, 0], [1, 0.5, 0])
    given.max_acceleration = [2, 2, 2]
    assert calculate(given).duration == pytest.approx(2.5)
    assert calculate(given).at_time(3) == ([2, 1, 0], [0, 0, 0], [0, 0, 0])


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_snap_limit_holds_across_calculations(by_hand):
    generator, output, outputs = Ruckig(3, CYCLE), OutputParameter(3), []
    given = make_input(max_snap=[60, 60, 60])
    for cycle in range(300):
        given.target_position = [math.sin(cycle / 40 + phase) for phase in range(3)]
        generator.update(given, output)
        outputs.append(copy.copy(output))
        if by_hand:
            given.current_position, given.current_velocity = (
                output.new_position,
                output.new_velocity,
            )
            given.current_acceleration = output.new_acceleration
        else:
            output.pass_to_input(given)
    assert_within_limits(outputs, given)
    assert np.abs(states_of(outputs)[:, 3]).max() > 5


@pytest.mark.parametrize("snap", [math.inf, 60])
@pytest.mark.parametrize("interface", list(ruckig.ControlInterface))
def test_position_limits_hold_after_a_moving_target(interface, snap):
    given = make_input(min_position=[-2, -2, -2], max_position=[2, 2, 2], max_snap=[snap] * 3)
    given.control_interface, given.target_velocity = interface, [0.8, -0.5, 0]
    outputs = run(given, cycles_after=500)
    assert_within_limits(outputs, given)
    assert outputs[-1].new_position[:2] == [2, -2] and outputs[-1].new_velocity == [0, 0, 0]


def test_a_velocity_with_no_room_for_it_ends_on_the_position_limit():
    given = make_input(control_interface=ruckig.Velocity, max_velocity=[0, 0, 0])
    given.max_position, given.target_velocity = [0.2, 9, 9], [3, 0.1, 0]
    outputs = run(given)
    assert_within_limits(outputs, given)
    assert outputs[-1].new_position[0] == 0.2 and outputs[-1].new_velocity == [0, 0.1, 0]


@pytest.mark.parametrize("cycle", range(60, 130, 4))
def test_a_reversal_is_accepted_while_braking_for_a_position_limit(cycle):
    def reverse(count, given, output):
        if count == cycle:
            given.target_velocity = [-0.06, 0, 0]
        if count == cycle + 150:
            assert output.new_velocity[0] == pytest.approx(-0.06)
            given.target_velocity = [0, 0, 0]

    given = make_input(min_position=[-0.5] * 3, max_position=[0.7] * 3, max_snap=[80] * 3)
    given.control_interface, given.target_velocity = ruckig.Velocity, [0.9, 0, 0]
    assert_within_limits(run(given, reverse, cycles_after=250), given)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"max_position": [0.5, 9, 9]}, "DoF 0.*position 1 is beyond"),
        ({"max_position": [1.01, 9, 9], "target_velocity": [1, 0, 0]}, "could not stop"),
        ({"max_jerk": [1, -1, 1]}, "DoF 1: max_jerk"),
        ({"min_velocity": [-1, -1, 1]}, "DoF 2: min_velocity"),
        ({"max_snap": [1, math.nan, 1]}, "DoF 1: max_snap"),
        ({"minimum_duration": math.nan}, "minimum_duration"),
        ({"target_position": [0, 0, math.inf]}, "DoF 2.*finite"),
        ({"enabled": [True, True, False], "current_position": [0, 0, math.nan]}, "DoF 2.*finite"),
        ({"max_velocity": [1, 0, 1]}, "DoF 1 is locked"),
    ],
)
def test_a_refusal_names_its_cause(attributes, message):
    with pytest.raises(RuckigError, match=message):
        calculate(make_input(**attributes))

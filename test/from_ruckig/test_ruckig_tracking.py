"""Programs that follow a signal."""

import copy
import math

import numpy as np
import pytest
from control_loop import CYCLE, assert_within_limits, make_input, states_of

from mim_ros import ruckig
from mim_ros.ruckig import OutputParameter, TargetState, Trackig

TIMES = CYCLE * np.arange(300)


def ramps(velocities):
    signal = [TargetState(3) for _ in TIMES]
    for time, target in zip(TIMES, signal, strict=True):
        target.position, target.velocity = time * np.array(velocities), velocities
    return signal


def follow(signal, given, **settings):
    tracker, output, outputs = Trackig(3, CYCLE), OutputParameter(3), []
    for name, value in settings.items():
        setattr(tracker, name, value)
    for target in signal:
        assert tracker.update(target, given, output) == ruckig.Working
        output.pass_to_input(given)
        outputs.append(copy.copy(output))
    assert_within_limits(outputs, given)
    return outputs


@pytest.mark.parametrize("mode", list(ruckig.TrackigMode))
@pytest.mark.parametrize("snap", [math.inf, 80])
def test_a_ramp_is_followed_without_lag(mode, snap):
    signal = ramps([0.5, -0.3, 0.0])
    last = follow(signal, make_input(max_snap=[snap] * 3), mode=mode)[-1]
    assert last.new_position == pytest.approx(signal[-1].position, abs=1e-6)


def test_less_reactiveness_lags_more():
    signal = ramps([0.5, 0.0, 0.0])
    reached = [follow(signal, make_input(), reactiveness=r)[-1].new_position[0] for r in (0, 0.5)]
    assert reached[0] < reached[1] < signal[-1].position[0]


def test_a_signal_beyond_the_limits_is_followed_up_to_them():
    given = make_input(min_position=[-9, -0.5, -9], synchronization=ruckig.No)
    outputs = follow(ramps([1.2, -0.5, 0.2]), given)
    assert states_of(outputs)[100:, 1, 0] == pytest.approx(1.0)
    assert outputs[-1].new_position[1:] == pytest.approx([-0.5, 0.2 * TIMES[-1]])


def test_a_known_signal_is_followed_offline():
    signal, given = ramps([0.5, -0.3, 0.1]), make_input()
    outputs = Trackig(3, CYCLE).calculate_trajectory(signal, given)
    assert len(outputs) == len(signal) and given == make_input()
    assert outputs[-1].new_position == pytest.approx(signal[-1].position, abs=1e-6)
    assert_within_limits(outputs, given)


def test_a_refusal_names_its_cause():
    with pytest.raises(ruckig.UnsupportedError, match="minimum_duration"):
        follow(ramps([0, 0, 0]), make_input(minimum_duration=1))
    with pytest.raises(ruckig.RuckigError, match="reactiveness"):
        follow(ramps([0, 0, 0]), make_input(), reactiveness=2)
    with pytest.raises(ruckig.RuckigError, match="DoF 1: TargetState.position"):
        follow(ramps([0, math.nan, 0]), make_input())

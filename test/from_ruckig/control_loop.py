"""The loop that every Ruckig program has, and an independent check of its outputs."""

import copy
import math

import numpy as np

from mim_ros.ruckig import InputParameter, OutputParameter, Result, Ruckig

CYCLE = 0.01
TOLERANCE = 1e-7


def make_input(**attributes):
    given = InputParameter(3)
    given.max_velocity, given.max_acceleration = [1.0, 1.5, 2.0], [2.0, 3.0, 2.5]
    given.max_jerk, given.target_position = [8.0, 6.0, 10.0], [1.0, -0.5, 0.3]
    for name, value in attributes.items():
        setattr(given, name, value)
    return given


def run(given, each_cycle=None, cycles_after=0):
    """Return a copy of each output, until some cycles after the first that is finished."""
    generator, output, outputs = Ruckig(3, CYCLE), OutputParameter(3), []
    while cycles_after >= 0:
        cycles_after -= generator.update(given, output) == Result.Finished
        outputs.append(copy.copy(output))
        output.pass_to_input(given)
        if each_cycle:
            each_cycle(len(outputs), given, output)
        assert len(outputs) < 10_000
    return outputs


def states_of(outputs):
    """Return (cycle, derivative, DoF)."""
    return np.array(
        [
            [out.new_position, out.new_velocity, out.new_acceleration, out.new_jerk]
            for out in outputs
        ]
    )


def assert_within_limits(outputs, given):
    """Check each derivative, and its change between cycles, so that a jump cannot hide."""
    states = states_of(outputs)
    assert (states[:, 0] >= np.array(given.min_position) - TOLERANCE).all()
    assert (states[:, 0] <= np.array(given.max_position) + TOLERANCE).all()
    limits = given.max_velocity, given.max_acceleration, given.max_jerk, given.max_snap
    for derivative, row in enumerate(limits, 1):
        limit = np.where(np.array(row) == 0, math.inf, row) + TOLERANCE
        assert (np.abs(states[:, derivative : derivative + 1]) <= limit).all()
        assert (np.abs(np.diff(states[:, derivative - 1], axis=0)) <= limit * CYCLE).all()


def assert_ends_on_target(outputs, given):
    trajectory = outputs[-1].trajectory
    target = given.target_position, given.target_velocity, given.target_acceleration
    np.testing.assert_allclose(trajectory.at_time(trajectory.duration), target, atol=TOLERANCE)

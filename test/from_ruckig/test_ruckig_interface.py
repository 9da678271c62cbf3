"""What is not supported, or not valid, raises an error that names it."""

import copy
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from control_loop import CYCLE, make_input, run

from mim_ros import ruckig
from mim_ros.ruckig import InputParameter, OutputParameter, Ruckig, RuckigError, Trajectory


@pytest.mark.parametrize(
    "instance",
    [
        InputParameter(1),
        OutputParameter(1),
        Trajectory(1),
        Ruckig(1),
        ruckig.Trackig(1, CYCLE),
        ruckig.TargetState(1),
    ],
    ids=type,
)
def test_an_unknown_attribute_cannot_be_set(instance):
    with pytest.raises(AttributeError, match="max_speed"):
        instance.max_speed = [1.0]


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("target_position", [7, 7], RuckigError),
        ("target_position", [7, 7, "7"], TypeError),
        ("target_position", np.ones((3, 1)), TypeError),
        ("target_position", {0: 7, 1: 7, 2: 7}, TypeError),
        ("max_jerk", 7.0, TypeError),
        ("max_jerk", None, TypeError),
        ("enabled", None, TypeError),
        ("synchronization", ruckig.Velocity, TypeError),
        ("intermediate_positions", [[1, 2, 3], [1, 2]], RuckigError),
        ("minimum_duration", "3", TypeError),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(name, value, error):
    given = make_input()
    with pytest.raises(error, match=name):
        setattr(given, name, value)
    assert given == make_input()


def test_objects_must_fit_together():
    generator = Ruckig(3, CYCLE)
    with pytest.raises(RuckigError, match="input has 2 DoFs"):
        generator.update(InputParameter(2), OutputParameter(3))
    with pytest.raises(RuckigError, match="output has 4 DoFs"):
        generator.update(make_input(), OutputParameter(4))
    with pytest.raises(RuckigError, match="input has 2 DoFs"):
        OutputParameter(3).pass_to_input(InputParameter(2))
    with pytest.raises(TypeError, match="InputParameter"):
        generator.update(None, OutputParameter(3))
    with pytest.raises(RuckigError, match="delta_time"):
        Ruckig(3).update(make_input(), OutputParameter(3))
    with pytest.raises(RuckigError, match="dofs"):
        InputParameter(0)
    with pytest.raises(RuckigError, match="not been calculated"):
        Trajectory(3).at_time(0.0)
    with pytest.raises(ruckig.UnsupportedError, match="profiles"):
        _ = run(make_input())[0].trajectory.profiles


def test_an_input_copies_and_prints_as_a_program():
    given = make_input(synchronization=ruckig.Phase, intermediate_positions=[[1, 2, 3]])
    twin = copy.deepcopy(given)
    assert twin == given
    twin.max_jerk = [1, 1, 1]
    assert twin != given
    exec(repr(given), {**vars(ruckig), "inp": twin, "inf": math.inf})
    assert twin == given


def test_an_output_pickles_with_its_trajectory():
    output = run(make_input(intermediate_positions=[[1, 1, 1]]))[50]
    twin = pickle.loads(pickle.dumps(output))
    assert (twin.time, twin.new_position) == (output.time, output.new_position)
    assert twin.trajectory.at_time(twin.time)[0] == output.new_position
    assert twin.trajectory.intermediate_durations == output.trajectory.intermediate_durations


def test_validation():
    generator = Ruckig(3, CYCLE)
    about_to_overrun = make_input(current_velocity=[1, 0, 0], current_acceleration=[1, 0, 0])
    assert generator.validate_input(about_to_overrun)
    with pytest.raises(RuckigError, match="DoF 0.*current_acceleration.*1.0625"):
        generator.validate_input(about_to_overrun, check_current_state_within_limits=True)
    too_fast = make_input(target_velocity=[0, -2, 0])
    assert too_fast.validate(check_target_state_within_limits=False)
    with pytest.raises(RuckigError, match="DoF 1: target_velocity -2"):
        too_fast.validate()


def test_the_page_on_the_switch_runs():
    page = (Path(__file__).parents[2] / "docs/from_ruckig.md").read_text()
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    assert names["out"].new_position == pytest.approx(names["target"].position)

import math

import numpy as np
import pytest

from mim_ros import Fate, Generator, Goal, InvalidInputError, Limits, Mode, Settings

LIMITS = Limits(names=["lift", "pan"], max_velocity=[0.2, 3], max_acceleration=5)
NUMBERS = [name for name, value in vars(Settings()).items() if isinstance(value, float)]


def started():
    statuses = []
    generator = Generator(LIMITS, 0.01, on_status=statuses.append)
    generator.observe([0, 0])
    return generator, statuses


@pytest.mark.parametrize("value", [math.nan, -1.0, "1", None])
@pytest.mark.parametrize("name", NUMBERS)
def test_a_setting_that_would_switch_its_check_off_by_accident_is_refused(name, value):
    with pytest.raises(InvalidInputError, match=name):
        Generator(LIMITS, 0.01, Settings(**{name: value}))


def test_new_limits_are_matched_by_name_or_have_none():
    generator, _ = started()
    with pytest.raises(InvalidInputError, match="'Lift'"):
        generator.set_limits(Limits(names=["pan", "Lift"], max_velocity=[3, 1], max_acceleration=5))
    for names, speeds in ((["pan", "lift"], [2, 0.1]), (None, [0.1, 2])):
        generator.set_limits(Limits(names=names, max_velocity=speeds, max_acceleration=5))
        assert generator.limits.upper[1].tolist() == [0.1, 2]


def test_a_chunk_from_far_ahead_is_refused():
    generator, _ = started()
    with pytest.raises(InvalidInputError, match="ahead"):
        generator.track_chunk([[0, 0], [0.01, 0]], [0.1, 0.5], age=-60)
    assert generator.is_idle and not generator.has_target


@pytest.mark.parametrize("kind", [{}, {"may_slow_down": True}, {"mode": Mode.TRACKING}])
@pytest.mark.parametrize("points", [np.ones((2, 2)), [[0.5, 0.5]]])
def test_bare_positions_are_no_waypoints(kind, points):
    generator, statuses = started()
    generator.submit(Goal([1, 1], waypoints=points, **kind))
    assert statuses[0].state == Fate.REJECTED and "Waypoint(" in statuses[0].reason


@pytest.mark.parametrize(
    "call",
    [
        lambda generator: generator.observe([0.3, 0.0, 0.0]),
        lambda generator: generator.observe([0.3], ["lift", "pan"]),
        lambda generator: generator.observe([0.3, 0.0], velocities=[0.0]),
        lambda generator: generator.set_override(None),
        lambda generator: setattr(generator, "settings", Settings(short_way_round="false")),
        lambda generator: setattr(generator, "settings", Settings(continuous_joints=[1])),
        lambda generator: setattr(generator, "settings", {"command_timeout": 1.0}),
        lambda generator: Limits(names=["lift", "lift"], max_velocity=1),
    ],
)
def test_a_value_of_the_wrong_kind_or_length_is_refused(call):
    with pytest.raises(InvalidInputError):
        call(started()[0])


@pytest.mark.parametrize("names", [{"lift", "pan"}, [0, 1], None])
def test_joints_are_named_by_a_list_of_names(names):
    generator, statuses = started()
    generator.submit(Goal([0.1, 1], joint_names=names))
    assert statuses[0].state == Fate.REJECTED

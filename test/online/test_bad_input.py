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

"""Whatever interrupts a motion changes its pace only, and a new path is joined or returned to."""

import numpy as np
import pytest
from checks import assert_in_corridor
from stepped import ARM, ARM_GOALS, CORRIDOR, CURVE, PERIOD, Stepped, path

from mim_ros import Goal, Waypoint

SHUTTLE = np.array([[0, 0], [0.8, 0.3], [0, 0], [0.8, 0.3], [0.8, 0.8], [0.8, 0.3]])
BEND = 0.6 * np.column_stack([np.sin(angles := np.linspace(0, 4, 120)), 1 - np.cos(angles)])


def length(positions):
    return np.linalg.norm(np.diff(positions, axis=0), axis=1).sum()


def distances(positions, points):
    chords, offsets = np.diff(points, axis=0), positions[:, None] - points[:-1]
    shares = np.clip((offsets * chords).sum(-1) / (chords**2).sum(-1), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * chords, axis=-1).min(axis=1)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("seconds", [0.5, 1.1, 2.4, 3.9])
def test_a_path_that_meets_itself_is_run_once_and_whole(exact, seconds):
    rig = Stepped()
    rig.run(seconds, path(SHUTTLE, exact=exact))
    for override, wait in ((0.5, 0.03), (0.2, 0.05), (0.0, 0.7), (1.0, 0.0)):
        rig.generator.set_override(override)
        rig.run(wait + PERIOD)
    positions = rig.finish()[:, :2]
    assert rig.fates() == ["arm ACCEPTED", "arm REACHED"]
    assert length(positions) == pytest.approx(length(SHUTTLE), abs=2 * CORRIDOR * len(SHUTTLE))
    assert_in_corridor(positions, SHUTTLE, CORRIDOR)


@pytest.mark.parametrize("kind", ARM_GOALS)
@pytest.mark.parametrize("seconds", [0.0, 1.0])
def test_at_a_time_scale_the_rest_takes_that_much_longer_on_the_same_way(kind, seconds):
    whole, rig = Stepped().finish(ARM_GOALS[kind]), Stepped()
    rig.generator.submit(ARM_GOALS[kind])
    if seconds:
        rig.run(seconds)
    rig.generator.set_time_scale(0.4)
    slow = rig.finish()
    wanted = (len(whole) * PERIOD - seconds) / 0.4
    assert wanted - 0.6 * bool(seconds) - 0.02 < len(slow) * PERIOD - seconds < wanted + 0.02
    assert distances(slow[::10, :2], whole[10:-10:2, :2]).max() < 1e-3


@pytest.mark.parametrize("kind", ARM_GOALS)
def test_a_time_scale_of_zero_pauses_on_the_same_way(kind):
    whole, rig = Stepped().finish(ARM_GOALS[kind]), Stepped()
    rig.run(0.6, ARM_GOALS[kind])
    for scale in (0.7, 0.5, 0.0):
        rig.generator.set_time_scale(scale)
        rig.run(0.048)
    assert not np.ptp(rig.run(1.0)[-50:], axis=0).any()
    rig.generator.set_time_scale(1.0)
    assert distances(rig.finish()[::10, :2], whole[10:-10:2, :2]).max() < 1e-3
    assert rig.fates() == ["arm ACCEPTED", "arm REACHED"]


@pytest.mark.parametrize("kind", ARM_GOALS)
def test_a_stop_brakes_at_full_strength_under_a_time_scale(kind):
    rig = Stepped()
    rig.generator.set_time_scale(0.2)
    rig.run(5.0, ARM_GOALS[kind])
    rig.generator.stop()
    before = len(rig.rows)
    assert (len(rig.finish()) - before) * PERIOD < 0.3  # a slowed stop would take over a second


def test_goals_that_replace_each_other_keep_to_the_time_scale():
    rig, rng = Stepped(), np.random.default_rng(3)
    rig.generator.set_time_scale(0.25)
    for _ in range(30):
        rig.run(0.1, Goal(rng.uniform([1, -2], [2, 2]), joint_names=ARM))
    assert 0.2 < abs(np.diff(rig.rows, axis=0)).max() / PERIOD <= 0.25 + 1e-9


@pytest.mark.parametrize("age", [0.0, 0.1, 0.5])
@pytest.mark.parametrize("is_timed", [False, True])
def test_a_new_path_that_leads_on_is_joined_without_backing_up(age, is_timed):
    rig = Stepped()
    start = rig.run(1.2, path(BEND))[-1 - round(age / PERIOD), :2]
    points = np.vstack([start, BEND[np.linalg.norm(BEND - start, axis=1).argmin() + 1 :]])
    times = 4 * np.linspace(0, 1, len(points)) ** 0.5 if is_timed else np.zeros(len(points))
    passed = [Waypoint(point, time=time) for point, time in zip(points, times, strict=True)]
    goal = Goal(
        points[-1],
        id="new",
        joint_names=ARM,
        waypoints=passed[:-1],
        min_duration=times[-1],
        may_slow_down=True,
    )
    positions = rig.finish(goal)[:, :2]
    assert rig.fates()[-1] == "new REACHED"
    assert length(positions) < length(BEND) + CORRIDOR
    assert np.linalg.norm(np.diff(positions[250:450], axis=0), axis=1).min() > 0.1 * PERIOD
    assert_in_corridor(positions, BEND, CORRIDOR + 1e-4)


@pytest.mark.parametrize("pause", [None, 0.1, 0.6])
@pytest.mark.parametrize("age", [0.0, 0.1])
def test_for_a_path_that_leads_elsewhere_the_arm_brakes_and_returns_along_the_old(age, pause):
    rig = Stepped()
    start = rig.run(1.2, path(BEND))[-1 - round(age / PERIOD), :2]
    points = np.array([start, start, [0.0, 0.6]])
    rig.run(pause or PERIOD, path(points, id="new"))
    if pause:
        rig.generator.set_override(0.0)
        rig.run(1.0)
        rig.generator.set_override(1.0)
    positions = rig.finish()[:, :2]
    assert rig.fates()[-2:] == ["new ACCEPTED", "new REACHED"]
    assert "brakes first" in rig.statuses[-2].reason
    assert (
        np.minimum(distances(positions, BEND), distances(positions, points[1:])).max() <= CORRIDOR
    )


def test_the_status_says_where_and_why_a_path_is_late_or_stops():
    rig, times = Stepped(), np.linspace(0, 8, len(CURVE))
    rig.run(PERIOD, path(CURVE, times=times))
    assert rig.statuses[-1].reason == ""
    rig = Stepped()
    rig.run(PERIOD, path(CURVE - np.outer(times > 4, [0.0, 2.0]), times=times))
    reason = rig.statuses[-1].reason
    assert "after its schedule" in reason and "to point 19" in reason and "velocity of b" in reason
    rig = Stepped()
    rig.run(PERIOD, path(np.array([[0, 0], [0.5, 0], [1, 0], [1, 1.0]]), max_deviation=1e-6))
    assert "stops at point 1," in rig.statuses[-1].reason


def test_a_straight_goal_keeps_its_line_under_a_lower_override():
    rig = Stepped()
    rig.run(0.3, ARM_GOALS["straight"])
    rig.generator.set_override(0.3)
    assert_in_corridor(rig.finish()[:, :2], CURVE[[0, -1]], 1e-9)
    assert rig.fates() == ["arm ACCEPTED", "arm REACHED"]


def test_a_path_that_leads_back_from_beyond_a_limit_is_run():
    rig, points = Stepped(start=(3.02, 0.0, 0.0)), np.linspace([3.02, 0], [2, 0.5], 80)
    rig.run(3.0, path(np.vstack([points[0], points])))
    assert rig.fates() == ["arm ACCEPTED", "arm REACHED"]


@pytest.mark.parametrize("override", [1.0, 0.8])
def test_a_path_that_is_sent_again_is_returned_to_along_itself(override):
    rig = Stepped()
    rig.run(1.0, path(BEND))
    rig.generator.set_override(override)
    rig.run(1.0)
    positions = rig.finish(path(np.vstack([BEND[0], BEND]), id="again"))[:, :2]
    assert rig.fates()[-1] == "again REACHED" and abs(positions[500:]).max(axis=1).min() < CORRIDOR
    assert_in_corridor(positions, BEND, CORRIDOR)

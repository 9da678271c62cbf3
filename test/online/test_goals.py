"""The plain ways to make a goal move the arm as the planner's calls of the same arguments do."""

import numpy as np
import pytest

from mim_ros import Fate, Generator, Goal, InvalidInputError, Limits, Planner, Waypoint

LIMITS = Limits(names=["a", "b"], max_velocity=1, max_acceleration=4, max_jerk=30)
POINTS = np.array([[0.0, 0.0], [0.5, 0.1], [0.6, 0.7], [0.1, 0.8]])
RATES = [[0, 0], [0.2, 0.2], [-0.1, 0.2], [0, 0]]
TIMED = [POINTS[1], Waypoint(POINTS[2], time=3.0), Waypoint(POINTS[3], time=5.0)]
PLANNER, PERIOD = Planner(LIMITS), 0.01


def run(goal):
    statuses, rows = [], []
    generator = Generator(LIMITS, PERIOD, on_status=statuses.append)
    generator.observe({"b": 0.0, "a": 0.0})
    generator.submit(goal)
    while not generator.is_idle:
        rows.append(generator.step())
    return np.array(rows), statuses


@pytest.mark.parametrize(
    ("goal", "planned"),
    [
        (Goal.path(POINTS, 0.05), PLANNER.plan_path(POINTS, 0.05)),
        (Goal.path(POINTS), PLANNER.plan_path(POINTS, 0.01)),
        (
            Goal.path(POINTS[:, ::-1], 0.02, [0, 2, 4, 6], joint_names=["b", "a"]),
            PLANNER.plan_path(POINTS, 0.02, [0, 2, 4, 6]),
        ),
        (
            Goal.path(POINTS, 0.02, [0, 2, 4, 6], RATES),
            PLANNER.plan_path(POINTS, 0.02, [0, 2, 4, 6], RATES),
        ),
        (Goal.path(POINTS, 0), PLANNER.plan_path(POINTS, 0)),
        (Goal.through(POINTS[1:], 0), PLANNER.plan_waypoints([0, 0], POINTS[1:], 0)),
        (Goal.through(POINTS[1:]), PLANNER.plan_waypoints([0, 0], POINTS[1:])),
        (Goal.through(TIMED, 0.1), PLANNER.plan_waypoints([0, 0], TIMED, 0.1)),
    ],
)
def test_a_goal_runs_what_the_planner_plans(goal, planned):
    rows, statuses = run(goal)
    assert [status.state for status in statuses] == [Fate.ACCEPTED, Fate.REACHED]
    expected = planned.at(PERIOD * np.arange(1, len(rows) + 1))
    assert rows[:, 0] == pytest.approx(expected[:, 0], abs=1e-9)


def test_a_jog_keeps_its_velocity_until_its_timeout():
    generator = Generator(LIMITS, PERIOD)
    generator.observe([0, 0])
    for _ in range(50):
        generator.submit(Goal.jog([-0.3], joint_names=["b"]))
        generator.step()
    assert generator.state[1] == pytest.approx([0, -0.3])
    assert not [generator.step() for _ in range(60)][-1][1:].any()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Goal.path([]),
        lambda: Goal.path([0.1, 0.2]),
        lambda: Goal.path([[0, 0], [1]]),
        lambda: Goal.path(POINTS, times=[0, 1]),
        lambda: Goal.path(POINTS, times=[0, 1, 2, 3], velocities=RATES[1:]),
        lambda: Goal.path(POINTS, times=[0, 3, 0, 4]),
        lambda: Goal.path(POINTS, velocities=RATES),
        lambda: Goal.path(POINTS, [0, 1, 2, 3]),
        lambda: Goal.through([]),
        lambda: Goal.jog(0.5),
    ],
)
def test_points_that_make_no_goal_are_refused(make):
    with pytest.raises(InvalidInputError):
        make()

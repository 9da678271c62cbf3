"""A generator of two arm joints and a gripper, stepped by hand, with all that it put out."""

import numpy as np
from checks import assert_stream_keeps

from mim_ros import Goal, Limits, Settings, Waypoint
from mim_ros.online.hosting.hosted import HostedGenerator

PERIOD, CORRIDOR, ARM = 0.004, 0.01, ["a", "b"]
SHARES = np.linspace(0, 1, 40)
CURVE = np.column_stack([2.5 * np.sin(1.5 * SHARES), 2 * SHARES])
RATES = {"max_acceleration": 5.0, "max_jerk": 50.0, "max_snap": 1000.0}


def limits(**changes):
    bounds = {"min_position": -3.0, "max_position": 3.0, "max_velocity": 1.0} | RATES | changes
    return Limits(names=[*ARM, "gripper"], **bounds)


def path(points, names=ARM, exact=False, times=None, **fields):
    times = [0.0] * len(points) if times is None else times
    passed = [Waypoint(point, time=time) for point, time in zip(points, times, strict=True)]
    fields = {"id": "arm", "max_deviation": CORRIDOR, "may_slow_down": not exact} | fields
    return Goal(
        points[-1], joint_names=names, waypoints=passed[1:-1], min_duration=times[-1], **fields
    )


def grip(position, **fields):
    return Goal([position], joint_names=["gripper"], **{"id": "grip"} | fields)


ARM_GOALS = {
    "plain": Goal(CURVE[-1], id="arm", joint_names=ARM, min_duration=5.0),
    "straight": Goal(CURVE[-1], id="arm", joint_names=ARM, max_deviation=CORRIDOR),
    "path": path(CURVE),
    "waypoints": path(CURVE[::13], exact=True),
}


class Stepped:
    def __init__(self, executor=None, start=(0.0, 0.0, 0.0), **settings):
        self.statuses, self.rows, self.executor = [], [np.array(start)], executor
        self.generator = HostedGenerator(
            limits(), PERIOD, Settings(**settings), self.statuses.append, executor
        )
        self.generator.observe(start)

    def run(self, seconds, goal=None, age=0.0):
        """Return the positions of that many more seconds."""
        if goal:
            self.generator.submit(goal, age)
        steps = round(seconds / PERIOD)
        for _ in range(steps):
            if self.executor:
                self.executor.step()
            self.rows.append(self.generator.step()[0])
        return np.array(self.rows[-steps:])

    def finish(self, goal=None, age=0.0):
        """Run until it is idle, and return all positions so far."""
        self.run(PERIOD, goal, age)
        while not self.generator.is_idle:
            self.run(PERIOD)
            assert len(self.rows) < 30_000
        assert_stream_keeps(np.array(self.rows), limits(), PERIOD)
        assert not self.generator.turned_away
        return np.array(self.rows)

    def fates(self):
        return [f"{status.goal_id} {status.state.name}".strip() for status in self.statuses]


def top_speed(positions):
    return abs(np.diff(positions, axis=0)).max() / PERIOD

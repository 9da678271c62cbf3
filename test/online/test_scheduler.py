import numpy as np
from delayed import Delayed

from mim_ros import Goal, Limits, Mode, Waypoint
from mim_ros.online.execution.scheduler import Scheduler
from mim_ros.online.hosting.hosted import HostedGenerator

PERIOD = 0.01
LIMITS = Limits(max_velocity=[1.0] * 3, max_acceleration=5.0, max_jerk=50.0)


def followed():
    statuses, events, rows = [], [], []
    generator = HostedGenerator(LIMITS, PERIOD, on_status=statuses.append)
    generator.attach_journal(lambda *event: events.append(repr(event)))
    generator.observe([0.0] * 3)
    for step in range(400):
        if step % 3 == 0 and step < 300:
            sample = np.sin(step / 40 * np.arange(1, 4)).tolist()
            generator.submit(Goal(sample, id="first" if step < 150 else "next", mode=Mode.TRACKING))
        if step in (90, 120, 201):
            generator.set_override({90: 0.0, 120: 0.5, 201: 1.0}[step])
        rows.append(generator.step().tolist())
    return rows, events, [(status.goal_id, status.state) for status in statuses]


def test_the_short_way_for_a_sample_does_what_the_long_way_does(monkeypatch):
    short = followed()
    monkeypatch.setattr(Scheduler, "go_on_with_stream", lambda self, now: None)
    assert followed() == short


def test_a_wobbling_slider_gives_about_its_mean_speed():
    executor = Delayed(lambda: 3)
    generator = HostedGenerator(LIMITS, PERIOD, on_status=lambda status: None, executor=executor)
    generator.observe([0.0] * 3)
    line = [Waypoint([0.05 * k, 0.0, 0.0], time=0.1 * k) for k in range(60)]
    generator.submit(Goal([3.0, 0.0, 0.0], waypoints=line, min_duration=6.0, may_slow_down=True))
    speeds = []
    for step in range(400):
        generator.set_time_scale(0.5 + 0.01 * np.sin(0.7 * step))
        executor.step()
        speeds.append(generator.step()[1, 0])
    assert 0.9 * 0.25 < np.mean(speeds[150:]) <= 0.51 * 0.5

import numpy as np
import pytest
from checks import assert_in_corridor, assert_stream_keeps

from mim_ros import Generator, Goal, Limits, Waypoint

PERIOD, CORRIDOR = 0.004, 0.01
RATES = {"max_velocity": [2.0] * 3, "max_acceleration": 8, "max_jerk": 60, "max_snap": 1200}
CURVE = np.array([[s, 0.5 * s * s, -0.3 * s] for s in np.linspace(0, 1, 20)])


def paused_after(steps, goal, limits):
    generator = Generator(limits, PERIOD, on_status=lambda status: None)
    generator.observe(CURVE[0])
    generator.submit(goal)
    rows = [CURVE[0], *(generator.step()[0].copy() for _ in range(steps))]
    generator.set_override(0.0)
    rows += [generator.step()[0].copy() for _ in range(250)]
    run_on = np.linalg.norm(rows[-1])
    generator.set_override(1.0)
    rows += [generator.step()[0].copy() for _ in range(750)]
    assert not generator.turned_away and rows[-1] == pytest.approx(CURVE[-1], abs=1e-9)
    assert_stream_keeps(np.array(rows), limits, PERIOD)
    return run_on, np.array(rows)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("steps", [1, 3, 10])
def test_a_path_that_has_just_begun_pauses_about_as_soon_as_a_goal(order, steps):
    limits = Limits(**dict(list(RATES.items())[:order]))
    passed = [Waypoint(point) for point in CURVE[:-1]]
    path = Goal(CURVE[-1], waypoints=passed, max_deviation=CORRIDOR, may_slow_down=True)
    run_on, rows = paused_after(steps, path, limits)
    assert run_on < 2 * paused_after(steps, Goal(CURVE[-1]), limits)[0]
    assert_in_corridor(rows, CURVE, CORRIDOR)

import numpy as np
import pytest
from lockstep import FAR, HOME, Lockstep
from storm import act

from mim_ros import Fate, Goal, Mode, Waypoint
from mim_ros.sim.controller import TrajectoryMessage

JOG = Goal(velocity=[0.2, 0.0, 0.0], mode=Mode.VELOCITY, id="jog")


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_a_storm_with_freezes_reaches_the_controller_exactly(order):
    loop, rng = Lockstep(order), np.random.default_rng(order)
    for number in range(150):
        act(loop.generator, rng, str(number))
        loop.run(rng.choice([0.004, 0.02, 0.1, 0.3]))
        if number % 15 == 0:
            loop.freeze(0.2)
            loop.run(0.002)
    loop.freeze(4.0)
    loop.run(0.004)
    loop.assert_exact()
    assert len(loop.sent) > 100


def test_it_is_silent_at_rest_and_statuses_keep_the_controllers_time():
    loop = Lockstep()
    began = loop.generator.time
    loop.run(2.0, Goal(FAR))
    accepted, reached = loop.statuses
    arrived = min(time for time, place in loop.references.items() if place.tolist() == FAR) * 1e-9
    assert arrived - began == pytest.approx(accepted.duration, abs=0.004)
    assert reached.duration == pytest.approx(accepted.duration, abs=0.004)
    loop.generator.stop()
    loop.run(0.5, Goal(FAR))
    assert len(loop.sent) == 1


def test_goals_that_come_faster_than_the_lead_do_not_starve():
    loop = Lockstep()
    for step in range(300):
        loop.run(0.004, Goal([0.002 * step, 0.5, 0.0]))
    assert loop.command[0] > 0.45
    loop.assert_exact()


@pytest.mark.parametrize("mode", [Mode.POSITION, Mode.TRACKING])
def test_a_first_plan_waits_until_a_new_subscriber_can_hear_it(mode):
    loop = Lockstep(delay=0.3)
    loop.sender.note_new_subscriber()
    for step in range(150):
        loop.delay = max(0.3 - 0.02 * step, 0.003)
        loop.run(0.02, Goal(FAR, mode=mode))
    assert loop.run(1.0) == pytest.approx(FAR, abs=1e-12)
    loop.assert_exact()


def test_a_slow_machine_lengthens_the_lead_and_sends_nothing_late():
    loop = Lockstep()
    loop.work = 0.03
    loop.run(0.3, Goal(FAR))
    assert loop.run(2.0, Goal(HOME)).tolist() == HOME and loop.commands()[:, 0].max() > 0.01
    assert loop.sender.given_up > 0 and loop.sender.lead > 0.05
    loop.assert_exact()


@pytest.mark.parametrize("goal", [JOG, Goal(FAR, mode=Mode.TRACKING)], ids=["jog", "tracking"])
def test_a_dead_node_brakes_within_the_timeout(goal):
    loop = Lockstep()
    loop.generator.set_override(0.2)
    for _ in range(30):
        loop.run(0.02, goal)
    loop.freeze(1.5)
    speeds = np.diff(loop.commands()[-751:, 0]) / 0.002
    assert speeds[0] > 0.03 and speeds[135] < 0.999 * speeds[0] and speeds[-1] == 0
    assert not loop.violations


def test_a_long_path_goes_out_in_windows_whose_stops_stay_on_it():
    angles = np.linspace(0, 12 * np.pi, 1000)
    points = np.column_stack([0.3 * np.sin(angles), 0.2 + 0.3 * np.cos(angles) ** 2, 0 * angles])
    goal = Goal(points[-1], waypoints=[Waypoint(p) for p in points[:-1]], may_slow_down=True)
    loop = Lockstep()
    loop.run(3.0, goal)
    loop.freeze(6.0)
    assert not np.diff(loop.commands()[-10:], axis=0).any()
    assert loop.run(25.0).tolist() == points[-1].tolist()
    assert loop.fates() == ["ACCEPTED", "REACHED"] and len(loop.sent) > 3
    assert max(len(message.times) for message in loop.sent) < 750  # 150 kB for seven joints
    x, y, _ = loop.commands().T
    assert abs(y - 0.5 + x**2 / 0.3).max() < 0.025  # 0.01 across a parabola of slope 2 at most
    loop.assert_exact()


@pytest.mark.parametrize("tells", [True, False])
@pytest.mark.parametrize("scaling", [0.0, 0.5, 0.95])
def test_speed_scaling_causes_no_jump(scaling, tells):
    loop = Lockstep(tells_scaling=tells)
    loop.run(0.3, Goal(FAR, id="out"))
    loop.controller.scaling = scaling
    loop.run(0.2)
    loop.run(0.3, Goal(HOME, id="back"))
    loop.run(0.01, JOG)
    loop.controller.scaling = 1.0
    assert loop.run(2.0).tolist() == HOME
    assert loop.fates()[2:] == ["back ACCEPTED", "jog REJECTED", "back REACHED"]
    # A handover may come a cycle sooner or later than reckoned, which 5% of scaling leaves over.
    assert abs(np.diff(loop.commands(), axis=0)).max() <= 2.0 * 0.002 * 1.05


@pytest.mark.parametrize("tells", [True, False])
def test_a_goal_on_a_scaled_controller_is_reached_when_it_really_is(tells):
    loop = Lockstep(tells_scaling=tells)
    loop.controller.scaling = 0.5
    loop.run(0.01, Goal(FAR))
    while loop.statuses[-1].state == Fate.ACCEPTED:
        loop.cycle()
    assert loop.fates() == ["ACCEPTED", "REACHED"] and loop.command == pytest.approx(FAR, abs=1e-3)


def another_sender(loop):
    loop.controller.take(TrajectoryMessage(0, np.array([10**9]), np.array([[[-0.5, 0.3, 0.2]]])), 0)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (another_sender, "another sender"),
        (lambda loop: loop.controller.hold(loop.command), "restarted"),
        (lambda loop: setattr(loop, "active", False), "inactive"),
        (lambda loop: setattr(loop, "skew", 100_000_000), "clock is 0.100 s ahead"),
        (lambda loop: setattr(loop, "skew", -100_000_000), "clock is 0.100 s behind"),
    ],
)
def test_a_controller_that_parts_from_the_plan_is_a_fault_and_gets_no_message(event, cause):
    loop = Lockstep()
    loop.run(0.3, Goal(FAR, min_duration=2.0))
    event(loop)
    loop.run(0.7)
    assert loop.statuses[-1].state == Fate.FAULT and cause in loop.statuses[-1].reason
    assert len(loop.sent) == 1 and loop.generator.advance() is None


def test_after_another_sender_at_rest_the_next_goal_starts_from_there():
    loop = Lockstep(moved_tolerance=0.01)
    loop.run(0.2)
    another_sender(loop)
    loop.run(0.5)
    loop.run(0.9, Goal(HOME, id="early"))
    loop.violations.clear()
    assert loop.run(2.0, Goal(HOME, id="late")).tolist() == HOME and not loop.violations
    assert loop.fates() == ["early REJECTED", "late ACCEPTED", "late REACHED"]

import pytest
from storm import storm_limits

from mim_ros import Goal, Settings
from mim_ros.online.hosting.hosted import HostedGenerator

HOME, MOVED = [0.0, 0.5, 0.0], [0.25, 0.5, 0.0]


class Arm:
    def __init__(self):
        self.statuses, settings = [], Settings(moved_tolerance=0.01, max_following_error=0.2)
        self.generator = HostedGenerator(storm_limits(4), 0.004, settings, self.statuses.append)

    def show(self, position, steps=40, velocities=()):
        """Return the setpoints while the joint states say this."""
        setpoints = []
        for _ in range(steps):
            self.generator.observe(position, velocities=velocities)
            setpoints.append(self.generator.step())
        return [setpoint[0].tolist() for setpoint in setpoints if setpoint is not None]


def test_it_starts_from_no_state_that_moves_or_is_contradicted():
    arm = Arm()
    assert arm.show(MOVED, velocities=[0.5, 0, 0]) == []
    arm.generator.submit(Goal(HOME))
    assert "do not yet show a at rest" in arm.statuses[-1].reason
    assert arm.show([0.1, 0.6, 0.1], steps=1) == []
    assert arm.show(HOME)[0] == HOME


def test_a_start_from_zeros_commands_nothing_until_a_goal_comes():
    arm = Arm()
    assert arm.show([0.0, 0.0, 0.0]) and arm.generator.is_unconfirmed
    assert arm.show(MOVED) == []


def test_once_the_arm_is_moved_it_falls_silent_and_starts_from_there():
    arm = Arm()
    arm.show(HOME)
    assert arm.show(MOVED) == [] and not arm.generator.fault
    arm.generator.submit(Goal(HOME))
    assert arm.show(MOVED, 1)[0] == pytest.approx(MOVED, abs=1e-6)


def test_an_arm_that_lags_and_sags_is_not_taken_for_moved():
    arm = Arm()
    arm.show(HOME)
    arm.generator.submit(Goal([0.1, 0.5, 0.0]))
    position = 0.0
    for _ in range(600):
        (setpoint,) = arm.show([position, 0.48, 0.0], 1)
        position += 0.02 * (setpoint[0] - position)
    assert setpoint == [0.1, 0.5, 0.0]


def test_disabling_brakes_and_then_sends_nothing():
    arm = Arm()
    arm.show(HOME)
    arm.generator.submit(Goal([0.15, 0.5, 0.0], id="go"))
    arm.show(HOME, 30)
    arm.generator.set_enabled(False)
    assert 10 < len(arm.show(HOME, 200)) < 100
    arm.generator.submit(Goal(HOME, id="refused"))
    arm.generator.set_enabled(True)
    assert arm.show(MOVED) == []
    arm.generator.submit(Goal(HOME, id="again"))
    assert arm.show(MOVED, 1)[0] == pytest.approx(MOVED, abs=1e-6)
    fates = [(status.goal_id, status.state.name) for status in arm.statuses]
    assert fates[1:] == [("go", "STOPPED"), ("refused", "REJECTED"), ("again", "ACCEPTED")]

"""A goal for some of a robot's joints takes all of them, and brings the others to rest."""

import numpy as np
import pytest

from mim_ros import Fate, Generator, Goal, Mode, PlanningError, Robot, Waypoint

pytest.importorskip("pinocchio")

import loaded_arm as arm  # noqa: E402
from test_robot_generator import FAR, PERIOD, Loaded  # noqa: E402

WRIST = {"joint_names": ["joint7"], "id": "wrist"}
GOALS = {
    "plain": Goal([1.0], **WRIST),
    "point": Goal.path([[1.0]], **WRIST),
    "path": Goal.path([[0.6], [0.8], [1.0]], 0.01, [1, 2, 3], [[0.1], [0.2], [0.0]], **WRIST),
    "waypoints": Goal.through([Waypoint([0.7], [0.1]), [1.0]], **WRIST),
    "jog": Goal.jog([0.3], **WRIST),
    "sample": Goal([1.0], mode=Mode.TRACKING, **WRIST),
}


@pytest.mark.parametrize("kind", GOALS)
@pytest.mark.parametrize("before", ["at rest", "left to others", "stopped", "straight", "a jog"])
def test_the_other_joints_come_to_rest(kind, before):
    loaded = Loaded()
    generator = loaded.generator
    if before == "left to others":
        generator.rest_at(loaded.rows[0], released=True)
    elif before == "a jog":
        loaded.run(0.3, Goal.jog([1.5, 0, 0, 0, 0, 0, 0], joint_names=arm.JOINTS))
    elif before != "at rest":
        loaded.run(0.3, Goal(FAR, joint_names=arm.JOINTS, max_deviation=0.01))
    if before == "stopped":
        generator.stop()
    loaded.run(PERIOD, GOALS[kind])
    others = generator.untaken(arm.JOINTS)
    assert others[:6] == arm.JOINTS[:6]
    while generator.is_braking(others[:6]):
        loaded.run(PERIOD)
    rows = loaded.run(4.0)
    assert np.ptp(rows[:, :6], axis=0).max() < 1e-6 and abs(rows[-1, 0] - FAR[0]) > 0.5
    if kind == "jog":
        assert np.diff(rows[-2:, 6]) / PERIOD == pytest.approx(0.3)
    else:
        assert rows[-1, 6] == pytest.approx(1.0)
    assert Fate.REJECTED not in [status.state for status in loaded.statuses]
    loaded.assert_kept()


def test_a_sample_for_the_wrist_takes_a_plain_goals_target_along():
    loaded = Loaded()
    loaded.run(0.2, Goal(FAR, joint_names=arm.JOINTS))
    assert loaded.run(4.0, GOALS["sample"])[-1] == pytest.approx([*FAR[:6], 1.0], abs=1e-6)


def test_a_robot_cannot_come_late_or_change_its_joints():
    with pytest.raises(PlanningError, match="cannot get one"):
        Generator(arm.limits(), PERIOD).set_robot(arm.robot())
    with pytest.raises(PlanningError, match="cannot change"):
        Loaded().generator.set_robot(Robot(arm.URDF, tool="link6"))


def test_it_ends_if_the_controller_holds_the_arm_short_of_where_the_others_were_to_rest():
    loaded = Loaded()
    loaded.run(0.5, Goal(FAR, joint_names=arm.JOINTS))
    loaded.generator.stop()
    loaded.generator.submit(GOALS["plain"])
    loaded.generator.hold_at(held := loaded.rows[-1])
    assert (loaded.run(1.0) == held[1:]).all()
    assert (loaded.statuses[-1].goal_id, loaded.statuses[-1].state) == ("wrist", Fate.STOPPED)

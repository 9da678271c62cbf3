"""Each refusal of the planner names its cause."""

import numpy as np
import pytest
from own_arm import HOME, LIMITS, ROBOT, beside

from mim_ros import (
    ArcMove,
    JointMove,
    Limits,
    LineMove,
    Planner,
    PlanningError,
    Robot,
    plan_many,
)
from mim_ros.config.installed import shared_file

RATES = {"max_velocity": [1, 1], "max_acceleration": 4, "max_jerk": 30}
PLANNER, ARM = Planner(Limits(**RATES)), Planner(LIMITS, robot=ROBOT)
FORWARD = Planner(Limits(**RATES, min_velocity=[0, -1]))
SQUARE, BOUNDS = [[0, 0], [1, 0], [1, 1]], ([-9, -1, -1], [9, 1, 1])


def four_joints():
    robot = Robot(shared_file("description/arm.urdf"), tool="link4")
    pose = robot.pose(HOME[:4])
    pose[:3, 3] += 0.0, 0.05, -0.05
    return Planner(LIMITS.select(range(4)), robot=robot).plan_moves(HOME[:4], [LineMove(pose)])


REFUSALS = [
    ("at least max_velocity", lambda: Limits(max_position=1)),
    ("1001 axes", lambda: Limits(max_velocity=[1] * 1001)),
    ("use one of", lambda: Planner(PLANNER.limits, "space")),
    ("must be a Robot", lambda: Planner(LIMITS, robot="arm.urdf")),
    ("acceleration limit", lambda: Planner(Limits(max_velocity=1)).plan_velocity([0], [1])),
    ("axis 0", lambda: FORWARD.plan_velocity([0, 0], [-0.5, 0])),
    ("workers is 0", lambda: PLANNER.plan_many([[0, 0]], [[1, 1]], workers=0)),
    ("shape", lambda: PLANNER.plan_many([[0, 0, 0]], [[1, 1, 1]])),
    ("1 starts and 2 goals", lambda: PLANNER.plan_many([[0, 0]], [[1, 1], [2, 2]])),
    ("shape", lambda: plan_many([[0, 0]], [[1, 0], [2, 0]], *BOUNDS)),
    ("bounds need 3", lambda: plan_many([[0, 0]], [[1, 0]], [-1, -1], [1, 1])),
    ("samples", lambda: PLANNER.plan([0, 0], [1, 1]).sample(1e-12)),
    ("must not be negative", lambda: PLANNER.plan_waypoints([0, 0], SQUARE, -1)),
    ("0 waypoints", lambda: PLANNER.plan_waypoints([0, 0], [])),
    ("100,001 points", lambda: PLANNER.plan_path([[0, 0]] * 100_001, 0.01)),
    ("may not move that way", lambda: FORWARD.plan_path(SQUARE, 0.01, start=[0.5, 0])),
    ("4 x 4", lambda: ARM.plan_moves(HOME, [LineMove([0.4, 0, 0.3])])),
    ("a list of 1 to", lambda: ARM.plan_moves(HOME, [])),
    ("begin at rest", lambda: ARM.plan_moves([HOME, HOME / 9], [JointMove(HOME)])),
    ("dwell may be", lambda: ARM.plan_moves(HOME, [JointMove(HOME, dwell=2e6)])),
    ("would last over", lambda: ARM.plan_moves(HOME, [JointMove(HOME + 1.1, speed=1e-6)])),
    ("m long", lambda: ARM.plan_moves(HOME, [ArcMove([90, 1, 0], beside(y=0.1))])),
    ("cannot give the tool that pose|reach", four_joints),
]


@pytest.mark.parametrize(("cause", "call"), REFUSALS)
def test_a_refusal_names_its_cause(cause, call):
    with pytest.raises(PlanningError, match=cause):
        call()


def test_a_plot_of_an_unknown_kind_is_refused_and_leaves_no_file(tmp_path):
    with pytest.raises(PlanningError, match="xyz"):
        PLANNER.plan([0, 0], [1, 1]).plot(tmp_path / "plot.xyz")
    assert not list(tmp_path.iterdir())


def test_an_empty_batch_has_no_durations():
    assert plan_many(np.empty((0, 2)), np.empty((0, 2)), *BOUNDS).shape == (0,)

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest

from mim_ros import Limits, Planner, plan_axis

LIMITS = Limits(max_velocity=[2, 1], max_acceleration=5, max_jerk=50, max_snap=1000)
twins = pytest.mark.parametrize(
    "twin", [lambda x: pickle.loads(pickle.dumps(x)), copy.copy, copy.deepcopy]
)


@twins
def test_a_planner_is_copied_with_its_settings(twin):
    planner = Planner(LIMITS, "phase", effort="compiled", budget=1e8)
    planner.plan_stop([[0, 0], [1, 1]])
    other = twin(planner)
    assert (other.synchronization, other.effort, other.budget) == ("phase", "compiled", 1e8)
    assert other.plan([0, 0], [1, 2]).duration == planner.plan([0, 0], [1, 2]).duration


@twins
def test_motions_are_copied_whole(twin):
    planner, points = Planner(LIMITS, "phase"), [[0, 0], [1, 0], [1, 1]]
    move = planner.plan([0, 0], [1, 2])
    assert twin(move).synchronization == "phase" and twin(move).profiles[0].law
    assert (twin(move).min_durations == move.min_durations).all()
    assert twin(planner.plan_velocity([0, 0], [1, 1])).to_velocity
    for motion in (move, planner.plan_path(points, 0.01), planner.plan_waypoints([0, 0], points)):
        assert np.array_equal(twin(motion).sample(0.01), motion.sample(0.01))
    profile = plan_axis([3.999, -0.375, 1], [4, 0, 0], [-4, -1.5, -1, -1], [4, 1.5, 1, 1])
    assert twin(profile).route == "tangent marker" and twin(profile).arcs == profile.arcs


def test_a_thread_with_a_small_stack_gets_its_plans_and_refusals():
    code = """
import threading
from mim_ros import Limits, Planner, PlanningError

limits = Limits(max_position=2.3025, max_velocity=4, max_acceleration=1.5, max_jerk=1, max_snap=1)
start, goal = [[0], [2.1397], [-0.79122], [0.019708]], [[2.191], [0.001]]

def work():
    print(Planner(limits).plan(start, goal).profiles[0].route)
    print(Planner(limits).plan_many([start], [goal], workers=1) > 0)
    for planner, state in (Planner(limits), [[2.3], [3]]), (Planner(limits, budget=1), start):
        try:
            planner.plan(state, goal)
        except PlanningError as error:
            print(type(error).__name__, "budget" in str(error))

threading.stack_size(128 * 1024)
thread = threading.Thread(target=work)
thread.start()
thread.join()
print(threading.stack_size())
"""
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120
    )
    expected = "refinement [ True] InfeasibleError False NoPlanFoundError True 131072"
    assert (result.returncode, result.stdout.split()) == (0, expected.split()), result.stderr

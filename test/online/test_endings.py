"""A status tells the truth about motion, and a box binds whatever runs."""

from concurrent.futures import Future

import numpy as np
import pytest
from own_arm import HOME, LIMITS, PERIOD, ROBOT, beside, shifts
from stepped import ARM, CURVE, Stepped, grip, path
from test_queue import LINES, Cell

from mim_ros import Goal, InfeasibleError, LineMove, Mode, Settings

CENTRE = beside()[:3, 3]
APPROACH = Goal(HOME + np.eye(7)[0], joint_names=LIMITS.names, id="approach")


def box(half):
    return (*(CENTRE - half), *(CENTRE + half))


def test_a_stream_is_stopped_only_once_it_rests_on_its_last_target():
    cell = Cell()
    cell.generator.track_pose(beside(0, 0.4, 0))
    tool = cell.finish()
    ended = cell.statuses[-1][1]
    assert cell.fates() == ["track_pose STOPPED"] and ended * PERIOD > 0.5
    assert tool[ended] == pytest.approx([0, 0.4, 0], abs=1e-4) == tool[-1]


@pytest.mark.parametrize("how", ["cancel", "stop"])
def test_the_last_move_of_a_stream_can_be_cut_short(how):
    rig, sample = Stepped(), Goal([2.5, 0, 0], mode=Mode.TRACKING, id="hand")
    rig.run(1.0, sample)
    assert rig.fates() == ["hand ACCEPTED"]
    rig.generator.cancel(sample) if how == "cancel" else rig.generator.stop()
    assert rig.finish()[-1, 0] < 1.5 and rig.fates() == ["hand ACCEPTED", "hand STOPPED"]


def test_a_stream_that_comes_back_before_the_arm_rests_is_the_same_goal():
    rig = Stepped()
    rig.run(1.0, Goal([2.5, 0, 0], mode=Mode.TRACKING, id="hand"))
    assert rig.finish(Goal([0.5, 0, 0], mode=Mode.TRACKING, id="hand"))[-1, 0] == 0.5
    assert rig.fates() == ["hand ACCEPTED", "hand STOPPED"]


def test_a_goal_that_has_lost_a_joint_can_still_be_cancelled():
    rig, whole = Stepped(), Goal([2.5, 2.0, 1.0], id="all")
    rig.run(0.3, whole)
    rig.run(0.3, grip(-0.2))
    assert "all PREEMPTED" not in rig.fates()
    rig.generator.cancel(whole)
    assert rig.finish()[-1, 0] < 1.0 and rig.fates().count("all STOPPED") == 1


@pytest.mark.parametrize("slow", ["set_time_scale", "set_override"])
def test_a_slowed_stream_ends_on_its_target_without_passing_it(slow):
    rig = Stepped()
    getattr(rig.generator, slow)(0.1)
    for share in np.linspace(0, 1, 50):
        rig.run(0.02, Goal([0.15 * share, 0, 0], mode=Mode.TRACKING))
    positions = rig.finish()[:, 0]
    assert positions.max() < 0.151 and positions[-1] == 0.15 and len(positions) * PERIOD < 2.5


@pytest.mark.parametrize("delay", [None, 8])
@pytest.mark.parametrize("fault", ["cancelled", "rejected", "ruled out"])
def test_moves_behind_a_goal_that_fails_are_dropped(fault, delay):
    cell, approach = Cell(delay), APPROACH
    if fault == "rejected":  # it could not stop after such an arrival
        approach = Goal(HOME + 2.89 * np.eye(7)[0], 2 * np.eye(7)[0], joint_names=LIMITS.names)
    cell.generator.submit(approach)
    cell.generator.enqueue(*LINES)
    cell.run(0.1)
    if fault == "cancelled":
        cell.generator.cancel(approach)
    elif fault == "ruled out":
        limits = cell.generator.limits
        cell.generator.set_limits(
            type(limits)(
                names=limits.names,
                **limits.keywords() | {"max_position": [0.9, *limits.upper[0, 1:]]},
            )
        )
    cell.finish()
    assert cell.fates()[-len(LINES) :] == [f"{move.id} STOPPED" for move in LINES]
    assert np.array(cell.rows)[:, 1:7] == pytest.approx(np.tile(HOME[1:], (len(cell.rows), 1)))


def test_moves_wait_only_for_the_goal_that_replaced_the_others():
    cell = Cell()
    cell.generator.submit(APPROACH)
    cell.run(0.1)
    cell.generator.submit(Goal(HOME, joint_names=LIMITS.names, id="back"))
    cell.generator.enqueue(LINES[0])
    cell.finish()
    assert cell.fates() == ["approach PREEMPTED", "back REACHED", "0 REACHED"]


@pytest.mark.parametrize("delay", [None, 100])
@pytest.mark.parametrize(("half", "fate"), [(0.12, "STOPPED"), (0.4, "REACHED")])
def test_a_new_box_binds_the_queue(half, fate, delay):
    cell = Cell(delay)
    cell.generator.enqueue(*(LineMove(beside(0, 0.1, z), 0.1, id="move") for z in (0, -0.3)))
    cell.run(1.0)
    cell.generator.settings = Settings(tool_box=box(half))
    assert abs(cell.finish()).max() <= half and cell.fates()[-1] == f"move {fate}"


def test_a_box_that_the_tool_cannot_stop_inside_is_refused():
    cell = Cell()
    cell.generator.enqueue(LineMove(beside(0, 0.4, 0), id="move"))
    cell.run(0.3)
    with pytest.raises(InfeasibleError, match="tool_box"):
        cell.generator.settings = Settings(tool_box=box(shifts(cell.rows)[-1, 1] + 0.01))
    cell.finish()
    assert cell.fates() == ["move REACHED"] and not cell.generator.settings.tool_box


@pytest.mark.parametrize("synchronization", ["time", "phase"])
@pytest.mark.parametrize("seed", range(4))
def test_a_stream_of_wild_poses_stays_in_its_box_and_ends(seed, synchronization):
    cell, rng = (
        Cell(tool_box=box(0.1), synchronization=synchronization),
        np.random.default_rng(seed),
    )
    for _ in range(12):
        cell.generator.track_pose(beside(*rng.uniform(-0.2, 0.2, 3), rng.uniform(-0.2, 0.2, 3)))
        cell.run(rng.choice([0.004, 0.05, 0.15]))
    while cell.generator.has_target:
        cell.run(0.1)
        assert len(cell.rows) < 5000
    assert abs(cell.finish()).max() <= 0.1 and cell.fates()[-1] == "track_pose STOPPED"


def test_a_slow_tool_in_a_box_does_not_replay_the_poses_that_it_missed():
    cell = Cell(tool_box=box(0.3))
    cell.generator.set_robot(ROBOT.changed(max_tool_speed=0.1))
    for time in np.arange(0, 4, 0.02):
        cell.generator.track_pose(beside(0, 0.15 * np.sin(3 * time), 0))
        cell.run(0.02)
    assert (len(cell.finish()) - 1) * PERIOD < 4 + 0.3 / 0.1


def test_it_comes_to_rest_while_a_scanner_keeps_changing_the_tool_speed():
    cell, rng = Cell(), np.random.default_rng(0)
    cell.generator.enqueue(LineMove(beside(0, 0.3, 0), blend=0.05), LineMove(beside(0, 0.3, -0.2)))
    while not cell.generator.is_idle:
        cell.generator.set_robot(ROBOT.changed(max_tool_speed=rng.uniform(0.495, 0.505)))
        cell.run(0.02)
        assert len(cell.rows) < 1000
    assert cell.fates() == [" REACHED"] * 2 and len(cell.rows) - cell.statuses[-1][1] < 40


def test_a_tolerance_of_zero_keeps_to_the_segments():
    rig, corners = Stepped(path_tolerance=0.0), np.array([[0, 0], [0.6, 0], [0.6, 0.6], [0, 0.6]])
    x, y = rig.finish(path(corners, max_deviation=0.0))[:, :2].T
    assert np.min([abs(y), abs(x - 0.6), abs(y - 0.6)], axis=0).max() < 1e-9
    assert rig.fates() == ["arm ACCEPTED", "arm REACHED"]


def test_a_slow_plan_does_not_delay_the_next_goal():
    cell = Cell(delay=1)
    cell.generator.enqueue(*(LineMove(beside(0, y, 0), 0.05) for y in (0.2, -0.2, 0.2)))
    cell.run(0.2)
    cell.executor.delay = lambda: 300
    cell.generator.enqueue(LineMove(beside(), 0.05, id="slow"))
    while cell.statuses[-1][0].goal_id != "slow":
        cell.run(PERIOD)
    cell.executor.delay = lambda: 3
    cell.generator.submit(path([HOME, HOME + 0.1, HOME + 0.2], LIMITS.names, id="next"))
    cell.run(0.2)
    assert "next" in [status.goal_id for status, _ in cell.statuses]


def test_a_straight_goal_in_motion_is_planned_in_the_background():
    class Idle:
        """An executor that never answers."""

        def step(self):
            pass

        def submit(self, *job):
            self.job = job
            return Future()

    rig = Stepped(Idle())
    rig.run(0.5, Goal([1.0, -2.0], joint_names=ARM))
    rig.run(0.1, Goal(CURVE[-1], joint_names=ARM, max_deviation=0.005, id="straight"))
    assert rig.executor.job and rig.fates() == ["ACCEPTED"]


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_a_goal_that_a_newer_one_takes_along_ends_with_that(is_cancelled):
    cell, older = Cell(), Goal(HOME + 0.5, joint_names=LIMITS.names, id="older")
    cell.generator.submit(older)
    cell.run(0.1)
    cell.generator.submit(Goal([0.0], joint_names=["joint1"], id="newer"))
    cell.run(0.1)
    assert not cell.fates()
    if is_cancelled:
        cell.generator.cancel(older)
    cell.finish()
    assert cell.fates() == [f"newer {'STOPPED' if is_cancelled else 'REACHED'}", "older PREEMPTED"]
    assert (cell.rows[-1][1] == pytest.approx(HOME[1] + 0.5)) != is_cancelled


def test_a_box_that_comes_during_a_stream_moves_its_target_inside():
    cell = Cell()
    for tick in range(100):
        if tick == 3:
            cell.generator.settings = Settings(tool_box=box(0.15))
        cell.generator.track_pose(beside(0, 0.3, 0))
        cell.run(0.02)
    tool = shifts(cell.rows)
    assert tool[:, 1].max() <= 0.15 and tool[-1, 1] == pytest.approx(0.146, abs=1e-3)

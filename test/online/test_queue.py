import numpy as np
import pytest
from checks import assert_in_corridor, assert_stream_keeps
from delayed import Delayed
from own_arm import HOME, LIMITS, ON_LINE, PERIOD, ROBOT, beside, outside_blends, shifts, speeds

from mim_ros import Fate, Generator, Goal, JointMove, Limits, LineMove, Planner, Settings
from mim_ros.online.commands.queue import MAX_QUEUED
from mim_ros.online.requests.pose_target import BOX_MARGIN

CORNERS = np.array([[0, 0, 0], [0, 0, 0.1], [0.05, 0.12, 0.1], [0, 0.25, 0.1], [0, 0.25, 0]])
SPEED, BLEND = 0.2, 0.03
ON_TRAIL = 0.01  # m, as docs/moves.md says of a target that jumps or halts
LINES = [LineMove(beside(*c), SPEED, BLEND, id=str(i)) for i, c in enumerate(CORNERS[1:])]
WITH_GRIPPER = Limits.from_bounds(
    *(np.column_stack([side, side[:, 0]]) for side in (LIMITS.lower, LIMITS.upper)),
    [*LIMITS.names, "gripper"],
)


class Cell:
    def __init__(self, delay=None, **settings):
        self.statuses, self.rows = [], [np.append(HOME, 0.0)]
        self.executor = delay and Delayed(lambda: delay)
        self.generator = Generator(
            WITH_GRIPPER, PERIOD, Settings(**settings), self.listen, self.executor, robot=ROBOT
        )
        self.generator.observe(self.rows[0])

    def listen(self, status):
        self.statuses.append((status, len(self.rows)))

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            if self.executor:
                self.executor.step()
            self.rows.append(self.generator.step()[0])

    def finish(self):
        self.run(PERIOD)
        while not self.generator.is_idle:
            self.run(PERIOD)
            assert len(self.rows) < 20_000
        assert_stream_keeps(np.array(self.rows), WITH_GRIPPER, PERIOD)
        assert not self.generator.turned_away
        return shifts(self.rows)

    def fates(self):
        return [
            f"{s.goal_id} {s.state.name}" for s, _ in self.statuses if s.state.name != "ACCEPTED"
        ]

    def assert_on_the_way(self, corners=CORNERS):
        tool = self.finish()
        assert_in_corridor(outside_blends(tool, corners, BLEND), corners, ON_LINE)
        assert speeds(tool).max() <= 1.001 * SPEED
        return tool


@pytest.mark.parametrize("delay", [None, 8])
@pytest.mark.parametrize("gap", [0.0, 0.04, 0.2])
def test_moves_that_come_in_time_blend_as_if_planned_at_once(gap, delay):
    cell = Cell(delay)
    for line in LINES:
        cell.generator.enqueue(line)
        cell.run(gap)
    tool = cell.assert_on_the_way()
    assert len(tool) * PERIOD < 1.05 * Planner(LIMITS, robot=ROBOT).plan_moves(HOME, LINES).duration
    assert cell.fates() == [f"{index} REACHED" for index in range(4)]
    reached = [step for status, step in cell.statuses if status.state.name == "REACHED"]
    assert (np.linalg.norm(tool[reached] - CORNERS[1:], axis=1) < BLEND / 2).all()


@pytest.mark.parametrize("seconds", [0.55, 2.0])
def test_a_late_move_begins_after_a_stop_at_the_corner(seconds):
    cell = Cell()
    cell.generator.enqueue(LINES[0])
    cell.run(seconds)
    cell.generator.enqueue(LINES[1])
    tool = cell.finish()
    assert_in_corridor(tool, CORNERS[:3], ON_LINE)
    assert np.linalg.norm(tool - CORNERS[1], axis=1).min() < 1e-6
    assert any("too late" in status.reason for status, _ in cell.statuses) == (seconds < 1)


@pytest.mark.parametrize("delay", [None, 8])
@pytest.mark.parametrize("seed", range(4))
def test_pauses_and_time_scales_between_the_moves_keep_to_the_way(seed, delay):
    cell, rng = Cell(delay), np.random.default_rng(seed)
    for line in LINES:
        cell.generator.enqueue(line)
        for _ in range(2):
            cell.run(rng.uniform(0, 0.4))
            change = rng.choice([cell.generator.set_time_scale, cell.generator.set_override])
            change(rng.choice([0.0, 0.3, 1.0, 1.0]))
    cell.generator.set_time_scale(1.0)
    cell.generator.set_override(1.0)
    assert cell.assert_on_the_way()[-1] == pytest.approx(CORNERS[-1], abs=1e-9)
    assert cell.fates() == [f"{index} REACHED" for index in range(4)]


@pytest.mark.parametrize("how", ["stop", "cancel", "goal"])
def test_a_stop_or_an_ordinary_goal_clears_the_queue(how):
    cell = Cell(8)
    cell.generator.enqueue(*LINES[:3])
    cell.run(1.0)
    cell.generator.enqueue(LINES[3])
    if how == "goal":
        cell.generator.submit(Goal(HOME, joint_names=LIMITS.names, id="home"))
        assert cell.finish()[-1] == pytest.approx(np.zeros(3), abs=1e-12)
    else:
        cell.generator.stop() if how == "stop" else cell.generator.cancel(LINES[2])
        cell.assert_on_the_way()
        assert len(cell.rows) * PERIOD < 1.6
    fate = "PREEMPTED" if how == "goal" else "STOPPED"
    assert sorted(cell.fates())[:4] == ["0 REACHED", *(f"{index} {fate}" for index in (1, 2, 3))]


@pytest.mark.parametrize("delay", [None, 8])
@pytest.mark.parametrize("bad", [beside(2.0), beside(np.nan), beside(0, 0.1, -0.2)])
def test_a_rejected_call_leaves_the_queue_as_it_was(bad, delay):
    cell = Cell(delay, tool_box=[-np.inf, -np.inf, beside()[2, 3] - 0.1, np.inf, np.inf, np.inf])
    cell.generator.enqueue(*LINES[:2])
    cell.generator.enqueue(LineMove(beside(0.05), id="good"), LineMove(bad, id="bad"))
    while not any(status.state == Fate.REJECTED for status, _ in cell.statuses):
        cell.run(PERIOD)
    cell.generator.enqueue(*LINES[2:])
    cell.assert_on_the_way()
    assert cell.fates() == ["good REJECTED", "bad REJECTED", *(f"{i} REACHED" for i in range(4))]
    assert all("move 1 'bad'" in s.reason for s, _ in cell.statuses if s.state.name == "REJECTED")


def test_a_gripper_closes_in_a_dwell_that_a_later_move_does_not_cut_short():
    cell = Cell()
    cell.generator.enqueue(LineMove(beside(0.05), dwell=1.0, id="pick"))
    while not cell.fates():
        cell.run(PERIOD)
    cell.generator.submit(Goal([0.3], joint_names=["gripper"], id="close"))
    cell.run(0.3)
    cell.generator.enqueue(JointMove(HOME, id="back"))
    there = np.linalg.norm(cell.finish() - [0.05, 0, 0], axis=1) < 1e-9
    assert there.sum() * PERIOD == pytest.approx(1.0, abs=0.02)
    assert cell.fates() == ["pick REACHED", "close REACHED", "back REACHED"]


def test_moves_wait_for_a_running_goal_and_for_a_stop():
    cell = Cell()
    cell.generator.submit(Goal(HOME + 0.3, joint_names=LIMITS.names, id="dropped"))
    cell.run(0.3)
    cell.generator.stop()
    cell.generator.enqueue(JointMove(HOME - 0.1, id="back"))
    cell.finish()
    cell.generator.submit(Goal(HOME, joint_names=LIMITS.names, id="home"))
    cell.generator.enqueue(LINES[0])
    assert cell.finish()[-1] == pytest.approx(CORNERS[1], abs=1e-9)
    assert cell.fates() == ["dropped STOPPED", "back REACHED", "home REACHED", "0 REACHED"]


def test_the_queue_has_a_limit():
    cell = Cell()
    cell.generator.enqueue(*[JointMove(HOME)] * MAX_QUEUED)
    cell.generator.enqueue(JointMove(HOME, id="one more"))
    assert cell.fates() == ["one more REJECTED"] and "200 moves" in cell.statuses[0][0].reason


def stream(cell, poses):
    for pose in poses:
        cell.generator.track_pose(pose)
        cell.run(0.02)


def test_a_target_out_of_reach_is_waited_for_on_the_trail():
    cell, out = Cell(synchronization="phase"), np.sin(np.linspace(0, np.pi, 250)) ** 2
    stream(cell, [beside(0.9 * share, 0.1 * share) for share in out])
    cell.run(3.0)
    tool = cell.finish()
    assert_in_corridor(tool, np.array([[0, 0, 0], [0.9, 0.1, 0]]), ON_TRAIL)
    assert tool[:, 0].max() > 0.1 and abs(cell.rows[-1][:7] - HOME).max() < 0.01
    assert cell.fates() == ["track_pose REJECTED", "track_pose STOPPED"]
    assert "waits for the target" in cell.statuses[1][0].reason


def test_one_far_pose_is_walked_to():
    cell = Cell(synchronization="phase")
    stream(cell, [beside(0, 0.35, 0, (0, 0, 1.0))] * 100)
    assert_in_corridor(tool := cell.finish(), np.array([[0, 0, 0], [0, 0.35, 0]]), ON_TRAIL)
    assert tool[-1] == pytest.approx([0, 0.35, 0], abs=1e-6)


def test_a_redundant_arm_does_not_drift_on_a_stream():
    cell, angles = Cell(), np.linspace(0, 12 * np.pi, 600)
    stream(cell, [beside(0.07 * np.sin(a), 0.07 - 0.07 * np.cos(a)) for a in angles])
    cell.finish()
    assert abs(cell.rows[-1][:7] - HOME).max() < 0.002


@pytest.mark.parametrize("rate", [0.2, 1.0, 5.0])
def test_the_tool_stays_above_a_table(rate):
    floor = -0.05
    cell = Cell(tool_box=[-np.inf, -np.inf, beside()[2, 3] + floor, np.inf, np.inf, np.inf])
    falls = np.minimum(rate * 0.02 * np.arange(100), 0.2)
    stream(cell, [beside(0, 0.003 * k, -fall) for k, fall in enumerate(falls)])
    heights = cell.finish()[:, 2]
    assert floor <= heights.min() < floor + BOX_MARGIN + ON_LINE
    assert "tool_box" in cell.statuses[1][0].reason


@pytest.mark.parametrize("speed", [0.1, 20.0])
def test_a_twist_moves_the_tool_and_does_not_run_on(speed):
    cell = Cell(synchronization="phase")
    cell.generator.set_time_scale(0.2)
    for _ in range(50):
        cell.generator.track_twist([0, speed, 0, 0, 0, 0])
        cell.run(0.02)
    released = shifts(cell.rows)[-1, 1]
    tool = cell.finish()
    assert abs(tool[:, [0, 2]]).max() < 0.005 and 0.05 < tool[-1, 1] < released + 0.1
    assert speed > 1 or tool[-1, 1] == pytest.approx(0.098, abs=1e-3)


def test_a_hand_that_rested_is_followed_at_once():
    cell = Cell(synchronization="phase")
    stream(cell, [beside(0, 0.002 * min(k, 25), 0) for k in range(250)])
    stream(cell, [beside(0, 0.05 + 0.002 * k, 0) for k in range(25)])
    assert shifts(cell.rows)[-1, 1] > 0.07


@pytest.mark.parametrize("seed", range(2))
def test_the_tool_stays_in_its_box_whatever_the_hand_does(seed):
    rng, here = np.random.default_rng(seed), beside()[:3, 3]
    cell = Cell(tool_box=[*(here - 0.05), *(here + 0.05)])
    for target in rng.uniform(-0.15, 0.15, (12, 3)):
        stream(cell, [beside(*target)] * int(rng.integers(1, 25)))
    stream(cell, [beside(0.02, 0.02, 0.02)] * 50)
    tool = cell.finish()
    assert abs(tool).max() <= 0.05 and tool[-1] == pytest.approx([0.02] * 3, abs=1e-5)


@pytest.mark.parametrize("share", [0.3, 0.6])
def test_lower_limits_at_any_time_keep_the_speed_of_the_moves(share):
    scales = np.array([1, 1, share, share, share])[:, None]
    lower = Limits.from_bounds(
        WITH_GRIPPER.lower * scales, WITH_GRIPPER.upper * scales, WITH_GRIPPER.names
    )
    for seconds in np.arange(0.02, 2.4, 0.06):
        cell = Cell()
        cell.generator.enqueue(*LINES)
        cell.run(seconds)
        cell.generator.set_limits(lower)
        cell.assert_on_the_way()
        assert cell.fates() == [f"{move.id} REACHED" for move in LINES]


def test_fast_blends_resume_from_a_pause_at_any_time_within_their_speed():
    corners = [(0.1, 0.1, 0), (-0.05, 0.1, 0.1), (0.05, -0.1, 0.05)]
    motion = Planner(LIMITS, robot=ROBOT).plan_moves(
        HOME, [LineMove(beside(*c), 0.3, 0.04) for c in corners]
    )
    for time in np.arange(0.01, motion.duration, 0.02):
        stop = motion.stop_at(time)
        rest = stop.retime(stop.duration, motion.fastest.constraints)
        assert rest.duration == 0 or speeds(shifts(rest.sample(PERIOD)[:, 0])).max() <= 1.001 * 0.3


@pytest.mark.parametrize("running_for", [0.0, 0.1])
def test_moves_that_wait_behind_a_rejected_one_do_not_run(running_for):
    statuses = []
    generator = Generator(LIMITS, PERIOD, on_status=statuses.append, robot=ROBOT)
    generator.observe(HOME)
    generator.enqueue(LINES[0])
    for _ in range(round(running_for / PERIOD)):
        generator.step()
    generator.enqueue(LineMove(beside(3.0, 0, 0), id="far"))
    generator.enqueue(*LINES[1:])
    while not generator.is_idle:
        generator.step()
    ends = {status.goal_id: status for status in statuses}
    assert ends[LINES[0].id].state == Fate.REACHED and ends["far"].state == Fate.REJECTED
    assert all("behind" in ends[move.id].reason for move in LINES[1:])
    assert ROBOT.pose(generator.state[0]) == pytest.approx(LINES[0].pose, abs=1e-4)

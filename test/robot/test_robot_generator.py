"""`Generator` with a robot: each mode, changes in motion, the gate and the journal."""

import json

import numpy as np
import pytest
from delayed import Delayed

from mim_ros import Fate, Goal, Limits, LineMove, Mode, Planner, PlanningError, Settings, Waypoint
from mim_ros.online.commands import stream
from mim_ros.online.commands.move import MoveCommand
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.online.plans.plan import Plan
from mim_ros.recording.journal import Entry, read_entry, write_entry
from mim_ros.recording.replayed import ReplayedGenerator

pytest.importorskip("pinocchio")

import loaded_arm as arm  # noqa: E402
from robot_storm import RobotStorm  # noqa: E402

PERIOD = 0.004
FAR = arm.HOME + [2.4, -0.3, 0.3, 0.2, 0.5, -0.3, 0.4]
BEND = (arm.HOME + FAR) / 2 + [0, -0.3, 0, 0.3, 0, 0, 0]
GOALS = {
    "plain": Goal(FAR, joint_names=arm.JOINTS),
    "straight": Goal(FAR, joint_names=arm.JOINTS, max_deviation=0.01),
    "path": Goal(FAR, joint_names=arm.JOINTS, waypoints=[Waypoint(BEND)], may_slow_down=True),
    "waypoints": Goal(FAR, joint_names=arm.JOINTS, waypoints=[Waypoint(BEND)]),
    "jog": Goal(velocity=[2.0, -0.2, 0, 0, 0, 0, 0], joint_names=arm.JOINTS, mode=Mode.VELOCITY),
    "stream": Goal(FAR, joint_names=arm.JOINTS, mode=Mode.TRACKING),
}


class Loaded:
    def __init__(self, executor=None, kind=HostedGenerator, **settings):
        self.robot, self.statuses, self.executor = arm.robot(**settings), [], executor
        self.generator = kind(
            arm.limits(gripper=True),
            PERIOD,
            Settings(command_timeout=0),
            self.statuses.append,
            executor,
            robot=self.robot,
        )
        self.rows = [np.array([0.0, *arm.HOME])]
        self.generator.observe(self.rows[0])

    def run(self, seconds, goal=None):
        """Return the robot's positions in that many more seconds."""
        if goal:
            self.generator.submit(goal)
        for _ in range(steps := round(seconds / PERIOD)):
            if self.executor:
                self.executor.step()
            self.rows.append(self.generator.step()[0])
        assert not self.generator.turned_away
        return np.array(self.rows[-steps:])[:, 1:]

    def change(self, **settings):
        self.generator.set_robot(self.generator.robot.changed(**settings))

    def assert_kept(self):
        assert max(arm.uses(self.rows, PERIOD, self.robot)) <= 1.001


@pytest.mark.parametrize("kind", GOALS)
def test_a_scanner_slows_every_mode_promptly_and_it_goes_on(kind):
    loaded = Loaded(Delayed(lambda: 10), max_tool_speed=1.0)
    assert arm.tool_speeds(loaded.run(0.6, GOALS[kind]), PERIOD).max() > 0.7
    loaded.change(max_tool_speed=0.25)
    loaded.run(0.4)
    speeds = arm.tool_speeds(loaded.run(1.0), PERIOD)
    assert speeds.max() <= 0.2503 and speeds.mean() > 0.15
    loaded.generator.raise_fault("test")
    while not loaded.generator.is_idle:
        loaded.run(PERIOD)
    loaded.assert_kept()


def test_a_path_in_motion_under_an_override():
    loaded = Loaded(max_tool_speed=0.5)
    loaded.generator.set_override(0.5)
    loaded.run(0.3, GOALS["plain"])
    loaded.run(0.5, GOALS["path"])
    loaded.assert_kept()
    assert loaded.statuses[-1].state == Fate.ACCEPTED


def test_a_slowed_jog_keeps_its_direction():
    positions = Loaded(max_tool_speed=0.25).run(2.0, GOALS["jog"])[100:]
    steps = np.diff(positions, axis=0)
    assert steps[:, 1] / steps[:, 0] == pytest.approx(-0.1, rel=0.02)
    assert arm.tool_speeds(positions, PERIOD).min() > 0.9 * 0.25


@pytest.mark.parametrize("mode", [Mode.VELOCITY, Mode.TRACKING])
def test_a_stream_waits_before_a_pose_that_cannot_be_held(mode):
    loaded = Loaded(payload=6.0)
    way = arm.STRETCHED - arm.HOME
    for share in np.linspace(0, 1, 30):
        here = arm.HOME + share * way
        loaded.run(
            0.06, Goal(here, 0.5 * way * (mode == Mode.VELOCITY), joint_names=arm.JOINTS, mode=mode)
        )
    end = loaded.run(1.0)[-2:]
    loaded.assert_kept()
    assert 0.75 < arm.efforts_used(end[[0, 0, 0]], PERIOD, 6.0)[0] / 0.7 < 1


def test_silence_ends_a_stream_that_waits_and_it_does_not_set_off_later():
    loaded, shares = Loaded(payload=6.0), np.linspace(0, 1, 20)[:, None]
    loaded.generator.settings = Settings()
    points = arm.HOME + shares * (arm.STRETCHED - arm.HOME)
    loaded.generator.track_chunk(dict(zip(arm.JOINTS, points.T, strict=True)), 0.05 + shares[:, 0])
    waiting = loaded.run(4.0)[-1]
    assert loaded.statuses[-1].state == Fate.STOPPED
    loaded.change(payload=0.0)
    assert (loaded.run(0.5) == waiting).all()


@pytest.mark.parametrize("seed", range(3))
def test_an_unsynchronized_stream_gets_to_its_target(seed, monkeypatch):
    monkeypatch.setattr(stream, "_TRIES_PER_SAMPLE", 1)  # so that it takes several plans
    loaded, target = (
        Loaded(max_tool_speed=0.2),
        arm.pose_near_home(np.random.default_rng(seed), 0.3),
    )
    goal = Goal(target, joint_names=arm.JOINTS, mode=Mode.TRACKING, synchronization="none")
    assert loaded.run(4.0, goal)[-1] == pytest.approx(target, abs=1e-4)
    loaded.assert_kept()


def test_a_payload_that_cannot_be_held_is_refused():
    loaded = Loaded()
    with pytest.raises(PlanningError, match="holding the arm where it is"):
        loaded.change(payload=50.0)
    loaded.run(0.2, GOALS["plain"])
    with pytest.raises(PlanningError, match="could not stop"):
        loaded.change(payload=50.0)
    assert loaded.run(3.0)[-1] == pytest.approx(FAR) and loaded.generator.robot.payload == 2


def test_a_goal_that_a_new_payload_rules_out_is_stopped():
    loaded = Loaded()
    loaded.run(0.1, Goal([0.0, *arm.STRETCHED], min_duration=4.0))
    loaded.change(payload=6.0)
    loaded.run(1.0)
    assert loaded.statuses[-1].state == Fate.STOPPED and "joint2" in loaded.statuses[-1].reason


def test_a_gripper_is_free_and_the_robots_joints_go_together():
    alone, loaded = Loaded(max_tool_speed=0.5), Loaded(max_tool_speed=0.5)
    loaded.run(0.3, GOALS["plain"])
    assert np.allclose(
        loaded.run(0.5, Goal([1.0], joint_names=["gripper"])), alone.run(0.8, GOALS["plain"])[75:]
    )
    end = loaded.run(6.0, Goal([1.0], joint_names=["joint3"]))[-1]
    assert end == pytest.approx([*FAR[:2], 1.0, *FAR[3:]]) and loaded.rows[-1][0] == 1
    loaded.assert_kept()
    with pytest.raises(PlanningError, match="joint7 is a joint of the robot"):
        loaded.generator.settings = Settings(independent_joints=["joint7"])


def test_a_goal_for_one_joint_first_brakes_on_the_path():
    stopped, loaded = Loaded(), Loaded()
    for one in (stopped, loaded):
        one.run(0.4, GOALS["path"])
    stopped.generator.stop()
    braking, ours = stopped.run(2.0), loaded.run(2.0, Goal([0.0], joint_names=["joint7"]))
    assert np.allclose(ours[:, :6], braking[:, :6]) and ours[-1, 6] == pytest.approx(0)


@pytest.mark.parametrize(("settings", "cause"), [({}, "torque"), ({"max_tool_speed": 0.1}, "tool")])
def test_the_gate_turns_away_an_engine_that_ignores_the_robot(monkeypatch, settings, cause):
    def careless(command, splice, constraints):
        motion = Planner(constraints.limits).plan(splice.state, command.target)
        return Plan(motion, motion.duration)

    loaded = Loaded(**settings)
    monkeypatch.setattr(MoveCommand, "plan", careless)
    loaded.generator.submit(Goal([0.0, *(2 * arm.HOME - FAR) * [1, 1.5, 1, 1, 1, 1, 1]]))
    assert loaded.generator.step()[1:].max() == 0 and loaded.generator.turned_away == 1
    assert cause in loaded.statuses[-1].reason


def test_changes_of_the_robot_replay():
    loaded, again, lines = Loaded(Delayed(lambda: 7)), Loaded(kind=ReplayedGenerator).generator, []
    loaded.generator.attach_journal(
        lambda event, *rest: lines.append(
            write_entry(Entry(0, loaded.generator.steps, 0, event, list(rest)))
        )
    )
    for goal, change in (("path", {"max_tool_speed": 0.5}), ("jog", {"payload": 1.0})):
        loaded.run(0.3, GOALS[goal])
        loaded.change(**change)
        loaded.run(0.3)
    assert sum(json.loads(line)[4] == "robot" for line in lines) == 2
    for entry in map(read_entry, lines):
        while again.steps < entry.step:
            assert np.array_equal(again.advance()[0], loaded.rows[again.steps])
        again.replay(entry.event, entry.arguments)


def test_storm():
    assert RobotStorm(seed=1, order=4).blow(15).judge() == []


@pytest.mark.parametrize("then", ["go on", "pause under a lower jerk"])
@pytest.mark.parametrize("ticks", range(6, 46, 2))
def test_a_line_outlasts_a_new_payload_and_tool_speed_as_it_sets_off(ticks, then):
    loaded = Loaded()
    generator, pose = loaded.generator, loaded.robot.pose(arm.HOME)
    pose[:2, 3] += 0.05
    generator.enqueue(LineMove(pose, speed=0.5))
    loaded.run(ticks * PERIOD)
    loaded.change(max_tool_speed=0.1, payload=1.0)
    if then != "go on":
        limits = generator.limits.keywords()
        softer = {key: np.divide(limits[key], 3) for key in limits if key.endswith("jerk")}
        generator.set_limits(Limits(names=generator.limits.names, **limits | softer))
        loaded.run(6 * PERIOD)
        generator.set_time_scale(0.0)
        loaded.run(0.2)
        generator.set_time_scale(1.0)
    loaded.run(2.0)
    assert [status.state for status in loaded.statuses] == [Fate.ACCEPTED, Fate.REACHED]


@pytest.mark.parametrize("change", ["a box", "a tool speed", "a lighter limit"])
def test_a_queue_that_is_being_planned_keeps_what_changes_meanwhile(change):
    loaded = Loaded(Delayed(lambda: 20))
    generator, pose = loaded.generator, loaded.robot.pose(arm.HOME)
    pose[1, 3] += 0.2
    generator.enqueue(LineMove(pose))
    loaded.run(0.02)
    if change == "a box":
        generator.settings = Settings(tool_box=[-9, -9, -9, 9, 0.1, 9])
    else:
        loaded.change(max_tool_speed=0.02 if change == "a tool speed" else 5.0)
    rows = loaded.run(1.5)
    if change == "a box":
        assert not np.ptp(rows, axis=0).any() and loaded.statuses[0].state == Fate.REJECTED
    else:
        assert 0 < arm.tool_speeds(rows, PERIOD).max() <= generator.robot.max_tool_speed * 1.001


def test_poses_that_are_late_or_come_in_a_flood_leave_the_tool_on_the_newest():
    loaded = Loaded()
    generator, pose = loaded.generator, loaded.robot.pose(arm.HOME)
    generator.settings = Settings("phase", command_timeout=0)
    for shift in np.resize([0.05, -0.05], 201):
        generator.track_pose(moved := pose + np.outer([0, shift, 0, 0], [0, 0, 0, 1]))
    with pytest.raises(PlanningError, match="a newer pose"):
        generator.track_pose(pose, age=0.1)
    for _ in range(200):
        generator.track_pose(moved)
        rows = loaded.run(0.02)
    assert loaded.robot.pose(rows[-1]) == pytest.approx(moved, abs=1e-4)


def test_a_twist_waits_where_the_arm_could_barely_hold_its_load():
    loaded = Loaded(payload=6.0)
    for _ in range(200):
        loaded.generator.track_twist([0.2, 0, 0, 0, 0, 0])
        loaded.run(0.02)
    assert any("gravity" in status.reason for status in loaded.statuses)

"""Every mode, tool moves, pose streams and changes of the robot, at random: with a delayed
executor and the lockstep controller. The judge sees the commanded positions. For a long run on
fresh seeds:

    python test/robot/robot_storm.py FIRST_SEED COUNT
"""

import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

TESTS = Path(__file__).parents[1]
sys.path += [str(TESTS.parent / "benchmarks"), str(TESTS), str(TESTS / "online")]

import loaded_arm as arm  # noqa: E402
import lockstep  # noqa: E402
from delayed import Delayed  # noqa: E402
from stop_judge import stop_and_judge  # noqa: E402

from mim_ros import (  # noqa: E402
    ArcMove,
    Fate,
    Goal,
    JointMove,
    LineMove,
    Mode,
    PlanningError,
    Waypoint,
)
from mim_ros.online.hosting.hosted import HostedGenerator  # noqa: E402

TICK = lockstep.CYCLE * 1e-9
SETTLING = 0.6  # seconds within which a lower limit must hold
TOLERANCE = 1.001
# Random targets may be refused for where they are.
GEOMETRY = (
    "holding the arm",
    "reach",
    "singularity",
    "waits for the target",
    "would pass its limit of",
    "sent behind moves that were rejected",
)


class RobotStorm:
    def __init__(self, seed, order=None):
        self.rng = rng = np.random.default_rng(seed)
        self.executor = Delayed(partial(rng.integers, 1, rng.choice([3, 20, 80])))
        limits = arm.limits(order or rng.integers(2, 6), gripper=True)
        robot = arm.robot(max_tool_speed=rng.choice([0.25, 1.0, np.inf]))
        with patch.multiple(
            lockstep,
            storm_limits=lambda order: limits,
            HOME=[0.5, *arm.HOME],
            HostedGenerator=partial(HostedGenerator, robot=robot),
        ):
            independent = ["gripper"] * (seed % 2)
            self.loop = lockstep.Lockstep(executor=self.executor, independent_joints=independent)
        self.generator, self.positions = self.loop.generator, [self.loop.command]
        self.robots, self.faults, self.events = [(0, robot)], [], []

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.executor.step()
            self.loop.cycle()
            self.positions.append(self.loop.command)

    def some_joints(self):
        """Return the names of a goal's joints, and a function that picks their values."""
        columns = [range(8), range(1, 8), range(1, 8), [0], [2, 4], [7, 0]][self.rng.integers(6)]
        names = [self.generator.limits.names[column] for column in columns]
        return {"joint_names": names}, lambda values: np.asarray(values)[..., list(columns)]

    def place(self):
        return np.append(self.rng.random(), arm.pose_near_home(self.rng))

    def goal(self):
        named, pick = self.some_joints()
        self.generator.submit(
            Goal(pick(self.place()), min_duration=self.rng.choice([0, 0, 1]), **named)
        )

    def path(self):
        (named, pick), is_exact = self.some_joints(), self.rng.random() < 0.3
        points = pick([self.positions[-1], self.place(), self.place()])
        if not is_exact and self.rng.random() < 0.5:
            shares = np.linspace(0, 1, 30)[:, None]
            points = np.hstack([(1 - shares) ** 2, 2 * shares * (1 - shares), shares**2]) @ points
        points = points.clip(*pick(self.generator.limits.finite_bounds[:, 0]))
        passed = [Waypoint(point) for point in points[is_exact:-1]]
        self.generator.submit(
            Goal(points[-1], waypoints=passed, may_slow_down=not is_exact, **named)
        )

    def stream(self):
        (named, pick), kind = self.some_joints(), self.rng.choice(["jog", "hand", "policy"])
        begin, end = pick(self.positions[-1]), pick(self.place())
        for share in np.linspace(0, 1, self.rng.integers(2, 20)):
            here = begin + share * (end - begin)
            ahead = [Waypoint(here, time=0.1)] * (kind == "policy")
            self.generator.submit(
                Goal(velocity=np.clip(end - begin, -2, 2), mode=Mode.VELOCITY, **named)
                if kind == "jog"
                else Goal(here, mode=Mode.TRACKING, waypoints=ahead, min_duration=0.3, **named)
            )
            self.run(0.03)

    def pose(self, reach):
        """Return a pose near the tool's."""
        pose = self.generator.robot.pose(self.positions[-1])
        pose[:3, 3] += self.rng.uniform(-reach, reach, 3)
        return pose

    def moves(self):
        if self.generator.has_target and self.rng.random() < 0.5:
            self.faults += stop_and_judge(self)
        for _ in range(self.rng.integers(1, 5)):
            kind, speed = self.rng.integers(5), self.rng.choice([0.1, 0.5, np.inf])
            terms = {"speed": speed, "blend": self.rng.choice([0.0, 0.03]), "id": "move"}
            if kind == 0:
                move = JointMove(self.place()[1:], id="move")
            elif kind == 1:
                move = ArcMove(self.pose(0.08)[:3, 3], self.pose(0.1), **terms)
            else:
                move = LineMove(self.pose(0.12), **terms)
            self.generator.enqueue(move)
            self.run(self.rng.choice([0.0, 0.04, 0.3]))

    def poses(self):
        begin, end = self.pose(0.0), self.pose(0.15)
        twist = np.append(self.rng.uniform(-0.2, 0.2, 3), self.rng.uniform(-0.3, 0.3, 3))
        is_joystick = self.rng.random() < 0.4
        for share in np.linspace(0, 1, self.rng.integers(2, 20)):
            if is_joystick:
                self.generator.track_twist(twist)
            else:
                self.generator.track_pose(begin + share * (end - begin))
            self.run(0.03)

    def change(self):
        name, values = [
            ("max_tool_speed", [0.1, 0.25, 1.0, np.inf]),
            ("payload", [0.0, 1.0, 2.0]),
            ("effort_share", [0.7, 0.8, 1.0]),
        ][self.rng.choice([0, 0, 1, 2])]
        robot = self.generator.robot.changed(**{name: self.rng.choice(values)})
        try:
            self.generator.set_robot(robot)
            self.robots.append((len(self.positions), robot))
        except PlanningError as error:
            if name == "max_tool_speed":  # a scanner must always be able to slow the arm
                self.faults.append(f"{robot}: {error}")

    def interruption(self):
        generator, kind = self.generator, self.rng.integers(5)
        if kind == 0:
            generator.stop()
        elif kind == 4:
            self.faults += stop_and_judge(self)
        elif kind == 1:
            generator.raise_fault("test")
            while not generator.released:
                self.run(0.1)
            generator.reset()
        else:
            speed = self.rng.choice([0.0, 0.3, 1.0, 1.0])
            (generator.set_time_scale if kind == 2 else generator.set_override)(speed)

    def blow(self, events):
        acts = [self.goal, self.goal, self.path, self.stream, self.change, self.interruption]
        acts += [self.moves, self.poses, self.change, self.interruption]
        for _ in range(events):
            act = acts[self.rng.integers(len(acts))]
            self.events.append((len(self.positions), act.__name__))
            act()
            self.run(self.rng.choice([0.0, 0.02, 0.1, 0.3, 0.8]))
        self.generator.set_time_scale(1.0)
        self.generator.set_override(1.0)
        self.robots.append(
            (len(self.positions), self.generator.robot.changed(max_tool_speed=np.inf))
        )
        self.generator.set_robot(self.robots[-1][1])
        self.generator.submit(Goal([0.5, *arm.HOME]))
        for _ in range(600):
            self.run(0.1)
            if self.generator.is_idle and not self.generator.has_target:
                break
        self.run(0.1)
        return self

    def _excesses(self):
        """At any time, the motion keeps a robot that was in force a moment ago."""
        positions = np.array(self.positions)[:, 1:]
        speeds = arm.tool_speeds(positions, TICK)[1:]
        least = np.full((2, len(speeds)), np.inf)
        ends = [begin for begin, _ in self.robots[1:]] + [len(speeds)]
        for (begin, robot), end in zip(self.robots, ends, strict=True):
            own = slice(max(begin - 1, 0), end + round(SETTLING / TICK))
            if len(around := positions[own.start : own.stop + 2]) > 2:
                torques = arm.efforts_used(around, TICK, robot.payload) / robot.effort_share
                least[:, own] = np.minimum(
                    least[:, own], [torques, speeds[own] / robot.max_tool_speed]
                )
        for what, use in zip(("torque", "tool speed"), least, strict=True):
            if use.max() > TOLERANCE:
                yield f"{use.max():.4f} times the {what} limit at cycle {use.argmax()}"

    def judge(self):
        faults = [*self._excesses(), *self.faults, *self.loop.violations[:1]]
        faults += [
            f"{status.state.name}: {status.reason}"
            for status in self.loop.statuses
            if (status.state == Fate.REJECTED or "no plan" in status.reason)
            and not any(words in status.reason for words in GEOMETRY)
        ]
        statuses = self.loop.statuses
        accepted = {status.goal_id for status in statuses if status.state == Fate.ACCEPTED}
        for name in accepted:
            fates = [s.state for s in statuses if s.goal_id == name and s.state != Fate.REJECTED]
            faults += [f"{name!r} never ended"] * (fates[-1] == Fate.ACCEPTED)
        if abs(self.positions[-1][1:] - arm.HOME).max() > 1e-8:
            faults.append("it did not come home")
        return faults + ["the gate turned a plan away"] * bool(self.generator.turned_away)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    failed = 0
    for seed in range(first, first + count):
        if faults := RobotStorm(seed).blow(40).judge():
            failed += 1
            print(seed, *faults, sep="\n  ", flush=True)
    print(f"{failed} of {count} storms failed")
    sys.exit(bool(failed))

"""What each kind of motion leaves ringing in an elastic arm, at equal duration.

Each motion is planned under the same limits, and then slowed to last as long as the slowest.
"""

import argparse

import numpy as np
from ruckig import InputParameter, Ruckig, Trajectory

from mim_ros import Limits, Planner
from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.sim.physics.arm import PhysicsArm
from mim_ros.sim.physics.model import load_model

URDF = shared_file("description/arm.urdf")
DEMO = configure(read_parameter_file(shared_file("config/demo.yaml"))).limits
HOME = np.array([0.0, 0.4, 0.0, -1.5, 0.0, 1.7, 0.0])
PERIOD, SERVO = 0.002, 50.0
AFTERWARDS = 3.0  # seconds that are watched after the motion
SETTLED = 1e-4  # metres from where the tool comes to rest
RAMPS = 0.1, 0.05, 0.025  # seconds to full acceleration, jerk and snap


def ramped(ramps):
    rows = [DEMO.upper[2] / np.prod(ramps[:k]) for k in range(len(ramps) + 1)]
    names = ["max_acceleration", "max_jerk", "max_snap", "max_crackle"]
    return Limits(max_velocity=DEMO.upper[1], **dict(zip(names, rows, strict=False)))


def ours(*ramps):
    def plan(start):
        motion = Planner(ramped(ramps)).plan(start, HOME)
        return motion.duration, lambda times: motion.at(times)[:, 0]

    return plan


def ruckig(start):
    given, motion = InputParameter(7), Trajectory(7)
    given.current_position, given.target_position = start.tolist(), HOME.tolist()
    given.max_velocity, given.max_acceleration, given.max_jerk = (
        ramped(RAMPS[:1]).upper[1:].tolist()
    )
    Ruckig(7).calculate(given, motion)
    return motion.duration, lambda times: np.array([motion.at_time(t)[0] for t in times])


def judge(positions, resonance):
    """Return residual vibration in mm, settling time in s, and peak torque rate in N m/s."""
    arm = PhysicsArm(load_model(URDF.read_text(), URDF, DEMO.names, print), HOME, SERVO, resonance)
    rest, torques, swings = arm.tool, [], []
    arm.place(positions[0])
    for command in [*positions, *[HOME] * round(AFTERWARDS / PERIOD)]:
        arm.follow(command, PERIOD)
        torques.append(arm.torque)
        swings.append(np.linalg.norm(arm.tool - rest))
    swings = np.array(swings[len(positions) :])
    settling = PERIOD * np.flatnonzero(swings > SETTLED).max(initial=0)
    return 1e3 * swings.max(), settling, np.abs(np.diff(torques, axis=0)).max() / PERIOD


def compare(planners, starts, resonance, equal=True):
    """Return, per planner, the medians of the three figures and of the duration."""
    figures = []
    for start in starts:
        plans = [plan(start) for plan in planners]
        longest = max(duration for duration, _ in plans)
        figures.append([])
        for duration, at in plans:
            lasts = longest if equal else duration
            positions = at(np.linspace(0, duration, round(lasts / PERIOD) + 1))
            figures[-1].append([*judge(positions, resonance), lasts])
    return np.median(figures, axis=0)


def table(heads, rows):
    print("\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=7)
    starts = HOME + np.random.default_rng(0).uniform(-1.2, 1.2, (parser.parse_args().moves, 7))
    names = ["trapezoid", "Ruckig", "order 3", "order 4", "order 5"]
    planners = [ours(), ruckig, *(ours(*RAMPS[:count]) for count in (1, 2, 3))]
    results = {f: compare(planners, starts, f) for f in (3, 5, 8, 13, 20, 30)}
    for column, title, digits in ((0, "mm", 3), (1, "settling, s", 2), (2, "N m/s", 0)):
        rows = [[f"{f} Hz", *(f"{x:.{digits}f}" for x in r[:, column])] for f, r in results.items()]
        table([title, *names], rows)
    print(f"\nMedian duration: {results[3][0, 3]:.2f} s")

    # Ramps that are tuned to 5 Hz, each at its own duration, on arms that ring at about that.
    tuned = {"jerk 0.1 s": (0.1,), "jerk 0.2 s": (0.2,), "jerk 0.2 s, snap 0.05 s": (0.2, 0.05)}
    tuned |= {"jerk 0.2 s, snap 0.2 s": (0.2, 0.2), "jerk 0.4 s": (0.4,)}
    planners = [ours(*ramps) for ramps in tuned.values()]
    results = {f: compare(planners, starts, f, equal=False) for f in (4, 5, 6.25)}
    rows = [[f"{f} Hz", *(f"{x:.3f}" for x in r[:, 0])] for f, r in results.items()]
    table(["mm", *tuned], [*rows, ["duration, s", *(f"{x:.2f}" for x in results[5][:, 3])]])


if __name__ == "__main__":
    main()

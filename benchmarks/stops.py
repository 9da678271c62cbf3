"""How far each kind of motion goes when it is stopped, over a free stop from the same state.

    python benchmarks/stops.py [--motions N] [--seed N]

The arm is the demo's, at order 4. Each motion is stopped at ten random ticks.
"""

import argparse
import time

import numpy as np

from mim_ros import ArcMove, Generator, Goal, LineMove, Planner, Robot, Waypoint
from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.planning.paths.corridor import length_of

LIMITS = configure(read_parameter_file(shared_file("config/demo.yaml"))).limits
ROBOT = Robot(shared_file("description/arm.urdf"), LIMITS.names, tool="link7")
HOME, PERIOD = np.array([0, -0.3, 0, -2.0, 0, 1.7, 0]), 0.004
NEGLIGIBLE = 0.002  # rad, added to the free stop, so that tiny stops do not decide the worst
KINDS = ("goal", "straight goal", "line", "arc", "blends", "path", "waypoints")


def begun(kind, seed):
    """Return a generator that has just been given a random motion of one kind."""
    rng, generator = np.random.default_rng(seed), Generator(LIMITS, PERIOD, robot=ROBOT)
    generator.observe(HOME)
    bend, end = HOME + rng.uniform(-0.6, 0.6, (2, 7))
    poses = np.repeat(ROBOT.pose(HOME)[None], 3, axis=0)
    poses[:, :3, 3] += rng.uniform(-0.1, 0.1, (3, 3))
    shares = np.linspace(0, 1, 6 if kind == "waypoints" else 60)[1:-1, None]
    points = (1 - shares) ** 2 * HOME + 2 * shares * (1 - shares) * bend + shares**2 * end
    if "goal" in kind:
        generator.submit(Goal(end, max_deviation=0.005 * (kind != "goal")))
    elif kind == "line":
        generator.enqueue(LineMove(poses[0]))
    elif kind == "arc":
        generator.enqueue(ArcMove(poses[:2, :3, 3].mean(axis=0), poses[0]))
    elif kind == "blends":
        generator.enqueue(*(LineMove(pose, speed=0.5, blend=0.03) for pose in poses))
    else:
        passed = [Waypoint(point) for point in points]
        generator.submit(Goal(end, waypoints=passed, may_slow_down=kind == "path"))
    return generator


def stops(kind, seed):
    """Yield each stop's length over a free one's, and the seconds that it took to plan."""
    generator, planner = begun(kind, seed), Planner(LIMITS)
    generator.step()
    ticks = np.random.default_rng(seed).uniform(0, generator.remaining / PERIOD, 10)
    for tick in np.sort(ticks):
        while generator.steps < tick:
            generator.step()
        began = time.thread_time()
        stop = generator.stopping()
        seconds = time.thread_time() - began
        free = planner.plan_stop(generator.state[:-1])
        yield length_of(stop) / (length_of(free) + NEGLIGIBLE), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--motions", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| motion | distance: median | worst | planning, in ms: median | 95th percentile |")
    print("|---|---|---|---|---|")
    for kind in KINDS:
        seeds = range(options.seed, options.seed + options.motions)
        ratios, seconds = np.array([one for seed in seeds for one in stops(kind, seed)]).T
        typical, slow = np.percentile(seconds * 1e3, [50, 95])
        figures = f"{np.median(ratios):.2f} | {ratios.max():.2f} | {typical:.1f} | {slow:.1f}"
        print(f"| {kind} | {figures} |")


if __name__ == "__main__":
    main()

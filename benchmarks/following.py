"""Follow noisy hand-like reaches beside Ruckig, or recordings beside plain position goals."""

import argparse
from pathlib import Path

import numpy as np
import ruckig
from matplotlib.figure import Figure
from motion import arm_limits

from mim_ros import Generator, Goal, Mode, Settings
from mim_ros.config.path_file import read_path

PERIOD, NOISE = 0.002, 0.002
TIMES = np.arange(0, 20, PERIOD)


def reaches(random):
    """Minimum-jerk moves of up to 0.8 rad, each about a second long, with short rests."""
    target, begin, place = np.zeros_like(TIMES), 0.3, 0.0
    while begin < TIMES[-1] - 2:
        lasts, goal = random.uniform(0.9, 1.6), random.uniform(-0.4, 0.4)
        s = np.clip((TIMES - begin) / lasts, 0, 1)
        target += (goal - place) * s**3 * (10 - 15 * s + 6 * s**2)
        begin, place = begin + lasts + random.uniform(0, 0.4), goal
    return target


def with_ruckig(samples):
    planner, given, out = (
        ruckig.Ruckig(1, PERIOD),
        ruckig.InputParameter(1),
        ruckig.OutputParameter(1),
    )
    limits = arm_limits(3, 1).upper[1:].tolist()
    given.max_velocity, given.max_acceleration, given.max_jerk = limits
    for step in range(len(TIMES)):
        if step in samples:
            given.target_position = [samples[step]]
        planner.update(given, out)
        out.pass_to_input(given)
        yield out.new_position[0]


def ours(samples, order, smoothness):
    generator = Generator(arm_limits(order, 1), PERIOD, Settings(tracking_smoothness=smoothness))
    generator.observe([0.0])
    for step in range(len(TIMES)):
        if step in samples:
            generator.submit(Goal([samples[step]], mode=Mode.TRACKING))
        yield generator.step()[0, 0]


def follow(target, rate, random):
    steps = np.round(np.arange(0, TIMES[-1], 1 / rate) / PERIOD).astype(int)
    samples = dict(zip(steps, target[steps] + random.normal(0, NOISE, len(steps)), strict=True))
    runs = {
        "Ruckig": with_ruckig(samples),
        "order 3": ours(samples, 3, 0.25),
        "order 4": ours(samples, 4, 0.25),
        "order 4, smoothness 0": ours(samples, 4, 0.0),
        "order 4, smoothness 1": ours(samples, 4, 1.0),
    }
    return {name: np.array(list(run)) for name, run in runs.items()}


def plot(path, target, runs):
    figure, shown = Figure(figsize=(8, 5.5), layout="constrained"), slice(0, 2500)
    position, error, acceleration = figure.subplots(3, 1, sharex=True)
    position.plot(TIMES[shown], target[shown], "k:", label="target")
    for name, label in (("Ruckig", "Ruckig on the newest sample"), ("order 4", "mim_ros, order 4")):
        position.plot(TIMES[shown], runs[name][shown], label=label)
        error.plot(TIMES[shown], (runs[name] - target)[shown])
        acceleration.plot(TIMES[shown], np.diff(runs[name], 2)[shown] / PERIOD**2)
    position.set_ylabel("position, rad")
    position.legend()
    error.set_ylabel("error, rad")
    acceleration.set(ylabel="acceleration, rad/s²", xlabel="seconds")
    figure.savefig(path, dpi=90)


def replayed(recording, order, mode):
    """Return the RMS error, and how far the arm leaves the range of the recording."""
    times, positions = (values - values[0] for values in (recording.times, recording.positions))
    limits, steps = arm_limits(order, positions.shape[1]), np.arange(0, times[-1], PERIOD)
    generator = Generator(limits, PERIOD, Settings(synchronization="none"))
    generator.observe(positions[0])
    arm, sent = [], 0
    for now in steps:
        while times[sent] <= now:
            generator.submit(Goal(positions[sent], mode=mode), now - times[sent])
            sent += 1
        arm.append(generator.step()[0])
    target = np.column_stack([np.interp(steps + PERIOD, times, joint) for joint in positions.T])
    past = np.maximum(arm - positions.max(axis=0), positions.min(axis=0) - arm)
    return np.sqrt(np.mean((arm - target) ** 2)), max(past.max(), 0.0)


def compare_recordings(paths):
    print("| error over that of goals; mrad past the range | order 3 | order 4 | order 5 |")
    print("|---|---|---|---|")
    for path in paths:
        recording, cells = read_path(path), []
        if recording.times is None or len(recording.times) < 2 or min(np.diff(recording.times)) < 0:
            raise SystemExit(f"{path}: needs a column named time, whose values increase")
        for order in (3, 4, 5):
            error, past = replayed(recording, order, Mode.TRACKING)
            plain = replayed(recording, order, Mode.POSITION)[0]
            cells.append(f"{error / plain:.2f}; {1e3 * past:.0f}")
        print(f"| {path.stem} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="of the first seconds at 30 Hz")
    parser.add_argument("recordings", type=Path, nargs="*", help="path files with times")
    options, random = parser.parse_args(), np.random.default_rng(0)
    if options.recordings:
        compare_recordings(options.recordings)
        return
    target = reaches(random)
    results = {rate: follow(target, rate, random) for rate in (10, 30, 100)}
    print("| RMS error, mrad; RMS jerk | 10 Hz | 30 Hz | 100 Hz |\n|---|---|---|---|")
    for name in results[30]:
        cells = [
            f"{1e3 * np.sqrt(np.mean((runs[name] - target) ** 2)):.0f}; "
            f"{np.sqrt(np.mean((np.diff(runs[name], 3) / PERIOD**3) ** 2)):.0f}"
            for runs in results.values()
        ]
        print(f"| {name} | {' | '.join(cells)} |")
    if options.plot:
        plot(options.plot, target, results[30])


if __name__ == "__main__":
    main()

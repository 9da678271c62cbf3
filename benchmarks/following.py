"""Follow made-up hands or recordings, beside position goals, Ruckig, and a filter before Ruckig."""

import argparse
from pathlib import Path

import numpy as np
import ruckig
from matplotlib.figure import Figure
from streams import ARMS, COUNT, PERIOD, follow, hand, limits_of, measure, samples, ticks

from mim_ros import Mode
from mim_ros.config.path_file import read_path

SETTINGS = {
    "`time`": {},
    "`phase`": {"synchronization": "phase"},
    "`time`, smoothness 0": {"tracking_smoothness": 0.0},
    "`time`, smoothness 1": {"tracking_smoothness": 1.0},
}
SETTLING = 1.0  # seconds after the last sample that still count


def one_euro(stamps, positions, least_cutoff=1.0, gain=10.0):
    """The filter of Casiez, Roussel and Vogel. Its cutoff, in Hz, rises by `gain` per rad/s."""
    filtered, speed = [positions[0]], 0.0
    for gap, position in zip(np.diff(stamps), positions[1:], strict=True):
        speed += ((position - filtered[-1]) / gap - speed) / (1 + 1 / (2 * np.pi * gap))
        cutoff = least_cutoff + gain * np.abs(speed)
        filtered.append(
            filtered[-1] + (position - filtered[-1]) / (1 + 1 / (2 * np.pi * cutoff * gap))
        )
    return np.array(filtered)


def with_ruckig(arm, stamps, positions, seconds):
    """Send each sample as a goal at rest, with Ruckig's default of synchronized arrival."""
    joints = positions.shape[1]
    planner = ruckig.Ruckig(joints, PERIOD)
    given, out = ruckig.InputParameter(joints), ruckig.OutputParameter(joints)
    limits = ([rate] * joints for rate in ARMS[arm][:3])
    given.max_velocity, given.max_acceleration, given.max_jerk = limits
    rows = []
    for newest in np.searchsorted(stamps, ticks(seconds) - PERIOD + 1e-9, "right") - 1:
        given.target_position = positions[newest].tolist()
        planner.update(given, out)
        out.pass_to_input(given)
        rows.append(out.new_position)
    return np.array(rows)


def runs(arm, order, stamps, positions):
    seconds, limits = stamps[-1] + SETTLING, limits_of(arm, order, positions.shape[1])
    stream = samples(stamps, positions)
    results = {"position goals": follow(limits, samples(stamps, positions, Mode.POSITION), seconds)}
    if order == 3:  # the only order at which Ruckig can have the same limits
        filtered = one_euro(stamps, positions)
        results["Ruckig"] = with_ruckig(arm, stamps, positions, seconds)
        results["One-Euro, then Ruckig"] = with_ruckig(arm, stamps, filtered, seconds)
    return results | {
        name: follow(limits, stream, seconds, **how) for name, how in SETTINGS.items()
    }


def made_up(count):
    random = np.random.default_rng(0)
    for rate in np.resize([30, 50, 100], count):
        motion, stamps = hand(random, 6, 8), np.arange(0, 7, 1 / rate)
        yield stamps, COUNT * np.round(motion(stamps) / COUNT), motion(ticks(stamps[-1] + SETTLING))


def recorded(paths):
    for path in paths:
        recording = read_path(path)
        if (
            recording.times is None
            or len(recording.times) < 2
            or min(np.diff(recording.times)) <= 0
        ):
            raise SystemExit(f"{path}: needs a column named time, whose values increase")
        stamps, positions = (x - x[0] for x in (recording.times, recording.positions))
        times = ticks(stamps[-1] + SETTLING)
        yield stamps, positions, np.column_stack([np.interp(times, stamps, x) for x in positions.T])


def compare(arm, order, streams):
    """Print the median and the worst of three figures over those of goals, and the overshoot."""
    results = [
        {name: measure(run, wanted) for name, run in runs(arm, order, stamps, positions).items()}
        for stamps, positions, wanted in streams
    ]
    plain = np.array([result["position goals"] for result in results])
    error, off_trail, shaking, _ = np.median(plain, axis=0)
    print(
        f"\nThe {arm} arm, order {order}. Position goals have an error of {1e3 * error:.0f} mrad, "
        f"are {1e3 * off_trail:.0f} mrad off the trail, and shake by {shaking:.2f} rad/s².\n"
    )
    print(
        "| median / worst | error | off the trail | shaking | overshoot, mrad |\n"
        + "|---" * 5
        + "|"
    )
    for name in results[0]:
        figures = np.array([result[name] for result in results])
        cells = [f"{np.median(x):.2f} / {x.max():.2f}" for x in (figures[:, :3] / plain[:, :3]).T]
        cells.append(f"{1e3 * np.median(figures[:, 3]):.0f} / {1e3 * figures[:, 3].max():.0f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def plot(path):
    random, stamps = np.random.default_rng(0), np.arange(0, 4, 1 / 30)
    motion, times = hand(random, 1, 7), ticks(stamps[-1] + SETTLING)
    results = runs("light", 3, stamps, motion(stamps) + random.normal(0, 0.002, (len(stamps), 1)))
    figure, shown = Figure(figsize=(8, 5.5), layout="constrained"), times < stamps[-1]
    position, error, acceleration = figure.subplots(3, 1, sharex=True)
    position.plot(times[shown], motion(times)[shown], "k:", label="target")
    for name, label in (
        ("Ruckig", "Ruckig on the newest sample"),
        ("`time`", "mim_ros, with the same limits"),
    ):
        run = results[name][shown]
        position.plot(times[shown], run, label=label)
        error.plot(times[shown], run - motion(times)[shown])
        acceleration.plot(times[shown][1:-1], np.diff(run, 2, axis=0) / PERIOD**2)
    position.set_ylabel("position, rad")
    position.legend()
    error.set_ylabel("error, rad")
    acceleration.set(ylabel="acceleration, rad/s²", xlabel="seconds")
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, nargs="*", help="path files with times, in rad")
    parser.add_argument("--order", type=int, default=3)
    parser.add_argument("--plot", type=Path, help="only draw the guide's figure")
    options = parser.parse_args()
    if options.plot:
        plot(options.plot)
        return
    streams = list(recorded(options.recordings) if options.recordings else made_up(12))
    for arm in ARMS:
        compare(arm, options.order, streams)


if __name__ == "__main__":
    main()

"""Made-up streams, a loop that follows one, and the measures of the result."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mim_ros import Generator, Goal, Limits, Mode, Settings, Waypoint
from mim_ros.core.inputs import DERIVATIVES, Array

PERIOD = 0.004
COUNT = 0.0015  # rad: one count of a 12-bit encoder
# Velocity, acceleration, jerk, snap and crackle: of an industrial arm, and of a desktop arm.
ARMS = {"heavy": (3.0, 5.0, 50.0, 1e3, 5e4), "light": (4.5, 30.0, 600.0, 2.4e4, 2e6)}

Motion = Callable[[Array], Array]  # gives a row of joints for each time


class Message(NamedTuple):
    arrival: float
    stamp: float
    goal: Goal


class Figures(NamedTuple):
    error: float  # RMS distance from where the target is at that time
    off_trail: float  # the greatest distance from anywhere that the target ever is
    shaking: float  # RMS acceleration between 3 and 10 Hz, where arms resonate
    overshoot: float  # the furthest that a joint leaves the range of its target


def limits_of(arm: str, order: int, joints: int = 1, unit: float = 1.0, **more) -> Limits:
    rates = zip(DERIVATIVES[1:], ARMS[arm][:order], strict=False)
    return Limits(**{f"max_{name}": [unit * rate] * joints for name, rate in rates} | more)


def ticks(seconds: float) -> Array:
    """Return the times of the setpoints that `follow` returns."""
    return PERIOD * np.arange(1, round(seconds / PERIOD) + 1)


def hand(random: np.random.Generator, joints: int, seconds: float) -> Motion:
    """Return reaches between poses that begin at zero. They end two seconds before the stream.

    Some overlap, some have a rest between them, and some stop more sharply than they start.
    """
    reaches, begin, pose, size = [], 0.2, np.zeros(joints), random.uniform(0.15, 0.35)
    while begin + (lasts := random.uniform(0.55, 1.2)) < seconds - 2:
        goal = random.normal(0, size, joints)
        reaches.append((begin, lasts, random.uniform(1.0, 1.25), goal - pose))
        begin, pose = begin + lasts * random.uniform(0.6, 1.3), goal

    def at(times: Array) -> Array:
        total = np.zeros((len(times), joints))
        for start, duration, skew, move in reaches:
            s = np.clip((times - start) / duration, 0, 1) ** skew
            total += np.outer(s**3 * (10 - 15 * s + 6 * s**2), move)
        return total

    return at


def waves(random: np.random.Generator, joints: int) -> Motion:
    """Return a smooth, endless motion that begins at rest, and is well inside the limits."""
    turns = random.uniform(1.0, 4.0, (3, joints))  # rad/s
    sizes = random.choice([-0.2, 0.2], (3, joints)) / turns
    return lambda times: (sizes * (1 - np.cos(turns * times[:, None, None])) ** 2).sum(axis=1) / 2


def samples(stamps: Array, positions: Array, mode: Mode = Mode.TRACKING) -> list[Message]:
    rows = np.reshape(positions, (len(stamps), -1)).tolist()
    return [
        Message(t, t, Goal(row, mode=mode)) for t, row in zip(stamps.tolist(), rows, strict=True)
    ]


def chunk(stamp: float, points: Array, times: Array, delay: float = 0.0) -> Message:
    *earlier, last = np.reshape(points, (len(times), -1)).tolist()
    ahead = [Waypoint(row, time=time) for row, time in zip(earlier, times.tolist(), strict=False)]
    goal = Goal(last, mode=Mode.TRACKING, waypoints=ahead, min_duration=float(times[-1]))
    return Message(stamp + delay, stamp, goal)


def policy(random: np.random.Generator, motion: Motion, seconds: float) -> list[Message]:
    """Return chunks of 20 actions at 30 Hz, which come 0.1 s late, jitter, and disagree."""
    times, messages = np.arange(1, 21) / 30, []
    for stamp in np.arange(0, seconds, 0.25).tolist():
        points = motion(stamp + times)
        points += random.normal(0, 0.008, points.shape[1]) + random.normal(0, 0.002, points.shape)
        messages.append(chunk(stamp, points, times, 0.1))
    return messages


def drive(generator: Generator, messages: Sequence[Message], seconds: float) -> Array:
    """Step a generator on, submit each message as it arrives, and return the positions."""
    waiting = sorted(messages, key=lambda message: message.arrival)[::-1]
    positions = []
    for _ in range(round(seconds / generator.period)):
        while waiting and waiting[-1].arrival <= generator.time + 1e-9:
            _, stamp, goal = waiting.pop()
            generator.submit(goal, generator.time - stamp)
        positions.append(generator.step()[0])
    return np.array(positions)


def follow(limits: Limits, messages: Sequence[Message], seconds: float, **settings) -> Array:
    generator = Generator(limits, PERIOD, Settings(**settings))
    generator.observe(np.zeros(limits.axes))
    return drive(generator, messages, seconds)


def off_trail(positions: Array, trail: Array) -> float:
    """Return the greatest distance from a polyline, to within a tenth of its segments."""
    places = np.linspace(0, len(trail) - 1, 5 * len(trail))
    dense = np.column_stack([np.interp(places, np.arange(len(trail)), x) for x in trail.T])
    return float(KDTree(np.unique(dense, axis=0)).query(positions)[0].max())


def measure(positions: Array, wanted: Array) -> Figures:
    accelerations = np.diff(positions, 2, axis=0) / PERIOD**2
    hertz = np.fft.rfftfreq(len(accelerations), PERIOD)
    band = np.fft.rfft(accelerations, axis=0)[(hertz >= 3) & (hertz <= 10)]
    past = np.maximum(positions - wanted.max(axis=0), wanted.min(axis=0) - positions)
    return Figures(
        float(np.linalg.norm(positions - wanted) / np.sqrt(len(wanted))),
        off_trail(positions, wanted),
        float(np.sqrt(2) * np.linalg.norm(band) / len(accelerations)),
        max(float(past.max()), 0.0),
    )

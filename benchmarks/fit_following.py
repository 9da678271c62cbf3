"""Fit the follower's constants to made-up streams, and print them for `tuning.py`.

Each figure has an aim. The loss is the sum of the fourth powers of figure over aim, so the figure
that is nearest to its aim counts most. The search changes one constant at a time.
"""

import argparse
from dataclasses import fields

import numpy as np
from streams import (
    ARMS,
    COUNT,
    PERIOD,
    follow,
    hand,
    limits_of,
    measure,
    policy,
    samples,
    ticks,
    waves,
)

from mim_ros import Generator, Mode
from mim_ros.online.following.tuning import FITTED

SECONDS = 6.0
# Error, distance from the trail, and shaking, over those of position goals.
HAND_AIMS = {"time": (0.9, 1.1, 1.0), "phase": (1.7, 0.4, 0.6)}
CHUNK_AIMS = 0.014, 0.6  # RMS error of a joint, in rad, and of its acceleration, in rad/s²
NOISY_AIMS = 0.011, 1.7  # the same for noisy samples, at smoothness 0
ECHO_AIM = 1.4  # the peak speed on targets of "position plus a step", over the speed that they ask


def echo(limits):
    generator, speeds = Generator(limits, PERIOD), []
    generator.observe([0.0])
    state = generator.step()
    for step in range(500):
        if step % 25 == 0:
            generator.track(state[0] + 0.3 * 25 * PERIOD)
        state = generator.step()
        speeds.append(state[1, 0])
    return max(speeds) / 0.3


def errors(positions, wanted):
    missed = (positions - wanted)[250:]
    return np.sqrt([np.mean(missed**2), np.mean(np.diff(missed, 2, axis=0) ** 2) / PERIOD**4])


class Trials:
    def __init__(self, seed, count):
        random, self.hands = np.random.default_rng(seed), {}
        for arm in ARMS:
            for order in (3, 4):
                limits, self.hands[arm, order] = limits_of(arm, order, 6), []
                for rate in np.resize([30, 50, 100], count):
                    motion, stamps = hand(random, 6, SECONDS), np.arange(0, SECONDS, 1 / rate)
                    read, wanted = COUNT * np.round(motion(stamps) / COUNT), motion(ticks(SECONDS))
                    goals = follow(limits, samples(stamps, read, Mode.POSITION), SECONDS)
                    plain = measure(goals, wanted)[:3]
                    self.hands[arm, order].append((limits, samples(stamps, read), wanted, plain))
        motion, stamps = waves(random, 6), np.arange(0, SECONDS, 1 / 30)
        self.wanted, self.chunks = motion(ticks(SECONDS)), policy(random, motion, SECONDS)
        self.noisy = samples(stamps, motion(stamps) + random.normal(0, 0.002, (len(stamps), 6)))

    def hand_shares(self, synchronization):
        for streams in self.hands.values():
            ratios = []
            for limits, stream, wanted, plain in streams:
                run = follow(limits, stream, SECONDS, synchronization=synchronization)
                ratios.append(np.divide(measure(run, wanted)[:3], plain))
            yield from np.mean(ratios, axis=0) / HAND_AIMS[synchronization]

    def chasing(self):
        """Return each figure over its aim, for the streams that are chased."""
        limits = limits_of("light", 4, 6)
        noisy = errors(follow(limits, self.noisy, SECONDS, tracking_smoothness=0), self.wanted)
        return [
            *self.hand_shares("time"),
            *noisy / NOISY_AIMS,
            echo(limits_of("light", 3)) / ECHO_AIM,
        ]

    def running(self):
        """The same for those whose trail is kept."""
        chunks = errors(follow(limits_of("heavy", 4, 6), self.chunks, SECONDS), self.wanted)
        return [*self.hand_shares("phase"), *chunks / CHUNK_AIMS]


def search(shares, names, rounds):
    def loss():
        return float(np.sum(np.power(shares(), 4)))

    best = loss()
    print(f"loss {best:.3f}; figures over their aims: {np.round(shares(), 2).tolist()}", flush=True)
    for factor in 1 + 0.2 / 2 ** np.arange(rounds):
        for name in names:
            for change in (factor, 1 / factor):
                before = getattr(FITTED, name)
                setattr(FITTED, name, float(before * change))
                if (tried := loss()) < best:
                    best = tried
                    break
                setattr(FITTED, name, before)
            print(f"loss {best:.3f} with {name} = {getattr(FITTED, name):.3g}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--streams", type=int, default=6, help="of hands, for each arm and order")
    parser.add_argument("--rounds", type=int, default=2, help="each with half the step of the last")
    options = parser.parse_args()
    trials = Trials(options.seed, options.streams)
    search(trials.chasing, ["calm_time", "lead", "tolerance", "haste"], options.rounds)
    search(trials.running, ["trail_calm_time", "chunk_calm_time", "effort", "jolt"], options.rounds)
    for field in fields(FITTED):
        print(f"{field.name} = {getattr(FITTED, field.name):.2g}  # was {field.default}")


if __name__ == "__main__":
    main()

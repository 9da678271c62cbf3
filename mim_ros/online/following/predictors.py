"""One joint's samples in; a guess at its position and four derivatives out.

A bank of predictors runs side by side, from "it stays on the last sample" to a quartic with a
short memory. Each is scored on what it said a whole forecast ago, and the best are blended. So
noise, quantisation and tremor need no setting: they make the bold predictors lose.
"""

from cython import address, declare, double
from cython import int as integer
from cython.cimports.libc.math import INFINITY, cos, exp, isnan, sqrt
from cython.cimports.mim_ros.online.following.predictors import (
    PREDICTORS,
    SNAPSHOTS,
    Bank,
    Gains,
    Guess,
    Snapshot,
)

# The predictors' degrees, and memories in seconds. The first holds the last sample, and the last
# takes the velocity that the sender gave.
_DEGREES = declare(integer[16], [0, 0, 1, 1, 1, 2, 2, 2, 2, 2, 4, 3, 3, 3, 3, 3])
_MEMORIES = declare(
    double[16],
    [0.0, 0.06, 0.015, 0.04, 0.08, 0.01, 0.025, 0.045, 0.07, 0.11,
     0.008, 0.015, 0.04, 0.07, 0.11, 0.004],
)  # fmt: skip
# Butterworth's, of degrees 1, 2, 3, 3, 4 and 4.
_DAMPINGS = declare(double[6], [0.7071, 0.5, 0.3827, 0.9239, 0.3090, 0.8090])
_WIDEST_ANGLE = 1.5  # rad per step; a pole further round would ring at the sample rate
_SHARPNESS = 5  # a predictor that misses by a third more than the best has a quarter of its say
_REVISION_WEIGHT = 0.098  # of a miss; it keeps the forecast from fidgeting on noise


def ahead(guess: Guess, time: float) -> Guess:
    half, third, snap = time / 2, time * (1.0 / 3), guess.snap
    return Guess(
        guess.position
        + time
        * (guess.velocity + half * (guess.acceleration + third * (guess.jerk + time / 4 * snap))),
        guess.velocity + time * (guess.acceleration + half * (guess.jerk + third * snap)),
        guess.acceleration + time * (guess.jerk + half * snap),
        guess.jerk + time * snap,
        snap,
    )


def begin_bank(bank: Bank, time: float, position: float) -> None:
    bank.newest, bank.now.time, bank.now.blend = 0, time, Guess(position, 0.0, 0.0, 0.0, 0.0)
    for i in range(PREDICTORS):
        bank.now.guesses[i], bank.scores[i] = bank.now.blend, 0.0
    for k in range(SNAPSHOTS):
        bank.past[k] = bank.now


def shift_bank(bank: Bank, distance: float) -> None:
    for k in range(SNAPSHOTS + 1):
        snapshot = address(bank.past[k]) if k < SNAPSHOTS else address(bank.now)
        snapshot.blend.position += distance
        for i in range(PREDICTORS):
            snapshot.guesses[i].position += distance


def _set_gains(degree: int, memory: float, step: float, gains: Guess) -> None:
    """Find the gains of a Kalman filter in its steady state, for any step.

    Such a filter's poles lie on a circle. `sums` are the symmetric sums of one less each.
    """
    sums, angle = declare(double[6]), step / memory if memory > 0 else INFINITY
    for k in range(6):
        sums[k] = k == 0
    if degree % 2 == 0:
        sums[1] = 1 - exp(-angle)
    for pair in range((degree + 1) // 2):
        damping = _DAMPINGS[degree * degree // 4 + pair]
        radius = exp(-damping * angle)
        total = 2 - 2 * radius * cos(min(angle * sqrt(1 - damping * damping), _WIDEST_ANGLE))
        for k in range(5, 0, -1):
            sums[k] += total * sums[k - 1] + (
                (total - 1 + radius * radius) * sums[k - 2] if k > 1 else 0.0
            )
    gains.position = sums[1] - sums[2] + sums[3] - sums[4] + sums[5]
    gains.velocity = (sums[2] - 1.5 * sums[3] + sums[4] * 11 / 6 - sums[5] * 25 / 12) / step
    gains.acceleration = (sums[3] - 2 * sums[4] + sums[5] * 35 / 12) / (step * step)
    gains.jerk = (sums[4] - 2.5 * sums[5]) / (step * step * step)
    gains.snap = sums[5] / (step * step * step * step)


def _correct(guess: Guess, gains: Guess, miss: float) -> None:
    guess.position += miss * gains.position
    guess.velocity += miss * gains.velocity
    guess.acceleration += miss * gains.acceleration
    guess.jerk += miss * gains.jerk
    guess.snap += miss * gains.snap


def recall(bank: Bank, time: float, horizon: float) -> Snapshot:
    """Return what was said about `horizon` before a time. Call it once before each update."""
    if bank.now.time - bank.past[bank.newest].time >= horizon / (SNAPSHOTS - 3):
        bank.newest = (bank.newest + 1) % SNAPSHOTS
        bank.past[bank.newest] = bank.now
    index = bank.newest
    for _ in range(SNAPSHOTS - 1):
        if time - bank.past[index].time >= horizon:
            break
        index = (index + SNAPSHOTS - 1) % SNAPSHOTS
    return address(bank.past[index])


def score_bank(bank: Bank, then: Snapshot, time: float, position: float, kept: float) -> None:
    """Judge what was said `then` by a sample. The share `kept` of each old score still counts."""
    for i in range(PREDICTORS):
        miss = position - ahead(then.guesses[i], time - then.time).position
        bank.scores[i] = kept * bank.scores[i] + abs(miss)


def _blend(bank: Bank, position: float) -> None:
    least, total, mean = INFINITY, 0.0, Guess(0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(PREDICTORS):
        least = min(least, bank.scores[i])
    for i in range(PREDICTORS):
        score, guess = bank.scores[i], bank.now.guesses[i]
        merit = least / score if score > 0 else 1.0
        weight = 1.0
        for _ in range(_SHARPNESS):  # `pow` would cost as much as the rest of the bank
            weight *= merit
        guess.position -= position  # so that equal samples blend to their own value exactly
        _correct(mean, guess, weight)
        total += weight
    bank.now.blend = Guess(position, 0.0, 0.0, 0.0, 0.0)
    _correct(bank.now.blend, mean, 1 / total)


def update_bank(
    bank: Bank,
    gains: Gains,
    earlier: int,
    time: float,
    position: float,
    velocity: float,
    horizon: float,
    wildest: float,
) -> None:
    """Take a sample that follows `earlier` others. Its velocity may be NaN.

    A predictor that misses by `wildest` restarts.
    """
    step, bank.now.time = time - bank.now.time, time
    exact = declare(Guess)
    if step != gains.step:  # joints that come in one message share their gains
        gains.step = step
        for i in range(PREDICTORS):
            _set_gains(_DEGREES[i], _MEMORIES[i], step, gains.of[i])
    for i in range(PREDICTORS):
        guess = ahead(bank.now.guesses[i], step)
        foreseen = ahead(guess, horizon).position
        if not abs(position - guess.position) <= wildest:
            guess = Guess(position, 0.0, 0.0, 0.0, 0.0)
        if i == PREDICTORS - 1 and not isnan(velocity):
            slope = Guess(guess.velocity, guess.acceleration, guess.jerk, guess.snap, 0.0)
            _correct(slope, gains.of[i], velocity - guess.velocity)
            guess = Guess(position, velocity, slope.velocity, slope.acceleration, slope.jerk)
        else:
            guess.snap = guess.snap if _DEGREES[i] == 4 else 0.0
            # Until it has a sample for each unknown, a quick predictor passes through those it has.
            # Its own gains would take a stream that begins in motion for a violent start.
            if earlier <= _DEGREES[i] and _MEMORIES[i] < step:
                _set_gains(earlier, 0.0, step, exact)
                _correct(guess, exact, position - guess.position)
            else:
                _correct(guess, gains.of[i], position - guess.position)
        # A bold forecast is only found out a horizon later, but its revisions show at once.
        revision = ahead(guess, horizon).position - foreseen
        bank.scores[i] += _REVISION_WEIGHT * abs(revision)
        bank.now.guesses[i] = guess
    _blend(bank, position)

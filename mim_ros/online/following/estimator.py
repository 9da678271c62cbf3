"""Samples of a target in, a forecast of its motion out.

Each joint runs a bank of predictors, from "it stays on the last sample" to a cubic with a short
memory. Each is scored on what it said a whole forecast ago, and the best are blended. So noise,
quantisation and tremor need no setting: they make the bold predictors lose.
"""

import numpy as np
from cython import NULL, address, bint, cast, declare, double, pointer, sizeof
from cython import int as integer
from cython.cimports.libc.math import INFINITY, copysign, cos, exp, isnan, sqrt
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.mim_ros.core.arcs.table import array_data
from cython.cimports.mim_ros.online.following.estimator import (
    PREDICTORS,
    SNAPSHOTS,
    Bank,
    Guess,
    Target,
)
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROWS = 7  # of a reference, at each step: see `Steering.steer`
STEP = 0.016  # seconds between a reference's rows: short beside the follower's response
# The predictors' degrees, and memories in seconds. The first holds the last sample, and the last
# takes the velocity that the sender gave.
_DEGREES = declare(integer[16], [0, 0, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 2])
_MEMORIES = declare(
    double[16],
    [0.0, 0.06, 0.015, 0.04, 0.08, 0.01, 0.025, 0.045, 0.07, 0.11,
     0.004, 0.015, 0.04, 0.07, 0.11, 0.01],
)  # fmt: skip
# Butterworth's, of degrees 1, 2, 3 and 3.
_DAMPINGS = declare(double[4], [0.7071, 0.5, 0.3827, 0.9239])
_WIDEST_ANGLE = 1.5  # rad per step; a pole further round would ring at the sample rate
_SCORE_MEMORY = 0.6  # seconds: about one reach
_SHORT_MEMORY = 0.08  # seconds; lets the calm predictors win soon after a reach
_LONG_SHARE = 0.03  # of the long score, which keeps a lucky moment from deciding
_LOAD_MEMORY = 2.0  # seconds: spans the pause between two fast reaches
_LONGEST_GAP = 1.0  # seconds; after it, old samples say nothing of the motion
_JUMP = 5.0  # standard deviations of the surprise, which noise does not reach
_LONE_JUMP = 0.3  # seconds; jumps that come sooner are a staircase, which has a velocity
_STILL_TIME = 0.15  # seconds without a move, longer than a 10 Hz source repeats its value
_STILL = 1e-3  # of the surprise: less is no move
_EASY_LOAD = 0.6  # of a limit: up to here the arm has the reserve to undo a wrong forecast
_FULL_LOAD = 1.0  # from here on it has none, and nothing is predicted
_ABANDONED = 3.0  # fades; the follower turns back to the last sample before that
_MOST_LOAD = 1.5  # is remembered, so that one wild sample is forgotten within a second
_TOO_FAST = 0.3  # of the reserve between the two
_JERK_LOAD = 0.5  # the weight of the jerk in the load, as its estimate is the noisiest
_HAND_STOP = 0.14  # seconds of its speed that a hand still covers when it stops in about 0.3 s
_UNPROVEN = 0.2  # of the miss from not predicting: a forecast that misses by more proves nothing
_NOISE_SLACK = 0.5  # of the surprise; a staircase surprises by much more than its noise
_STOP_SLACK = 0.05  # of the braking distance, which is only estimated here
_FAST_STREAM = 0.04  # seconds between samples, up to which a forecast is followed with no lag
_SLOW_STREAM_LAG = 0.55  # of any longer interval, so that each sample corrects the course by less
_DIVERGED = 1e6  # times the samples' range: uneven intervals have made a predictor unstable


def _ahead(guess: Guess, time: float) -> Guess:
    return Guess(
        guess.position
        + time * (guess.velocity + time * (guess.acceleration / 2 + time * guess.jerk / 6)),
        guess.velocity + time * (guess.acceleration + time * guess.jerk / 2),
        guess.acceleration + time * guess.jerk,
        guess.jerk,
    )


def _begin_target(target: Target, time: float, position: float) -> None:
    if target.samples == 0:
        target.least, target.most = position, position
    target.samples, target.newest, target.time, target.last = 1, 0, time, position
    target.interval, target.surprise, target.load, target.jumped = 0.0, 0.0, 0.0, True
    target.jumped_at, target.moved_at = time, time
    target.blend, target.doubt = Guess(position, 0.0, 0.0, 0.0), 1.0
    for i in range(PREDICTORS):
        target.guesses[i], target.scores[i], target.lately[i] = target.blend, 0.0, 0.0
        for k in range(SNAPSHOTS):
            target.past[k].time, target.past[k].guesses[i] = time, target.blend


def _set_gains(degree: int, memory: float, step: float, gains: Guess) -> None:
    """Find the gains of a Kalman filter in its steady state, for any step.

    Such a filter's poles lie on a circle. `sums` are the symmetric sums of one less each.
    """
    sums, angle = declare(double[5]), step / memory if memory > 0 else INFINITY
    sums[0], sums[1], sums[2], sums[3], sums[4] = 1.0, 0.0, 0.0, 0.0, 0.0
    if degree % 2 == 0:
        sums[1] = 1 - exp(-angle)
    for pair in range((degree + 1) // 2):
        damping = _DAMPINGS[degree - 1 + pair]
        radius = exp(-damping * angle)
        total = 2 - 2 * radius * cos(min(angle * sqrt(1 - damping * damping), _WIDEST_ANGLE))
        for k in range(4, 0, -1):
            sums[k] += total * sums[k - 1] + (
                (total - 1 + radius * radius) * sums[k - 2] if k > 1 else 0.0
            )
    gains.position = sums[1] - sums[2] + sums[3] - sums[4]
    gains.velocity = (sums[2] - 1.5 * sums[3] + sums[4] * 11 / 6) / step
    gains.acceleration = (sums[3] - 2 * sums[4]) / (step * step)
    gains.jerk = sums[4] / (step * step * step)


def _correct(guess: Guess, gains: Guess, miss: float) -> None:
    guess.position += miss * gains.position
    guess.velocity += miss * gains.velocity
    guess.acceleration += miss * gains.acceleration
    guess.jerk += miss * gains.jerk


def _score(target: Target, time: float, position: float, horizon: float) -> None:
    index = target.newest
    for _ in range(SNAPSHOTS - 1):
        if time - target.past[index].time >= horizon:
            break
        index = (index + SNAPSHOTS - 1) % SNAPSHOTS
    share = 1 - exp((target.time - time) / _SCORE_MEMORY)
    quick = 1 - exp((target.time - time) / max(_SHORT_MEMORY, 2 * target.interval))
    for i in range(PREDICTORS):
        said = _ahead(target.past[index].guesses[i], time - target.past[index].time)
        target.scores[i] += share * ((position - said.position) ** 2 - target.scores[i])
        target.lately[i] += quick * ((position - said.position) ** 2 - target.lately[i])


def _absorb_jump(target: Target, step: float, position: float, top_speed: float) -> bool:
    """Move every predictor along with a lone jump, which says nothing of the velocity."""
    is_lone = declare(bint, target.time + step - target.jumped_at > _LONE_JUMP)
    expected = _ahead(target.blend, step).position
    miss, moved = position - expected, abs(position - target.last)
    # A target that halts also misses by much, but moves less than was expected.
    sudden = declare(bint, miss * miss > _JUMP**2 * target.surprise and abs(miss) > 0.6 * moved)
    sudden = sudden and moved > abs(expected - target.last) and is_lone
    if not (
        sudden or moved > 4 * top_speed * max(step, target.interval) + 6 * sqrt(target.surprise)
    ):
        target.surprise += (1 - exp(-step / _SCORE_MEMORY)) * (miss * miss - target.surprise)
        return False
    target.jumped_at = target.time + step
    for i in range(PREDICTORS):
        target.guesses[i].position += miss
        for k in range(SNAPSHOTS):
            target.past[k].guesses[i].position += miss
    return True


def _blend(target: Target) -> None:
    best, least = INFINITY, INFINITY
    for i in range(PREDICTORS):
        best = min(best, target.scores[i])
        least = min(least, target.lately[i] + _LONG_SHARE * target.scores[i])
    blend, total = Guess(0.0, 0.0, 0.0, 0.0), 0.0
    for i in range(PREDICTORS):
        score = target.lately[i] + _LONG_SHARE * target.scores[i]
        ratio = least / score if score > 0 else 1.0
        weight = ratio * ratio * sqrt(ratio)
        total += weight
        blend.position += weight * (target.guesses[i].position - target.last)
        blend.velocity += weight * target.guesses[i].velocity
        blend.acceleration += weight * target.guesses[i].acceleration
        blend.jerk += weight * target.guesses[i].jerk
    target.doubt = sqrt(best / target.scores[0]) if best > 0 else 1.0
    target.blend = Guess(
        target.last + blend.position / total,
        blend.velocity / total,
        blend.acceleration / total,
        blend.jerk / total,
    )


def _take_sample(
    target: Target,
    bank: Bank,
    time: float,
    position: float,
    velocity: float,
    horizon: float,
    ceilings: Array,
) -> None:
    step = time - target.time
    if target.samples > 0 and step <= 0:  # overtaken by a newer one, or as new as the last
        target.last = position if step == 0 else target.last
        return
    if target.samples == 0 or step > _LONGEST_GAP:
        _begin_target(target, time, position)
        return
    if step != bank.step:  # joints that come in one message share their gains
        bank.step = step
        for i in range(PREDICTORS):
            _set_gains(_DEGREES[i], _MEMORIES[i], step, bank.gains[i])
    target.samples += 1
    target.interval += (step - target.interval) / min(target.samples - 1, 10)
    target.jumped = _absorb_jump(target, step, position, ceilings[0])
    _score(target, time, position, horizon)
    for i in range(PREDICTORS):
        guess = _ahead(target.guesses[i], step)
        if not abs(position - guess.position) <= _DIVERGED * (target.most - target.least):
            guess = Guess(position, 0.0, 0.0, 0.0)
        if i == PREDICTORS - 1 and not isnan(velocity):
            slope = Guess(guess.velocity, guess.acceleration, guess.jerk, 0.0)
            _correct(slope, bank.gains[i], velocity - guess.velocity)
            guess = Guess(position, velocity, slope.velocity, slope.acceleration)
        else:
            _correct(guess, bank.gains[i], position - guess.position)
        target.guesses[i] = guess
    if abs(position - target.last) > _STILL * sqrt(target.surprise):
        target.moved_at = time
    target.time, target.last, target.slope = time, position, (position - target.last) / step
    _blend(target)
    load = max(
        abs(target.blend.velocity) / ceilings[0], abs(target.blend.acceleration) / ceilings[1]
    )
    load = max(load, _JERK_LOAD * abs(target.blend.jerk) / ceilings[2])
    target.load = max(target.load * exp(-step / _LOAD_MEMORY), min(load, _MOST_LOAD))
    if time - target.past[target.newest].time >= horizon / (SNAPSHOTS - 3):
        target.newest = (target.newest + 1) % SNAPSHOTS
        target.past[target.newest].time = time
        for i in range(PREDICTORS):
            target.past[target.newest].guesses[i] = target.guesses[i]


def _stopping_place(guess: Guess, ceilings: Array) -> float:
    """Return about where the arm would come to rest from a state."""
    ramp = abs(guess.acceleration) / ceilings[2]
    speed = guess.velocity + 0.5 * guess.acceleration * ramp
    peak = min(sqrt(abs(speed) * ceilings[2]), ceilings[1])
    braking = 0.5 * (abs(speed) / peak + peak / ceilings[2]) if peak > 0 else 0.0
    return (
        guess.position + ramp * (guess.velocity + guess.acceleration * ramp / 3) + speed * braking
    )


def _believed_range(target: Target, time: float, ceilings: Array) -> tuple[float, float]:
    """Return how far from the last sample, down and up, the arm may commit itself.

    That is as far as a hand needs to stop or, if the forecast has proved itself, as that goes.
    """
    speed = target.blend.velocity
    if target.interval > _FAST_STREAM:  # a slow stream's estimate overshoots at a reach's peak
        speed = copysign(min(abs(speed), abs(target.slope)), speed)
    hand = _HAND_STOP * speed + _HAND_STOP**2 / 3 * target.blend.acceleration
    proven = max(1 - target.doubt / _UNPROVEN, 0.0)
    sure = _ahead(target.blend, proven * time)
    stop = (_stopping_place(sure, ceilings) - target.last) * min(2 * proven, 1.0)
    slack = _NOISE_SLACK * sqrt(target.surprise) + _STOP_SLACK * abs(stop)
    place = sure.position - target.last
    return min(hand, stop, place, 0.0) - slack, max(hand, stop, place, 0.0) + slack


class Estimator:
    """Arrays are contiguous floats, with a column per joint."""

    _targets: Target
    _bank: Bank

    def __init__(self, axes: int) -> None:
        self._axes = axes
        self._targets = cast(pointer(Target), calloc(axes, sizeof(Target)))
        if self._targets == NULL:
            raise MemoryError

    def __dealloc__(self) -> None:
        free(self._targets)

    def observe(
        self, time: float, positions: Array, velocities: Array, horizon: float, ceilings: Array
    ) -> None:
        """Take a sample; NaN is a value not given. `ceilings` has a row per joint: its velocity,
        acceleration and jerk limits.
        """
        position = cast(pointer(double), array_data(positions))
        velocity = cast(pointer(double), array_data(velocities))
        ceiling = cast(pointer(double), array_data(ceilings))
        for i in range(self._axes):
            if not isnan(position[i]):
                target = address(self._targets[i])
                _take_sample(
                    target[0], self._bank, time, position[i], velocity[i], horizon, ceiling + 3 * i
                )
                target.least = min(target.least, position[i])
                target.most = max(target.most, position[i])

    def forecast(
        self,
        begin: float,
        lookahead: float,
        fade: float,
        boldness: float,
        ceilings: Array,
        reference: Array,
    ) -> None:
        """Fill the steering's reference from the time `begin` on, for the joints with a sample.

        From `lookahead` after a joint's last sample, its motion fades out in about `fade` seconds.
        """
        out, axes = cast(pointer(double), array_data(reference)), self._axes
        ceiling, steps = (
            cast(pointer(double), array_data(ceilings)),
            declare(integer, len(reference)),
        )
        for i in range(axes):
            target = address(self._targets[i])
            if target.samples == 0:
                continue
            overdue, last = target.time + lookahead, target.last
            reserve = (_FULL_LOAD - target.load) / (_FULL_LOAD - _EASY_LOAD)
            trust = boldness * min(max(reserve, 0.0), 1.0)
            rests = declare(bint, target.time - target.moved_at > _STILL_TIME)
            if rests or begin > overdue + _ABANDONED * fade:  # or the stream has left this joint
                trust = 0.0
            lag = _SLOW_STREAM_LAG * max(target.interval - _FAST_STREAM, 0.0)
            for k in range(steps):
                late = max(begin + k * STEP - overdue, 0.0)
                pace = exp(-late / fade) if late > 0 else 1.0  # the forecast's clock slows down
                time = min(begin + k * STEP, overdue) + fade * (1 - pace) - target.time - lag
                guess, row = _ahead(target.blend, time), out + ROWS * k * axes + i
                row[0] = last + trust * (guess.position - last)
                row[axes] = trust * pace * guess.velocity
                row[2 * axes] = trust * pace * pace * guess.acceleration
                row[3 * axes] = trust * guess.jerk if late == 0 else 0.0
                row[4 * axes], row[5 * axes] = target.least, target.most
                if trust > 0:
                    behind, ahead = _believed_range(target[0], time, ceiling + 3 * i)
                    row[4 * axes], row[5 * axes] = last + trust * behind, last + trust * ahead
                # A target that rests, or is too fast to predict, is chased as a plain goal is.
                too_fast = declare(bint, (rests or reserve < _TOO_FAST) and boldness == 1)
                row[6 * axes] = 1.0 if too_fast else 0.5 if k == 0 and target.jumped else 0.0

"""Samples of a target in, a forecast of its motion out.

Each joint runs a bank of predictors, from "it stays on the last sample" to a cubic with a short
memory. Each is scored on what it said a whole forecast ago, and the best are blended. So noise,
quantisation and tremor need no setting: they make the bold predictors lose.
"""

import numpy as np
from cython import NULL, address, bint, cast, declare, double, pointer, sizeof
from cython import int as integer
from cython.cimports.libc.math import INFINITY, exp, isnan, sqrt
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.mim_ros.core.arcs.table import array_data
from cython.cimports.mim_ros.online.following.estimator import (
    PREDICTORS,
    SNAPSHOTS,
    Guess,
    Target,
)
from numpy.typing import NDArray

Array = NDArray[np.float64]

STEP = 0.016  # seconds between a reference's rows: short beside the follower's response
# The predictors' degrees, and memories in seconds. The first holds the last sample, and the last
# takes the velocity that the sender gave.
_DEGREES = declare(integer[14], [0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 2])
_MEMORIES = declare(
    double[14],
    [0.0, 0.03, 0.1, 0.015, 0.04, 0.1, 0.012, 0.025, 0.05, 0.1, 0.02, 0.05, 0.1, 0.02],
)
_SCORE_MEMORY = 0.6  # seconds: about one reach
_LOAD_MEMORY = 2.0  # seconds: spans the pause between two fast reaches
_LONGEST_GAP = 1.0  # seconds; after it, old samples say nothing of the motion
_JUMP = 5.0  # standard deviations of the surprise, which noise does not reach
_EASY_LOAD = 0.55  # of a limit: up to here the arm has the reserve to undo a wrong forecast
_FULL_LOAD = 0.9  # from here on it has none, and nothing is predicted
_ABANDONED = 3.0  # fades; the follower turns back to the last sample before that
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
    target.blend = Guess(position, 0.0, 0.0, 0.0)
    for i in range(PREDICTORS):
        target.guesses[i], target.scores[i] = target.blend, 0.0
        for k in range(SNAPSHOTS):
            target.past[k].time, target.past[k].guesses[i] = time, target.blend


def _correct(guess: Guess, degree: int, memory: float, step: float, miss: float) -> None:
    """Update a least-squares polynomial whose weights fade with age."""
    kept = exp(-step / memory) if memory > 0 else 0.0
    rate = (1 - kept) / step
    guess.position += miss * (1 - kept ** (degree + 1))
    miss *= (1 - kept) * rate
    if degree == 1:
        guess.velocity += miss
    elif degree == 2:
        guess.velocity += miss * 1.5 * (1 + kept)
        guess.acceleration += miss * rate
    elif degree == 3:
        guess.velocity += miss * (11 + kept * (14 + 11 * kept)) / 6
        guess.acceleration += miss * rate * 2 * (1 + kept)
        guess.jerk += miss * rate * rate


def _score(target: Target, time: float, position: float, horizon: float) -> None:
    index = target.newest
    for _ in range(SNAPSHOTS - 1):
        if time - target.past[index].time >= horizon:
            break
        index = (index + SNAPSHOTS - 1) % SNAPSHOTS
    share = 1 - exp((target.time - time) / _SCORE_MEMORY)
    for i in range(PREDICTORS):
        said = _ahead(target.past[index].guesses[i], time - target.past[index].time)
        target.scores[i] += share * ((position - said.position) ** 2 - target.scores[i])


def _absorb_jump(target: Target, step: float, position: float, top_speed: float) -> bool:
    """Move every predictor along with a lone jump, which says nothing of the velocity."""
    expected = _ahead(target.blend, step).position
    miss, moved = position - expected, abs(position - target.last)
    # A target that halts also misses by much, but moves less than was expected.
    sudden = declare(bint, miss * miss > _JUMP**2 * target.surprise and abs(miss) > 0.6 * moved)
    sudden = sudden and moved > abs(expected - target.last) and not target.jumped
    if not (
        sudden or moved > 4 * top_speed * max(step, target.interval) + 6 * sqrt(target.surprise)
    ):
        target.surprise += (1 - exp(-step / _SCORE_MEMORY)) * (miss * miss - target.surprise)
        return False
    for i in range(PREDICTORS):
        target.guesses[i].position += miss
        for k in range(SNAPSHOTS):
            target.past[k].guesses[i].position += miss
    return True


def _blend(target: Target) -> None:
    best = INFINITY
    for i in range(PREDICTORS):
        best = min(best, target.scores[i])
    blend, total = Guess(0.0, 0.0, 0.0, 0.0), 0.0
    for i in range(PREDICTORS):
        weight = (best / target.scores[i]) ** 3 if target.scores[i] > 0 else 1.0
        total += weight
        blend.position += weight * (target.guesses[i].position - target.last)
        blend.velocity += weight * target.guesses[i].velocity
        blend.acceleration += weight * target.guesses[i].acceleration
        blend.jerk += weight * target.guesses[i].jerk
    target.blend = Guess(
        target.last + blend.position / total,
        blend.velocity / total,
        blend.acceleration / total,
        blend.jerk / total,
    )


def _take_sample(
    target: Target, time: float, position: float, velocity: float, horizon: float, ceilings: Array
) -> None:
    step = time - target.time
    if target.samples > 0 and step <= 0:  # overtaken by a newer one, or as new as the last
        target.last = position if step == 0 else target.last
        return
    if target.samples == 0 or step > _LONGEST_GAP:
        _begin_target(target, time, position)
        return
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
            _correct(slope, 2, _MEMORIES[i], step, velocity - guess.velocity)
            guess = Guess(position, velocity, slope.velocity, slope.acceleration)
        else:
            _correct(guess, _DEGREES[i], _MEMORIES[i], step, position - guess.position)
        target.guesses[i] = guess
    target.time, target.last = time, position
    _blend(target)
    target.load = max(
        target.load * exp(-step / _LOAD_MEMORY),
        min(
            max(
                abs(target.blend.velocity) / ceilings[0],
                abs(target.blend.acceleration) / ceilings[1],
            ),
            1.5,
        ),
    )
    if time - target.past[target.newest].time >= horizon / (SNAPSHOTS - 3):
        target.newest = (target.newest + 1) % SNAPSHOTS
        target.past[target.newest].time = time
        for i in range(PREDICTORS):
            target.past[target.newest].guesses[i] = target.guesses[i]


class Estimator:
    """Arrays are contiguous floats, with a column per joint."""

    _targets: Target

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
        """Take a sample; NaN is a value not given. `ceilings` has a row per joint: its velocity
        and acceleration limits.
        """
        position = cast(pointer(double), array_data(positions))
        velocity = cast(pointer(double), array_data(velocities))
        ceiling = cast(pointer(double), array_data(ceilings))
        for i in range(self._axes):
            if not isnan(position[i]):
                target = address(self._targets[i])
                _take_sample(target[0], time, position[i], velocity[i], horizon, ceiling + 2 * i)
                target.least = min(target.least, position[i])
                target.most = max(target.most, position[i])

    def forecast(
        self,
        begin: float,
        lookahead: float,
        fade: float,
        boldness: float,
        reference: Array,
        ends: Array,
    ) -> None:
        """Fill `reference` (step, derivative, joint) from the time `begin` on.

        From `lookahead` after a joint's last sample, the motion fades out in about `fade` seconds. The rows of `ends` get the
        last, the least and the greatest sample, and whether the last was a jump. Joints with no
        sample are left as they are.
        """
        out, axes = cast(pointer(double), array_data(reference)), self._axes
        end, steps = cast(pointer(double), array_data(ends)), declare(integer, len(reference))
        for i in range(axes):
            target = address(self._targets[i])
            if target.samples == 0:
                continue
            end[i], end[axes + i], end[2 * axes + i] = target.last, target.least, target.most
            end[3 * axes + i] = target.jumped
            trust = boldness * min(
                max((_FULL_LOAD - target.load) / (_FULL_LOAD - _EASY_LOAD), 0.0), 1.0
            )
            overdue = target.time + lookahead
            if begin > overdue + _ABANDONED * fade:  # the stream has gone on without this joint
                trust = 0.0
            for k in range(steps):
                late = max(begin + k * STEP - overdue, 0.0)
                pace = exp(-late / fade)  # the forecast's clock slows to a halt
                time = min(begin + k * STEP, overdue) + fade * (1 - pace) - target.time
                guess = _ahead(target.blend, time)
                row = out + 4 * k * axes + i
                row[0] = target.last + trust * (guess.position - target.last)
                row[axes] = trust * pace * guess.velocity
                row[2 * axes] = trust * pace * pace * guess.acceleration
                row[3 * axes] = trust * guess.jerk if late == 0 else 0.0

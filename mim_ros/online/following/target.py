"""One joint's samples in; its motion, its noise and the doubt in its forecast out."""

from cython import bint, declare, double
from cython.cimports.libc.math import INFINITY, exp, sqrt
from cython.cimports.mim_ros.online.following.persistence import (
    Persistence,
    note_backlog,
    note_move,
)
from cython.cimports.mim_ros.online.following.predictors import (
    Gains,
    ahead,
    begin_bank,
    recall,
    score_bank,
    shift_bank,
    update_bank,
)
from cython.cimports.mim_ros.online.following.target import Target

_LONGEST_GAP = 1.0  # seconds; after it, old samples say nothing of the motion
_SURPRISE_MEMORY = 0.6  # seconds: about one reach
_JUMP = 7.0  # standard deviations of the surprise, which noise does not reach
_LONE_JUMP = 0.3  # seconds; jumps that come sooner are a staircase, which has a velocity
_FEWEST_FOR_JUMP = 4  # samples; sooner, a target that began in motion would seem to jump
_JUMP_SHARE = 0.6  # of a move is unexpected in a jump; a target that halts moves less instead
_IMPOSSIBLE_SPEED = 4.0  # velocity limits: a move that fast is a jump, lone or not
_STILL = 1e-3  # of the surprise: less is no move
_DIVERGED = 1e6  # times the samples' range: uneven intervals have made a predictor unstable

# Noise is learnt slowly, so that a quick hand's turns are not taken for it.
_NOISE_MEMORY = 9.7  # seconds
_NOISE_RISE = 4.0  # times the known noise is the most that one zigzag counts for, plus:
_FAINT_NOISE = 0.00027  # rad or m

# Doubt is the recent worst miss of a forecast, scaled to a standard horizon.
_DOUBT_HORIZON = 0.11  # seconds
_DOUBT_MEMORY = 2.1  # seconds: a reach or two
_JUMP_DOUBT = 3.5  # times a jump, which was missed at once and not a horizon later
_QUARTIC_DOUBT = 0.023  # a miss grows with the horizon, its square, and this of its fourth power

# Proof of a smooth source is that forecasts keep coming true while it moves.
_PROVEN = 0.028  # of the moves are missed at half proof; recorded hands miss ten times that
_PROOF_MEMORY = 1.5  # seconds; a hand is smooth for shorter spells too
_PROOF_TIME = 0.46  # seconds in which full proof wipes out doubt and old scores

# A predictor's score fades in seconds plus samples: noise must not pick the winner.
_SCORE_MEMORY = 0.37
_SCORED_SAMPLES = 34.0
_INTERVALS_AVERAGED = 10


def likely_miss(doubt: float, time: float) -> float:
    """Return by how much a forecast that far ahead may miss."""
    horizons = time / _DOUBT_HORIZON
    square = horizons * horizons
    return doubt * (horizons + square * (1 + _QUARTIC_DOUBT * square))


def missed_share(target: Target) -> float:
    """Return the share of the recent moves that forecasts have missed."""
    return target.missed / target.moved if target.moved > 0 else 0.0


def _begin_target(target: Target, time: float, position: float) -> None:
    if target.samples == 0:
        target.least, target.most = position, position
    target.samples, target.time, target.last = 1, time, position
    target.interval, target.slope, target.bend = 0.0, 0.0, 0.0
    target.surprise, target.noise, target.doubt = 0.0, 0.0, 0.0
    target.missed, target.moved, target.proof = 0.0, 0.0, 0.0
    target.jumped_at, target.moved_at = -INFINITY, time
    target.persistence = Persistence(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    begin_bank(target.bank, time, position)


def _share_of_newest(target: Target, step: float, memory: float) -> float:
    """Return a sample's weight in a fading mean, which is a plain mean while there are few."""
    return max(1 - exp(-step / memory), 1.0 / target.samples)


def _jump_in(target: Target, step: float, position: float, top_speed: float) -> float:
    """Return the part of a sample that is a jump, and so says nothing of the velocity."""
    expected = ahead(target.bank.now.blend, step).position
    miss, moved = position - expected, abs(position - target.last)
    stretch = declare(double, max(step / target.interval, 1.0))  # lost samples excuse a miss
    is_sudden = declare(
        bint,
        abs(miss) > _JUMP * stretch**2 * sqrt(target.surprise)
        and abs(miss) > _JUMP_SHARE * moved
        and moved > abs(expected - target.last)
        and target.samples >= _FEWEST_FOR_JUMP
        and target.time + step - target.jumped_at > _LONE_JUMP,
    )
    possible = _IMPOSSIBLE_SPEED * top_speed * max(step, target.interval)
    if is_sudden or moved > possible + _JUMP * sqrt(target.surprise):
        target.jumped_at = target.time + step
        return miss
    target.surprise += _share_of_newest(target, step, _SURPRISE_MEMORY) * (
        miss * miss - target.surprise
    )
    return 0.0


def _measure_noise(target: Target, step: float, moved: float) -> None:
    """Noise bends the samples one way and then the other; a hand keeps to one way for longer."""
    bend = (moved / step - target.slope) * min(step, target.interval)
    zigzag = 0.0
    if bend * target.bend < 0:
        zigzag = min(abs(bend), abs(target.bend), _NOISE_RISE * target.noise + _FAINT_NOISE)
    target.noise += _share_of_newest(target, step, _NOISE_MEMORY) * (zigzag - target.noise)
    target.slope, target.bend = moved / step, bend


def _judge(target: Target, time: float, position: float, horizon: float) -> None:
    """Compare a sample with the forecasts of a horizon ago.

    A hand that stopped short once will again, so misses are remembered for long. But forecasts that
    keep coming true in motion prove a smooth source, and wipe them out.
    """
    then, step = recall(target.bank, time, horizon), time - target.time
    miss = abs(position - ahead(then.blend, time - then.time).position)
    kept = exp(-step / _PROOF_MEMORY)
    target.missed = kept * target.missed + miss
    target.moved = kept * target.moved + abs(position - then.guesses[0].position)
    if target.moved > 0:
        target.proof = 1 / (1 + (missed_share(target) / _PROVEN) ** 2)
    forgotten = step * target.proof / _PROOF_TIME
    memory = _SCORE_MEMORY + _SCORED_SAMPLES * target.interval
    score_bank(target.bank, then[0], time, position, exp(-forgotten - step / memory))
    target.doubt = max(
        target.doubt * exp(-forgotten - step / _DOUBT_MEMORY),
        miss / likely_miss(1.0, max(time - then.time, horizon)),
    )


def take_sample(
    target: Target,
    gains: Gains,
    time: float,
    position: float,
    velocity: float,
    horizon: float,
    lag: float,
    top_speed: float,
) -> None:
    step = time - target.time
    target.least, target.most = min(target.least, position), max(target.most, position)
    if target.samples == 0 or step > _LONGEST_GAP:
        _begin_target(target, time, position)
    elif step == 0:
        target.last = position
    elif step > 0:  # or a newer one has overtaken it
        target.samples += 1
        target.interval += (step - target.interval) / min(target.samples - 1, _INTERVALS_AVERAGED)
        jump = _jump_in(target, step, position, top_speed)
        if jump != 0:
            shift_bank(target.bank, jump)
            target.missed += abs(jump) * horizon / step
        moved = position - jump - target.last
        _measure_noise(target, step, moved)
        _judge(target, time, position, horizon)
        target.doubt = max(target.doubt, _JUMP_DOUBT * abs(jump))
        wildest = _DIVERGED * (target.most - target.least)
        earlier = target.samples - 1
        update_bank(target.bank, gains, earlier, time, position, velocity, horizon, wildest)
        note_move(target.persistence, step, jump, moved, lag)
        note_backlog(target.persistence, position - target.last, top_speed * step)
        if abs(position - target.last) > _STILL * sqrt(target.surprise):
            target.moved_at = time
        target.time, target.last = time, position

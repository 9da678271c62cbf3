"""What is known of one joint's target in; the steering's reference and band for one leg out.

The band is how far the target is sure to go. A hand can stop far more sharply than an arm, so an
arm whose stopping place left the band might run well past it.
"""

from cython import bint, declare, double
from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.online.following.band import Band, Brakes, Outlook
from cython.cimports.mim_ros.online.following.persistence import worth_of_leading
from cython.cimports.mim_ros.online.following.predictors import Guess, ahead
from cython.cimports.mim_ros.online.following.steering import AIM, HIGH, LEEWAY, LOW
from cython.cimports.mim_ros.online.following.target import Target, likely_miss, missed_share
from numpy import float64
from numpy.typing import NDArray

_FADE = 0.02  # seconds in which an overdue stream's forecast halts; in more, the arm passes it
GRACE = 0.25  # seconds overdue before the arm goes back to the last sample; dropouts are shorter
_STILL_TIME = 0.15  # seconds without a move, longer than a 10 Hz source repeats its value

# The forecast.
_ACCELERATION_DOUBT = 41.0  # 1/s²; turns doubt into the acceleration that is half believed
_NOISY = 0.00042  # rad or m of noise, from which on the reference trails by the whole of:
_NOISY_LAG = 0.56  # sample intervals. The newest part of a noisy forecast is the least sure.

# The band.
_LOOKS = 8  # along the forecast, enough to find where it turns round
_LOOK_AHEAD = 0.46  # of the arm's braking time; a polynomial says little beyond that
_DELAYS = 3.0  # of the upper ramps count as braking time; with 2, order 5 lags in noise
_DISCOUNT = 0.32  # times the share by which forecasts miss: a bolder one misses by more
_UNPROVEN_TRAVEL = 0.081  # rad or m are the most that is ever sure of a source without proof
_PROVEN_TRAVEL = 11.0  # more at full proof, which is no bound at all
_NOISE_BEND = 4.0  # times the noise, by which it may hide a bend in the samples
_COASTING = 0.17  # sample intervals for which even a hand that stops short goes on
_HAND_BRAKING = 0.013  # s²/rad, times its speed squared; recorded hands needed about 0.015
_MOST_COASTING = 0.012  # rad or m; the quickest strokes stop the most sharply
_OVERSHOOT = 0.01  # rad or m that are risked beyond what is sure, to stay under 0.02
_NOISE_SLACK = 4.5  # times the noise; in a narrower band, the arm would chase each sample
_SPARSE_SLACK = 4.3  # times more where samples are too sparse to average, which is at:
_SPARSE = 0.095  # seconds apart
_FREEDOM = 0.29  # stopping distances by which a source that has proved smooth widens the band
_PUSH = 0.85  # of the target's travel in a leg moves the near edge on, so goals are never ahead
_LEEWAY = 0.0014  # rad or m that the stopping place may trail the band
_CALM_LEEWAY = 0.3  # the same, half way to the calm end, where it is unlimited

# The aim.
_KEPT_ACCELERATION = 0.82  # of the forecast's counts toward its stopping distance: it is noisy
_AIM_SHARE = 0.6  # of the way to the forecast's stopping place; a hurried arm cannot think again


def _believed(target: Target) -> Guess:
    """Return the forecast without the higher derivatives that its record does not bear out."""
    guess = target.bank.now.blend
    doubt = _ACCELERATION_DOUBT * target.doubt * (1 - target.proof)
    if doubt > 0:
        guess.acceleration *= guess.acceleration**2 / (guess.acceleration**2 + doubt**2)
    guess.jerk *= target.proof
    guess.snap *= target.proof
    return guess


def _braking_time(guess: Guess, brakes: Brakes) -> float:
    ramps = (brakes.acceleration + abs(guess.acceleration)) / brakes.jerk + _DELAYS * brakes.delay
    return ramps + abs(guess.velocity) / brakes.acceleration


def _stopping_distance(guess: Guess, brakes: Brakes) -> float:
    """Return about how far the arm would still go from a state."""
    acceleration = _KEPT_ACCELERATION * guess.acceleration
    ramp = abs(acceleration) / brakes.jerk
    speed = guess.velocity + acceleration * (0.5 * ramp + brakes.delay)
    peak = min(sqrt(abs(speed) * brakes.jerk), brakes.acceleration)
    braking = 0.5 * (abs(speed) / peak + peak / brakes.jerk) if peak > 0 else 0.0
    return ramp * (guess.velocity + acceleration * ramp / 3) + speed * (braking + brakes.delay)


def _borne_out(target: Target, travel: float, time: float) -> float:
    """Return how far the newest samples alone would carry the target, the way that `travel` goes.

    A polynomial that has followed a reach to its end would otherwise set off again.
    """
    if target.interval == 0:
        return 0.0
    side, steps = declare(double, 1.0 if travel > 0 else -1.0), time / target.interval
    bend = declare(double, max(side * target.bend, 0.0) + _NOISE_BEND * target.noise)
    return side * target.slope * time + bend * steps * (steps + 1) / 2


def _sure_travel(target: Target, guess: Guess, time: float, risk: float) -> Band:
    """Return how far from its last sample the target will surely get by then, and `risk` more."""
    band, sure = Band(0.0, 0.0), declare(double)
    speed = declare(double, min(abs(guess.velocity), abs(target.slope)))
    coasting = speed * (_COASTING * target.interval + _HAND_BRAKING * speed)
    coasting = min(coasting, _MOST_COASTING)
    share = 1 - _DISCOUNT * missed_share(target)
    most = _UNPROVEN_TRAVEL + _PROVEN_TRAVEL * target.proof
    for look in range(1, _LOOKS + 1):
        then = time * look / _LOOKS
        travel = ahead(guess, then).position - target.last
        sure = min(share * abs(travel) - likely_miss(target.doubt, then), most)
        sure = max(min(sure, _borne_out(target, travel, then)), coasting) + risk
        band.low, band.high = min(band.low, max(travel, -sure)), max(band.high, min(travel, sure))
    return band


def forecast_leg(
    target: Target,
    brakes: Brakes,
    outlook: Outlook,
    begin: float,
    leg: float,
    rows: NDArray[float64],
    stride: int,
) -> None:
    """Write one joint's rows of a reference, `stride` apart. Places count from its last sample."""
    silence, believed = declare(double, max(begin - target.time, 0.0)), _believed(target)
    age = declare(double, min(silence, outlook.overdue))  # the forecast goes no further
    guess = ahead(believed, age - _NOISY_LAG * target.interval * min(target.noise / _NOISY, 1.0))
    at_end = ahead(guess, leg)
    place = at_end.position - target.last + _stopping_distance(at_end, brakes)

    look = age + leg + _LOOK_AHEAD * _braking_time(guess, brakes)
    risk = declare(double, _OVERSHOOT * max(outlook.boldness, 1.0))
    band = _sure_travel(target, believed, look, risk)
    sparse = declare(double, min(target.interval / _SPARSE, 1.0))
    noise_slack = (_NOISE_SLACK + _SPARSE_SLACK * sparse) * target.noise
    slack = noise_slack + _FREEDOM * target.proof * abs(place)
    band.low, band.high = band.low - slack, band.high + slack
    aim = declare(double, min(max(place, band.low), band.high))
    push = declare(double, _PUSH * min(abs(guess.velocity) * leg, abs(aim)))
    if aim > 0:
        band.low = min(band.low + push, aim)
    else:
        band.high = max(band.high - push, aim)

    lead = declare(double, abs(target.slope) * look)  # none once the samples halt
    haven = declare(double, min(max(aim, -lead), lead))

    # An overdue stream's forecast halts on the haven, where it would have stopped anyway. It may
    # only have lost some samples, so the arm waits there.
    fresh = declare(double, max(1 - (silence - age) / _FADE, 0.0))
    band.low = fresh * band.low + (1 - fresh) * min(haven, 0.0)
    band.high = fresh * band.high + (1 - fresh) * max(haven, 0.0)
    is_live = declare(bint, target.time - target.moved_at <= _STILL_TIME and silence - age < GRACE)

    worth = worth_of_leading(target.persistence, target.noise, target.proof)
    most_trust = declare(double, is_live * min(outlook.boldness, 1.0))
    trust = worth * most_trust
    moving = declare(double, fresh * trust)
    # The reference hangs back until its own stopping place is in the band.
    offset = declare(double, guess.position - target.last - (place - aim))
    rows[0] = target.last + moving * offset + (trust - moving) * haven
    rows[stride], rows[2 * stride] = moving * guess.velocity, moving * guess.acceleration
    rows[3 * stride], rows[4 * stride] = moving * guess.jerk, moving * guess.snap
    rows[AIM * stride] = target.last + (trust - (1 - _AIM_SHARE) * moving) * haven

    # Toward the calm end, the band opens to the range of all samples, and the arm may trail it.
    calm = declare(double, max(1 - outlook.boldness, 0.0) if silence < outlook.abandoned else 0.0)
    unled = (1 - worth) * most_trust * noise_slack  # an arm that is not led still filters noise
    low, high = target.last + trust * band.low - unled, target.last + trust * band.high + unled
    rows[LOW * stride] = low - calm**2 * max(low - target.least, 0.0)
    rows[HIGH * stride] = high + calm**2 * max(target.most - high, 0.0)
    rows[LEEWAY * stride] = is_live * fresh * worth * _LEEWAY + _CALM_LEEWAY * calm / (1 - calm)

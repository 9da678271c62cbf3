"""Derive the follower's time scales from the limits and settings.

Nothing here has a unit of length. A *calm time* is the time constant of the smoothing filter; see
docs/method.md.
"""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits


@dataclass
class FittedConstants:
    """The constants that are fitted. `benchmarks/fit_following.py` fits them again."""

    calm_time: float = 0.037  # seconds, of the filter on samples; it lags by about twice that
    trail_calm_time: float = 0.035  # the same, for `phase`
    chunk_calm_time: float = 0.08  # chunks show the future, so smoothing adds no lag
    lead: float = 0.06  # seconds of forecast beyond the present, for any source
    tolerance: float = 0.7  # of the usual travel: the error at which a forecast is half believed
    haste: float = 1.5  # times the acceleration limit, which an interception counts on
    effort: float = 0.8  # of the acceleration limit, which a time scaling uses
    jolt: float = (
        0.45  # calm times at the acceleration limit: a step in speed that a time scaling may take
    )


FITTED = FittedConstants()

USUAL_SMOOTHNESS = 0.25
_BOLD_CALM = 1.15  # the calm time at smoothness 0, over the usual one: a long forecast is noisier
_FULL_CALM = 4.0  # the same at smoothness 1
_NIMBLENESS = 3.0  # an independent joint is filtered less by this factor
_CALM_PER_INTERVAL = 0.45  # with less, the arm would stop and go between sparse samples
_STEPPING = 0.14  # seconds; values that change more seldom, as from a keyboard, are not forecast
_LONG_RAMP = 0.08  # seconds; a longer one calls for no more calm
_PREVIEW = 4.0  # calm times, beyond which the reference hardly changes the present
_LEAST_PREVIEW = 0.2  # seconds, so that a plan serves until the next sample

# The grid is as coarse as it can be without adding lag, since each span costs time.
_SPACING_PER_CALM = 0.9
_SPANS_TO_STOP = 14  # from full speed
_FINEST_SPACING = 0.02  # seconds; hands and policies do nothing quicker
_COARSE_SPACING = 0.06  # seconds, which only slow ramps or a very long stop exceed
_MOST_SPANS = 36
_LONGEST_CHANGE = 3.0  # seconds in which a derivative may build up; a higher limit goes unused


class Source(Enum):
    SAMPLES = "samples"
    TRAIL = "samples whose trail is to be kept"
    WINDOWS = "chunks that look only a moment ahead"
    CHUNKS = "chunks"


def _reachable(limits: Limits) -> Array:
    """Return how large each derivative can get. A limit may be infinite, or out of reach."""
    sizes = limits.ceilings.copy()
    for k in range(limits.order - 1, 0, -1):
        sizes[k] = np.minimum(sizes[k], _LONGEST_CHANGE * sizes[k + 1])
    for k in range(2, limits.order):
        sizes[k] = np.minimum(sizes[k], np.sqrt(sizes[k - 1] * sizes[k + 1]))
    return sizes


class Tuning:
    """What the `columns` of some limits call for. Samples come every `interval` seconds."""

    def __init__(
        self,
        limits: Limits,
        columns: list[int],
        period: float,
        source: Source,
        interval: float,
        smoothness: float,
        is_independent: bool,
    ) -> None:
        limits = limits.select(columns)
        sizes = _reachable(limits)
        changes = sizes[1:-1] / sizes[2:]  # seconds to build up the velocity, the acceleration, ...
        self.stopping_time = float(changes.sum(axis=0).max())
        # The delay that the higher limits add to a change of acceleration.
        self.ramp = max(float(changes[1:].sum(axis=0).max()), _FINEST_SPACING) / 2
        # By joint: the least velocity, the greatest, and the acceleration.
        self.rates = np.array([*limits.finite_bounds[:, 1], sizes[2]])
        self.haste, self.effort, self.tolerance = FITTED.haste, FITTED.effort, FITTED.tolerance

        usual = self._usual_calm_time(source, interval) / (_NIMBLENESS if is_independent else 1.0)
        marks = 0.0, USUAL_SMOOTHNESS, 1.0
        boldness = _BOLD_CALM if source is Source.SAMPLES else 1.0
        calm_time = usual * float(np.interp(smoothness, marks, (boldness, 1.0, _FULL_CALM)))
        self.jolt = FITTED.jolt * usual
        # A calmer filter needs to see further ahead, so it runs that much later along a chunk.
        self.delay = 2 * max(calm_time - usual, 0.0) if source is Source.CHUNKS else 0.0
        self.preview = max(_PREVIEW * max(calm_time, self.ramp), _LEAST_PREVIEW)

        # The seconds of forecast beyond the present that need no proof, and whether proof adds any.
        self.lead, self.may_earn = 0.0, False
        if source is Source.SAMPLES and not is_independent and interval < _STEPPING:
            if smoothness >= USUAL_SMOOTHNESS:
                self.lead = FITTED.lead * (1 - smoothness) / (1 - USUAL_SMOOTHNESS)
            else:
                self.lead = FITTED.lead * USUAL_SMOOTHNESS / smoothness if smoothness else math.inf
            self.may_earn = 0 < smoothness <= USUAL_SMOOTHNESS

        self.columns, self.period, self.calm_time = columns, period, calm_time
        # A plan has room to follow for the preview, and then to stop from full speed.
        duration = self.preview + self.stopping_time
        self.steps = math.ceil(self._spacing(duration) / period)  # periods between two knots
        spacing = self.steps * period
        self.spans = max(math.ceil(duration / spacing) + 2, 2 * limits.order + 2)
        self.horizon = self.spans * spacing
        self.bounds = np.array([limits.lower, limits.upper, sizes])  # the last for tolerances
        self.bounds[2, 0] = sizes[2] * spacing**2
        self.bounds[:2, 1, limits.locked] = 0.0

    def _usual_calm_time(self, source: Source, interval: float) -> float:
        if source is Source.CHUNKS:
            return FITTED.chunk_calm_time
        if (
            source is Source.TRAIL
        ):  # a time scaling switches its acceleration at once, which ramps cannot
            ramp = min(self.ramp, _LONG_RAMP)
            return max(FITTED.trail_calm_time, ramp, _CALM_PER_INTERVAL * interval)
        return max(FITTED.calm_time, _CALM_PER_INTERVAL * interval)

    def _spacing(self, duration: float) -> float:
        return max(
            _FINEST_SPACING,
            min(_SPACING_PER_CALM * self.calm_time, _COARSE_SPACING),
            min(self.stopping_time / _SPANS_TO_STOP, max(self.ramp / 2, _COARSE_SPACING)),
            duration / (_MOST_SPANS - 3),
        )

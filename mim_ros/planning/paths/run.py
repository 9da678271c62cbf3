"""One run along a curve: timed, averaged, and slowed wherever it leaves the tube."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.curves import Curve, Fit
from mim_ros.planning.paths.smoothing import MAX_SAMPLES, Smoothing
from mim_ros.planning.paths.timing import Slowing, time_curve
from mim_ros.planning.paths.tube import (
    ROUNDING,
    Track,
    Tube,
    across,
    interpolate,
    lengths,
)

ACCELERATION_SHARE = 0.996  # the limits hold at the nodes; this covers the curve between them
_MOST_ROUNDS = 30  # of slowing down; smooth curves need about three, and sharp corners ten
_MOST_REFITS = 10  # after that many the curve stays, and only the pace is lowered
_SLOWING = 0.3, 0.98  # the range of one round's factor
_TUBE_AIM, _LIMIT_AIM = 0.88, 0.96  # under one, or the rounds would only creep toward it
_FIRST_EASING = 0.5, 0.7  # the width and strength of the first round, which overstates the faults
_LEAST_PACE = 0.02  # of the fastest: a cap taken from a rest would keep it one for ever
_PASSING_SHARE = 0.94  # of the radius, so that a sampled motion still shows each point passed
LIMIT_ROUNDING = 1e-9  # of a limit: half the published tolerance


@dataclass(frozen=True)
class Setup:
    """All that decides a run."""

    tube: Tube
    curve: Curve
    smoothing: Smoothing
    limits: Limits
    caps: Array  # on the parameter's rate, at each node
    shares: Array  # of the acceleration limits, at each node
    past: Array  # the parameter at the samples that are fixed; the last is where the run begins
    past_rates: Array
    slowing: Slowing | None = None
    advance: float = 0.0  # seconds by which the first sample is ahead of its time
    may_jump: bool = False  # the past is made up, and so is its rate
    correction: Array = field(default_factory=lambda: np.empty((0, 1)))  # on the first controls


class Run:
    def __init__(self, setup: Setup) -> None:
        self.setup, smoothing = setup, setup.smoothing
        begin = setup.past[-1], setup.past_rates[-1]
        self.timing = time_curve(
            setup.curve,
            setup.limits,
            setup.caps,
            setup.shares,
            begin,
            setup.slowing,
            setup.may_jump,
        )
        self.too_long = not self.timing.times[-1] < MAX_SAMPLES * smoothing.step
        if self.too_long:
            return
        ahead, rates = self.timing.samples(smoothing.step, smoothing.step + setup.advance)
        past, past_rates = setup.past, setup.past_rates
        if setup.may_jump:
            past_rates = np.full(len(past), self.timing.rates[0])
            past = past[-1] + past_rates * (
                setup.advance + smoothing.step * np.arange(1 - len(past), 1)
            )
        rest = max(smoothing.span - 1, len(setup.correction) + smoothing.span - len(ahead))
        self.parameters = np.concatenate([past, ahead, np.full(rest, ahead[-1])])
        self.rates = np.concatenate([past_rates, rates, np.zeros(rest)])
        samples = self._positions(self.parameters)
        if self.parameters[-1] == setup.curve.nodes[-1]:
            samples[-rest - 1 :] = setup.tube.points[-1]
        self.controls = smoothing.controls(samples)
        self.controls[-smoothing.order :] = samples[-1]
        if not (setup.may_jump or past_rates.any()) and past[0] == past[-1]:
            self.controls[: smoothing.order] = samples[0]
        self.controls[: len(setup.correction)] += setup.correction

    @property
    def halts(self) -> bool:
        return self.setup.slowing is not None and self.setup.slowing.halt < math.inf

    def _positions(self, parameters: Array) -> Array:
        """Before its beginning, the curve goes on as a parabola."""
        curve = self.setup.curve
        before = np.minimum(parameters - curve.nodes[0], 0.0)[:, None]
        positions = curve.at(np.maximum(parameters, curve.nodes[0]))
        if before[0] < 0:
            first = curve.nodes[:1]
            positions += before * (curve.at(first, 1) + before * curve.at(first, 2) / 2)
        return positions

    @cached_property
    def means(self) -> Array:
        """The parameter that each knot belongs to."""
        smoothing = self.setup.smoothing
        return np.maximum.accumulate(smoothing.at_knots(smoothing.controls(self.parameters)))

    @cached_property
    def guides(self) -> Array:
        return np.interp(self.means, self.setup.curve.nodes, self.setup.curve.places)

    @cached_property
    def _sag(self) -> float:
        """The most that an arc leaves its chord by."""
        return float(lengths(np.diff(self.controls, 2, axis=0)).max()) / 8

    @cached_property
    def track(self) -> Track:
        smoothing = self.setup.smoothing
        positions = smoothing.at_knots(self.controls)
        times: Array = smoothing.step * np.arange(len(positions), dtype=float)
        return self.setup.tube.track(
            times, positions, self._sag, self.guides, self.setup.curve.reach
        )

    @cached_property
    def passes(self) -> tuple[int, Array, Array]:
        """The first point still ahead, and for each from there, how near it passes and when."""
        tube, reach = self.setup.tube, self.setup.curve.reach
        first = int(
            np.searchsorted(
                tube.along,
                self.guides[0] + reach
                if self.setup.past[0] != self.setup.past[-1] or self.guides[0] > 0
                else 0.0,
            )
        )
        if self.halts or first == len(tube.along):
            return len(tube.along), np.empty(0), np.empty(0)
        distances, samples = tube.passes(self.track, self.guides, first, reach)
        return first, distances + self._sag, samples

    @cached_property
    def distances(self) -> Array:
        """For each arc, the most that it strays or misses a point by."""
        distances, (_, misses, samples) = self.track.distances.copy(), self.passes
        np.maximum.at(distances, samples.astype(int), misses)
        return distances

    @cached_property
    def strays(self) -> Array:
        """The same as shares of what is allowed."""
        strays, (_, misses, samples) = self.distances.copy(), self.passes
        np.maximum.at(strays, samples.astype(int), misses / _PASSING_SHARE)
        return strays / (self.setup.tube.radius + ROUNDING)

    @property
    def in_tube(self) -> bool:
        return bool(self.strays.max() <= 1)

    def limit_use(self, first: int = 2) -> Array:
        """Return each arc's largest share of a limit, from the derivative `first` up."""
        (lower, upper), smoothing = self.setup.limits.finite_bounds, self.setup.smoothing
        use = np.zeros(len(self.controls))
        differences = np.diff(self.controls.T.copy(), first - 1)  # long rows are quicker
        for k in range(first, smoothing.order + 1):
            differences = differences[:, 1:] - differences[:, :-1]
            low, high = smoothing.step**-k / np.array([lower[k], upper[k]])[..., None]
            shares = np.maximum(differences * high, differences * low).max(axis=0)
            np.maximum(use[: len(shares)], shares, out=use[: len(shares)])
        return use

    def cut(self) -> Array:
        """Return, at each node, by how much the averages pulled the motion off the curve."""
        curve = self.setup.curve
        pull, slopes = self.track.positions - self._positions(self.means), curve.at(self.means, 1)
        return interpolate(curve.nodes, self.means, across(pull, slopes))

    def on_nodes(self, factors: Array, width: float) -> Array:
        """Spread a factor per arc over all the nodes that the arc depends on; the least wins."""
        from scipy.ndimage import minimum_filter1d

        span, nodes = self.setup.smoothing.span, self.setup.curve.nodes
        per_sample = np.ones(len(self.parameters))
        per_sample[span // 2 : span // 2 + len(factors)] = factors[: len(per_sample) - span // 2]
        per_sample = minimum_filter1d(per_sample, int(span * width) + 2, mode="nearest")
        result = np.interp(nodes, self.parameters, per_sample)
        nearest = np.searchsorted(nodes, self.parameters)
        for index in (np.maximum(nearest - 1, 0), np.minimum(nearest, len(nodes) - 1)):
            np.minimum.at(result, index, per_sample)
        return result

    def remedy(self, use: Array, aim: float, width: float = 1.0) -> Array:
        """Return a factor per node that would bring each arc's use of something under one."""
        over = use > 1 + LIMIT_ROUNDING
        if not over.any():
            return np.ones(len(self.setup.curve.nodes))
        return self.on_nodes(
            np.where(over, np.clip(aim / np.maximum(use, 1), *_SLOWING), 1.0), width
        )

    def slowed(self, factors: Array) -> Array:
        """Return caps that lower this run's pace by a factor at each node."""
        rates = np.interp(self.setup.curve.nodes, self.timing.nodes, self.timing.rates)
        rates = np.maximum(rates, _LEAST_PACE * self.timing.rates.max())
        return np.where(factors < 1, np.minimum(self.setup.caps, rates * factors), self.setup.caps)


def settle(setup: Setup, fit: Fit | None = None, rounds: int = _MOST_ROUNDS) -> Run | None:
    """Return a run that keeps the tube and the limits. With a `fit`, the curve may move too."""
    for turn in range(rounds):
        run = Run(setup)
        if run.too_long:
            return None
        use = run.limit_use()
        if run.in_tube and use.max() <= 1 + LIMIT_ROUNDING:
            return run
        width, strength = _FIRST_EASING if turn == 0 else (1.0, 1.0)
        setup = replace(setup, shares=setup.shares * run.remedy(use, _LIMIT_AIM, width) ** strength)
        if run.in_tube:
            continue
        factors = run.remedy(run.strays, _TUBE_AIM)
        if turn > 0 or not fit:  # the first curve only guessed its cut
            setup = replace(setup, caps=run.slowed(np.sqrt(factors)))  # a cut goes with its square
        if fit and turn < _MOST_REFITS:
            setup = replace(setup, curve=fit.curve(run.cut(), factors < 1 if turn else None))
    return None

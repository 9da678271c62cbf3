"""A curve in; its parameter at equal steps of time, under velocity and acceleration limits, out."""

import math
from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.compiled import Pacing
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.curves import Curve
from mim_ros.planning.paths.tube import row_maxima

_EDGE_NODES = 0.5 ** np.arange(1, 8)  # of a grid step, at both ends, where the pace changes most
_FASTEST = 1e12  # a squared rate that stands for no limit, where the curve stands still
_SPEED_MARGIN = 0.998  # the limits hold at the nodes; this covers the curve between them


class Timing(NamedTuple):
    nodes: Array
    rates: Array  # of the parameter, at each node
    times: Array

    def samples(self, step: float, first: float) -> tuple[Array, Array]:
        """Return the parameter and its rate from the time `first` on, until it rests."""
        count = max(math.ceil((self.times[-1] - first) / step), 0) + 1
        times = np.minimum(first + step * np.arange(count), self.times[-1])
        index = np.minimum(np.searchsorted(self.times, times, "right"), len(self.times) - 1) - 1
        since, before = times - self.times[index], self.rates[index]
        rates = before + (self.rates[index + 1] - before) * since / np.maximum(
            np.diff(self.times)[index], 1e-300
        )
        parameters = self.nodes[index] + since * (before + rates) / 2
        parameters[-1], rates[-1] = self.nodes[-1], 0.0
        return parameters, rates


class Slowing(NamedTuple):
    """How a run gets down to a lower pace than it has."""

    limits: Limits  # those under which it got that fast
    halt: float = math.inf  # the parameter from which it brakes to rest
    ramp: float = 0.0  # seconds over which the braking builds up
    strength: float = 1.0  # of the hardest braking


def _speed_caps(slopes: Array, limits: Limits) -> Array:
    lower, upper = limits.finite_bounds[:, 1] * _SPEED_MARGIN
    return 1 / np.maximum(row_maxima(np.maximum(slopes / upper, slopes / lower)), _FASTEST**-0.5)


def time_curve(
    curve: Curve,
    limits: Limits,
    caps: Array,
    shares: Array,
    begin: tuple[float, float],
    slowing: Slowing | None = None,
    may_jump: bool = False,
) -> Timing:
    """Run a curve from `begin`, a parameter and its rate.

    At each of the curve's nodes, `caps` bounds the rate, and `shares` is the part of the
    acceleration limits to use. With `may_jump`, a first rate that is too high is lowered.
    """
    (first, rate), end = begin, curve.nodes[-1]
    step = min(curve.nodes[1] - curve.nodes[0], (end - first) / 2)
    if step <= 0:
        return Timing(np.array([end, end]), np.zeros(2), np.zeros(2))
    inner = curve.nodes[(curve.nodes > first + 0.6 * step) & (curve.nodes < end - 0.6 * step)]
    edges = step * _EDGE_NODES
    nodes = np.unique(np.concatenate([[first], first + edges, inner, end - edges, [end]]))
    slopes, bends = curve.at(nodes, 1), curve.at(nodes, 2)
    caps, weight = (
        np.interp(nodes, curve.nodes, caps),
        1 / np.interp(nodes, curve.nodes, shares)[:, None],
    )
    pacing = Pacing(nodes, slopes * weight, bends * weight, *limits.finite_bounds[:, 2])
    ceilings = wishes = pacing.ceilings(np.minimum(caps, _speed_caps(slopes, limits)) ** 2)
    braking, halt = np.ones(len(nodes)), math.inf
    if slowing:
        halt, wishes = slowing.halt, np.where(nodes > slowing.halt, -np.inf, ceilings)
        if slowing.limits is not limits:
            before = pacing.ceilings(np.minimum(caps, _speed_caps(slopes, slowing.limits)) ** 2)
            ceilings = np.maximum(ceilings, before)
        since = nodes - (halt if halt < math.inf else first)
        braking = slowing.strength * np.clip(since / (rate * slowing.ramp + 1e-300), 0, 1)
    entry = min(rate**2, ceilings[0]) if may_jump else rate**2
    squares = pacing.drive(entry, ceilings, wishes, braking)
    for last in np.flatnonzero((squares[1:] <= 0) & (nodes[1:] > halt))[:1] + 1:
        nodes, squares = nodes[: last + 1], squares[: last + 1]
        share = squares[-2] / (squares[-2] - squares[-1]) if squares[-2] > 0 else 0.0
        nodes[-1] = nodes[-2] + share * (nodes[-1] - nodes[-2])
    squares[-1] = 0.0  # if it could not brake in time, the verification will say so
    rates = np.sqrt(np.maximum(squares, 0.0))
    spans = 2 * np.diff(nodes) / np.maximum(rates[1:] + rates[:-1], 1e-30)
    return Timing(nodes, rates, np.append(0.0, np.cumsum(spans)))

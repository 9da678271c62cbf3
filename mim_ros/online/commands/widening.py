"""Widen a command for some of a robot's joints to all of them.

Torque and tool speed couple the joints of a robot, so they are always planned together, in one
joint group. A joint that a goal leaves out goes on to the target of the plain goal or the stream
that it has, and otherwise comes to rest.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.inputs import Array
from mim_ros.planning.paths.request import Points


class Widening:
    """Fills a command's arrays out from its `own` joints to the `others`, at their `places`."""

    def __init__(self, own: Sequence[int], others: Sequence[int], places: dict[int, float]) -> None:
        self.columns = tuple(sorted({*own, *others}))
        self.own = [self.columns.index(column) for column in own]
        self._places = np.array([places.get(column, 0.0) for column in self.columns])

    def _filled(self, values: ArrayLike, fill: Array | float) -> Array:
        wide = np.empty((*np.shape(values)[:-1], len(self.columns)))
        wide[...], wide[..., self.own] = fill, values
        return wide

    def positions(self, values: Array) -> Array:
        return self._filled(values, self._places)

    def rates(self, values: Array) -> Array:
        return self._filled(values, 0.0)

    def state(self, rows: Array) -> Array:
        return np.vstack([self.positions(rows[:1]), self.rates(rows[1:])])

    def points(self, points: Points) -> Points:
        velocities = None if points.velocities is None else self.rates(points.velocities)
        return Points(self.positions(points.positions), points.times, velocities)

"""Stretches of a motion along a path, with their progress, from which whole motions are joined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.paths.arcs import at_rest, played_at, rows_between
from mim_ros.planning.paths.path import FastestTiming


class Part(NamedTuple):
    """A stretch of a motion along a path. Its times count from its own beginning."""

    rows: Sequence[Array]
    times: Array
    s_values: Array  # on the path, at each of those times
    indices: Array  # in the corridor

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def between(self, begin: float, end: float) -> "Part":
        """Return the stretch between two times. It rests after its own end."""
        times = self.times
        if begin == 0 and end == self.duration:
            return self
        inner = slice(np.searchsorted(times, begin, "right"), np.searchsorted(times, end))
        s_values, indices = (
            np.concatenate(
                [(ends := np.interp([begin, end], times, row))[:1], row[inner], ends[1:]]
            )
            for row in (self.s_values, self.indices)
        )
        rows = [rows_between(own, begin, end) for own in self.rows]
        return Part(rows, np.concatenate([[begin], times[inner], [end]]) - begin, s_values, indices)


def playing(fastest: FastestTiming, begin: float, end: float, rate: float) -> Part:
    """Return a fastest timing between two of its times, at a constant rate above 0."""
    whole = Part(fastest.rows, fastest.times, fastest.s_values, fastest.indices)
    part = whole.between(min(begin, end), end)
    if rate == 1:
        return part
    rows = [played_at(own, rate) for own in part.rows]
    return part._replace(rows=rows, times=part.times * (1 / rate))


def resting(position: Array, order: int, s: float, index: float) -> Part:
    return Part(list(at_rest(position, order)), np.zeros(1), np.array([s]), np.array([index]))

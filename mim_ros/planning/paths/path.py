"""A path is geometry alone. Its fastest timing depends on the constraints, and is kept apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mim_ros.core.caching import cached_property
from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join, table_of
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.corridor import ROUNDING
from mim_ros.planning.paths.request import PathRequest
from mim_ros.planning.paths.sections import Section, Timing


@dataclass(frozen=True)
class Path:
    """The curve that the arm follows, in sections that each end at rest.

    Its parameter s is the number of a section plus the share of that section that is done.
    """

    request: PathRequest
    sections: Sequence[Section]
    deviation: float  # a bound on its distance from the request's points
    goal_s: float | None = None  # if the goal comes before the end

    @classmethod
    def of(cls, request: PathRequest, sections: Sequence[Section]) -> "Path":
        used = request.corridor.radius - max(
            min(section.least_clearance for section in sections), 0.0
        )
        return cls(request, sections, request.slack + (used if used > ROUNDING else 0.0))

    def number_at(self, s: float) -> int:
        return min(int(s), len(self.sections) - 1)


class FastestTiming:
    """The fastest motion over the sections of a path from number `first` on.

    `times`, `s_values` and `indices` (in the corridor) are its progress at many times, and `begins`
    are the times at which the sections begin, and then the end.
    """

    def __init__(
        self, path: Path, constraints: Constraints, timings: Sequence[Timing], first: int = 0
    ) -> None:
        self.path, self.constraints, self.timings, self.first = path, constraints, timings, first
        self.begins: Array = np.cumsum([0.0, *(timing.duration for timing in timings)])
        self.duration = float(self.begins[-1])
        self.rows = [
            join([timing.rows[axis] for timing in timings]) for axis in range(constraints.full.axes)
        ]
        placed = zip(timings, self.begins, strict=False)
        self.times: Array = np.concatenate([timing.times + begin for timing, begin in placed])
        self.s_values: Array = np.concatenate([t.shares + i for i, t in enumerate(timings, first)])
        self.indices: Array = np.concatenate([timing.indices for timing in timings])

    @classmethod
    def of(cls, path: Path, constraints: Constraints, first: int = 0) -> "FastestTiming":
        timings = [section.timed(constraints) for section in path.sections[first:]]
        return cls(path, constraints, timings, first)

    @cached_property
    def table(self) -> ArcTable:
        return table_of(self.rows)

    def of_section(self, number: int) -> Timing:
        return self.timings[number - self.first]

    def span_of(self, number: int) -> tuple[float, float]:
        """Return when a section begins and ends."""
        begin, end = self.begins[number - self.first : number - self.first + 2].tolist()
        return begin, end

    def state_at(self, time: float, rate: float) -> Array:
        """Return its state at one of its times, when it is played at a rate."""
        state: Array = self.table.at(time)[:-1]
        return state * rate ** np.arange(len(state))[:, None]

    def time_of(self, s: float) -> float:
        return float(np.interp(s, self.s_values, self.times))

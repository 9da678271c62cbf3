"""A part of a path that is run without a stop."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array


class Start(NamedTuple):
    """How a curve leaves a moving start, in its steps."""

    rigid: int  # over which it has to keep the limits by itself, as no timing can slow it yet
    blended: int  # over which its sketch goes over from the start's timing to the rough timing


@dataclass
class Polyline:
    """Straight segments between two or more points. Each array has an entry per point."""

    points: Array
    indices: Array  # where it is in the corridor, counted in the corridor's points
    clearance: Array  # how far from it the motion may pass
    times: Array | None = None  # when it is due
    entry: Array | None = None  # the moving state in which it is begun, near the first point
    start: Start = Start(0, 0)
    program: Any = None  # as in its request
    along: Array = field(init=False)  # the length from the first point

    def __post_init__(self) -> None:
        self.along = np.append(0.0, np.cumsum(lengths(np.diff(self.points, axis=0))))

    def __len__(self) -> int:
        return len(self.points)

    def part(self, first: int, last: int) -> "Polyline":
        kept = slice(first, last + 1)
        times = None if self.times is None else self.times[kept]
        entry = None if first else self.entry
        return Polyline(
            self.points[kept],
            self.indices[kept],
            self.clearance[kept],
            times,
            entry,
            self.start,
            self.program,
        )

    def split(self, cuts: list[int]) -> list["Polyline"]:
        ends = sorted({0, *cuts, len(self) - 1})
        return [self.part(first, last) for first, last in zip(ends, ends[1:], strict=False)]

    def entry_rates(self) -> Array:
        """Return the entry's derivatives along the polyline, from the length, which is 0, up."""
        if self.entry is None:
            return np.zeros(2)
        ahead = min(
            int(np.searchsorted(self.along, 2 * self.clearance.max(), "right")), len(self) - 1
        )
        chord, speed = self.points[ahead] - self.points[0], np.linalg.norm(self.entry[1])
        # The velocity gives the direction best, if it is not nearly zero and leads on.
        is_clear = self.entry[1] @ chord > 0.5 * speed * np.linalg.norm(chord)
        direction = self.entry[1] if is_clear else chord
        return np.append(0.0, self.entry[1:] @ direction / (np.linalg.norm(direction) + 1e-300))

    @property
    def duration(self) -> float:
        """How long its schedule takes, or 0 if it has none."""
        return 0.0 if self.times is None else float(self.times[-1] - self.times[0])

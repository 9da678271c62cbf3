"""The plan in force: which plan holds from which step on, a little into the past and future."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.plans.plan import Cut, Plan


class Segment(NamedTuple):
    begin: int  # a step
    plan: Plan


class Timeline:
    """It does not change; a takeover makes a new one. The last segment ends at rest."""

    def __init__(self, period: float, segments: list[Segment]) -> None:
        self.period, self.segments = period, segments
        self._begins = [segment.begin for segment in segments]
        last = segments[-1]
        self.rests_at = last.begin * period + last.plan.table.duration

    def segment_at(self, step: float) -> Segment:
        return self.segments[max(bisect_right(self._begins, step) - 1, 0)]

    def switch_after(self, step: int) -> float:
        index = bisect_right(self._begins, step)
        return self._begins[index] if index < len(self._begins) else math.inf

    def cut(self, step: int) -> Cut:
        begin, plan = self.segment_at(step)
        return Cut(plan, (step - begin) * self.period, step * self.period)

    def at(self, time: float) -> Array:
        begin, plan = self.segment_at(time / self.period)
        return plan.table.at(time - begin * self.period)

    def sample(self, times: Array) -> Array:
        indices = np.maximum(np.searchsorted(self._begins, times / self.period, "right") - 1, 0)
        states = np.empty((len(times), *self.at(0.0).shape))
        for index in np.unique(indices):
            begin, plan = self.segments[index]
            states[indices == index] = plan.table.at(times[indices == index] - begin * self.period)
        return states

    def taken_over(self, segment: Segment, oldest: float) -> "Timeline":
        """Return one that goes on with a segment, and reaches back to the step `oldest`."""
        first = max(bisect_right(self._begins, oldest) - 1, 0)
        kept = self.segments[first : bisect_left(self._begins, segment.begin)]
        return Timeline(self.period, [*kept, segment])

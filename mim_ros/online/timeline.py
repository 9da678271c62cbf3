"""The plan in force: which plan holds from which step on, a little into the past and future."""

import math
from typing import NamedTuple

from mim_ros.core.inputs import Array
from mim_ros.online.plans.plan import Cut, Plan

_MEMORY = 0.5  # seconds of the past that are kept, to compare with a controller that lags


class Segment(NamedTuple):
    begin: int  # a step
    plan: Plan


class Timeline:
    """It does not change; a takeover makes a new one. The last segment ends at rest."""

    def __init__(self, period: float, segments: list[Segment]) -> None:
        self.period, self.segments = period, segments
        last = segments[-1]
        self.rests_at = last.begin * period + last.plan.table.duration

    def segment_at(self, step: float) -> Segment:
        for segment in reversed(self.segments):
            if segment.begin <= step:
                return segment
        return self.segments[0]

    def switch_after(self, step: int) -> float:
        return next((begin for begin, _ in self.segments if begin > step), math.inf)

    def cut(self, step: int) -> Cut:
        begin, plan = self.segment_at(step)
        return Cut(plan, (step - begin) * self.period, step * self.period)

    def at(self, time: float) -> Array:
        begin, plan = self.segment_at(time / self.period)
        return plan.table.at(time - begin * self.period)

    def before(self, step: int, now: int) -> list[Segment]:
        """Return the segments that a takeover at a step keeps."""
        oldest = self.segment_at(now - _MEMORY / self.period).begin
        return [segment for segment in self.segments if oldest <= segment.begin < step]

    def taken_over(self, segment: Segment, now: int) -> "Timeline":
        return Timeline(self.period, [*self.before(segment.begin, now), segment])

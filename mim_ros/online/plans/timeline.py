"""The plans in force: which plan each joint follows from which step on, with a short history."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.core.splice import after, join, table_of, up_to
from mim_ros.online.plans.envelope import Envelope
from mim_ros.online.plans.plan import Columns, Plan, SplicePoint


def steps_for(seconds: float, period: float) -> int:
    """Return the fewest steps that last at least so long, exactly as they are sampled."""
    steps = math.ceil(seconds / period)
    return steps + (steps * period < seconds) - ((steps - 1) * period >= seconds)


class Segment:
    """A plan that has passed the gate, for some joints from the step `begin` on."""

    __slots__ = ("begin", "columns", "envelope", "plan", "rests")

    def __init__(
        self, begin: int, columns: Columns, plan: Plan, envelope: Envelope, period: float
    ) -> None:
        self.begin, self.columns, self.plan, self.envelope = begin, columns, plan, envelope
        self.rests = begin + steps_for(plan.table.duration, period)  # the first step at rest

    def delayed(self, steps: int, period: float) -> "Segment":
        return Segment(self.begin + steps, self.columns, self.plan, self.envelope, period)

    def splice_at(self, step: int, period: float) -> SplicePoint:
        return self.plan.splice_at((step - self.begin) * period, step * period, self.envelope)


class Timeline:
    """An immutable list of segments; a takeover makes a new one. Each joint ends at rest.

    A segment holds until a later one in the list begins for its joints. A takeover always replaces
    whole segments, so the segments in force at any step have each joint exactly once.
    """

    def __init__(self, period: float, axes: int, segments: list[Segment], oldest: float) -> None:
        self.period, self.axes, self.segments = period, axes, segments
        self.oldest = oldest  # the step before which nothing is known

    def in_force(self, step: float) -> list[Segment]:
        last = self.segments[-1]
        if last.begin <= step and len(last.columns) == self.axes:
            return [last]
        step, found, covered = max(step, self.oldest), [], set[int]()
        for segment in reversed(self.segments):
            if segment.begin <= step and segment.columns[0] not in covered:
                found.append(segment)
                covered.update(segment.columns)
                if len(covered) == self.axes:
                    break
        return found

    def spans(self, since: float) -> Iterator[tuple[Segment, float]]:
        """Yield the segments that hold after a step, newest first, with the step of their end."""
        since, ends = max(since, self.oldest), [math.inf] * self.axes
        for segment in reversed(self.segments):
            if (end := ends[segment.columns[0]]) > since:
                yield segment, end
            for column in segment.columns:
                ends[column] = segment.begin
            if max(ends) <= since:
                return

    @property
    def rests_at(self) -> float:
        """The time from which every joint rests."""
        last = self.in_force(math.inf)
        return max(one.begin * self.period + one.plan.table.duration for one in last)

    def moves_after(self, time: float) -> bool:
        return self.rests_at > time and any(one.plan.table.duration for one in self.segments)

    def moves_joint(self, column: int, step: int) -> bool:
        """Whether a plan for one joint runs at a step or later."""
        return any(
            column in one.columns and min(one.rests, end) > max(one.begin, step)
            for one, end in self.spans(step)
        )

    def switch_after(self, step: int) -> float:
        soonest = math.inf
        for segment in self.segments:
            if step < segment.begin < soonest:
                soonest = segment.begin
        return soonest

    def behind(self, columns: Columns, step: int) -> list[Segment]:
        """Return the segments that a takeover of some joints at a step would go on from."""
        return [
            segment
            for segment in self.in_force(step)
            if segment.columns == columns or not set(columns).isdisjoint(segment.columns)
        ]

    def splice_at(self, columns: Columns, step: int) -> SplicePoint:
        """Return the instant at which some joints are taken over, whichever plans they are on."""
        for segment in self.in_force(step):
            if segment.columns == columns:
                return segment.splice_at(step, self.period)
        rows, bounds = dict[int, Array](), dict[int, Array]()
        for segment in self.behind(columns, step):
            part = segment.splice_at(step, self.period)
            rows.update(zip(segment.columns, part.rest(), strict=True))
            bounds.update(zip(segment.columns, np.moveaxis(part.bounds, 2, 0), strict=True))
        kept = Envelope(np.stack([bounds[column] for column in columns], axis=2))
        return SplicePoint(
            Plan(table_of([rows[c] for c in columns])), 0.0, step * self.period, kept
        )

    def rows_from(self, step: int) -> list[Array]:
        """Return each joint's motion from a step on, through all of its plans."""
        parts: list[list[Array]] = [[] for _ in range(self.axes)]
        for segment, end in self.spans(step):
            if end > (first := max(step, segment.begin)):
                for axis, column in enumerate(segment.columns):
                    rows = after(
                        segment.plan.table.rows(axis), (first - segment.begin) * self.period
                    )
                    parts[column].append(
                        up_to(rows, (end - first) * self.period) if end < math.inf else rows
                    )
        return [join(own[::-1]) for own in parts]

    def at(self, time: float) -> Array:
        parts = self.in_force(time / self.period)
        states = [part.plan.table.at(time - part.begin * self.period) for part in parts]
        return states[0] if len(parts) == 1 else side_by_side(parts, states)

    def sample(self, times: Array) -> Array:
        steps = np.maximum(times / self.period, self.oldest)
        states = np.empty((len(times), self.segments[0].plan.table.order + 1, self.axes))
        for segment, end in self.spans(float(steps.min())):
            if len(within := np.flatnonzero((steps >= segment.begin) & (steps < end))):
                own = segment.plan.table.at(times[within] - segment.begin * self.period)
                states[within[:, None], :, segment.columns] = own.swapaxes(1, 2)
        return states

    def taken_over(self, segments: Sequence[Segment], oldest: float) -> "Timeline":
        """Return one that goes on with some segments, and reaches back to the step `oldest`.

        Whatever their joints were to do from the first one's beginning on is dropped.
        """
        oldest, begin = max(oldest, self.oldest), segments[0].begin
        if begin <= oldest and len(segments[0].columns) == self.axes:
            return Timeline(self.period, self.axes, list(segments), oldest)
        taken = {column for segment in segments for column in segment.columns}
        first = self.in_force(oldest)
        kept = [
            one
            for one in self.segments
            if (one.begin > oldest or one in first)
            and (one.begin < begin or one.columns[0] not in taken)
        ]
        return Timeline(self.period, self.axes, [*kept, *segments], oldest)


def side_by_side(segments: Sequence[Segment], states: Sequence[Array]) -> Array:
    """Return one state of all joints from the states of the segments in force."""
    whole = np.empty((len(states[0]), sum(len(segment.columns) for segment in segments)))
    for segment, state in zip(segments, states, strict=True):
        whole[:, segment.columns] = state
    return whole

"""A motion of some joints that ends at rest, with what is needed to interrupt it at any time."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import after, join, side_by_side, table_of, up_to
from mim_ros.online.plans.envelope import Envelope
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import FULL, Derating
from mim_ros.planning.paths.motion import PathMotion

Columns = tuple[int, ...]  # of some joints, among all of the generator's


class PromisedPath(NamedTuple):
    """Where a plan promises to go: near the segments between some points, past each in turn."""

    points: Array
    radius: float  # around the segments
    passing: float  # around each point


class Progress(NamedTuple):
    """How far along its promised path a plan has come, as the gate found it."""

    step: float  # seconds between the rows
    passed: NDArray[np.intc]  # the earliest segment that it can be on, and the next point to pass

    def at(self, time: float) -> tuple[int, int]:
        last = len(self.passed) - 1
        index = min(int(time / self.step), last) if self.step else last
        return int(self.passed[index, 0]), int(self.passed[min(index + 1, last), 1])


@dataclass(eq=False, slots=True)
class Plan:
    """A motion for one command. Its times are seconds from its own beginning."""

    table: ArcTable
    arrival: float = math.inf  # when the goal is reached; the table goes on until rest
    synchronization: str = ""
    deviation: float = math.nan  # from the straight segments, which a stream does not have
    remark: str = ""  # for the ACCEPTED status: why it differs from what was asked
    number: int = 0  # of the command whose path it is on
    is_stop: bool = False
    expires: float = math.inf  # when its command is to be planned again
    planning_time: float = 0.0  # only ever reported
    # The lowered limits from which a stream's next plan starts, under a robot.
    derating: Derating = FULL
    destination: Array | None = None  # where a followed target rests; the table only stops near it

    # Resuming a path needs its progress along the curve, and not only the joint state.
    path: PathMotion | None = None
    promised: PromisedPath | None = None
    # A free motion becomes a path only if a time scale calls for one, and then needs these two
    # fields.
    made_under: Constraints | None = None
    due: float = 0.0  # the earliest time to arrive, at full speed
    progress: Progress | None = None  # written by the gate alone
    passing_times: Mapping[Hashable, float] | None = None  # of a queue's moves, by their numbers

    # A plan can be made of others, which an interruption then goes on from: first `lead_in` for
    # `lead_time`, and then `sequel`. Or `main` for some of its joints, beside independent ones.
    lead_in: "SplicePoint | None" = None
    lead_time: float = 0.0
    sequel: "Plan | None" = None
    main: "tuple[list[int], Plan] | None" = None

    _switches: Array | None = None

    @property
    def switches(self) -> Array:
        """The times at which any joint's control changes, and the end."""
        if self._switches is None:
            rows = (self.table.rows(axis)[:, 0] for axis in range(self.table.axes))
            self._switches = np.unique(np.concatenate(list(rows)))
        return self._switches

    @property
    def own_part(self) -> "Plan":
        """What an engine made for the command, less any lead-in and independent joints."""
        inner = self.sequel or (self.main[1] if self.main else None)
        return inner.own_part if inner else self

    def splice_at(self, elapsed: float, now: float, envelope: Envelope) -> "SplicePoint":
        """Return an instant of this plan, on the part of it that runs then."""
        if self.lead_in is None:
            return SplicePoint(self, elapsed, now, envelope)
        if self.sequel and elapsed >= self.lead_time:
            return self.sequel.splice_at(elapsed - self.lead_time, now, envelope)
        return SplicePoint(self.lead_in.plan, self.lead_in.elapsed + elapsed, now, envelope)


class SplicePoint(NamedTuple):
    """The instant of a plan at which another takes over."""

    plan: Plan
    elapsed: float
    now: float  # the generator's time then
    envelope: Envelope  # of the plan in force

    @property
    def state(self) -> Array:
        return self.plan.table.at(self.elapsed)[:-1]

    @property
    def is_moving(self) -> bool:
        return bool(self.state[1:].any())

    @property
    def left(self) -> float:
        return max(self.plan.table.duration - self.elapsed, 0.0)

    @property
    def bounds(self) -> Array:
        """(lower, upper) that the plan in force keeps from here on."""
        return self.envelope.at(self.now)

    @property
    def is_on_path(self) -> bool:
        """Whether it has promised to keep to a path or a line, and has yet to arrive."""
        if self.plan.main:
            return self.select(self.plan.main[0]).is_on_path
        return self.plan.promised is not None and self.elapsed < self.plan.arrival

    def later(self, seconds: float) -> "SplicePoint":
        return SplicePoint(self.plan, self.elapsed + seconds, self.now + seconds, self.envelope)

    def rest(self) -> list[Array]:
        table = self.plan.table
        return [after(table.rows(axis), self.elapsed) for axis in range(table.axes)]

    def select(self, axes: list[int]) -> "SplicePoint":
        """Return the same instant for some of the joints."""
        plan, envelope = self.plan, self.envelope.select(axes)
        if plan.main and plan.main[0] == axes:
            return plan.main[1].splice_at(self.elapsed, self.now, envelope)
        table = table_of([after(plan.table.rows(axis), self.elapsed) for axis in axes])
        return SplicePoint(Plan(table), 0.0, self.now, envelope)

    def going_on(self) -> Plan:
        """Return the rest of the plan in force, as a plan of its own."""
        return Plan(table_of(self.rest()), lead_in=self)

    def then(self, seconds: float, plan: Plan) -> Plan:
        """Return the old plan for that many more seconds, and then the new one."""
        if seconds == 0:
            return plan
        rows = [
            join([up_to(old, seconds), plan.table.rows(i)]) for i, old in enumerate(self.rest())
        ]
        whole = replace(
            plan,
            path=None,
            promised=None,
            progress=None,
            main=None,
            made_under=None,
            _switches=None,
        )
        whole.table, whole.lead_in, whole.lead_time = table_of(rows), self, seconds
        whole.sequel, whole.arrival, whole.expires = (
            plan,
            plan.arrival + seconds,
            plan.expires + seconds,
        )
        return whole


def together(main: Plan, axes: list[int], others: dict[int, Plan]) -> Plan:
    """Return one plan from the `main` one, for some axes, and those of independent joints."""
    parts = [(main.table, axes), *((plan.table, [axis]) for axis, plan in others.items())]
    return Plan(
        side_by_side(parts),
        max(plan.arrival for plan in (main, *others.values())),
        main.synchronization,
        main.deviation,
        main.remark,
        main.number,
        main.is_stop,
        main.expires,
        main=(axes, main),
    )

"""A verified motion that ends at rest, with what is needed to go on from any time on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import after, cut, join, table_of
from mim_ros.online.goal import Goal
from mim_ros.planning.paths.motion import PathTrajectory


@dataclass
class Plan:
    table: ArcTable
    arrival: float = math.inf  # when the goal is reached; the table goes on until rest
    synchronization: str = ""
    deviation: float = math.nan  # from the straight segments, which a stream does not have
    goal: Goal | None = None
    is_stop: bool = False
    expires: float = math.inf  # when its goal is to be planned again
    bounds: Any = None  # (lower, upper) that it keeps: the limits, widened by a recovery
    is_verified: bool = False  # by what made it
    planning_time: float = 0.0  # only ever reported
    destination: Array | None = None  # where a followed target rests; the table only stops near it
    # A path is gone on with from more than its state.
    own_begin: float = 0.0  # where it begins; the table may lead in to it
    path: PathTrajectory | None = None
    path_columns: Sequence[int] = ()

    @cached_property
    def switches(self) -> Array:
        """The times at which any joint's control changes, and the end."""
        rows = (self.table.rows(axis)[:, 0] for axis in range(self.table.axes))
        return np.unique(np.concatenate(list(rows)))

    def behind(self, lead_in: list[Array], seconds: float) -> "Plan":
        """Return this plan after each axis's rows, which last that many seconds."""
        rows = [join([first, self.table.rows(axis)]) for axis, first in enumerate(lead_in)]
        return replace(
            self,
            table=table_of(rows),
            arrival=self.arrival + seconds,
            expires=self.expires + seconds,
            own_begin=self.own_begin + seconds,
        )


class Cut(NamedTuple):
    """The instant of a plan at which another takes over."""

    plan: Plan
    elapsed: float
    now: float  # the generator's time then

    @property
    def state(self) -> Array:
        return self.plan.table.at(self.elapsed)[:-1]

    @property
    def left(self) -> float:
        return max(self.plan.table.duration - self.elapsed, 0.0)

    def later(self, seconds: float) -> "Cut":
        return Cut(self.plan, self.elapsed + seconds, self.now + seconds)

    def rest(self) -> list[Array]:
        table = self.plan.table
        return [after(table.rows(axis), self.elapsed) for axis in range(table.axes)]

    def then(self, seconds: float, plan: Plan) -> Plan:
        """Return the old plan for that many more seconds, and then the new one."""
        if seconds == 0:
            return plan
        return plan.behind([cut(rows, seconds) for rows in self.rest()], seconds)

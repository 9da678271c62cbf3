"""The limits that a plan keeps, and how it may come back inside after they were lowered."""

import math
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.online.compiled import last_excess
from mim_ros.planning.limits import Limits

# A plan gets this long to come back under a lower limit. Braking along a curve takes up to twice
# as long as a free stop, and reacts a little late.
_STOPPING_TIMES, _REACTION_TIME = 2.0, 0.1


class Envelope(NamedTuple):
    """The limits that one plan keeps over time.

    Bounds are (lower or upper, derivative, joint), and times on the generator's clock.
    """

    bounds: Array
    wider: Array | None = None  # the bounds that hold until the plan is back inside `bounds`
    inside_from: float = -math.inf
    deadline: float = -math.inf  # for coming back; a later plan under the same limits inherits it

    def at(self, time: float) -> Array:
        return self.wider if self.wider is not None and time < self.inside_from else self.bounds

    def select(self, axes: list[int]) -> "Envelope":
        wider = None if self.wider is None else self.wider.take(axes, axis=2)
        return self._replace(bounds=self.bounds.take(axes, axis=2), wider=wider)


def longest_stop(limits: Limits, state: Array) -> float:
    if not state[1:].any():
        return 0.0
    return _REACTION_TIME + _STOPPING_TIMES * limits.rough_stopping_time(state)


def envelope_of(
    table: ArcTable, limits: Limits, strict: Envelope, before: Envelope, now: float, is_stop: bool
) -> Envelope:
    """Return the bounds that a plan from `now` on keeps, or raise an error that names the
    excess.

    `strict` holds the bounds of `limits`. The plan may be outside them only as far as the plan
    before it was allowed to be, and only for as long as it takes to come back.
    """
    if (excess := last_excess(table, strict.bounds)) is None:
        return strict
    wider = limits.widened_by(before.at(now))
    wider[:, 0] = strict.bounds[:, 0]
    deadline = now + longest_stop(limits, table.at(0.0)[:-1])
    if now < before.inside_from and np.array_equal(before.bounds, strict.bounds) and not is_stop:
        deadline = min(deadline, before.deadline)
    if now + excess[0] <= deadline:
        if (beyond := last_excess(table, wider)) is None:
            return Envelope(strict.bounds, wider, now + excess[0], deadline)
        excess = beyond
    _, derivative, axis, value = excess
    raise NoPlanFoundError(
        f"{limits.names[axis]}: the {DERIVATIVES[derivative]} would reach {value:.9g}, past its "
        f"limits {strict.bounds[:, derivative, axis].tolist()}"
    )

"""The planners that one set of limits and one speed override call for."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.plans.plan import Cut
from mim_ros.planning.limits import Limits
from mim_ros.planning.planner import Planner

_MOST_KEPT = 256  # planners for some of the joints; a sender has a few such groups


class Planners:
    """Threads may share them."""

    def __init__(self, limits: Limits, override: float, effort: str) -> None:
        self.full, self.override, self.effort = limits, override, effort
        self.limits = limits.slowed(override) if 0 < override < 1 else limits
        self.all = Planner(self.limits, effort=effort)
        self.bounds = np.array([limits.lower, limits.upper])
        self._parts: dict[tuple[int, ...], Planner] = {tuple(range(limits.axes)): self.all}

    @cached_property
    def unwalled(self) -> Planner:
        """For each joint on its own, with no position limits."""
        lower, upper = self.limits.lower.copy(), self.limits.upper.copy()
        lower[0], upper[0] = -np.inf, np.inf
        return Planner(
            Limits.from_bounds(lower, upper, self.limits.names), "none", effort=self.effort
        )

    @cached_property
    def braking(self) -> Planner:
        """With no override, as a stop need not first get down to a lower speed."""
        return Planner(self.full, effort=self.effort)

    def part(self, axes: Sequence[int]) -> Planner:
        if len(self._parts) > _MOST_KEPT:
            self._parts.clear()
        if (planner := self._parts.get(tuple(axes))) is None:
            planner = Planner(self.limits.select(axes), effort=self.effort)
            self._parts[tuple(axes)] = planner
        return planner

    def resting_places(self, state: Array) -> Array:
        places = state[0]
        if state[1:].any():
            stop = self.unwalled.plan_velocity(state, np.zeros((1, self.limits.axes)))
            places = stop.at(stop.duration)[0]
        inside = np.clip(places, self.limits.lower[0], self.limits.upper[0])
        return np.where(self.limits.locked, places, inside)

    def target_of(self, target: Array, cut: Cut) -> Array:
        """Return an intent's target with a place for every joint, and slowed by the override."""
        if math.isnan(sum(target[0].tolist())):
            target, free = target.copy(), np.isnan(target[0])
            target[0, free] = self.resting_places(cut.state)[free]
        if self.override < 1:
            target = target * self.override ** np.arange(len(target))[:, None]
        return target

    def others(self, columns: Sequence[int]) -> list[int]:
        return [axis for axis in range(self.limits.axes) if axis not in columns]

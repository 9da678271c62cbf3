"""All that a motion must keep: joint limits, a robot's limits, a box for its tool, and a speed."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from mim_ros.core.caching import cached_property
from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.robot.demand import demand_of
from mim_ros.robot.robot import Robot

Made = TypeVar("Made")

_HEADROOM = 1.0, 1.0, 0.99, 0.85, 0.8, 0.75  # the share of each derivative's limits that is used
_MOST_KEPT = 256  # variants and planners; a sender uses a few groups of joints


class NoTimeError(NoPlanFoundError):
    """Planning would take longer than its caller can wait."""


@lru_cache(_MOST_KEPT)  # most changes of the constraints leave the limits as they are
def _planner(
    limits: Limits, synchronization: str, effort: str, budget: float | None
) -> StatePlanner:
    return StatePlanner(limits, synchronization, effort=effort, budget=budget)


@lru_cache(_MOST_KEPT)
def _selected(limits: Limits, axes: tuple[int, ...]) -> Limits:
    return limits.select(list(axes))


def fitted_robot(robot: Robot, limits: Limits) -> Robot:
    """Return a robot with a column for each axis of some limits."""
    if not isinstance(robot, Robot):
        raise InvalidInputError(f"robot must be a Robot, and not a {type(robot).__name__}")
    if robot.limits_torque and limits.order == 1:
        raise InvalidInputError(
            "torque limits need an acceleration limit; add one, or set max_torque to infinity"
        )
    return robot.for_axes(limits.names)


@dataclass(frozen=True, eq=False)
class Constraints:
    """A value that never changes, so each motion can keep the one that it was planned under.

    Threads may share it: what is made on first use is the same whoever makes it.
    """

    full: Limits  # as they were set, before the override
    robot: Robot | None = None  # with a column for each axis
    override: float = 1.0  # of the velocity limits
    time_scale: float = 1.0
    box: Array | None = None  # (least, most) of the tool's x, y and z
    effort: str = "complete"  # of the searches for a motion, as in `Planner`
    budget: float | None = None
    patience: float = math.inf  # seconds for which the caller can wait for a motion
    revision: int = 0  # counts a generator's changes of its limits, robot and box
    _made: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def limits(self) -> Limits:
        """The joint limits under the override. A pause has the full ones, to brake with."""
        return self.full.slowed(self.override) if 0 < self.override < 1 else self.full

    @cached_property
    def bounds(self) -> Array:
        """Those limits as (lower or upper, derivative, axis)."""
        return np.array([self.limits.lower, self.limits.upper])

    @cached_property
    def is_paused(self) -> bool:
        return self.override == 0 or self.time_scale == 0

    def _once(self, key: Hashable, make: Callable[[], Made]) -> Made:
        if (made := self._made.get(key)) is None:
            if len(self._made) > _MOST_KEPT:
                self._made.clear()
            made = self._made[key] = make()
        return made

    # Other constraints from these.

    def changed(self, **changes: Any) -> "Constraints":
        return replace(self, **changes)

    def within(self, bounds: Array) -> "Constraints":
        """Return these with other (lower, upper) as their limits, at full speed."""
        limits = Limits.from_bounds(bounds[0], bounds[1], self.full.names)
        return self.changed(full=limits, override=1.0)

    def select(
        self, axes: Sequence[int], effort: str | None = None, patience: float | None = None
    ) -> "Constraints":
        """Return those of some axes. They are all of the robot's joints, or none of them."""

        def make() -> Constraints:
            limits, robot = _selected(self.full, tuple(axes)), self.robot
            is_driven = robot is not None and robot.is_driven[list(axes)].any()
            if robot and limits is not self.full:
                robot = robot.for_axes(limits.names) if is_driven else None
            box = self.box if is_driven else None
            search = {
                "effort": effort or self.effort,
                "patience": self.patience if patience is None else patience,
            }
            return self.changed(full=limits, robot=robot, box=box, **search)

        return self._once((tuple(axes), effort, patience), make)

    @cached_property
    def without_override(self) -> "Constraints":
        return self if self.override == 1 else self.changed(override=1.0)

    @cached_property
    def with_headroom(self) -> "Constraints":
        """For a motion through exact points. With none, it could hardly brake on its own way."""
        return self.within(self.bounds * np.array(_HEADROOM[: self.limits.order + 1])[:, None])

    @cached_property
    def paused(self) -> "Constraints":
        return self.changed(override=0.0, time_scale=1.0)

    @cached_property
    def for_streams(self) -> "Constraints":
        """A stream has no schedule to stretch, so a time scale only lowers its speed."""
        if self.time_scale == 1:
            return self
        return self.changed(override=self.override * self.time_scale, time_scale=1.0)

    def derated(self, shares: Hashable, lower: Callable[[], Limits]) -> "Constraints":
        """Return constraints that know no robot, and have lower limits for its joints instead."""
        return self._once(shares, lambda: self.changed(full=lower(), robot=None, override=1.0))

    @cached_property
    def without_positions(self) -> "Constraints":
        return self.changed(full=self.full.without_positions())

    def planner(self, synchronization: str = "time") -> StatePlanner:
        """Return a planner for the joint limits alone."""
        return _planner(self.limits, synchronization, self.effort, self.budget)

    def spend(self, seconds: float) -> None:
        """Announce planning that takes about so long. It is refused if the caller cannot wait."""
        if seconds > self.patience:
            raise NoTimeError("there is no time to plan it now")

    # Comparisons.

    def allows_the_same_speeds_as(self, other: "Constraints") -> bool:
        """Whether a path has the same fastest timing under both."""
        return self.robot is other.robot and self.limits.is_same_as(other.limits)

    def has_tighter_limits_than(self, other: "Constraints") -> bool:
        ours, theirs = self.full, other.full
        if ours is theirs:
            return False
        return bool((ours.lower > theirs.lower).any() or (ours.upper < theirs.upper).any())

    def has_stricter_robot_than(self, other: "Constraints") -> bool:
        return bool(self.robot and other.robot and self.robot.is_stricter_than(other.robot))

    def has_tighter_box_than(self, other: "Constraints") -> bool:
        if self.box is None or other.box is None:
            return self.box is not None
        return bool((self.box[0] > other.box[0]).any() or (self.box[1] < other.box[1]).any())

    def is_stricter_than(self, other: "Constraints") -> bool:
        """Whether a motion that was planned under the others could break these."""
        return not other.is_paused and (
            self.override < other.override
            or self.time_scale < other.time_scale
            or self.has_tighter_limits_than(other)
            or self.has_stricter_robot_than(other)
            or self.has_tighter_box_than(other)
        )

    # What they ask of a motion.

    def bounds_from(self, state: Array, allowed: Array | None = None) -> Array:
        """Return (lower, upper) for a motion that takes over in a state.

        It may go on using the `allowed` bounds of the motion before it, while it comes back under
        limits that were lowered. Beyond a position limit, it may not go further out.
        """
        bounds = self.limits.widened_to(state)
        if allowed is not None and allowed is not self.bounds:
            bounds[0, 1:] = np.minimum(bounds[0, 1:], allowed[0, 1:])
            bounds[1, 1:] = np.maximum(bounds[1, 1:], allowed[1, 1:])
        return bounds

    def least_bounds_from(self, state: Array, allowed: Array | None) -> Array:
        """Like `bounds_from`, but no wider than the limits where the state is inside those."""
        bounds, strict = self.bounds_from(state, allowed), self.bounds
        for first in (2, 1):
            if np.array_equal(state[first:], state[first:].clip(*strict[:, first:-1])):
                bounds[:, first:] = strict[:, first:]
        return bounds

    def along(self, shapes: Array) -> Array:
        """Return the robot's torque limits as terms of a timing s(t), given a path's `shapes`.

        Those are q, dq/ds and d²q/ds² as (place, derivative, axis). The torque is
        g(s) + a(s) s'' + b(s) s'², and the result is (g, a, b) as shares of the limits, each with
        a row per place and a column per joint that has a limit.
        """
        count, robot = len(shapes), self.robot
        if not (robot and robot.limits_torque):
            return np.zeros((3, count, 0))
        three = np.zeros((3, 3, count, shapes.shape[2]))
        three[0], three[2, 1] = shapes[:, 0], shapes[:, 1]
        three[1:, 2] = shapes[:, 1:3].swapaxes(0, 1)
        uses = (robot.torques_of(three) / robot.max_torque)[:, np.isfinite(robot.max_torque)]
        terms: Array = uses.reshape(3, count, -1)
        terms[1:] -= terms[0]
        return terms

    def excess(self, motion: ArcTable, allowed: Array | None = None) -> PlanningError | None:
        """Return which joint limit a motion passes, given what the one before it was `allowed`."""
        for derivative, axis in motion.excesses(self.bounds_from(motion.at(0.0)[:1], allowed)):
            return NoPlanFoundError(
                f"{self.full.names[axis]}: the {DERIVATIVES[derivative]} would pass its limits "
                f"{self.bounds[:, derivative, axis].tolist()}"
            )
        return None

    def violation(self, motion: ArcTable, allowed: Array | None = None) -> PlanningError | None:
        """The same for the robot's limits too."""
        if (excess := self.excess(motion, allowed)) or not (self.robot and self.robot.has_limits):
            return excess
        return None if (demand := demand_of(motion, self.robot)).is_kept else demand.excess()

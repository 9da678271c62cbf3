"""The limits and the speed in force. A change makes new rules, so a plan can keep its own."""

from mim_ros.core.errors import InvalidInputError
from mim_ros.online.plans.planners import Planners
from mim_ros.online.requests import Columns, Request, StreamRequest
from mim_ros.planning.limits import Limits

_SLOWEST = 1e-3  # of full speed; any lower would make plans of days
_MOST_KEPT = 256  # planners for groups of joints; a sender has a few such groups
_SMALLEST_RAISE = 1.01  # a slider's jitter is smaller, and must not plan a motion over and over


def checked_speed(share: float, what: str) -> float:
    if not 0 <= share <= 1:
        raise InvalidInputError(f"{what} is {share}; it must be from 0 to 1")
    return max(float(share), _SLOWEST) if share > 0 else 0.0


def is_tighter(limits: Limits, other: Limits) -> bool:
    """Whether any one of some limits is tighter than its counterpart."""
    if limits is other:
        return False
    return bool((limits.lower > other.lower).any() or (limits.upper < other.upper).any())


class Rules:
    """`revision` counts the changes of the limits. Threads may share the planners."""

    def __init__(
        self, limits: Limits, revision: int = 0, override: float = 1.0, time_scale: float = 1.0
    ) -> None:
        self.limits, self.revision = limits, revision
        self.override, self.time_scale = override, time_scale
        self.is_paused = override == 0 or time_scale == 0
        self._planners: dict[tuple[Columns, bool, str], Planners] = {}

    def at_speed(self, override: float, time_scale: float) -> "Rules":
        return Rules(self.limits, self.revision, override, time_scale)

    def with_limits(self, limits: Limits) -> "Rules":
        if (limits.order, limits.axes) != (self.limits.order, self.limits.axes):
            raise InvalidInputError("the order and the joints cannot change while running")
        if set(limits.names) == set(names := self.limits.names):
            limits = limits.select([limits.names.index(name) for name in names])
        limits = Limits.from_bounds(limits.lower, limits.upper, names)
        return Rules(limits, self.revision + 1, self.override, self.time_scale)

    def planners(self, request: Request, effort: str) -> Planners:
        is_stream = isinstance(request, StreamRequest)
        key = request.columns, is_stream, effort
        if (planners := self._planners.get(key)) is None:
            if len(self._planners) > _MOST_KEPT:
                self._planners.clear()
            # A stream has no schedule to stretch, so a time scale only lowers its speed.
            speed = self.override, self.time_scale
            speed = (speed[0] * speed[1], 1.0) if is_stream else speed
            planners = Planners(self.limits.select(request.columns), *speed, effort)
            self._planners[key] = planners
        return planners

    def is_stricter_than(self, other: "Rules") -> bool:
        """Whether a motion that was planned under the other rules could break these."""
        if other.is_paused:
            return False
        if self.override < other.override or self.time_scale < other.time_scale:
            return True
        return is_tighter(self.limits, other.limits)

    def has_other_limits(self, other: "Rules", columns: Columns) -> bool:
        ours, theirs = self.limits, other.limits
        if ours is theirs:
            return False
        differ = (ours.lower != theirs.lower) | (ours.upper != theirs.upper)
        return bool(differ[:, columns].any())

    def calls_for_new_plan(self, other: "Rules", columns: Columns) -> bool:
        """Whether a motion that was planned under the other rules is to be planned again."""
        if self.has_other_limits(other, columns) or self.is_paused != other.is_paused:
            return True
        speeds = (self.override, other.override), (self.time_scale, other.time_scale)
        return not self.is_paused and any(
            new < old or new > _SMALLEST_RAISE * old or old < new == 1 for new, old in speeds
        )

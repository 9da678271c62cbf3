"""The limits of several axes."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES, Array, as_numbers, checked_bounds, unnamed

MAX_AXES = 1000
_NO_LIMIT = 1e12  # stands in for an infinite one, where a finite number is needed
KEYWORDS = tuple(f"{side}_{name}" for name in DERIVATIVES[:6] for side in ("min", "max"))


class Limits:
    """Bounds on position and its derivatives, with a value per axis, in any consistent units.

    The units below are those of a revolute joint; a prismatic joint has m in place of rad. Each
    bound is one number for all axes, or a list with one for each. The highest derivative given sets
    the order, and its bounds must be finite; the others may be infinite or left out. A missing
    `min_` mirrors its `max_`, except for position.

    A zero limit, or equal position limits, locks an axis. A velocity limit of zero on one side
    makes it one-way.

    Args:
        min_position, max_position: In rad.
        min_velocity, max_velocity: In rad/s. As the highest limit, it gives order 1.
        min_acceleration, max_acceleration: In rad/s^2; order 2.
        min_jerk, max_jerk: In rad/s^3; order 3.
        min_snap, max_snap: In rad/s^4; order 4.
        min_crackle, max_crackle: In rad/s^5; order 5.
        names: The axes' names, for goals and error messages. By default "axis 0", "axis 1" and so
            on.

    Attributes:
        lower, upper: Read-only arrays with a row per derivative and a column per axis.
        order: The highest limited derivative, from 1 to 5.
        axes: The number of axes, from 1 to 1,000.
        locked, one_way: A boolean for each axis.

    Raises:
        InvalidInputError: A keyword is unknown, no derivative is limited, the lengths differ, or
            bounds are NaN or inverted.
    """

    def __init__(self, *, names: Sequence[str] | None = None, **bounds: ArrayLike | None) -> None:
        for keyword in bounds:
            if keyword not in KEYWORDS:
                raise InvalidInputError(f"unknown limit {keyword!r}; use {', '.join(KEYWORDS)}")
        given = {key: as_numbers(value, key) for key, value in bounds.items() if value is not None}
        order = max((KEYWORDS.index(key) // 2 for key in given), default=0)
        if order == 0:
            raise InvalidInputError("limits need at least max_velocity")
        lengths = [len(row) for row in given.values() if row.ndim]
        axes = len(names) if names is not None else lengths[0] if lengths else 1
        if not 0 < axes <= MAX_AXES:
            raise InvalidInputError(f"there are {axes} axes; 1 to {MAX_AXES} are supported")
        lower, upper = np.full((order + 1, axes), -np.inf), np.full((order + 1, axes), np.inf)
        for key, row in given.items():
            if row.shape not in ((), (axes,)):
                raise InvalidInputError(f"{key} has {row.size} values for {axes} axes")
            derivative = KEYWORDS.index(key) // 2
            (upper if key.startswith("max") else lower)[derivative] = row
            if derivative and key.replace("max", "min") not in given:
                lower[derivative] = -row
        self.names = tuple(names) if names is not None else unnamed(axes)
        if len(set(self.names)) < axes:
            raise InvalidInputError(f"an axis is named twice in {', '.join(map(str, self.names))}")
        self.lower, self.upper = checked_bounds(lower, upper, self.names)
        self.lower.flags.writeable = self.upper.flags.writeable = False
        self.order, self.axes = order, axes
        self.locked = (self.lower == self.upper).any(axis=0)
        self.one_way = (self.lower[1] == 0) != (self.upper[1] == 0)
        self._finite = np.clip([self.lower, self.upper], -_NO_LIMIT, _NO_LIMIT)
        rates = self._finite[:, 1:]
        rates[:] = np.where(rates == 0, -rates[::-1], rates)
        rates[..., self.locked] = [[[-_NO_LIMIT]], [[_NO_LIMIT]]]
        self._ceilings = np.minimum(-self._finite[0], self._finite[1])
        self._reachable: Array | None = None
        self._unwalled: Limits | None = None

    @classmethod
    def from_bounds(
        cls, lower: Array, upper: Array, names: Sequence[str] | None = None
    ) -> "Limits":
        """Make limits from two arrays with a row per derivative and a column per axis."""
        rows = (row for pair in zip(lower, upper, strict=True) for row in pair)
        return cls(names=names, **dict(zip(KEYWORDS, rows, strict=False)))

    def keywords(self) -> dict[str, list[float]]:
        """Return the keywords that make these limits again."""
        rows = (row.tolist() for pair in zip(self.lower, self.upper, strict=True) for row in pair)
        return dict(zip(KEYWORDS, rows, strict=False))

    def slowed(self, factor: float) -> "Limits":
        """Return these limits with the velocity bounds multiplied by `factor`."""
        scale = np.ones((self.order + 1, 1))
        scale[1] = factor
        return Limits.from_bounds(self.lower * scale, self.upper * scale, self.names)

    def select(self, axes: Sequence[int]) -> "Limits":
        """Return the limits of the axes whose indices are `axes`, in that order."""
        if list(axes) == list(range(self.axes)):
            return self
        names = [self.names[axis] for axis in axes]
        return Limits.from_bounds(self.lower[:, axes], self.upper[:, axes], names)

    def without_positions(self) -> "Limits":
        """Return these limits with no bounds on the position, except those that lock an axis."""
        if np.isinf(self.lower[0]).all() and np.isinf(self.upper[0]).all():
            return self
        if self._unwalled is None:
            lower, upper = self.lower.copy(), self.upper.copy()
            lower[0, ~self.locked], upper[0, ~self.locked] = -np.inf, np.inf
            self._unwalled = Limits.from_bounds(lower, upper, self.names)
        return self._unwalled

    def is_same_as(self, other: "Limits") -> bool:
        """Return whether `other` has exactly the same bounds. Names are not compared."""
        return self is other or (
            np.array_equal(self.lower, other.lower) and np.array_equal(self.upper, other.upper)
        )

    @property
    def finite_bounds(self) -> Array:
        """(lower, upper), for heuristics that divide by a limit: none is zero or infinite."""
        return self._finite

    @property
    def ceilings(self) -> Array:
        """The size that each derivative of each axis may have in both directions."""
        return self._ceilings

    @property
    def reachable(self) -> Array:
        """About the ceilings that a motion can get to, given the limits below and above each."""
        if self._reachable is None:
            logs = np.log(self._ceilings[1:])
            for low, middle, high in combinations(range(self.order), 3):
                between = logs[low] + (logs[high] - logs[low]) * (middle - low) / (high - low)
                logs[middle] = np.minimum(logs[middle], between)
            self._reachable = np.vstack([self._ceilings[:1], np.exp(logs)])
        return self._reachable

    @property
    def neutral_position(self) -> Array:
        """Zero where the limits allow it, and else the middle of the range."""
        low, high = np.clip([self.lower[0], self.upper[0]], -1e6, 1e6)
        return np.where((low < 0) & (high > 0), 0.0, (low + high) / 2)

    def averaging_windows(self, count: int) -> list[float]:
        """Return the lengths of the moving averages that bound the `count` highest derivatives
        of any motion that keeps the limits below them.
        """
        lower, upper = self.finite_bounds[:, self.order - count, ~self.locked]
        windows, swing = [], upper - lower
        for ceiling in self.ceilings[self.order - count + 1 :, ~self.locked]:
            windows.append(float((swing / ceiling).max(initial=1e-9)))
            swing = 2 * swing / windows[-1]
        return windows

    def rough_stopping_time(self, state: Array) -> float:
        """Return about how many seconds a stop from `state` takes. It needs order 2 or more."""
        braking = float((np.abs(state[1]) / self.ceilings[2]).max())
        return braking + 1.5 * sum(self.averaging_windows(self.order - 2))

    def widened_to(self, state: Array) -> Array:
        """Return (lower, upper), with room for a state's position and velocity."""
        bounds, rows = np.array([self.lower, self.upper]), min(len(state), 2)
        bounds[0, :rows] = np.minimum(bounds[0, :rows], state[:rows])
        bounds[1, :rows] = np.maximum(bounds[1, :rows], state[:rows])
        return bounds

    def widened_by(self, bounds: Array) -> Array:
        """Return (lower, upper) that contain both these limits and the pair `bounds`."""
        return np.array([np.minimum(bounds[0], self.lower), np.maximum(bounds[1], self.upper)])

    def __repr__(self) -> str:
        return f"Limits({', '.join(f'{key}={row}' for key, row in self.keywords().items())})"

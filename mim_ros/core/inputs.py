"""Turn what callers hand in into validated arrays, or say what is wrong with it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.compiled import HIGHEST_ORDER
from mim_ros.core.errors import InvalidInputError

Array = NDArray[np.float64]

DERIVATIVES = ("position", "velocity", "acceleration", "jerk", "snap", "crackle", "pop")
LARGEST = 1e30
SMALLEST_LIMIT = 1e-30


def as_numbers(values: object, what: str, copy: bool = True) -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or (array.dtype.kind == "O" and None in array):
            raise TypeError
        return array.astype(float, order="C", copy=copy)
    except (TypeError, ValueError, OverflowError):
        raise InvalidInputError(f"{what} must be numbers, in rows of equal length") from None


def check_order(order: int) -> None:
    if not 1 <= order <= HIGHEST_ORDER:
        raise InvalidInputError(f"order {order} is not supported: use 1 to {HIGHEST_ORDER}")


def check_finite(rows: Array, what: str, names: Sequence[str], first: int = 0) -> None:
    """Check states whose last two dimensions are derivative and axis."""
    if rows.size and not -LARGEST <= rows.min() <= rows.max() <= LARGEST:
        *batch, row, axis = place = tuple(np.argwhere(~(np.abs(rows) <= LARGEST))[0])
        raise InvalidInputError(
            f"{f'problem {batch[0]}, ' if batch else ''}{names[axis]}: {what} "
            f"{DERIVATIVES[first + row]} is {rows[place]}; it must be finite and within ±{LARGEST}"
        )


def as_rows(values: object, what: str, names: Sequence[str], order: int, first: int = 0) -> Array:
    """Return derivatives `first` to `order - 1` as rows; those left out are zero."""
    given = np.atleast_2d(as_numbers(values, what))
    if given.ndim != 2 or given.shape[1] != len(names):
        raise InvalidInputError(
            f"{what} has shape {given.shape}; it needs rows of {len(names)}, one value per axis"
        )
    if not 0 < len(given) <= order - first:
        raise InvalidInputError(
            f"{what} has {len(given)} rows; at order {order} it takes "
            f"{', '.join(DERIVATIVES[first:order]) or 'none'}"
        )
    check_finite(given, what, names, first)
    rows = np.zeros((order - first, len(names)))
    rows[: len(given)] = given
    return rows


def checked_bounds(lower: Array, upper: Array, names: Sequence[str]) -> tuple[Array, Array]:
    """Check bounds whose last two dimensions are derivative and axis. Huge ones become infinite."""
    lower, upper = (
        np.where(lower < -LARGEST, -np.inf, lower),
        np.where(upper > LARGEST, np.inf, upper),
    )
    derivative = np.arange(lower.shape[-2])[:, None]
    backward, forward = lower <= -SMALLEST_LIMIT, upper >= SMALLEST_LIMIT
    two_way, locked = backward & forward, (lower == 0) & (upper == 0)
    one_way = (derivative == 1) & (backward & (upper == 0) | forward & (lower == 0))
    for faulty, rule in (
        (np.isnan(lower) | np.isnan(upper), "must not be NaN"),
        ((lower > upper) | np.isinf(lower) & (lower == upper), "are empty or inverted"),
        (
            (derivative > 0) & ~(two_way | locked | one_way),
            "must have zero strictly between them, or both be zero",
        ),
        (
            (derivative == derivative[-1]) & (np.isinf(lower) | np.isinf(upper)),
            "must be finite, as the highest derivative is the control",
        ),
    ):
        if faulty.any():
            *batch, row, axis = place = tuple(np.argwhere(faulty)[0])
            raise InvalidInputError(
                f"{f'problem {batch[0]}, ' if batch else ''}{names[axis]}: the {DERIVATIVES[row]} "
                f"limits [{lower[place]:g}, {upper[place]:g}] {rule}"
            )
    return lower, upper


def as_seconds(value: object, what: str, positive: bool = False) -> float:
    seconds = as_numbers(value, what)
    if seconds.ndim or not 0 <= seconds <= LARGEST or (positive and seconds < SMALLEST_LIMIT):
        kind = "positive" if positive else "non-negative"
        raise InvalidInputError(f"{what} is {value}; it must be a {kind}, finite number of seconds")
    return float(seconds)


def unnamed(count: int) -> tuple[str, ...]:
    """Return the names of axes that were given none."""
    return tuple(f"axis {index}" for index in range(count))


def columns_of(names: Sequence[str], joints: Sequence[str]) -> list[int]:
    """Return where some names are among the joints. No names means all of them."""
    if names is None or isinstance(names, (set, frozenset)):
        raise InvalidInputError("joints are named by a list, in the order of their values")
    if len(names) == 0 or tuple(names) == joints:
        return list(range(len(joints)))
    for index, name in enumerate(names):
        if name not in joints:
            raise InvalidInputError(
                f"unknown joint {str(name)[:80]!r}; there are {', '.join(joints)}"
            )
        if name in names[:index]:
            raise InvalidInputError(f"joint {name!r} is named twice")
    return [joints.index(name) for name in names]

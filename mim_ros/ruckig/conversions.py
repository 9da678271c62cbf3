"""Check and convert what a program assigns to an attribute. Each error names the attribute."""

import math
import operator
from collections.abc import Mapping
from enum import Enum
from typing import Any, TypeVar

import numpy as np

from mim_ros.ruckig.options import RuckigError, Values

Member = TypeVar("Member", bound=Enum)


def as_items(values: Any, name: str, dofs: int | None = None) -> list[Any]:
    """Return a sequence as a list, which must have an item for each DoF if `dofs` is given."""
    items = values.tolist() if isinstance(values, np.ndarray | np.generic) else values
    if isinstance(items, str | bytes | Mapping) or not hasattr(items, "__getitem__"):
        raise TypeError(f"{name} takes a sequence, not {type(items).__name__}")
    if dofs is not None and len(items) != dofs:
        raise RuckigError(f"{name} has {len(items)} values for {dofs} degrees of freedom")
    return list(items)


def as_number(value: Any, name: str) -> float:
    if isinstance(value, str | bytes) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} takes numbers, not {type(value).__name__}")
    return float(value)


def as_vector(values: Any, name: str, dofs: int | None = None) -> Values:
    return tuple(as_number(value, name) for value in as_items(values, name, dofs))


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} takes True and False, not {value!r}")
    return bool(value)


def as_member(kind: type[Member], value: Any, name: str) -> Member:
    try:
        return kind(value)
    except ValueError:
        choices = ", ".join(map(str, kind))
        raise TypeError(f"{name} takes one of {choices}, not {value!r}") from None


def as_count(value: Any, name: str, least: int, most: float = math.inf) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} takes a whole number, not {value!r}") from None
    if not least <= count <= most:
        allowed = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise RuckigError(f"{name} is {count}; it must be {allowed}")
    return count

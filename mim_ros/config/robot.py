"""What limit files say of a robot, each value with its origin."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from mim_ros.config.controllers import Controller
from mim_ros.core.errors import InvalidInputError


class Sourced(NamedTuple):
    value: float
    origin: str


@dataclass
class Joint:
    limits: dict[str, Sourced] = field(default_factory=dict)  # by `Limits` keyword
    continuous: bool = False
    mimic: bool = False
    faults: list[str] = field(default_factory=list)  # they count only if the joint is driven
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            self.faults.append(str(error))

    def tighten(self, keyword: str, value: float, origin: str) -> None:
        is_max = keyword.startswith("max")
        if not keyword.endswith("position") and not (value > 0 if is_max else value < 0):
            sign = "positive" if is_max else "negative"
            raise InvalidInputError(f"{origin}: {keyword} is {value:g}; it must be {sign}")
        known = self.limits.get(keyword)
        if math.isfinite(value) and (
            known is None or (value < known.value if is_max else value > known.value)
        ):
            self.limits[keyword] = Sourced(value, origin)
        low, high = self.limits.get("min_position"), self.limits.get("max_position")
        if low and high and low.value > high.value:
            raise InvalidInputError(
                f"min_position {low.value:g} ({low.origin}) is above "
                f"max_position {high.value:g} ({high.origin})"
            )


@dataclass
class Robot:
    """Files merge into one of these, and the tightest value wins."""

    joints: dict[str, Joint] = field(default_factory=dict)
    scaling: dict[str, Sourced] = field(default_factory=dict)  # MoveIt's defaults, by derivative
    controllers: list[Controller] = field(default_factory=list)

    def joint(self, name: str) -> Joint:
        return self.joints.setdefault(name, Joint())

    def check(self, names: Iterable[str]) -> None:
        """Refuse to drive a joint that the files do not know, or have a fault in."""
        for name in names:
            if name not in self.joints:
                known = ", ".join(self.joints) or "no joints"
                raise InvalidInputError(f"the limit files do not know {name!r}; they have {known}")
            for fault in self.joints[name].faults[:1]:
                raise InvalidInputError(fault)

    def warnings_on(self, names: Iterable[str]) -> list[str]:
        return [text for name in names for text in self.joints.get(name, Joint()).warnings]

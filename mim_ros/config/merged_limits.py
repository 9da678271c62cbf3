"""What limit files say of a robot, each value with its origin."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from mim_ros.config.controllers import ControllerFiles
from mim_ros.core.errors import InvalidInputError


class Sourced(NamedTuple):
    value: float
    origin: str


class SpeedEnvelope(NamedTuple):
    """A speed limit that falls near the position limits.

    At a distance d from a position limit, the speed toward it may be sqrt(2 D d) - c.
    """

    deceleration: float  # D
    offset: float  # c
    lower: float  # the positions from which d is measured
    upper: float


@dataclass
class JointLimits:
    """The limits that the files give for one joint."""

    limits: dict[str, Sourced] = field(default_factory=dict)  # by `Limits` keyword
    # The lower bounds that files imply by giving only an upper one, as a URDF's `velocity` does.
    mirrored: dict[str, Sourced] = field(default_factory=dict)
    kind: str = ""  # its type in the URDF; empty if no URDF has it
    continuous: bool = False
    has_nominal_range: bool = False  # continuous, though its commands are bounded to ±2π
    mimic: bool = False
    envelope: SpeedEnvelope | None = None
    faults: list[str] = field(default_factory=list)  # they count only if the joint is driven
    # Faults that spoil only one value. The node refuses them too, but `mim init` marks them.
    gaps: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def turns_without_end(self) -> bool:
        return self.continuous and not self.limits.keys() & {"min_position", "max_position"}

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            self.faults.append(str(error))

    def tighten(self, keyword: str, value: float, origin: str, one_sided: bool = False) -> None:
        """Apply a limit. Unless `one_sided`, a rate's maximum holds in both directions."""
        is_max = keyword.startswith("max")
        if not keyword.endswith("position") and not (value > 0 if is_max else value < 0):
            sign = "positive" if is_max else "negative"
            cause = f"{origin}: {keyword} is {value:g}; it must be {sign}"
            if value:
                raise InvalidInputError(cause)
            self.gaps.append(cause)  # exporters write zero for "unknown"
            return
        known = self.limits.get(keyword)
        if math.isfinite(value) and (
            known is None or (value < known.value if is_max else value > known.value)
        ):
            self.limits[keyword] = Sourced(value, origin)
        lower = f"min{keyword[3:]}"
        if is_max and not one_sided and not keyword.endswith("position"):
            implied = Sourced(-value, origin)
            self.mirrored[lower] = max(implied, self.mirrored.get(lower, implied))
        if lower in self.limits and lower in self.mirrored:
            self.limits[lower] = max(self.limits[lower], self.mirrored[lower])
        low, high = self.limits.get("min_position"), self.limits.get("max_position")
        if low and high and low.value > high.value:
            raise InvalidInputError(
                f"min_position {low.value:g} ({low.origin}) is above "
                f"max_position {high.value:g} ({high.origin})"
            )

    def absorb(self, other: "JointLimits") -> None:
        """Take over what other files say of the same joint under another name."""
        self.faults += other.faults
        self.gaps += other.gaps
        self.warnings += other.warnings
        with self.reading():
            for keyword, (value, origin) in other.limits.items():
                self.tighten(keyword, value, origin, f"min{keyword[3:]}" in other.limits)


@dataclass
class RobotLimits:
    """Files merge into one of these, and the tightest value wins."""

    joints: dict[str, JointLimits] = field(default_factory=dict)
    scaling: dict[str, Sourced] = field(default_factory=dict)  # MoveIt's defaults, by derivative
    unrelated_files: list[str] = field(default_factory=list)  # with no limits and no controllers
    urdf_files: list[str] = field(default_factory=list)
    tree_order: list[str] = field(default_factory=list)  # of their joints, from the base outward
    controllers: ControllerFiles = field(default_factory=ControllerFiles)

    def joint(self, name: str) -> JointLimits:
        return self.joints.setdefault(name, JointLimits())

    def check(self, names: Iterable[str], allow_gaps: bool = False) -> None:
        """Refuse to drive a joint that the files do not know, or have a fault in."""
        for name in names:
            if name not in self.joints:
                known = ", ".join(self.joints) or "no joints"
                raise InvalidInputError(f"the limit files do not know {name!r}; they have {known}")
            joint = self.joints[name]
            if faults := joint.faults + ([] if allow_gaps else joint.gaps):
                raise InvalidInputError(faults[0])

    def warnings_on(self, names: Iterable[str]) -> list[str]:
        return [text for name in names for text in self.joints.get(name, JointLimits()).warnings]

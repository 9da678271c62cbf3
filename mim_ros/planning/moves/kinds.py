"""The moves that a program is made of."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike

# A 4 x 4 array, a position and a quaternion (x, y, z, w) as a pair, or those seven numbers.
Pose = Any


@dataclass(frozen=True)
class JointMove:
    """A straight line in joint space. It needs no robot.

    Args:
        position: Where each joint goes, in joint units.
        speed: The most that any joint may move, in joint units per second.
        blend: The radius around its end, by Euclidean distance in joint units, inside which the
            motion may round the corner into the next move. At zero, it stops there.
        dwell: Seconds to rest at its end, in place of a blend.
        id: Repeated in each of its statuses.
    """

    position: ArrayLike
    speed: float = math.inf
    blend: float = 0.0
    _: KW_ONLY
    dwell: float = 0.0
    id: str = ""


@dataclass(frozen=True)
class LineMove:
    """A straight line of the tool, along which the tool turns evenly. It may only turn.

    Args:
        pose: Where the tool goes, in the root link's frame: a 4 x 4 array, or a position in m and
            a quaternion (x, y, z, w).
        speed: The most that the tool's origin may move, in m/s.
        blend: The radius around its end, in m, inside which the tool may round the corner into the
            next move. At zero, it stops there.
        angular_speed: The most that the tool may turn, in rad/s.
        dwell: Seconds to rest at its end, in place of a blend.
        position_tolerance: How far the tool may be from the line outside the blends, in m.
        orientation_tolerance: The same for its orientation, in rad.
        id: Repeated in each of its statuses.
    """

    pose: Pose
    speed: float = math.inf
    blend: float = 0.0
    _: KW_ONLY
    angular_speed: float = math.inf
    dwell: float = 0.0
    position_tolerance: float = 0.0005
    orientation_tolerance: float = 0.005
    id: str = ""


@dataclass(frozen=True)
class ArcMove:
    """An arc of the circle from where the tool is, through the point `via`, to a pose.

    Args:
        via: A position on the arc, in m, in the root link's frame.
        pose, speed, blend, angular_speed, dwell, position_tolerance, orientation_tolerance, id: As
            in `LineMove`.
    """

    via: ArrayLike
    pose: Pose
    speed: float = math.inf
    blend: float = 0.0
    _: KW_ONLY
    angular_speed: float = math.inf
    dwell: float = 0.0
    position_tolerance: float = 0.0005
    orientation_tolerance: float = 0.005
    id: str = ""


Move = JointMove | LineMove | ArcMove

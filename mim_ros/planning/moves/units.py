"""Refuse a value in a file or a message that only makes sense in millimetres or degrees.

A speed that is far too high would otherwise pass as no limit, and the arm would run at full speed.
"""

import math

import numpy as np

from mim_ros.core.errors import InvalidInputError
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import JointMove, Move

# For a move of the tool: the most that any arm could mean, its unit, and the likely one.
_TOOL = {
    "speed": (10.0, "m/s", "mm/s"),
    "angular_speed": (20.0, "rad/s", "degrees per second"),
    "blend": (1.0, "m", "mm"),
    "position_tolerance": (0.1, "m", "mm"),
    "orientation_tolerance": (math.pi, "rad", "degrees"),
}
_FAR_OVER = 5.0  # times the highest velocity limit, for a joint move's speed
_MOST_JOINT_BLEND = 2.0  # seconds at that limit


def check_unit(what: str, value: float, most: float, unit: str, likely: str) -> None:
    """Infinity is the way to say that there is no limit."""
    if most < abs(value) < math.inf:
        raise InvalidInputError(
            f"{what} is {value:g}, which is over {most:.4g} {unit}: is it in {likely}?"
        )


def check_units(move: Move, limits: Limits) -> None:
    bounds = _TOOL
    if isinstance(move, JointMove):
        fastest = float(np.abs(limits.finite_bounds[:, 1]).max())
        bounds = {
            "speed": (_FAR_OVER * fastest, "rad/s", "degrees per second, or in percent"),
            "blend": (max(_MOST_JOINT_BLEND * fastest, math.pi), "rad", "degrees or mm"),
        }
    for name, bound in bounds.items():
        check_unit(f"its {name}", getattr(move, name), *bound)

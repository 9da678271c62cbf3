"""A pick and place on blended lines, sized for any arm by where its tool is."""

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion
from scipy.spatial.transform import Rotation

from mim_ros.core.inputs import Array
from mim_ros.msg import MoveItem, MoveList

PICK, PLACE = "pick", "place"
# In shares of the tool's distance from the base: how far each move ends to the side of the tool and
# below it, and its speed per second and blend. Where it has no blend, it dwells.
_MOVES = (
    ("above the part", -0.5, 0.2, 1.5, 0.15),
    (PICK, -0.5, 0.55, 0.8, 0.0),
    ("lift", -0.5, 0.2, 0.8, 0.15),
    ("carry", 0.5, 0.2, 1.5, 0.15),
    (PLACE, 0.5, 0.55, 0.8, 0.0),
    ("retreat", 0.5, 0.2, 0.8, 0.0),
)
MOVE_IDS = tuple(move[0] for move in _MOVES)
_DWELL = 0.3  # seconds, for a gripper
_NEARLY_DOWN = 0.8  # the cosine of the angle within which the tool is turned to point straight down


def _upright(axes: Array) -> Rotation:
    turn, across = Rotation.from_matrix(axes), np.cross(axes[:, 2], [0.0, 0.0, -1.0])
    if -axes[2, 2] < _NEARLY_DOWN:
        return turn
    angle = np.arctan2(np.linalg.norm(across), -axes[2, 2])
    return Rotation.from_rotvec(across / np.sinc(angle / np.pi)) * turn


def pick_and_place(tool: Array, size: float) -> MoveList:
    """Return a cycle around the pose `tool`. At a `size` of 1, it is as wide as that is far out."""
    home, bearing = tool[:3, 3], np.arctan2(tool[1, 3], tool[0, 3])
    scale = size * float(np.linalg.norm(home))
    sideways, down = np.array([[-np.sin(bearing), np.cos(bearing), 0.0], [0.0, 0.0, -1.0]])
    turn = Quaternion(**dict(zip("xyzw", _upright(tool[:3, :3]).as_quat().tolist(), strict=True)))
    program = MoveList()
    for name, aside, below, speed, blend in _MOVES:
        x, y, z = (home + scale * (aside * sideways + below * down)).tolist()
        move = MoveItem(id=name, kind=MoveItem.LINE, speed=speed * scale, blend=blend * scale)
        move.pose = Pose(position=Point(x=x, y=y, z=z), orientation=turn)
        move.dwell = 0.0 if blend else _DWELL
        program.moves.append(move)
    return program

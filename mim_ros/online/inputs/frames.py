"""The frame that a message names, as seen from the robot's root link."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.planning.moves.poses import as_pose
from mim_ros.robot.robot import Robot

# Takes the base link, a frame and a stamp in nanoseconds. It returns the frame's pose at once, or
# raises an InvalidInputError that says why it has none.
Lookup = Callable[[str, str, int], Array]

NO_ROBOT = "poses need a model of the robot: set tool_frame at the start, to the tool's link"


class Frame:
    """Transforms points and poses into the root link's frame. Malformed ones stay malformed."""

    def __init__(self, pose: Array) -> None:
        from scipy.spatial.transform import Rotation

        self.axes, self._origin = pose[:3, :3], pose[:3, 3]
        x, y, z, w = Rotation.from_matrix(np.array(self.axes)).as_quat()
        # A quaternion is multiplied from the left by this matrix, which keeps its length.
        self._turn = np.array([[w, -z, y, x], [z, w, -x, y], [-y, x, w, z], [-x, -y, -z, w]])

    def point(self, point: Sequence[float]) -> Array:
        with np.errstate(all="ignore"):
            return self.axes @ point + self._origin

    def pose(self, position: Sequence[float], quaternion: Sequence[float]) -> Array:
        with np.errstate(all="ignore"):
            return np.append(self.point(position), self._turn @ quaternion)


def _no_lookup(root: str, frame: str, stamp: int) -> Array:
    raise InvalidInputError("other frames need tf2_ros and a live node")


class Frames:
    """The links of the URDF's base come from the model, and any other frame from `lookup`.

    That includes the links beyond a floating or planar joint, which the model takes to be at zero.
    `model` returns the robot in force.
    """

    def __init__(self, model: Callable[[], Robot | None], lookup: Lookup | None = None) -> None:
        self._model, self._lookup = model, lookup or _no_lookup
        self._fixed: dict[str, Frame] = {}

    @property
    def _robot(self) -> Robot:
        if (robot := self._model()) is None:
            raise InvalidInputError(NO_ROBOT)
        return robot

    def _name(self, header: Any) -> str:
        """Return a frame's name without the leading slash that ROS 1 and bridged messages have."""
        name = str(header.frame_id)
        return name if name in self._robot.frames else name.removeprefix("/") or self._robot.root

    def of(self, header: Any) -> Frame:
        robot, name = self._robot, self._name(header)
        if name not in self._fixed and robot.knows(name) and name in robot.fixed_frames:
            self._fixed[name] = Frame(robot.fixed_pose(name))
        if name in self._fixed:
            return self._fixed[name]
        try:
            pose = self._lookup(robot.base, name, nanoseconds(header.stamp))
            return Frame(robot.base_pose @ as_pose(pose, "its transform"))
        except InvalidInputError as error:
            known = ", ".join(filter(robot.knows, robot.fixed_frames))
            raise InvalidInputError(
                f"the frame {name[:80]!r} is not of the URDF's base ({known}), and {error}"
            ) from None

    def axes_of(self, header: Any, position: ArrayLike) -> Array:
        """Return a frame's orientation. A link that we move has the one at a joint `position`."""
        if self._robot.knows(name := self._name(header)):
            return self._robot.pose(position, name)[:3, :3]
        return self.of(header).axes

"""Rigid bodies on Pinocchio. Its arrays have a column per coordinate, mimic joints included."""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.robot.description import Description

_BATCH = 256  # states in one call, which holds the GIL: about half a millisecond


def _pinocchio() -> Any:
    try:
        import pinocchio

        pinocchio.rnea  # noqa: B018
    except (ImportError, AttributeError):  # PyPI's "pinocchio" is another package
        raise InvalidInputError(
            "a Robot needs Pinocchio: `pip install pin` (the extra [robot] of mim_ros), or on ROS "
            "`sudo apt install ros-$ROS_DISTRO-pinocchio`"
        ) from None
    if int(pinocchio.__version__.split(".")[0]) < 3:
        raise InvalidInputError(
            f"a Robot needs Pinocchio 3 or later, and this is {pinocchio.__version__}: "
            '`pip install "pin>=3"`'
        )
    return pinocchio


class _Workspace(threading.local):
    """The arrays that Pinocchio writes its results into. Each thread has its own."""

    data: Any = None
    pool: Any = None


class Bodies:
    """A model that never changes, and the frame of its tool. Threads may share it."""

    def __init__(self, model: Any, tool: int) -> None:
        self._pin, self._model, self._tool = _pinocchio(), model, tool
        self._own = _Workspace()

    @property
    def _data(self) -> Any:
        if self._own.data is None:
            self._own.data = self._model.createData()
        return self._own.data

    def carrying(self, mass: float, center: Array) -> "Bodies":
        """Return these bodies with a point mass, whose centre is in the tool's frame."""
        model = self._model.copy()
        frame = model.frames[self._tool]
        point = self._pin.Inertia(mass, np.array(center), np.zeros((3, 3)))
        model.appendBodyToJoint(frame.parentJoint, point, frame.placement)
        return Bodies(model, self._tool)

    def tool_alone(self) -> "Bodies":
        """Return weightless bodies whose only mass is 1 kg at the tool's origin.

        Their mass matrix is J'J, so inverse dynamics gives the tool's speed for a batch of states.
        """
        model = self._model.copy()
        model.gravity = self._pin.Motion.Zero()
        for joint in range(model.njoints):
            model.inertias[joint] = self._pin.Inertia.Zero()
        return Bodies(model, self._tool).carrying(1.0, np.zeros(3))

    def pose(self, position: Array, frame: int | None = None) -> Array:
        self._pin.forwardKinematics(self._model, data := self._data, position)
        frame = self._tool if frame is None else frame
        return self._pin.updateFramePlacement(self._model, data, frame).homogeneous

    def jacobian(self, position: Array) -> Array:
        axes = self._pin.LOCAL_WORLD_ALIGNED
        columns = self._pin.computeFrameJacobian(
            self._model, self._data, position, self._tool, axes
        )
        return columns.reshape(6, -1)

    def torques(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return inverse dynamics for states with a row each."""
        pin, result = self._pin, np.empty(positions.shape)
        # Not every build has the batch form, and it takes a single row or column for a vector.
        if min(positions.shape) < 2 or not hasattr(pin, "rneaInParallel"):
            for row, state in enumerate(zip(positions, velocities, accelerations, strict=True)):
                result[row] = pin.rnea(self._model, self._data, *state)
            return result
        if self._own.pool is None:
            self._own.pool = pin.ModelPool(self._model, 1)
        for first in range(0, len(positions) - 1, _BATCH):
            rows = slice(first, first + _BATCH + 1)  # they overlap, so that none is left alone
            states = positions[rows].T, velocities[rows].T, accelerations[rows].T
            result[rows] = pin.rneaInParallel(1, self._own.pool, *states).T
        return result


def build_bodies(
    description: Description, held: Mapping[str, float], tool: str, offset: Array, gravity: Array
) -> tuple[Bodies, list[str], dict[str, int]]:
    """Return the bodies with some joints held still, the joint of each coordinate that is left,
    and the frame of each link.
    """
    pin = _pinocchio()
    text, links, joints = description.with_plain_joints()
    model = pin.buildModelFromXML(text)
    if held:
        position, numbers = np.zeros(model.nq), [model.getJointId(joints[name]) for name in held]
        position[[number - 1 for number in numbers]] = list(held.values())
        model = pin.buildReducedModel(model, sorted(numbers), position)
    model.gravity = pin.Motion(np.array(gravity), np.zeros(3))
    frames = {name: model.getFrameId(own) for name, own in links.items()}
    link = model.frames[frames[tool]]
    place = link.placement * pin.SE3(np.array(offset))
    tip = pin.Frame("tool", link.parentJoint, frames[tool], place, pin.FrameType.OP_FRAME)
    names = {own: name for name, own in joints.items()}
    return Bodies(model, model.addFrame(tip)), [names[own] for own in model.names[1:]], frames

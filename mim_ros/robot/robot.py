"""An arm's kinematics and dynamics, with the limits on its torques and on its tool's speed."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array, as_numbers, unnamed
from mim_ros.files.text import FilePath
from mim_ros.robot.bodies import build_bodies
from mim_ros.robot.description import Description, unknown

EARTH = (0.0, 0.0, -9.81)
CHANGEABLE = ("payload", "payload_center", "effort_share", "max_tool_speed")
_SLOWEST_TOOL = 1e-4  # m/s; any lower would make plans of days
_HEAVIEST = 1e6  # kg
_RIGID = 1e-6  # how far a rotation matrix may be from orthonormal


def _vector(values: ArrayLike, what: str) -> Array:
    vector = as_numbers(values, what)
    if vector.shape != (3,) or not np.isfinite(vector).all():
        raise InvalidInputError(f"{what} is {vector.tolist()}; it must be 3 finite numbers")
    vector.flags.writeable = False
    return vector


def _number(value: object, what: str, least: float, most: float, rule: str) -> float:
    number = as_numbers(value, what)
    if number.ndim or not least <= number <= most:
        raise InvalidInputError(f"{what} is {value}; it must be {rule}")
    return float(number)


def _offset(values: ArrayLike) -> Array:
    given, pose = as_numbers(values, "tool_offset"), np.eye(4)
    if given.shape != (4, 4):
        pose[:3, 3] = _vector(given, "tool_offset, unless it is a 4 x 4 pose,")
        return pose
    turn = given[:3, :3]
    is_rigid = np.isfinite(given).all() and np.abs(turn.T @ turn - pose[:3, :3]).max() < _RIGID
    if not (is_rigid and np.linalg.det(turn) > 0 and np.array_equal(given[3], pose[3])):
        raise InvalidInputError("tool_offset is not a rigid transform")
    return given


def _driven(description: Description, joints: Sequence[str] | None, tool: str | None) -> list[str]:
    if joints is None:
        chain = description.moving if tool is None else description.chain(tool)
        joints = list(dict.fromkeys(description.leader(name)[0] for name in chain))
    if isinstance(joints, str) or not len(joints) or len(set(joints)) < len(joints):
        raise InvalidInputError("a Robot needs a list of one or more moving joints, each once")
    for name in joints:
        if name not in description.moving:
            raise unknown("joint", name, description.moving)
    return list(joints)


class Robot:
    """A rigid model of an arm. It never changes, and threads may share it.

    The methods take one state, or an array of them with the joints along its last dimension.
    Positions are in rad or m. A wrong shape, or a number that is not finite, raises an
    `InvalidInputError`.

    Args:
        urdf: A URDF or xacro file, or a URDF's text.
        joints: The driven joints, in the order of every array. By default, those from the root to
            the tool. Mimic joints follow them.
        tool: The tool's link; by default, the last joint's child. A payload or a tool speed limit
            needs it to be named.
        payload: A point mass that the tool carries, in kg.
        payload_center: Where that mass is in the tool's frame, in m.
        max_torque: In N m or N, for all joints or for each. None stands for the URDF's efforts, and
            infinity for no limit.
        max_tool_speed: In m/s, at the origin of the tool's frame.
        effort_share: The share of `max_torque` that motions may use, above 0 and at most 1.
        tool_offset: The tool's frame in its link: a shift in m, or a 4 x 4 pose.
        gravity: In m/s^2, in the root link's frame, for a base that is not level.
        held: Positions by name for joints that are not driven. Any other stands as near to zero as
            its range allows. A `Generator` measures those that carry the tool, such as a rail.
        xacro_arguments: "NAME:=VALUE" for each argument of a xacro file.

    Raises:
        InvalidInputError: The URDF is malformed, a name is unknown, a value is out of range, or a
            joint with a torque limit has no effort or moves no mass.
    """

    def __init__(
        self,
        urdf: FilePath | Description,
        joints: Sequence[str] | None = None,
        tool: str | None = None,
        payload: float = 0.0,
        payload_center: ArrayLike = (0.0, 0.0, 0.0),
        max_torque: ArrayLike | None = None,
        max_tool_speed: float = math.inf,
        *,
        effort_share: float = 1.0,
        tool_offset: ArrayLike = (0.0, 0.0, 0.0),
        gravity: ArrayLike = EARTH,
        held: Mapping[str, float] | None = None,
        xacro_arguments: Sequence[str] = (),
    ) -> None:
        description = urdf if isinstance(urdf, Description) else Description(urdf, xacro_arguments)
        self._description = description
        driven = _driven(description, joints, tool)
        self.joints = self.driven = tuple(driven)
        self.root, self.frames = description.root, tuple(description.masses)
        self._named_tool = tool
        self.tool = description.joints[driven[-1]].child if tool is None else tool
        self._leaders = {name: description.leader(name, driven) for name in description.moving}
        if not self._is_moved(self.tool):
            raise InvalidInputError(f"none of {', '.join(driven)} moves the tool {self.tool!r}")
        self.tool_offset, self.gravity = _offset(tool_offset), _vector(gravity, "gravity")
        self.base, self.held = description.base_of(self.tool), dict(held or {})
        # Joints that carry the tool and are not driven stay coordinates, so that they can be moved.
        leaders = dict.fromkeys(self._leaders[name][0] for name in description.chain(self.tool))
        self.carriers = tuple(name for name in leaders if name not in driven)
        rigid = {n: x for n, x in self._standing().items() if self._leaders[n][0] not in leaders}
        self._unloaded, coordinates, self._frame_numbers = build_bodies(
            description, rigid, self.tool, self.tool_offset, self.gravity
        )
        self._tool_alone = self._unloaded.tool_alone()
        # Pinocchio's coordinates are `position @ spread + shift`, which covers mimic joints.
        self._spread = np.zeros((len(driven), len(coordinates)))
        self._coordinate_names = coordinates
        self._shift = self._shifts()
        for index, (leader, multiplier, _) in enumerate(
            map(self._leaders.__getitem__, coordinates)
        ):
            if leader in driven:
                self._spread[driven.index(leader), index] = multiplier
        self.min_position = np.array([description.joints[name].lower for name in driven])
        self.max_position = np.array([description.joints[name].upper for name in driven])
        self.is_driven = np.ones(len(driven), bool)
        self._efforts = self._checked_efforts(max_torque)
        self._load: tuple[float, ...] = ()
        self._set(payload, payload_center, effort_share, max_tool_speed)

    def _is_moved(self, link: str) -> bool:
        return any(self._leaders[name][0] in self.driven for name in self._description.chain(link))

    def _standing(self) -> dict[str, float]:
        """Return the position of every joint that does not move with the driven ones."""
        joints, places = self._description.joints, {}
        for name, (leader, _, _) in self._leaders.items():
            if name == leader and name not in self.driven:
                places[name] = min(max(0.0, joints[name].lower), joints[name].upper)
        for name, value in self.held.items():
            if name not in places:
                raise unknown("joint to hold", name, places or ["none, as all are driven"])
            places[name] = self.held[name] = _number(value, f"held {name}", -1e6, 1e6, "finite")
        return {
            name: places[leader] * multiplier + offset
            for name, (leader, multiplier, offset) in self._leaders.items()
            if leader in places
        }

    def _shifts(self) -> Array:
        standing = self._standing()
        return np.array([standing.get(n, self._leaders[n][2]) for n in self._coordinate_names])

    def _checked_efforts(self, max_torque: ArrayLike | None) -> Array:
        description, count = self._description, len(self.joints)
        advice = "; or set max_torque to infinity, for no torque limit"
        if max_torque is None:
            efforts = np.array([description.joints[name].effort for name in self.joints])
        elif (efforts := as_numbers(max_torque, "max_torque")).shape not in ((), (count,)):
            raise InvalidInputError(f"max_torque has {efforts.size} values for {count} joints")
        efforts = np.broadcast_to(efforts, count).copy()
        loaded = description.loaded_joints(self.driven)
        for name, effort in zip(self.joints, efforts, strict=True):
            if not effort > 0 and max_torque is None:
                raise InvalidInputError(
                    f"{description.file}: the effort of {name} is {effort:g}. Give max_torque, "
                    f"from the data sheet{advice}"
                )
            if not effort > 0:
                raise InvalidInputError(f"{name}: max_torque is {effort:g}; it must be positive")
            if effort < math.inf and name not in loaded:
                raise InvalidInputError(
                    f"{description.file}: the links that {name} moves have no inertias, so its "
                    f"torque is unknown. Give them an <inertial> with a mass{advice}"
                )
        return efforts

    def _set(self, payload: object, center: ArrayLike, share: object, speed: object) -> None:
        self.payload = _number(payload, "the payload", 0, _HEAVIEST, f"from 0 to {_HEAVIEST:g} kg")
        self.payload_center = _vector(center, "payload_center")
        self.effort_share = _number(share, "effort_share", 1e-6, 1, "above 0, and at most 1")
        self.max_tool_speed = _number(
            speed, "max_tool_speed", _SLOWEST_TOOL, math.inf, f"at least {_SLOWEST_TOOL:g} m/s"
        )
        if self._named_tool is None and (self.payload or self.max_tool_speed < math.inf):
            raise InvalidInputError(
                f"a payload or a tool speed limit needs the tool's frame; use one of "
                f"{', '.join(self.frames)}"
            )
        if (load := (self.payload, *self.payload_center.tolist())) != self._load:
            self._load = load
            self._bodies = self._unloaded.carrying(self.payload, self.payload_center)
        self.max_torque = self.effort_share * self._efforts
        self.max_torque.flags.writeable = False
        self.limits_torque = bool(np.isfinite(self.max_torque).any())
        self.limits_tool_speed = self.max_tool_speed < math.inf
        self.has_limits = self.limits_torque or self.limits_tool_speed
        self._torques_only: Robot | None = None
        self._by_axes = {self.joints: self}  # shared, so that the same axes give the same object

    # Other robots from this one.

    def changed(self, **changes: Any) -> "Robot":
        """Return a copy with another payload, payload_center, effort_share or max_tool_speed."""
        for name in changes.keys() - set(CHANGEABLE):
            raise unknown("setting", name, CHANGEABLE)
        other = copy.copy(self)
        other._set(*(self.settings() | changes).values())
        return other

    def holding(self, positions: Mapping[str, float]) -> "Robot":
        """Return a copy with some of its `carriers` at other positions.

        Those are the joints between the root and the tool that are not driven.
        """
        for name in positions.keys() - set(self.carriers):
            raise unknown("joint that carries the tool", name, self.carriers or ["none"])
        other = self.changed()
        other.held = self.held | dict(positions)
        other._shift = other._shifts()
        return other

    @property
    def carried_at(self) -> dict[str, float]:
        """The positions of those of its carriers that were given one."""
        return {name: self.held[name] for name in self.carriers if name in self.held}

    def without_tool_speed(self) -> "Robot":
        """Return this robot with its torque limits alone."""
        if self.limits_tool_speed and self._torques_only is None:
            self._torques_only = self.changed(max_tool_speed=np.inf)
        return self._torques_only or self

    def for_axes(self, names: Sequence[str]) -> "Robot":
        """Return this robot with a column for each of some axes, which include all its joints.

        Any other axis, such as a gripper, moves nothing and has no limit. Axes that were given no
        names are taken to be the joints, in their order.
        """
        if (names := tuple(names)) in self._by_axes:
            return self._by_axes[names]
        if names == unnamed(len(self.joints)):
            return self
        if missing := [name for name in self.driven if name not in names]:
            raise InvalidInputError(
                f"the limits have no axis for the robot's {', '.join(missing)}; they are for "
                f"{', '.join(names)}"
            )
        for name in set(names) - set(self.driven):
            if name in self._description.chain(self.tool):
                raise InvalidInputError(
                    f"{name} moves the tool, so it must be a joint of the Robot"
                )
        other = copy.copy(self)
        other.joints, other.is_driven = names, np.isin(names, self.driven)
        other._torques_only = None
        columns = [self.joints.index(name) for name in names if name in self.driven]
        for key, neutral in (
            ("_spread", 0.0),
            ("_efforts", np.inf),
            ("max_torque", np.inf),
            ("min_position", -np.inf),
            ("max_position", np.inf),
        ):
            values = np.full((len(names), *getattr(self, key).shape[1:]), neutral)
            values[other.is_driven] = getattr(self, key)[columns]
            setattr(other, key, values)
        return self._by_axes.setdefault(names, other)

    def is_like(self, other: "Robot") -> bool:
        """Whether one was made from the other by `changed`."""
        return self._unloaded is other._unloaded

    def has_other_torques_than(self, other: "Robot") -> bool:
        """Whether a motion that keeps the other's torque limits could break these.

        Even a lighter payload can raise a torque, where it was balancing the arm.
        """
        is_moved = not np.array_equal(self.payload_center, other.payload_center)
        is_reloaded = self.payload != other.payload or is_moved or not self.is_like(other)
        is_reloaded = is_reloaded or self.turn_from(other) > 0
        return self.limits_torque and (is_reloaded or self.effort_share < other.effort_share)

    def turn_from(self, other: "Robot") -> float:
        """Return the most that a carrier is turned from the other's. Sliding changes no torque."""
        if self.held == other.held:
            return 0.0
        turning = [self._description.joints[n].kind != "prismatic" for n in self._coordinate_names]
        return float(np.abs(self._shift - other._shift)[turning].max(initial=0.0))

    def is_stricter_than(self, other: "Robot") -> bool:
        """Whether a motion within the other's torque and tool speed limits could break these."""
        is_slower = not self.is_like(other) or self.max_tool_speed < other.max_tool_speed
        return is_slower or self.has_other_torques_than(other)

    def settings(self) -> dict[str, Any]:
        """Return the values that `changed` takes."""
        values = self.payload, self.payload_center.tolist(), self.effort_share, self.max_tool_speed
        return dict(zip(CHANGEABLE, values, strict=True))

    def keywords(self) -> dict[str, Any]:
        """Return plain values that make this robot again, with no need of any file."""
        return self.settings() | {
            "urdf": self._description.text,
            "joints": list(self.driven),
            "tool": self._named_tool,
            "max_torque": [float(self._efforts[self.joints.index(name)]) for name in self.driven],
            "tool_offset": self.tool_offset.tolist(),
            "gravity": self.gravity.tolist(),
            "held": dict(self.held),
        }

    def __copy__(self) -> "Robot":
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.keywords(), self.joints)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in self.settings().items())
        return f"Robot(joints={list(self.joints)}, tool={self.tool!r}, {settings})"

    # Kinematics, in the root link's frame.

    def pose(self, position: ArrayLike, frame: str | None = None) -> Array:
        """Return the 4 x 4 pose of the tool, or of the link `frame`."""
        if frame is not None and frame not in self._frame_numbers:
            raise unknown("frame", frame, self.frames)
        number = None if frame is None else self._frame_numbers[frame]
        return self._each(partial(self._unloaded.pose, frame=number), position, (4, 4))

    @property
    def fixed_frames(self) -> tuple[str, ...]:
        """The links that no joint moves."""
        return tuple(link for link in self.frames if not self._description.chain(link))

    @property
    def base_pose(self) -> Array:
        """The pose of `base`, the link after any floating or planar joint, with that at zero."""
        return self.pose(np.zeros(len(self.joints)), self.base)

    def knows(self, frame: str) -> bool:
        """Whether the driven joints and the carriers give a frame's pose beside the base."""
        description = self._description
        if frame not in self.frames or description.base_of(frame) != self.base:
            return False
        known = (*self.driven, *self.carriers)
        return all(self._leaders[name][0] in known for name in description.chain(frame))

    def fixed_pose(self, frame: str) -> Array:
        """Return the 4 x 4 pose of one of `fixed_frames`."""
        if frame not in self.frames or self._description.chain(frame):
            raise unknown("fixed frame", frame, self.fixed_frames)
        return self.pose(np.zeros(len(self.joints)), frame)

    def jacobian(self, position: ArrayLike) -> Array:
        """Return the 6 x n matrix from joint velocities to `tool_velocity`."""
        return self._each(self._unloaded.jacobian, position, (6, len(self._shift))) @ self._spread.T

    def tool_velocity(self, position: ArrayLike, velocity: ArrayLike) -> Array:
        """Return the velocity of the tool's origin in m/s, then its angular velocity in rad/s."""
        position, velocity = self._states(position=position, velocity=velocity)
        return (self.jacobian(position) @ velocity[..., None])[..., 0]

    def tool_speed(self, position: ArrayLike, velocity: ArrayLike) -> Array:
        """Return the speed of the tool's origin, in m/s."""
        position, velocity = self._states(position=position, velocity=velocity)
        return self.speeds_of(position, velocity).reshape(position.shape[:-1])[()]

    def speeds_of(self, positions: Array, velocities: Array) -> Array:
        """`tool_speed` for arrays that need no check, with a row per state."""
        places, rates = self._coordinates(positions) + self._shift, self._coordinates(velocities)
        momenta = self._tool_alone.torques(places, np.zeros(rates.shape), rates)
        return np.sqrt(np.maximum(np.einsum("ij,ij->i", momenta, rates), 0.0))

    # Dynamics.

    def torque(
        self, position: ArrayLike, velocity: ArrayLike = 0.0, acceleration: ArrayLike = 0.0
    ) -> Array:
        """Return what each joint needs, in N m or N. By default, that is to stand still."""
        states = self._states(position=position, velocity=velocity, acceleration=acceleration)
        return self.torques_of(np.array(states)).reshape(states[0].shape)

    def torques_of(self, states: Array) -> Array:
        """`torque` for positions, velocities and accelerations in one array that needs no check.
        The result has a row per state.
        """
        places, rates, changes = self._coordinates(states).reshape(3, -1, len(self._shift))
        return self._bodies.torques(places + self._shift, rates, changes) @ self._spread.T

    def _states(self, **given: ArrayLike) -> list[Array]:
        """Return checked arrays, each of the first one's shape."""
        arrays: list[Array] = []
        for what, values in given.items():
            array = as_numbers(values, f"the {what}", copy=False)
            shape = arrays[0].shape if arrays else (*array.shape[:-1], len(self.joints))
            if array.shape != shape and (array.ndim or not arrays):
                raise InvalidInputError(
                    f"the {what} has shape {array.shape}; it needs {shape}, a value for each of "
                    f"{', '.join(self.joints)}"
                )
            if not np.isfinite(array).all():
                raise InvalidInputError(f"the {what} must be finite")
            arrays.append(array if array.ndim else np.full(shape, array))
        return arrays

    def _coordinates(self, values: Array) -> Array:
        return values.reshape(-1, len(self.joints)) @ self._spread

    def _each(
        self, function: Callable[[Array], Array], position: ArrayLike, shape: tuple[int, int]
    ) -> Array:
        (position,) = self._states(position=position)
        results = [function(row) for row in self._coordinates(position) + self._shift]
        return np.array(results).reshape(*position.shape[:-1], *shape)


def _restored(keywords: dict[str, Any], axes: Sequence[str]) -> Robot:
    return Robot(**keywords).for_axes(axes)

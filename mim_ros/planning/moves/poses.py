"""Poses as callers give them, and the curves of a tool between two of them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array, as_numbers
from mim_ros.planning.moves.kinds import Pose

_FARTHEST = 1e6  # m
_RIGID = 2e-3  # how far from a rotation a given one may be; people type three or four decimals
_IN_LINE = 1e-4  # the sine of the angle at an arc's start, below which its points make no circle


def rotations(turns: Array) -> Array:
    """Return the matrix of each rotation vector, by Rodrigues' formula."""
    angles = np.sqrt((turns * turns).sum(axis=-1))[..., None, None]
    cross = np.zeros((*turns.shape, 3))
    cross[..., [2, 0, 1], [1, 2, 0]], cross[..., [1, 2, 0], [2, 0, 1]] = turns, -turns
    first, second = np.sinc(angles / math.pi), np.sinc(angles / math.tau) ** 2 / 2
    return np.eye(3) + first * cross + second * (cross @ cross)


def turn_between(one: Array, other: Array) -> Array:
    """Return the rotation vector, in the root frame, that turns one pose into another."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_matrix(other[:3, :3] @ one[:3, :3].T).as_rotvec()


def misses(reached: Array, wanted: Array) -> Array:
    """Return the shift and the turn from each pose to another that is near it, as six numbers."""
    turn = wanted[..., :3, :3] @ reached[..., :3, :3].swapaxes(-1, -2)
    sines = (turn[..., [2, 0, 1], [1, 2, 0]] - turn[..., [1, 2, 0], [2, 0, 1]]) / 2
    return np.concatenate([wanted[..., :3, 3] - reached[..., :3, 3], sines], axis=-1)


def as_point(given: ArrayLike, what: str) -> Array:
    point = as_numbers(given, what)
    if point.shape != (3,) or not (np.abs(point) < _FARTHEST).all():
        raise InvalidInputError(f"{what} must be 3 finite numbers, in m")
    return point


def as_pose(given: Pose, what: str = "the pose") -> Array:
    """Return a checked 4 x 4 array, whose rotation is made exact."""
    from scipy.spatial.transform import Rotation

    if isinstance(given, list | tuple) and len(given) == 2:
        given = np.append(as_point(given[0], f"{what}'s position"), as_numbers(given[1], what))
    numbers, pose = as_numbers(given, what), np.eye(4)
    if numbers.shape not in ((4, 4), (7,)):
        raise InvalidInputError(
            f"{what} must be a 4 x 4 array, or a position and a quaternion (x, y, z, w)"
        )
    if not (np.abs(numbers) < _FARTHEST).all():
        raise InvalidInputError(f"{what} has {numbers[~(np.abs(numbers) < _FARTHEST)][0]} in it")
    if numbers.ndim == 1:
        if abs((size := np.linalg.norm(numbers[3:])) - 1) > _RIGID:
            raise InvalidInputError(f"{what}'s quaternion has the length {size:.4g}, and not 1")
        pose[:3, :3], pose[:3, 3] = Rotation.from_quat(numbers[3:]).as_matrix(), numbers[:3]
        return pose
    left, sizes, right = np.linalg.svd(numbers[:3, :3])
    pose[:3, :3], pose[:3, 3] = left @ right, numbers[:3, 3]
    if max(*abs(sizes - 1), *abs(numbers[3] - pose[3])) > _RIGID or np.linalg.det(pose) < 0:
        raise InvalidInputError(f"{what} is not a rigid transform")
    return pose


class ToolCurve(NamedTuple):
    """Poses as a function of the share of the curve. The tool moves and turns evenly with it."""

    origins: Callable[[Array], Array]
    length: float  # m
    orientation: Array  # at its beginning
    turn: Array  # a rotation vector

    @property
    def angle(self) -> float:
        return float(np.linalg.norm(self.turn))

    def at(self, shares: ArrayLike) -> Array:
        column = np.asarray(shares)[..., None]
        poses = np.zeros((*column.shape[:-1], 4, 4))
        poses[..., :3, :3] = rotations(column * self.turn) @ self.orientation
        poses[..., :3, 3], poses[..., 3, 3] = self.origins(column), 1.0
        return poses


def line_between(begin: Array, end: Array) -> ToolCurve:
    origin, chord = begin[:3, 3], end[:3, 3] - begin[:3, 3]
    length = float(np.linalg.norm(chord))
    return ToolCurve(lambda s: origin + s * chord, length, begin[:3, :3], turn_between(begin, end))


def arc_through(begin: Array, via: Array, end: Array) -> ToolCurve:
    origin = begin[:3, 3]
    to_via, to_end = via - origin, end[:3, 3] - origin
    normal = np.cross(to_via, to_end)
    sizes = np.linalg.norm([to_via, to_end, normal], axis=1)
    if sizes[2] <= _IN_LINE * max(sizes[:2]) ** 2:
        raise InvalidInputError(
            "the arc's start, via point and end are in line, or two of them are the same"
        )
    # The centre is equally far from all three points, and in their plane.
    outward = -np.cross(sizes[0] ** 2 * to_end - sizes[1] ** 2 * to_via, normal) / 2 / sizes[2] ** 2
    onward = np.cross(normal / sizes[2], outward)
    angle = math.atan2((to_end + outward) @ onward, (to_end + outward) @ outward) % math.tau
    return ToolCurve(
        lambda s: origin + (np.cos(s * angle) - 1) * outward + np.sin(s * angle) * onward,
        angle * float(np.linalg.norm(outward)),
        begin[:3, :3],
        turn_between(begin, end),
    )

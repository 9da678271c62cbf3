"""Build a stream's goals from arrays, or from mappings by joint name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array, as_numbers
from mim_ros.online.goal import Goal, Mode
from mim_ros.online.requests.validation import MAX_CHUNK_POINTS
from mim_ros.planning.paths.request import checked_times
from mim_ros.planning.waypoints import Waypoint

Joints = ArrayLike | Mapping[str, ArrayLike]  # in the order of the limits, or by name

STREAM_ID = "track"


def _split(given: Joints, what: str) -> tuple[list[str], Array]:
    """Return the names, if there are any, and the values with the joints on the last axis."""
    if not isinstance(given, Mapping):
        return [], as_numbers(given, what)
    if not given or not all(isinstance(name, str) for name in given):
        raise InvalidInputError(f"{what} must map at least one joint's name to its values")
    return list(given), as_numbers(list(given.values()), what).T


def measured_by_name(
    positions: Any, names: Sequence[str], velocities: Any
) -> tuple[Sequence[str], Sequence[float], Sequence[float]]:
    """Return names, positions and velocities as lists. Either kind of value may be a mapping."""
    if isinstance(positions, Mapping):
        names, positions = list(positions), list(positions.values())
    elif len(positions) != len(names):
        raise InvalidInputError(f"{len(positions)} positions were measured for {len(names)} joints")
    if isinstance(velocities, Mapping):
        velocities = [velocities.get(name, math.nan) for name in names]
    elif velocities is None:
        velocities = ()
    elif len(velocities) not in (0, len(names)):
        raise InvalidInputError(
            f"{len(velocities)} velocities were measured for {len(names)} joints"
        )
    return names, positions, velocities


def sample_goal(position: Joints, velocity: Joints | None, joints: Sequence[str]) -> Goal:
    names, positions = _split(position, "the position")
    velocities: Any = ()
    if isinstance(velocity, Mapping):
        wanted = names or list(joints)
        if set(velocity) != set(wanted):
            raise InvalidInputError(f"the velocity must name just the joints {', '.join(wanted)}")
        velocities = as_numbers([velocity[name] for name in wanted], "the velocity")
    elif velocity is not None:
        velocities = np.atleast_1d(as_numbers(velocity, "the velocity"))
    positions = np.atleast_1d(positions)
    if positions.ndim > 1:
        raise InvalidInputError(
            f"the position has shape {positions.shape}; a sample is one value per joint, "
            "and track_chunk takes several"
        )
    return Goal(positions.tolist(), velocities, id=STREAM_ID, joint_names=names, mode=Mode.TRACKING)


def chunk_goal(points: Joints, times: ArrayLike, joints: Sequence[str]) -> Goal:
    names, rows = _split(points, "the points")
    count = len(names or joints)
    rows = rows[:, None] if rows.ndim == 1 and count == 1 else rows
    if rows.ndim != 2 or rows.shape[1] != count or not 0 < len(rows) <= MAX_CHUNK_POINTS:
        raise InvalidInputError(
            f"the points have shape {rows.shape}; a chunk is 1 to {MAX_CHUNK_POINTS} rows "
            f"of {count} joints"
        )
    *earlier, last = checked_times(times, len(rows)).tolist()
    *passed, final = rows.tolist()
    return Goal(
        final,
        id=STREAM_ID,
        joint_names=names,
        mode=Mode.TRACKING,
        min_duration=last if passed else 0.0,
        waypoints=[Waypoint(row, time=time) for row, time in zip(passed, earlier, strict=True)],
    )

"""Goals from messages. Only field names are used, so rclpy's and a bag's messages both fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import columns_of
from mim_ros.online.goal import Goal, Mode
from mim_ros.online.requests.validation import MAX_CHUNK_POINTS
from mim_ros.planning.waypoints import MAX_WAYPOINTS, Waypoint


def seconds(stamp: Any) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec) * 10**9 + int(stamp.nanosec)


def age_of(message: Any, now: float) -> float:
    """Return how long ago a message was stamped; zero if it was not."""
    stamp = seconds(message.header.stamp) if hasattr(message, "header") else 0.0
    return now - stamp if stamp else 0.0


def from_goal(message: Any) -> Goal:
    return Goal(
        message.position,
        message.velocity,
        message.acceleration,
        message.jerk,
        message.snap,
        id=message.id,
        joint_names=message.joint_names,
        mode=message.mode,
        min_duration=message.min_duration,
        synchronization=message.synchronization,
        waypoints=[
            Waypoint(p.position, p.velocity, p.time) for p in message.waypoints[:MAX_WAYPOINTS]
        ],
        max_deviation=message.max_deviation,
    )


def _from_points(message: Any, goal_id: str, most: int) -> Goal:
    if not 0 < len(message.points) <= most:
        raise InvalidInputError(f"the trajectory has {len(message.points)} points; use 1 to {most}")
    points = (
        Waypoint(point.positions, point.velocities, seconds(point.time_from_start))
        for point in message.points
    )
    return Goal.through(points, id=goal_id, joint_names=message.joint_names)


def from_trajectory(message: Any, goal_id: str) -> Goal:
    """Return a JointTrajectory as a path."""
    goal = _from_points(message, goal_id, MAX_WAYPOINTS)
    times = [*(point.time for point in goal.waypoints), goal.min_duration]
    for index in np.flatnonzero(np.diff(np.array(times)) < 0)[:1]:
        raise InvalidInputError(f"point {index + 1}: the trajectory's times must not decrease")
    return replace(goal, may_slow_down=True)


def from_window(message: Any, goal_id: str) -> Goal:
    """Return a JointTrajectory as a sample, if it has one point, and else as a chunk."""
    goal = _from_points(message, goal_id, MAX_CHUNK_POINTS)
    return replace(goal, mode=Mode.TRACKING, min_duration=goal.min_duration * bool(goal.waypoints))


def from_joint_state(message: Any, goal_id: str, joints: Sequence[str]) -> Goal:
    """Return a leader arm's state as a sample. Unknown joints, such as a gripper's, are ignored."""
    names, position, velocity = list(message.name), message.position, message.velocity
    if names and len(position) != len(names):
        raise InvalidInputError(f"the state has {len(position)} positions for {len(names)} names")
    if len(velocity) != len(position) or not np.isfinite(velocity).all():
        velocity = ()  # a joint_state_broadcaster fills in NaN for what it does not measure
    if 0 < len(ours := [i for i, name in enumerate(names) if name in joints]) < len(names):
        names, position = [names[i] for i in ours], [position[i] for i in ours]
        velocity = [velocity[i] for i in ours] if len(velocity) else ()
    return Goal(position, velocity, id=goal_id, joint_names=names, mode=Mode.TRACKING)


def from_jog(message: Any, goal_id: str, joints: Sequence[str]) -> Goal:
    """Return a JointJog as a velocity goal. As in MoveIt Servo, the joints left out stop."""
    columns = columns_of(message.joint_names, tuple(joints))
    if len(message.displacements):
        # With velocities, they ask for a move of that length, which a jog would run past.
        raise InvalidInputError(
            "the jog has displacements, which are not supported; leave them empty, or send a goal"
        )
    if len(message.velocities) != len(columns):
        raise InvalidInputError(
            f"the jog has {len(message.velocities)} velocities for {len(columns)} joints"
        )
    velocity = np.zeros(len(joints))
    velocity[columns] = message.velocities
    return Goal(velocity=velocity.tolist(), id=goal_id, mode=Mode.VELOCITY)

"""Goals from messages. Only field names are used, so rclpy's and a bag's messages both fit."""

from typing import Any

from mim_ros.core.errors import InvalidInputError
from mim_ros.online.goal import Goal
from mim_ros.planning.waypoints import MAX_WAYPOINTS, Waypoint


def seconds(stamp: Any) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def age_of(header: Any, now: float) -> float:
    stamp = seconds(header.stamp)
    return now - stamp if stamp else 0.0


def goal_from_message(message: Any) -> Goal:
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


def goal_from_trajectory(message: Any, goal_id: str, now: float) -> tuple[Goal, float]:
    """Return a JointTrajectory as a goal, and its age. A stamp in the future delays its times."""
    if not 0 < len(message.points) <= MAX_WAYPOINTS:
        raise InvalidInputError(
            f"the trajectory has {len(message.points)} points; use 1 to {MAX_WAYPOINTS}"
        )
    age = age_of(message.header, now)
    *passed, last = points = [
        Waypoint(point.positions, point.velocities, seconds(point.time_from_start) - min(age, 0.0))
        for point in message.points
    ]
    times = [point.time or 0.0 for point in points]
    if times != sorted(times):
        raise InvalidInputError("the trajectory's times must not decrease")
    goal = Goal(
        message.points[-1].positions,
        message.points[-1].velocities,
        id=goal_id,
        joint_names=message.joint_names,
        min_duration=last.time or 0.0,
        waypoints=passed,
        may_slow_down=True,
    )
    return goal, max(age, 0.0)

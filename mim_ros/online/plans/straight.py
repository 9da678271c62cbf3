"""Motion on a straight line, planned as one axis so that it cannot leave the line."""

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.online.plans.plan import Way
from mim_ros.online.plans.planners import Planners
from mim_ros.planning.limits import Limits
from mim_ros.planning.trajectory import Trajectory
from mim_ros.planning.waypoints import deviation
from mim_ros.robot.demand import demand_of

_OFF_LINE = 1e-10  # of a derivative's size: a state that is nearer to the line is on it


def check_near_line(motion: Trajectory, way: Way) -> float:
    """Return how far a motion strays from a way of one segment, or raise if that is too far."""
    if (strays := deviation(motion, way.points[0], way.points[-1])) > way.radius:
        raise NoPlanFoundError(
            f"the motion would stray {strays:.3g} from its straight line, "
            f"over max_deviation {way.radius:g}"
        )
    return strays


def _limits_along(bounds: Array, direction: Array, ends: tuple[float, float]) -> Limits:
    """Return the limits on the distance along a line that keep each joint's own."""
    moves = direction != 0
    sides = np.sort(bounds[..., moves] / direction[moves], axis=0)
    lower, upper = sides[0].max(axis=1, keepdims=True), sides[1].min(axis=1, keepdims=True)
    lower[0], upper[0] = ends
    return Limits.from_bounds(lower, upper, ["along its straight line"])


def along_line(
    planners: Planners, way: Way, state: Array, target: Array | None, least: float = 0.0
) -> ArcTable | None:
    """Plan to the target at the end of a line, or with no target to rest anywhere on it.

    Returns None if the states do not lie on the line, or the motion is too much for a robot.
    """
    origin, chord = way.points[0], way.points[-1] - way.points[0]
    if not (length := float(np.linalg.norm(chord))):
        return None
    direction, states = chord / length, np.array([state, state if target is None else target])
    sizes = np.abs(states).max(axis=(0, 2)) + np.abs(planners.limits.ceilings[:-1]).min(axis=1)
    states[:, 0] -= origin
    along = states @ direction
    if (np.abs(states - along[..., None] * direction).max(axis=(0, 2)) > _OFF_LINE * sizes).any():
        return None
    # A goal that came in motion may begin behind its line, or still be moving away from its end.
    is_behind = along[0, 0] < 0 or along[0, 1:2].sum() < 0
    ends = min(along[0, 0], -way.radius * is_behind), max(length, *along[:, 0])
    planner = planners.planner(_limits_along(planners.bounds, direction, ends))
    start, goal = along[..., None]
    rows = (planner.plan_stop(start) if target is None else planner.plan(start, goal, least)).rows(
        0
    )
    tables = []
    for axis, share in enumerate(direction):
        own = rows * np.append([1.0, 1.0], np.full(rows.shape[1] - 2, share))
        own[:, 2] += origin[axis]
        own[0, 2:-1] = state[:, axis]
        if target is not None:
            own[-1, 2:-1] = target[:, axis]
        tables.append(own)
    table = table_of(tables)
    return None if planners.robot and not demand_of(table, planners.robot).is_kept else table

"""Put the arcs of separately planned DoFs into one table, with what follows their targets.

As in Ruckig, a DoF keeps its last acceleration after its target. That would carry it through a
position limit, so a DoF that has one gets a stop appended.
"""

import math

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import LARGEST, Array
from mim_ros.core.splice import join, table_of, up_to
from mim_ros.ruckig.options import Rows, RuckigError
from mim_ros.ruckig.problem import Bounds, Setup, columns, planner_for
from mim_ros.ruckig.validation import check_finite, check_within

_POSITION = 2  # the first column of a row's state, after its begin and its duration
_LEAST_WIDTH = _POSITION + 4  # up to the jerk, so that the end row holds an acceleration


def without_position_limits(bounds: Bounds) -> Bounds:
    return {key: row for key, row in bounds.items() if not key.endswith("position")}


def keeps_position_limits(rows: Array, bounds: Bounds, axis: int) -> bool:
    """Tell whether one DoF's arcs keep its position limits, which a start outside widens."""
    table, begin = table_of([rows]), rows[0, _POSITION]
    allowed = np.full((2, table.order + 1, 1), np.inf)
    allowed[0] = -np.inf
    allowed[0, 0] = min(bounds["min_position"][axis], begin)
    allowed[1, 0] = max(bounds["max_position"][axis], begin)
    return not table.excesses(allowed)


def with_stop(rows: Array, bounds: Bounds, axis: int) -> Array:
    """Append a stop inside the position limits to one DoF's arcs, or raise a PlanningError.

    A DoF that ends at a steady velocity keeps it for as long as it can. One that ends with an
    acceleration brakes at once.
    """
    end = rows[-1, _POSITION:-1, None]
    if not end[1:].any():
        return rows
    if not end[2:].any():
        velocity = end[1, 0]
        wall = bounds["max_position" if velocity > 0 else "min_position"][axis]
        if abs(wall) > LARGEST:
            return rows
        stop = planner_for(without_position_limits(bounds), [axis]).plan_stop(end.copy()).rows(0)
        room = wall - stop[-1, _POSITION]
        if 0 <= room / velocity <= LARGEST:
            stop[:, _POSITION] += room
            stop[-1, _POSITION] = wall
            coasting = rows.copy()
            coasting[-1, -1] = 0.0
            return join([up_to(coasting, rows[-1, 0] + room / velocity), stop])
    return join([rows, planner_for(bounds, [axis]).plan_stop(end.copy()).rows(0)])


def _widened(rows: Array, width: int) -> Array:
    wide = np.zeros((len(rows), width))
    wide[:, : rows.shape[1]] = rows
    wide[-1, rows.shape[1] - 1] = 0.0  # the control ends with the last arc
    return wide


def assemble(setup: Setup, planned: dict[int, Array], start: Rows, goal: Rows) -> ArcTable:
    """Return the table of all DoFs. Those that are not in `planned` are disabled, and coast."""
    bounds = setup.bounds[-1]
    width = max([_LEAST_WIDTH, *(rows.shape[1] for rows in planned.values())])
    table = []
    for axis in range(setup.dofs):
        if axis not in planned:
            check_finite(start, "current_", [axis])
            rows = np.zeros((1, width))
            rows[0, _POSITION : _POSITION + 3] = [row[axis] for row in start[:3]]
            table.append(rows)
            continue
        rows, order = planned[axis], planned[axis].shape[1] - _POSITION - 1
        # At a low order, the target's velocity or acceleration is no state, and begins at once.
        sudden = [row[axis] for row in goal[order:]]
        if any(sudden):
            check_finite(goal, "target_", [axis], order)
            check_within(bounds, axis, goal, "target", order)
        if not setup.has_position_limits(axis):
            rows = _widened(rows, width)
            rows[-1, _POSITION + order : _POSITION + 3] = sudden
        else:
            try:
                rows = _widened(with_stop(rows, bounds, axis), width)
            except PlanningError as error:
                raise RuckigError(
                    f"after its target, DoF {axis} could not stop within min_position and "
                    f"max_position ({error})"
                ) from error
        table.append(rows)
    return table_of(table)


def towards_velocity(bounds: Bounds, axis: int, start: Rows, goal: Rows) -> Array:
    """Return one DoF's arcs to its target velocity or, without room for it, to rest on a limit."""
    planner = planner_for(bounds, [axis])
    begin = columns(start[: planner.limits.order], [axis])
    if goal[1][axis] == 0 and goal[2][axis] == 0:
        return planner.plan_stop(begin).rows(0)
    try:
        return _directly_towards_velocity(bounds, axis, begin, goal)
    except PlanningError:  # next to a position limit, there may be no room but for a stop
        stop = planner.plan_stop(begin).rows(0)
        rest = stop[-1, _POSITION:-1, None].tolist()
        return join([stop, _directly_towards_velocity(bounds, axis, rest, goal)])


def _directly_towards_velocity(bounds: Bounds, axis: int, begin: Rows, goal: Rows) -> Array:
    planner = planner_for(bounds, [axis])
    order, velocity = planner.limits.order, goal[1][axis]
    try:
        rows = planner.plan_velocity(begin, columns(goal[1:order], [axis])).rows(0)
        if keeps_position_limits(with_stop(rows, bounds, axis), bounds, axis):
            return rows
        failure = PlanningError(f"DoF {axis}: its target velocity leads out of its position limits")
    except PlanningError as error:
        failure = error
    wall = bounds["max_position" if velocity > 0 else "min_position"][axis]
    if velocity == 0 or math.isinf(wall):
        raise failure
    capped = {key: row for key, row in bounds.items() if key != "min_velocity"}
    capped["max_velocity"] = (abs(velocity),) * len(goal[0])
    return planner_for(capped, [axis]).plan(begin, [wall]).rows(0)

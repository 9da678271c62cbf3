"""A rough path to a moving goal: plan away from it backward in time, and then meet that plan.

It finds arrivals with no room to spare, which the grid of the last resort is too coarse for.
"""

from collections.abc import Iterator

import numpy as np

from mim_ros.core.compiled import SOLVED, ArcTable, Engine, operations_spent
from mim_ros.core.inputs import Array
from mim_ros.core.optimize.last_resort import Funds

# Of the backward plan. Early ones first, as rounding errors grow over what is left.
_MEETING_SHARES = (0.25, 0.4, 0.6, 1.0)


def _rows(start: Array, goal: Array, bounds: Array, funds: Funds) -> Array | None:
    if not funds.cover(0):
        return None
    table = ArcTable()
    engine = Engine(
        bounds.min(axis=0)[:, None], bounds.max(axis=0)[:, None], "time", False, funds.budget
    )
    outcome = engine.plan(
        table, start[:, None].copy(), goal[:, None].copy(), 0.0, 0.0, False, True, None, funds.spent
    )
    funds.spent = operations_spent()
    return table.rows(0) if outcome == SOLVED else None


def paths_from_the_goal(
    start: Array, goal: Array, lower: Array, upper: Array, funds: Funds
) -> Iterator[list[tuple[float, float]]]:
    bounds, rest = np.array([lower, upper]), np.append(start[0], 0 * start[1:])
    mirror = (-1.0) ** np.arange(len(lower))  # backward in time, odd derivatives change sign
    if (
        not goal[1:].any()
        or (back := _rows(goal * mirror[:-1], rest, bounds * mirror, funds)) is None
    ):
        return
    for share in _MEETING_SHARES:
        count = int(np.searchsorted(back[:-1, 0], share * back[-1, 0]))
        if (there := _rows(start, back[count, 2:-1] * mirror[:-1], bounds, funds)) is not None:
            arcs = np.vstack([there[:-1], back[:count][::-1] * np.r_[1, 1, mirror]])[:, [1, -1]]
            yield [(duration, control) for duration, control in arcs.tolist()]

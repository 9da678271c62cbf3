"""Bring a start that is outside the limits back inside, lowest level first."""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.arcs.editing import extend, extend_between, walk
from cython.cimports.mim_ros.core.arcs.scales import time_to_change
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Path,
    State,
    assign,
    bound,
    clear,
    hold_state,
    rounding_tolerance,
)
from cython.cimports.mim_ros.core.braking.unavoidable_overrun import (
    Overrun,
    last_outside,
    unavoidable_overrun,
)
from cython.cimports.mim_ros.core.intercept.pursuit import head_for_cruise, ramp

_OUTSIDE = 5e-10  # of a limit: half of what the verification allows
_RETURN_TIME = 100  # natural times stand for "for ever"; the path is cut where it is back
_LEVELLING_SHARE = 0.01  # of the path: a return this late is the tangent at its end


def _violated_side(axis: Axis, level: int, state: State, foresee: bool) -> int:
    """Return the side on which a level is outside its limits or is bound to get there, or 0."""
    overrun = declare(Overrun)
    for side in range(-1, 2, 2):
        limit = bound(axis, level, side)
        if side * (state[level] - limit) > max(
            rounding_tolerance(axis, level), _OUTSIDE * abs(limit)
        ):
            return side
    for side in range(-1, 2, 2):
        if foresee and level > 1 and unavoidable_overrun(axis, level, state, side, overrun):
            return side
    return 0


def may_be_outside(axis: Axis, order: int, state: State) -> bool:
    for level in range(1, order + 1):  # noqa: SIM110 - no generators in compiled code
        if _violated_side(axis, level, state, False):
            return True
    return False


def _return_inside(
    axis: Axis, level: int, state: State, side: int, settle: bool, out: Path
) -> None:
    """Push toward the far limit until back inside, or with `settle` level off at the near one."""
    target, path = declare(State), declare(Path)
    limit = bound(axis, level, side if settle else -side)
    if abs(limit) < INFINITY:
        hold_state(target, level, limit)
        ramp(axis, level, state, target, False, path)
    else:
        head_for_cruise(axis, level, state, -side, False, path)
        excess = axis.scale[level] + abs(state[level] - bound(axis, level, side))
        path.arcs[path.count - 1].duration = _RETURN_TIME * time_to_change(axis, level, excess)
    clear(out)
    back = last_outside(axis, level, state, path)
    # Levelling off touches the limit, where the time of return is ill-defined.
    if settle and path.duration - back < _LEVELLING_SHARE * path.duration:
        back = INFINITY
    extend_between(out, path, 0.0, back)


def recover(axis: Axis, order: int, start: State, settle: bool, out: Path) -> None:
    """Plan the way back. A position limit that is still ahead is never given up."""
    state, part = declare(State), declare(Path)
    assign(state, start)
    clear(out)
    outside = declare(bint, _violated_side(axis, order, start, False) != 0)
    for level in range(1, order + 1):
        if level == order and not outside:
            break
        side = _violated_side(axis, level, state, True)
        if side:
            # Levelling off early would let a higher level's violation grow.
            last = declare(bint, True)
            for higher in range(level + 1, order + 1):
                last = last and _violated_side(axis, higher, state, True) != side
            _return_inside(axis, level, state, side, settle and last, part)
            extend(out, part)
            walk(part, order, state, state)

"""The one check that every plan passes before it takes over, whichever engine made it.

The gate trusts no engine. It reads the plan's own rows, and keeps its own count of the points
that a path has passed.
"""

import math

import numpy as np

from mim_ros.core.errors import NoPlanFoundError, PlanningError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.online.commands.command import Command
from mim_ros.online.compiled import find_jump, walk_path
from mim_ros.online.gate.robot_check import check_robot
from mim_ros.online.plans.envelope import Envelope, envelope_of
from mim_ros.online.plans.plan import Plan, Progress, PromisedPath, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import free_stop
from mim_ros.planning.paths.corridor import length_of

_SAMPLE_STEP = 0.004  # seconds between the positions that are compared with a path
_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 20_000  # the latter bounds the time that the check takes
_ROUNDING = 1e-8  # of the positions' size: a few times the planner's published tolerance
_RETIMED = 1e-4  # of that size: how near an exact waypoint is passed after a change of timing
# A stop on a curve is about 1.1 times as long as a free one, and over 3 times only at a cusp.
_POOR = 3.0
_NEGLIGIBLE = 0.002  # joint units of a stop's length


class TurnedAwayError(NoPlanFoundError):
    """An engine made a plan that must not run. That is a bug, and the diagnostics count it."""


def admit(plan: Plan, command: Command, splice: SplicePoint, constraints: Constraints) -> Envelope:
    """Return the limits that a plan keeps, or raise `TurnedAwayError`.

    The plan must continue the one in force without a jump, end at rest, and keep the
    constraints. If it claims to arrive, it must be at its goal then. On a path,
    it must stay in the corridor and pass the points in order; so must a stop that interrupts one.
    """
    try:
        _check_continuity(plan, splice, constraints)
        limits, strict = constraints.limits, Envelope(constraints.bounds)
        envelope = envelope_of(
            plan.table, limits, strict, splice.envelope, splice.now, plan.is_stop
        )
        check_robot(plan, splice, constraints)
        if plan.arrival < math.inf:
            _check_arrival(plan, command, splice, constraints)
        if plan.promised or plan.lead_in or plan.main or splice.plan.promised or splice.plan.main:
            _check_paths(plan, splice, envelope.at(splice.now), command.number, plan.is_stop)
    except PlanningError as error:
        raise TurnedAwayError(f"the plan failed its last check: {error}") from None
    return envelope


def fault_of_stop(plan: Plan, constraints: Constraints) -> str | None:
    """Compare a stop with a free one from the same state. Return what is wrong if it is poor."""
    if not (plan.path or plan.lead_in or plan.main):
        return None  # it is the free one
    state, length = plan.table.at(0.0)[:-1], length_of(plan.table)
    constraints = constraints.without_override.without_positions
    try:
        free = length_of(constraints.planner().plan_stop(state))
        if length > _POOR * (free + _NEGLIGIBLE):  # the robot's torques may be why
            free = length_of(free_stop(state, constraints))
    except PlanningError:
        return None
    if length <= _POOR * (free + _NEGLIGIBLE):
        return None
    return f"a stop goes {length:.3g} in joint units, where a free stop would go {free:.3g}"


def _check_continuity(plan: Plan, splice: SplicePoint, constraints: Constraints) -> None:
    table, before = plan.table, splice.plan.table
    if table.order != before.order or table.axes != before.axes:
        raise NoPlanFoundError("it is for other joints, or of another order")
    if jump := find_jump(table, before, splice.elapsed, constraints.bounds):
        time, derivative, axis = jump
        what = f"{constraints.limits.names[axis]}: the {DERIVATIVES[derivative]}"
        raise NoPlanFoundError(
            f"{what} would not end at zero" if time == math.inf else f"{what} jumps at {time:.3f} s"
        )


def _rounding(positions: Array, bounds: Array) -> float:
    walls = np.abs(bounds[:, 0])
    return _ROUNDING * max(np.abs(positions).max(), walls[np.isfinite(walls)].max(initial=1e-3))


def _check_arrival(
    plan: Plan, command: Command, splice: SplicePoint, constraints: Constraints
) -> None:
    if not command.is_a_goal_to_reach:
        return
    if plan.own_part.arrival == 0 and plan.own_part.lead_in:
        return  # it goes on from a plan that has arrived already
    promised, (goal, bound) = plan.own_part.promised, command.destination()
    if promised is None and command.must_promise_a_path and not splice.is_on_path:
        raise NoPlanFoundError("it names no path to keep to")
    if promised and promised.radius > bound + _rounding(promised.points[-1], constraints.bounds):
        raise NoPlanFoundError(f"its corridor is wider than {bound:g}")
    if goal is None:
        return
    start, end = plan.table.at(0.0)[0], plan.table.at(plan.arrival)[0]
    if (miss := np.abs(end - goal).max()) > _rounding(np.array([start, goal]), constraints.bounds):
        raise NoPlanFoundError(f"it would end {miss:.3g} from its goal")


def _check_paths(
    plan: Plan, splice: SplicePoint, bounds: Array, number: int, is_stop: bool
) -> None:
    """Walk each part of a plan along the path that it is on, and note its progress on it."""
    if plan.lead_in:
        if plan.lead_in.plan is not splice.plan and plan.lead_in.plan.progress is None:
            _check_paths(plan.lead_in.plan, splice, bounds, number, True)
        if plan.sequel:
            _check_paths(plan.sequel, plan.lead_in.later(plan.lead_time), bounds, number, is_stop)
    elif plan.main:
        axes, main = plan.main
        _check_paths(main, splice.select(axes), bounds.take(axes, axis=2), number, is_stop)
    elif splice.is_on_path and (is_stop or splice.plan.number == number):
        if not (splice.plan.promised and splice.plan.progress):
            raise NoPlanFoundError("it does not go on from the part of the plan that is on a path")
        promised = plan.promised = splice.plan.promised
        near = min(_RETIMED * max(float(np.abs(promised.points).max()), 1.0), promised.radius)
        promised = promised._replace(passing=max(promised.passing, near))
        plan.progress = _walk(plan, promised, splice.plan.progress.at(splice.elapsed), bounds)
    elif plan.promised:
        plan.progress = _walk(plan, plan.promised, (0, 1), bounds)


def _walk(plan: Plan, promised: PromisedPath, first: tuple[int, int], bounds: Array) -> Progress:
    table = plan.table
    duration = min(plan.arrival, table.duration)
    count = int(min(max(duration / _SAMPLE_STEP, _FEWEST_SAMPLES), _MOST_SAMPLES))
    step, rounding = duration / count, _rounding(promised.points, bounds)
    # Between two samples, the motion leaves their chord by a t^2 / 8 at most, or else by v t.
    level = min(table.order, 2)
    peaks = np.abs(bounds[:, level]).max(axis=0)
    if not np.isfinite(peaks).all():
        peaks = np.abs(table.extrema())[:, level].max(axis=0)
    sag = float(np.linalg.norm(peaks)) * (step**2 / 8 if level == 2 else step)
    passed = np.empty((count + 1, 2), np.intc)
    passed[0] = first
    radius, passing = promised.radius + rounding, promised.passing + rounding + sag
    if (
        off := walk_path(
            table, step, np.ascontiguousarray(promised.points), radius, passing, passed
        )
    ) > 0:
        raise NoPlanFoundError(
            f"at {off * step:.3f} s it would be over {promised.radius:g} from its path, on the way "
            f"to point {min(passed[off - 1, 1], len(promised.points) - 1)}"
        )
    if plan.arrival < math.inf and passed[-1, 1] < len(promised.points):
        raise NoPlanFoundError(f"it would skip point {passed[-1, 1]} of its path")
    return Progress(step, passed)

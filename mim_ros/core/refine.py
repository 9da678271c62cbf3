"""Bend a path until it keeps every limit, by sequential linear programming on its arcs.

This finds the tangent markers that no closed form covers: any number of them, at any level,
with any approach. It is a local method, so the caller tries it on several extremals.
"""

from cython import cast, declare
from cython import int as integer
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.axis import time_to_change
from cython.cimports.mim_ros.core.linearise import MAX_PIECES, Model, linearise, take_step
from cython.cimports.mim_ros.core.path import copy
from cython.cimports.mim_ros.core.structs import (
    REFINEMENT,
    Arc,
    Axis,
    Path,
    Span,
    State,
    assign,
    clear,
    push,
)
from cython.cimports.mim_ros.core.verify import is_valid, measure_span


def _begin(
    model: Model, axis: Axis, order: int, start: State, goal: State, duration: float, path: Path
) -> None:
    span = declare(Span)
    measure_span(path, order, 1, start, span)
    model.order, model.duration = order, duration
    assign(model.start, start)
    assign(model.goal, goal)
    model.scale[0] = axis.scale[0]
    for level in range(1, order + 1):
        swing = span.most[level] - span.least[level]
        model.scale[level] = max(swing, 0.1 * axis.scale[level], 1e-200)
    model.tick = 0.3 * min(time_to_change(axis, 1, model.scale[1]), 0.3 * path.duration)


def _nearest_extreme(axis: Axis, control: float) -> float:
    if control > 0.5 * axis.upper[0]:
        return axis.upper[0]
    return axis.lower[0] if control < 0.5 * axis.lower[0] else 0.0


def _tidy(axis: Axis, path: Path, shortest: float) -> None:
    """Drop vanished arcs, and merge neighbours whose controls differ by rounding only."""
    old = declare(Path)
    copy(old, path)
    clear(path)
    path.route = max(old.route, REFINEMENT)
    for i in range(old.count):
        control = old.arcs[i].control
        if abs(control - _nearest_extreme(axis, control)) < 1e-13 * axis.scale[0]:
            control = _nearest_extreme(axis, control)
        if old.arcs[i].duration > shortest:
            push(path, old.arcs[i].duration, control, 0)


def _subdivide(axis: Axis, path: Path) -> None:
    """Split arcs, so that a step can start a new switch inside one."""
    old = declare(Path)
    _tidy(axis, path, 0.0)
    copy(old, path)
    path.count = 0
    for i in range(old.count):
        duration, control = old.arcs[i].duration, old.arcs[i].control
        parts = min(1 + cast(integer, 10 * duration / old.duration), 4)
        if abs(control - _nearest_extreme(axis, control)) > 0.02 * axis.scale[0]:
            parts = max(parts, 2 if duration > 0.004 * old.duration else 1)
        if path.count + parts + old.count - i > MAX_PIECES // 2:
            parts = 1
        for _ in range(parts):
            path.arcs[path.count] = Arc(duration / parts, control, 0)
            path.count += 1


def _round_controls(axis: Axis, path: Path) -> None:
    """Replace each partial control by a bound and zero, or both bounds, of the same impulse."""
    old = declare(Path)
    copy(old, path)
    clear(path)
    path.route = old.route
    for i in range(old.count):
        duration, control = old.arcs[i].duration, old.arcs[i].control
        before = path.arcs[path.count - 1].control if path.count > 0 else -control
        after = old.arcs[i + 1].control if i + 1 < old.count else -before
        low, high = axis.lower[0], axis.upper[0]
        if abs(control - _nearest_extreme(axis, control)) < 1e-3 * axis.scale[0]:
            push(path, duration, _nearest_extreme(axis, control), 0)
            continue
        if before == 0 or abs(after) < 1e-3 * axis.scale[0]:
            low, high = (0.0 if control > 0 else low), (high if control > 0 else 0.0)
        share = (control - low) / (high - low)
        if before > after:
            push(path, duration * share, high, 0)
        push(path, duration * (1 - share), low, 0)
        if before <= after:
            push(path, duration * share, high, 0)


def _descend(
    model: Model, axis: Axis, path: Path, steps: int, first_valid: bool, best: Path
) -> bool:
    """Step until the duration stands still. The radius shrinks whenever progress does."""
    found, stalls = False, 0
    least, previous, earlier = INFINITY, INFINITY, INFINITY
    model.predicted = 0.0
    for step in range(steps):
        if model.free_controls and (step == 0 or model.radius > 0.004):
            _subdivide(axis, path)
        if not 0 < path.count <= MAX_PIECES:
            break
        linearise(model, axis, path)
        violation, duration = model.violation, path.duration
        if violation < 1e-9 and (not found or duration < best.duration + 1e-9 * duration):
            if is_valid(axis, model.order, model.start, model.goal, path):
                copy(best, path)
                found = True
            if violation < 1e-13 and (first_valid or abs(previous - duration) < 1e-7 * duration):
                break
        if model.predicted > 1e-13:
            # Still infeasible: go on as long as the violation falls.
            stalls = 0 if violation < 0.9 * least else stalls + 1
            least = min(least, violation)
            if stalls > 6:
                break
            if violation > 2 * model.predicted or stalls > 0:
                model.radius *= 0.6
            else:
                model.radius = min(2 * model.radius, 0.3)
        elif step > 0 and (earlier - duration < 0.1 * model.radius * duration or violation > 0.1):
            model.radius = max(0.35 * model.radius, min(model.radius, 3 * violation), 1e-9)
        earlier, previous = min(previous, earlier), duration
        if not take_step(model, axis, path):
            break
    if found:
        _tidy(axis, best, 0.0)
    return found


def polish(axis: Axis, order: int, start: State, goal: State, path: Path) -> bool:
    """Correct a magnified rounding error by moving the switching times a little."""
    model, trial = declare(Model), declare(Path)
    route = path.route
    _begin(model, axis, order, start, goal, NAN, path)
    model.free_controls, model.radius = False, 1e-5
    copy(trial, path)
    if not _descend(model, axis, trial, 5, True, path):
        return False
    path.route = route
    return True


def refine(axis: Axis, order: int, start: State, goal: State, duration: float, path: Path) -> bool:
    """Turn a path into a valid one of a given duration, or of the least nearby if that is NaN."""
    model, trial, rounded = declare(Model), declare(Path), declare(Path)
    _begin(model, axis, order, start, goal, duration, path)
    model.free_controls, model.radius = True, 0.2
    copy(trial, path)
    found = _descend(model, axis, trial, 60, not isnan(duration), path)
    if not isnan(duration) or not (found or model.violation < 1e-3):
        return found
    # With the structure known, the times alone converge quadratically, to a bang-singular-bang law.
    if found:
        copy(trial, path)
    _round_controls(axis, trial)
    model.free_controls, model.radius = False, 0.02
    if _descend(model, axis, trial, 25, False, rounded) and (
        not found or rounded.duration < path.duration * (1 + 2e-5)
    ):
        copy(path, rounded)
        return True
    return found

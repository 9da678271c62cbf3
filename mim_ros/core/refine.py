"""Bend a path until it keeps every limit, by sequential linear programming on its arcs.

This finds the tangent markers that no closed form covers: any number of them, at any level,
with any approach. It is a local method, so the caller tries it on several extremals.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.axis import time_to_change
from cython.cimports.mim_ros.core.grid import round_controls, subdivide, tidy
from cython.cimports.mim_ros.core.linearise import (
    BOTH,
    CONTROLS,
    MAX_PIECES,
    TIMES,
    Model,
    linearise,
    take_step,
)
from cython.cimports.mim_ros.core.path import copy
from cython.cimports.mim_ros.core.structs import (
    Axis,
    Path,
    Span,
    State,
    assign,
)
from cython.cimports.mim_ros.core.verify import is_valid, measure_span


def _begin(
    model: Model, axis: Axis, order: int, start: State, goal: State, duration: float, path: Path
) -> None:
    span = declare(Span)
    measure_span(axis, order, start, path, span)
    model.order, model.duration, model.program.work = order, duration, 0.0
    assign(model.start, start)
    assign(model.goal, goal)
    model.scale[0] = axis.scale[0]
    for level in range(1, order + 1):
        swing = span.most[level] - span.least[level]
        model.scale[level] = max(swing, 0.1 * axis.scale[level], 1e-200)
    model.tick = 0.3 * min(time_to_change(axis, 1, model.scale[1]), 0.3 * path.duration)


def _find_structure(model: Model, axis: Axis, path: Path) -> bool:
    """Alternate between finer pieces and their best controls, which is a convex problem."""
    fine = min(0.04 * path.duration, 2 * model.tick)
    finest, change = fine / 30, 0.0
    model.free, model.radius = CONTROLS, 0.1
    settled = declare(bint, True)
    for step in range(24):
        if settled:
            subdivide(axis, path, fine)
        if not 0 < path.count <= MAX_PIECES:
            return False
        linearise(model, axis, path)
        before = path.duration
        if not take_step(model, axis, path):
            return False
        if change * (path.duration - before) < 0:
            model.radius *= 0.5
        change = path.duration - before
        settled = abs(change) < 0.9 * model.radius * before or model.radius < 0.02
        if settled:
            if fine < finest or (step > 1 and model.predicted > 0.2 * fine / path.duration):
                break
            fine *= 0.4
    return model.predicted < 1e-3


def _converge(model: Model, axis: Axis, path: Path, first_valid: bool, best: Path) -> bool:
    """Step until the duration stands still. The radius shrinks whenever progress does."""
    found, stalls = False, 0
    least, previous, earlier = INFINITY, INFINITY, INFINITY
    model.predicted = 0.0
    for step in range(30 if 0 < path.count <= MAX_PIECES else 0):
        linearise(model, axis, path)
        violation, duration = model.violation, path.duration
        if violation < 1e-9 and (not found or duration < best.duration + 1e-7 * duration):
            if is_valid(axis, model.order, model.start, model.goal, path):
                copy(best, path)
                found = True
            if violation < 1e-13 and (first_valid or abs(previous - duration) < 1e-7 * duration):
                break
        if model.predicted > 1e-13:  # still infeasible: go on as long as the violation falls
            stalls = 0 if violation < 0.9 * least else stalls + 1
            least = min(least, violation)
            if stalls > 4:
                break
            model.radius *= 0.5 if violation > 2 * model.predicted or stalls > 0 else 2.0
        elif step > 0 and (
            first_valid or step > 12 or earlier - duration < 0.02 * model.radius * duration
        ):
            model.radius = max(0.2 * model.radius, min(model.radius, 5 * violation), 1e-12)
        earlier, previous = min(previous, earlier), duration
        if not take_step(model, axis, path):
            break
    if found:
        tidy(axis, best, 1e-14)
    return found


def polish(axis: Axis, order: int, start: State, goal: State, path: Path) -> bool:
    """Correct a magnified rounding error by moving the switching times a little."""
    model, trial = declare(Model), declare(Path)
    route = path.route
    _begin(model, axis, order, start, goal, NAN, path)
    model.free, model.radius = TIMES, 1e-5
    copy(trial, path)
    if not _converge(model, axis, trial, True, path):
        return False
    path.route = route
    return True


def refine(axis: Axis, order: int, start: State, goal: State, duration: float, path: Path) -> bool:
    """Turn a path into a valid one of a given duration, or of the least nearby if that is NaN.

    On failure the path is left at the nearest miss.
    """
    model, trial, result = declare(Model), declare(Path), declare(Path)
    timed = declare(bint, not isnan(duration))
    _begin(model, axis, order, start, goal, duration, path)
    copy(trial, path)
    if not _find_structure(model, axis, path):
        # Where only a sliver is feasible, no grid hits it; the seed's own switches may.
        model.free, model.radius = TIMES, 0.05
        return model.predicted < 0.01 and _converge(model, axis, trial, timed, path)
    rough = path.duration
    # With the structure known, the times alone converge quadratically, to a bang-bang law.
    copy(trial, path)
    round_controls(axis, trial)
    model.free, model.radius = TIMES, 0.02
    found = _converge(model, axis, trial, timed, result)
    if not found or result.duration > rough * (1 + 1e-4):
        tidy(axis, path, 1e-7)
        model.free, model.radius = BOTH, 0.003
        if _converge(model, axis, path, timed, trial) and (
            not found or trial.duration < result.duration
        ):
            copy(result, trial)
            found = True
    if found:
        copy(path, result)
    return found


def shorten(axis: Axis, order: int, start: State, goal: State, path: Path) -> None:
    """Refine a valid path again and again: one that came a long way may have stopped short."""
    trial = declare(Path)
    for _ in range(6):
        copy(trial, path)
        before = path.duration
        if refine(axis, order, start, goal, NAN, trial) and trial.duration < before:
            copy(path, trial)
        if path.duration > before * (1 - 2e-5):
            break

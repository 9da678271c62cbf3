"""Bend a path until it keeps every limit, by sequential linear programming on its arcs.

This finds the tangent markers that no closed form covers: any number of them, at any level,
with any approach. It is a local method, so the caller tries it on several extremals.
See "Routes" in docs/method.md.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.arcs.editing import copy
from cython.cimports.mim_ros.core.arcs.scales import time_to_change
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Path,
    Span,
    State,
    assign,
)
from cython.cimports.mim_ros.core.arcs.verify import is_valid, measure_span
from cython.cimports.mim_ros.core.budget import is_exhausted
from cython.cimports.mim_ros.core.optimize.refine_pieces import round_controls, subdivide, tidy
from cython.cimports.mim_ros.core.optimize.refine_step import (
    BOTH,
    CONTROLS,
    MAX_PIECES,
    TIMES,
    Model,
    linearise,
    take_step,
)

_LEAST_SWING = 0.1  # of a level's scale, so that a level that hardly moves is not overweighted
_TICK_SHARE = 0.3  # of the shortest ramp: how far a vanished arc may grow per unit of radius
_FIRST_PIECE = 0.04  # of the duration: about 25 pieces to begin with
_FINEST_PIECE = 30  # times finer than the first; by then the structure shows
_PIECE_SHRINK = 0.4  # per round, so that four rounds get there
_STRUCTURE_RADIUS = 0.1  # the change of duration that one linear step predicts well
_MOST_STRUCTURE_STEPS = 24  # those that succeed need about ten
_SETTLED_RADIUS = 0.02  # below it, the duration only oscillates
_TOO_INFEASIBLE = 0.2  # of a piece's share: a violation that finer pieces will not remove
_NEARLY_FEASIBLE = 1e-3  # the violation from which moving the times converges
_WORTH_A_TRY = 0.01  # the violation up to which the seed's own switches are tried
_MOST_STEPS = 30  # convergence is quadratic, or else does not happen
_VERIFIABLE = 1e-9  # the violation below which a path may pass the verification
_CONVERGED = 1e-13  # the violation that rounding leaves
_SAME_TIME = 1e-7  # of the duration: it has stopped changing
_PROGRESS = 0.9  # a violation that falls by less has stalled
_MOST_STALLS = 4  # steps without progress before giving up
_POLISH_RADIUS = 1e-5  # far above the errors that are polished, and far below a change of law
_SEED_RADIUS = 0.05  # wide, as the seed's switches may be far from their places
_ROUNDED_RADIUS = 0.02  # about one of the finest pieces
_JOINT_RADIUS = 0.003  # small, as times and controls together are far from linear
_ROUNDING_LOSS = 1e-4  # of the duration: more, and the bang-bang law was the wrong one
_MOST_RESTARTS = 6  # later ones gain nothing measurable
_RESTART_GAIN = 2e-5  # of the duration: less is not worth another restart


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
        model.scale[level] = max(swing, _LEAST_SWING * axis.scale[level], 1e-200)
    model.tick = _TICK_SHARE * min(
        time_to_change(axis, 1, model.scale[1]), _TICK_SHARE * path.duration
    )


def _find_structure(model: Model, axis: Axis, path: Path) -> bool:
    """Alternate between finer pieces and their best controls, which is a convex problem."""
    fine = min(_FIRST_PIECE * path.duration, 2 * model.tick)
    finest, change = fine / _FINEST_PIECE, 0.0
    model.free, model.radius = CONTROLS, _STRUCTURE_RADIUS
    settled = declare(bint, True)
    for step in range(_MOST_STRUCTURE_STEPS):
        if settled:
            subdivide(axis, path, fine)
        if is_exhausted() or not 0 < path.count <= MAX_PIECES:
            return False
        linearise(model, axis, path)
        before = path.duration
        if not take_step(model, axis, path):
            return False
        if change * (path.duration - before) < 0:
            model.radius *= 0.5
        change = path.duration - before
        settled = abs(change) < 0.9 * model.radius * before or model.radius < _SETTLED_RADIUS
        if settled:
            if fine < finest or (
                step > 1 and model.predicted > _TOO_INFEASIBLE * fine / path.duration
            ):
                break
            fine *= _PIECE_SHRINK
    return model.predicted < _NEARLY_FEASIBLE


def _converge(model: Model, axis: Axis, path: Path, first_valid: bool, best: Path) -> bool:
    """Step until the duration stands still. The radius shrinks whenever progress does."""
    found, stalls = False, 0
    polishing = declare(bint, model.radius == _POLISH_RADIUS)
    least, previous, earlier = INFINITY, INFINITY, INFINITY
    model.predicted = 0.0
    for step in range(_MOST_STEPS if 0 < path.count <= MAX_PIECES else 0):
        linearise(model, axis, path)
        violation, duration = model.violation, path.duration
        if violation < _VERIFIABLE and (
            not found or duration < best.duration + _SAME_TIME * duration
        ):
            if is_valid(axis, model.order, model.start, model.goal, path):
                copy(best, path)
                found = True
            if violation < _CONVERGED and (
                first_valid or abs(previous - duration) < _SAME_TIME * duration
            ):
                break
        if model.predicted > _CONVERGED:  # still infeasible: go on as long as the violation falls
            stalls = 0 if violation < _PROGRESS * least else stalls + 1
            least = min(least, violation)
            if stalls > _MOST_STALLS:
                break
            model.radius *= 0.5 if violation > 2 * model.predicted or stalls > 0 else 2.0
        elif step > 0 and (
            first_valid or step > 12 or earlier - duration < 0.02 * model.radius * duration
        ):
            model.radius = max(0.2 * model.radius, min(model.radius, 5 * violation), 1e-12)
        earlier, previous = min(previous, earlier), duration
        if (is_exhausted() and not polishing) or not take_step(model, axis, path):
            break
        if polishing and model.predicted > max(_PROGRESS * violation, _VERIFIABLE):
            break  # over so small a radius the prediction is exact, and it says that no step helps
    if found:
        tidy(axis, best, 1e-14)
    return found


def polish(axis: Axis, order: int, start: State, goal: State, path: Path) -> bool:
    """Correct a magnified rounding error by moving the switching times a little."""
    model, trial = declare(Model), declare(Path)
    route = path.route
    _begin(model, axis, order, start, goal, NAN, path)
    model.free, model.radius = TIMES, _POLISH_RADIUS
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
    if is_exhausted():
        return False
    _begin(model, axis, order, start, goal, duration, path)
    copy(trial, path)
    if not _find_structure(model, axis, path):
        # Where only a sliver is feasible, no grid hits it; the seed's own switches may.
        model.free, model.radius = TIMES, _SEED_RADIUS
        return model.predicted < _WORTH_A_TRY and _converge(model, axis, trial, timed, path)
    rough = path.duration
    # With the structure known, the times alone converge quadratically, to a bang-bang law.
    copy(trial, path)
    round_controls(axis, trial)
    model.free, model.radius = TIMES, _ROUNDED_RADIUS
    found = _converge(model, axis, trial, timed, result)
    if not found or result.duration > rough * (1 + _ROUNDING_LOSS):
        tidy(axis, path, 1e-7)
        model.free, model.radius = BOTH, _JOINT_RADIUS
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
    for _ in range(_MOST_RESTARTS):
        copy(trial, path)
        before = path.duration
        if refine(axis, order, start, goal, NAN, trial) and trial.duration < before:
            copy(path, trial)
        if path.duration > before * (1 - _RESTART_GAIN):
            break

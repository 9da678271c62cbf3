"""Split a motion into finer pieces for refinement, and round those to a bang-bang law."""

from cython import cast, declare
from cython import int as integer
from cython.cimports.mim_ros.core.arcs.editing import copy
from cython.cimports.mim_ros.core.arcs.structs import REFINEMENT, Arc, Axis, Path, clear, push
from cython.cimports.mim_ros.core.optimize.refine_step import MAX_PIECES

_AT_EXTREME = 1e-3  # of the control's range: nearer to a bound or to zero counts as on it
_SOLVER_NOISE = 1e-7  # of the control's range: what the simplex leaves
_PIECES_PER_PATH = 14  # long pieces in all, enough to place a missing switch


def _nearest_extreme(axis: Axis, control: float) -> float:
    if control > 0.5 * axis.upper[0]:
        return axis.upper[0]
    return axis.lower[0] if control < 0.5 * axis.lower[0] else 0.0


def tidy(axis: Axis, path: Path, noise: float) -> None:
    """Drop vanished arcs, and merge neighbours whose controls differ by noise only."""
    old = declare(Path)
    copy(old, path)
    clear(path)
    path.route = max(old.route, REFINEMENT)
    for i in range(old.count):
        control = old.arcs[i].control
        if abs(control - _nearest_extreme(axis, control)) < noise * axis.scale[0]:
            control = _nearest_extreme(axis, control)
        push(path, old.arcs[i].duration, control, 0)


def round_controls(axis: Axis, path: Path) -> None:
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
        if abs(control - _nearest_extreme(axis, control)) < _AT_EXTREME * axis.scale[0]:
            push(path, duration, _nearest_extreme(axis, control), 0)
            continue
        if before == 0 or abs(after) < _AT_EXTREME * axis.scale[0]:
            low, high = (0.0 if control > 0 else low), (high if control > 0 else 0.0)
        share = (control - low) / (high - low)
        if before > after:
            push(path, duration * share, high, 0)
        push(path, duration * (1 - share), low, 0)
        if before <= after:
            push(path, duration * share, high, 0)


def _split(path: Path, duration: float, control: float, parts: int) -> None:
    for _ in range(parts):
        path.arcs[path.count] = Arc(duration / parts, control, 0)
        path.count += 1


def subdivide(axis: Axis, path: Path, fine: float) -> None:
    """Put short pieces beside each switch, to move it, and long ones between, to add one."""
    old = declare(Path)
    tidy(axis, path, _SOLVER_NOISE)
    copy(old, path)
    path.count = 0
    for i in range(old.count):
        duration, control = old.arcs[i].duration, old.arcs[i].control
        if path.count + 8 + old.count - i > MAX_PIECES:
            _split(path, duration, control, 1)
        elif duration < 3 * fine or control != _nearest_extreme(axis, control):
            _split(path, duration, control, 1 + cast(integer, min(duration / fine, 2.0)))
        else:
            middle = duration - 2 * fine
            _split(path, fine, control, 1)
            _split(
                path,
                middle,
                control,
                min(1 + cast(integer, _PIECES_PER_PATH * middle / old.duration), 6),
            )
            _split(path, fine, control, 1)

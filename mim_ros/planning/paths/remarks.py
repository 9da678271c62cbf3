"""Explain why a motion stops where its path does not, or is much later than its schedule."""

import numpy as np

from mim_ros.core.inputs import DERIVATIVES
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.planning.paths.sections import Line, Section

_MUCH_LATER = 0.2, 0.05  # seconds, and a share of the schedule; smoothing alone costs less
_MOST_NAMED = 5  # points
_NO_REASON = 0.9  # of a limit: a motion that uses less is not held back by it
_SAMPLES = 200


def _is_dwell(section: Section) -> bool:
    return isinstance(section, Line) and section.is_dwell


def _point_at(fastest: FastestTiming, index: float, skipped: int) -> int:
    given = fastest.path.request.given
    return int(np.abs(given - index).argmin()) + skipped


def _stops(fastest: FastestTiming, skipped: int) -> str:
    request, sections = fastest.path.request, fastest.path.sections
    points = sorted(
        {
            _point_at(fastest, after.indices[0], skipped)
            for before, after in zip(sections, sections[1:], strict=False)
            if not (_is_dwell(before) or _is_dwell(after)) and after.indices[0] > request.given[0]
        }
    )
    if not points:
        return ""
    named = ", ".join(map(str, points[:_MOST_NAMED]))
    more = f" and {len(points) - _MOST_NAMED} more" if len(points) > _MOST_NAMED else ""
    return (
        f"it stops at point{'s' * (len(points) > 1)} {named}{more}, as that is quicker than "
        f"rounding the corner within {request.corridor.radius + request.slack:g}"
    )


def is_much_later(late: float, schedule: float) -> bool:
    return late > _MUCH_LATER[0] + _MUCH_LATER[1] * schedule


def _lateness(fastest: FastestTiming, skipped: int) -> str:
    request, limits = fastest.path.request, fastest.constraints.limits
    if request.times is None:
        return ""
    indices = np.append(0, request.given)
    times, due = np.interp(indices, fastest.indices, fastest.times), request.times[indices]
    times[-1] = fastest.duration
    late = (times - times[0]) - (due - due[0])
    if not is_much_later(late[-1], due[-1] - due[0]):
        return ""
    # Name the points between which the middle four fifths of the delay build up.
    first, last = np.searchsorted(np.maximum.accumulate(late), np.array([0.1, 0.9]) * late[-1])
    states = fastest.table.at(np.linspace(times[first - 1], times[last], _SAMPLES))[:, 1:]
    use = (states[:, None] / limits.finite_bounds[:, 1:]).max(axis=1)
    binding = (use > min(_NO_REASON, use.max() / 2)).sum(axis=0)
    derivative, axis = np.unravel_index(binding.argmax(), binding.shape)
    since = f"point {first - 2 + skipped}" if first > 1 else "where the arm is"
    return (
        f"it ends {late[-1]:.2f} s after its schedule, which from {since} to point "
        f"{last - 1 + skipped} asks for more than the limits allow, above all the "
        f"{DERIVATIVES[derivative + 1]} of {limits.names[axis]}"
    )


def remarks_on(fastest: FastestTiming, points: int) -> list[str]:
    """Return those explanations.

    `points` is how many points the path had, including any that were already behind the arm.
    """
    skipped = points - len(fastest.path.request.given)
    return [text for text in (_stops(fastest, skipped), _lateness(fastest, skipped)) if text]

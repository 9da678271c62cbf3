"""Operations on paths: sequences of arcs of constant control."""

from cython.cimports.mim_ros.core.arcs.structs import (
    MAX_CANDIDATES,
    Candidates,
    Path,
    State,
    clear,
    push,
)


def extend(path: Path, more: Path) -> None:
    for i in range(more.count):
        push(path, more.arcs[i].duration, more.arcs[i].control, more.arcs[i].hold)
    path.route = max(path.route, more.route)


def copy(target: Path, source: Path) -> None:
    target.count, target.route, target.duration = source.count, source.route, source.duration
    for i in range(source.count):
        target.arcs[i] = source.arcs[i]


def extend_between(path: Path, more: Path, begin: float, end: float) -> None:
    """Append the part of `more` between two of its times."""
    for i in range(more.count):
        arc = more.arcs[i]
        push(path, min(arc.duration, end) - max(begin, 0.0), arc.control, arc.hold)
        begin -= arc.duration
        end -= arc.duration
    path.route = max(path.route, more.route)


def reverse(path: Path) -> None:
    """Run a path backward. Odd levels change sign, so the controls stay as they are."""
    for i in range(path.count // 2):
        arc = path.arcs[i]
        path.arcs[i] = path.arcs[path.count - 1 - i]
        path.arcs[path.count - 1 - i] = arc


def walk(path: Path, order: int, start: State, end: State) -> None:
    """Integrate a path. This is `enter` and `advance`, with the state kept in registers."""
    x1, x2, x3, x4, x5, x6 = start[1], start[2], start[3], start[4], start[5], start[6]
    for i in range(path.count):
        u, t, hold = path.arcs[i].control, path.arcs[i].duration, path.arcs[i].hold
        if hold > 1:
            x1, x2, x3 = 0.0, (0.0 if hold > 2 else x2), (0.0 if hold > 3 else x3)
            x4, x5 = (0.0 if hold > 4 else x4), (0.0 if hold > 5 else x5)
        t2, t3, t4, t5 = t * 0.5, t * (1.0 / 3), t * 0.25, t * 0.2
        if order > 5:
            x6 += t * (x5 + t2 * (x4 + t3 * (x3 + t4 * (x2 + t5 * (x1 + t * (1.0 / 6) * u)))))
        if order > 4:
            x5 += t * (x4 + t2 * (x3 + t3 * (x2 + t4 * (x1 + t5 * u))))
        if order > 3:
            x4 += t * (x3 + t2 * (x2 + t3 * (x1 + t4 * u)))
        if order > 2:
            x3 += t * (x2 + t2 * (x1 + t3 * u))
        if order > 1:
            x2 += t * (x1 + t2 * u)
        x1 += t * u
    end[0], end[1], end[2], end[3], end[4], end[5], end[6] = 0.0, x1, x2, x3, x4, x5, x6


def blend(first: Path, second: Path, share: float, out: Path) -> None:
    """Mix two paths of equal duration. The mix keeps every limit that both keep."""
    clear(out)
    if first.count == 0 or second.count == 0:
        return
    i, j = 0, 0
    one, two = first.arcs[0], second.arcs[0]
    while True:
        step = min(one.duration, two.duration)
        control = one.control + share * (two.control - one.control)
        # Two holds of different levels leave the lower one constant.
        push(out, step, control, min(one.hold, two.hold))
        one.duration -= step
        two.duration -= step
        if one.duration <= 0:
            i += 1
            if i == first.count:
                return
            one = first.arcs[i]
        if two.duration <= 0:
            j += 1
            if j == second.count:
                return
            two = second.arcs[j]


def offer(candidates: Candidates, path: Path) -> None:
    """Insert a path, shortest first. A full list drops its longest."""
    place = candidates.count
    while place > 0 and candidates.paths[place - 1].duration > path.duration:
        place -= 1
    if place == MAX_CANDIDATES:
        return
    if candidates.count < MAX_CANDIDATES:
        candidates.count += 1
    for i in range(candidates.count - 1, place, -1):
        copy(candidates.paths[i], candidates.paths[i - 1])
    copy(candidates.paths[place], path)

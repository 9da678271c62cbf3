"""Solve a switching law's equations for its arc times (the paper's section IV-D)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.axis_motion import Arc, axis_problem
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import coast, table_of
from mim_ros.theory.law import Behavior, Element, Law, Marker, Virtual

_GUESSES = 150


def _unknowns(law: Law) -> int:
    return sum(_unknowns(e.law) if isinstance(e, Virtual) else isinstance(e, Behavior) for e in law)


class _Equations:
    """Follows a law with given times, and collects by how much each condition is missed."""

    def __init__(self, lower: Array, upper: Array, times: Array) -> None:
        self._bounds, self._times = {-1: lower, 1: upper}, iter(times)
        self.misses: list[tuple[int, float]] = []  # by derivative
        self.rows: list[Array] = []

    def _control(self, element: Element) -> float:
        if isinstance(element, Behavior) and element.level == 0:
            return float(self._bounds[element.sign][-1])
        return 0.0

    def _at_limit(self, state: Array, element: Behavior | Marker) -> None:
        k = len(state) - 1 - element.level
        count = element.degree if isinstance(element, Marker) else element.level
        targets = [self._bounds[element.sign][k]] + [0.0] * count
        self.misses += [(k + i, state[k + i] - targets[i]) for i in range(count)]

    def follow(
        self, elements: Sequence[Element], state: Array, direction: int, real: bool
    ) -> Array:
        for index, element in enumerate(elements):
            if isinstance(element, Virtual):
                # The time of its last arc is free, and serves as the extension of the cut arc.
                way = -1 if element.leads_in else 1
                neighbour = elements[min(max(index - way * direction, 0), len(elements) - 1)]
                extended = coast(
                    np.append(state[:-1], self._control(neighbour)), way * next(self._times)
                )
                *passed, last = element.law.elements[::way]
                if not isinstance(last, Virtual):
                    self._at_limit(self.follow(passed, extended, way, False), last)
                continue
            self._at_limit(state, element)
            if isinstance(element, Behavior):
                state, time = np.append(state[:-1], self._control(element)), next(self._times)
                if real:
                    self.rows.append(np.r_[0.0, time, state])
                state = coast(state, direction * time)
        return state


def solve_law(
    law: Law | str, start: ArrayLike, goal: ArrayLike, lower: ArrayLike, upper: ArrayLike
) -> tuple[Arc, ...]:
    """Return an arc for each real behaviour: the shortest solution found that keeps the limits.

    Both signs are tried for a law without any. The search is Newton's method from seeded guesses.
    """
    from scipy.optimize import least_squares

    law = Law.parse(law) if isinstance(law, str) else law
    begin, end, low, high = (array[:, 0] for array in axis_problem(start, goal, lower, upper))
    order = len(begin)
    if law.dimension != order or any(int(digit) > order for digit in str(law) if digit.isdigit()):
        raise InvalidInputError(
            f"the law {law} has dimension {law.dimension}, and does not fit order {order}"
        )
    sizes = np.abs([begin, end]).max(axis=0)
    sizes[0] = abs(end[0] - begin[0])
    tick = max(np.max((sizes / high[-1]) ** (1 / np.arange(order, 0, -1))), 1e-30)
    scale = np.minimum(high[-1] * tick ** np.arange(order, -1, -1), high - low)

    def run(signed: Law, times: Array) -> tuple[Array, list[Array]]:
        equations = _Equations(low, high, times * tick)
        final = equations.follow(signed.elements, np.append(begin, 0.0), 1, True)
        misses = [*equations.misses, *enumerate(final[:-1] - end)]
        return np.array([miss / scale[k] for k, miss in misses]), [
            *equations.rows,
            np.r_[0.0, 0.0, final],
        ]

    def fit(signed: Law, guess: Array) -> Array:
        """Refine the times that are not zero."""
        place = np.eye(len(guess))[:, guess > 0]
        result = least_squares(
            lambda t: run(signed, place @ abs(t))[0],
            guess[guess > 0],
            method="lm",
            xtol=1e-15,
            max_nfev=40 * len(guess),
        )
        return place @ abs(result.x)

    def solves(signed: Law, times: Array) -> bool:
        return bool(np.abs(run(signed, times)[0]).max() < 1e-9)

    rng, found = np.random.default_rng(0), []
    for signed in (law.signed(1), law.signed(-1)) if law == law.unsigned() else (law,):
        if str(signed).count("+") + str(signed).count("-") < _unknowns(signed):
            raise InvalidInputError(f"the law {law} needs a sign on every element, or on none")
        hits = 0
        for _ in range(
            _GUESSES if np.isfinite(run(signed, np.ones(_unknowns(law)))[0]).all() else 0
        ):
            guess = rng.random(_unknowns(law)) * 10 ** rng.uniform(-1, 0.3)
            times = fit(signed, guess)
            # An arc of zero length is a multiple root, which Newton's method only nears.
            snapped = (
                fit(signed, times * (times > 0.01 * times.max()))
                if solves(signed, times)
                else times
            )
            misses, rows = run(signed, snapped if solves(signed, snapped) else times)
            if np.abs(misses).max() < 1e-9:
                least, most = (side[:, 0] for side in table_of([np.array(rows)]).extrema())
                if (np.maximum(most - high, low - least) < 1e-8 * scale).all():
                    found.append(tuple(Arc(float(row[1]), float(row[-1])) for row in rows[:-1]))
                    hits += 1
            if hits == 2:
                break
    if not found:
        raise NoPlanFoundError(f"found no solution of the law {law} within the limits")
    return min(found, key=lambda arcs: sum(arc.duration for arc in arcs))

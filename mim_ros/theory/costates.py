"""The costates of a plan, and where they fail the maximum principle (the paper's Theorem 1).

The costates are linear in a few unknowns: their first values, and their jumps. Each switch and
each hold sets conditions on those. See "Costates" in docs/method.md.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mim_ros.core.axis_motion import AxisMotion
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import DERIVATIVES, Array, as_numbers
from mim_ros.theory.contacts import Contact, hold_of, plan_times, touches_of

_SAMPLES = np.linspace(0, 1, 17)  # shares of a stretch at which a sign is checked
_TOLERANCE = 1e-6  # of a costate's peak; a refined plan's switches are known no better
_SHORTEST_ARC = 1e-9  # of the duration; shorter arcs only mend rounding
_EQUATION_WEIGHT = 1e4  # the equations fix the costates, and the signs choose among what is left
_AT_BOUND = 1 - 1e-7  # of the control's bound


class Jump(NamedTuple):
    """The costate of one derivative (0 is position) changes by `size` at `time`."""

    time: float
    derivative: int
    size: float


class Failure(NamedTuple):
    """An optimality condition that does not hold from `begin` to `end`, in seconds."""

    begin: float
    end: float
    condition: str

    def __str__(self) -> str:
        if self.begin == self.end:
            return f"at {self.begin:.6g} s: {self.condition}"
        return f"from {self.begin:.6g} to {self.end:.6g} s: {self.condition}"


class _Stretch(NamedTuple):
    """A part of an arc with no jump inside."""

    begin: float
    end: float
    control: float
    hold: Contact | None
    touches: list[Contact]  # at its beginning


class _Condition(NamedTuple):
    rows: Array  # on the unknowns: each is to be zero or, if not `is_equation`, at most zero
    is_equation: bool
    derivative: int  # of the costate that the rows give
    failure: Failure


def _flow(order: int, time: ArrayLike) -> Array:
    """Return the matrices that carry the costates, position first, over each of some times."""
    gaps = np.subtract.outer(np.arange(order), np.arange(order))
    factors = np.where(gaps >= 0, 1 / np.vectorize(math.factorial)(abs(gaps)), 0.0)
    return factors * np.power.outer(np.negative(time), abs(gaps))


@dataclass(frozen=True)
class Costates:
    """The costates of a plan, scaled so that the Hamiltonian is 1 + Σ costate × rate = 0.

    A plan with no `failures` meets the conditions that are necessary for the shortest motion.
    A failure says nothing of how much time is lost: `shortest_possible` does.
    """

    duration: float
    jumps: tuple[Jump, ...]
    failures: tuple[Failure, ...]
    _begins: Array = field(repr=False)
    _values: Array = field(repr=False)  # as each stretch begins
    _moving: NDArray[np.bool_] = field(repr=False)  # per stretch, the costates that no hold zeroes

    def at(self, time: ArrayLike) -> Array:
        """Return the costates of position, velocity, ...; for an array of times, a row each.

        The last is the switching function. At a jump, these are the values after it.
        """
        times = as_numbers(time, "the time").clip(0.0, self.duration)
        if np.isnan(times).any():
            raise InvalidInputError("a time is NaN")
        index = np.maximum(np.searchsorted(self._begins, times, "right") - 1, 0)
        flow = _flow(self._values.shape[1], times - self._begins[index])
        return np.einsum("...ij,...j->...i", flow, self._values[index]) * self._moving[index]


def _stretches(plan: AxisMotion) -> list[_Stretch]:
    times, touches, found = plan_times(plan), touches_of(plan), list[_Stretch]()
    shortest = _SHORTEST_ARC * plan.duration
    for arc, (_, control) in enumerate(plan.arcs):
        begin, end, hold = times[arc], times[arc + 1], hold_of(plan, arc)
        for edge in [*(touch.time for touch in touches if begin < touch.time < end), end]:
            if edge - begin > shortest:
                passed = [touch for touch in touches if touch.time < edge - shortest]
                touches = touches[len(passed) :]
                found.append(_Stretch(float(begin), float(edge), control, hold, passed))
                begin = edge
    return found


def _limit_held(stretch: _Stretch | None) -> tuple[int, int] | None:
    return stretch.hold[1:] if stretch and stretch.hold else None


class _Conditions:
    """Walks along a plan with the costates as rows on the unknowns, and gathers the conditions.

    Time is counted in `tick` seconds, and the costates accordingly, to keep the rows well scaled.
    """

    def __init__(self, plan: AxisMotion, stretches: list[_Stretch], tick: float) -> None:
        self._plan, self._tick, self._last = plan, tick, plan.order - 1
        count = plan.order + sum(len(stretch.touches) + 1 for stretch in stretches)
        self._unknowns = iter(np.eye(count)[plan.order :])
        self._rows = np.eye(plan.order, count)
        self.conditions: list[_Condition] = []
        self.jumps: list[tuple[float, int, Array]] = []
        self.first_rows: list[Array] = []
        for before, stretch in zip([None, *stretches], stretches, strict=False):
            self._cross_junction(before, stretch)
            self.first_rows.append(self._rows.copy())
            self._run_along(stretch)

    def _require(
        self, rows: Array, is_equation: bool, derivative: int, begin: float, end: float, text: str
    ) -> None:
        failure = Failure(begin, end, text)
        self.conditions.append(
            _Condition(np.array(rows, ndmin=2), is_equation, derivative, failure)
        )

    def _jump(self, time: float, limit: Contact, size: Array) -> None:
        """A costate may jump where its derivative is on a limit, and only away from that side."""
        name = DERIVATIVES[limit.derivative]
        text = f"the costate of {name} jumps the wrong way"
        self._require(limit.side * size, False, limit.derivative, time, time, text)
        self.jumps.append((time, limit.derivative, size))
        self._rows[limit.derivative] += size

    def _cross_junction(self, before: _Stretch | None, stretch: _Stretch) -> None:
        time, last = stretch.begin, self._last
        is_new = _limit_held(before) != _limit_held(stretch)
        if before and before.hold and is_new and before.hold.derivative < last:
            self._jump(time, before.hold, next(self._unknowns))
        for touch in stretch.touches:
            self._jump(time, touch, next(self._unknowns))
        if stretch.hold and is_new:
            held = stretch.hold.derivative
            if before and held < last:
                self._jump(time, stretch.hold, -self._rows[held])
            for k in range(held, last + 1):
                text = f"the costate of {DERIVATIVES[k]} is not zero as a hold begins"
                self._require(self._rows[k], True, k, time, time, text)
            self._rows[held:] = 0.0
        elif before and not before.hold and before.control != stretch.control:
            text = "the control switches, but the switching function is not zero"
            self._require(self._rows[last], True, last, time, time, text)

    def _run_along(self, stretch: _Stretch) -> None:
        plan, last, span = self._plan, self._last, (stretch.begin, stretch.end)
        along = (
            _flow(plan.order, _SAMPLES * (stretch.end - stretch.begin) / self._tick) @ self._rows
        )
        if stretch.hold:
            held = stretch.hold.derivative
            along[:, held:] = 0.0
            text = f"the multiplier of the {DERIVATIVES[held]} limit is negative"
            if held > 0:
                self._require(stretch.hold.side * along[:, held - 1], False, held - 1, *span, text)
        elif _AT_BOUND * plan.lower[-1] < stretch.control < _AT_BOUND * plan.upper[-1]:
            text = "the control is between its bounds, but the switching function is not zero"
            self._require(along[:, last], True, last, *span, text)
        else:
            text = "the switching function asks for the other bound of the control"
            self._require(np.sign(stretch.control) * along[:, last], False, last, *span, text)
        self._rows = along[-1].copy()


def _solve(conditions: list[_Condition], hamiltonian: Array) -> Array:
    """Return the unknowns that make the Hamiltonian zero, and violate the conditions least."""
    from scipy import sparse  # slow to load, and seldom needed
    from scipy.optimize import linprog

    parts = [np.vstack([c.rows, -c.rows]) if c.is_equation else c.rows for c in conditions]
    lengths = [len(part) for part in parts]
    owners = np.repeat(np.arange(len(parts)), lengths)
    weights = [_EQUATION_WEIGHT if c.is_equation else 1.0 for c in conditions]
    count, size = len(hamiltonian), abs(hamiltonian).max()  # HiGHS drops a row of tiny entries
    result = linprog(
        np.r_[np.zeros(count), weights],
        A_ub=sparse.csr_matrix(np.hstack([np.vstack(parts), -np.eye(len(parts))[owners]])),
        b_ub=np.zeros(len(owners)),
        A_eq=[np.r_[hamiltonian / size, np.zeros(len(parts))]],
        b_eq=[-1.0],
        bounds=[(None, None)] * count + [(0, None)] * len(parts),
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if result.status != 0:
        raise NoPlanFoundError(f"the costates were not found: {result.message}")
    return result.x[:count] / size


def costates_of(plan: AxisMotion) -> Costates:
    """Return the costates that fit a plan's switches best, with their jumps and failures.

    `plan` is a `Profile`. Where the costates are not unique, one choice is returned.
    Raises an InvalidInputError for a plan that does not move. Needs SciPy.
    """
    order = plan.order
    if not any(arc.control for arc in plan.arcs) and not plan.knots[0, 1:].any():
        raise InvalidInputError("a plan that does not move has no costates")
    stretches = _stretches(plan)
    free = [s.end - s.begin for s in stretches if not s.hold]
    tick = max(free, default=plan.duration)
    walked = _Conditions(plan, stretches, tick)
    # The Hamiltonian is constant, so it is set once, where its terms are largest.
    rates = plan.at([s.begin for s in stretches])[:, 1:]
    rates[:, -1] = [s.control for s in stretches]
    units = tick ** np.arange(1.0 - order, 1) / max(plan.upper[-1], -plan.lower[-1])
    terms = np.einsum("sk,sku->su", rates * units, walked.first_rows)
    unknowns = _solve(walked.conditions, terms[np.argmax(abs(terms).max(axis=1))])

    values = np.array(walked.first_rows) @ unknowns
    moving = np.array(
        [np.arange(order) < (s.hold.derivative if s.hold else order) for s in stretches]
    )
    shares = np.outer([(s.end - s.begin) / tick for s in stretches], _SAMPLES)
    samples = np.einsum("stij,sj->sti", _flow(order, shares), values) * moving[:, None]
    noise = _TOLERANCE * np.maximum(abs(samples).max(axis=(0, 1)), _TOLERANCE * abs(samples).max())
    failures = []
    for rows, is_equation, derivative, failure in walked.conditions:
        excess = abs(rows @ unknowns) if is_equation else rows @ unknowns
        if excess.max() > noise[derivative]:
            failures.append(failure)
    jumps = [
        Jump(time, k, float(size @ unknowns * units[k]))
        for time, k, size in walked.jumps
        if abs(size @ unknowns) > noise[k]
    ]
    begins = np.array([s.begin for s in stretches])
    return Costates(plan.duration, tuple(jumps), tuple(failures), begins, values * units, moving)

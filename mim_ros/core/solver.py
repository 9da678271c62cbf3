"""Run the engine and, where it fails, find the cause or call the last resort."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.compiled import SOLVED, UNREAD, ArcTable, Engine, operations_spent
from mim_ros.core.errors import InfeasibleError, NoPlanFoundError
from mim_ros.core.inputs import DERIVATIVES, Array, as_rows
from mim_ros.core.optimize.from_the_goal import paths_from_the_goal
from mim_ros.core.optimize.last_resort import Funds, rough_paths

EFFORTS = ("quick", "compiled", "complete")
_REVERSAL = 1e-8  # of the velocity limit: the published tolerance


class Solver:
    """Solves one-axis problems under validated bounds, and words the refusals."""

    def __init__(
        self,
        lower: Array,
        upper: Array,
        names: Sequence[str],
        synchronization: str,
        may_recover: bool,
        budget: float = math.inf,
    ) -> None:
        self.lower, self.upper, self.names = lower, upper, names
        self.may_recover, self.budget = may_recover, budget
        self.engine = Engine(lower, upper, synchronization, may_recover, budget)

    def solve(
        self,
        table: ArcTable,
        start: ArrayLike,
        goal: ArrayLike,
        least: float = 0.0,
        period: float = 0.0,
        to_velocity: bool = False,
        effort: str = "complete",
        outcome: int | None = None,
    ) -> None:
        """Fill `table`, or raise a PlanningError. `outcome` is the engine's, if it has run."""
        order, first = self.engine.order, int(to_velocity)
        options = least, period, to_velocity, effort != "quick"
        axis = self.engine.plan(table, start, goal, *options) if outcome is None else outcome
        if axis == SOLVED:
            return
        start = as_rows(start, "the start", self.names, order)
        goal = as_rows(goal, "the goal", self.names, order, first)
        request = table, start, goal, *options
        seeds: dict[int, Sequence[tuple[float, float]]] = {}
        if axis == UNREAD:
            axis = self.engine.plan(*request)
        funds = Funds(self.budget, operations_spent())
        while axis != SOLVED:
            self._refuse_if_infeasible(
                axis, start, goal, first, effort != "quick" and funds.cover(0)
            )
            failed = axis
            if effort == "complete" and order > 3 and axis not in seeds and not to_velocity:
                columns = [part[:, axis] for part in (start, goal, self.lower, self.upper)]
                problem = columns[0], columns[1], columns[2], columns[3], funds
                for seeds[failed] in chain(rough_paths(*problem), paths_from_the_goal(*problem)):
                    axis = self.engine.plan(*request, seeds, funds.spent)
                    funds.spent = operations_spent()
                    if axis != failed:
                        break
            if axis == failed:
                text = self._describe_failure(axis, start, goal, first)
                if funds.ran_out or not funds.cover(0):
                    text += f"; the search ran out of its budget of {self.budget:.3g} operations"
                raise NoPlanFoundError(text)

    def refuse_reversal(self, table: ArcTable) -> None:
        """A start may overrun other limits on its way back inside, but not turn a one-way axis."""
        start, extrema = table.at(0.0)[:-1], table.extrema()
        for sign, bounds, peaks in ((-1, self.lower, extrema[0]), (1, self.upper, extrema[1])):
            excess = sign * peaks[1] - np.maximum(sign * start[1], 0.0)
            slack = _REVERSAL * (self.upper[1] - self.lower[1])
            for axis in np.flatnonzero((bounds[1] == 0) & (excess > slack)).tolist():
                raise InfeasibleError(
                    f"{self.names[axis]} may only move one way, but from "
                    f"{_format(start[:, axis])} its velocity must reach {peaks[1, axis]:.3g}"
                )

    def _refuse_if_barred(self, axis: int, start: Array, goal: Array, first: int) -> None:
        """Refuse to move a locked axis, or a one-way axis the other way."""
        name, lower, upper = self.names[axis], self.lower[:, axis], self.upper[:, axis]
        move = f"from {_format(start)} to {_format(goal)}"
        for k in np.flatnonzero(lower == upper):
            raise InfeasibleError(
                f"{name} is locked, as both its {DERIVATIVES[k]} limits are {upper[k]:g}, "
                f"and cannot move {move}"
            )
        distance = 0.0 if first else goal[0] - start[0]
        if (lower[1] == 0 and distance < 0) or (upper[1] == 0 and distance > 0):
            way = "forward" if lower[1] == 0 else "backward"
            raise InfeasibleError(f"{name} may only move {way}, and so not {move}")

    def _refuse_if_infeasible(
        self, axis: int, start: Array, goal: Array, first: int, thorough: bool
    ) -> None:
        name = self.names[axis]
        self._refuse_if_barred(axis, start[:, axis], goal[:, axis], first)
        for what, rows, offset in (("goal", goal, first), ("start", start, 0)):
            for k, value in enumerate(
                rows[:, axis] if what == "goal" or not self.may_recover else ()
            ):
                low, high = self.lower[k + offset, axis], self.upper[k + offset, axis]
                limit = min(max(value, low), high)
                if abs(value - limit) > 5e-10 * abs(limit) + 1e-14:
                    raise InfeasibleError(
                        f"{name}: the {what} {DERIVATIVES[k + offset]} {value:.9g} is beyond "
                        f"its limit {limit:.9g} by {abs(value - limit):.3g}"
                    )
        overrun = self.engine.overrun(axis, start, goal, bool(first), thorough)
        if overrun is not None:
            derivative, side, amount, at_goal = overrun
            limit = (self.upper if side > 0 else self.lower)[derivative, axis]
            if (
                derivative == 0
                and not first
                and (self.lower if side > 0 else self.upper)[1, axis] == 0
            ):
                raise InfeasibleError(
                    f"{name} may only move one way, and from {_format(start[:, axis])} "
                    f"must pass its goal {goal[0, axis]:.9g} by at least {amount:.3g}"
                )
            state = _format((goal if at_goal else start)[:, axis])
            cause = f"to arrive in the goal state {state}" if at_goal else f"from the start {state}"
            raise InfeasibleError(
                f"{name}: {cause}, {DERIVATIVES[derivative]} must overrun its limit "
                f"{limit:.9g} by at least {amount:.3g}"
            )

    def _describe_failure(self, axis: int, start: Array, goal: Array, first: int) -> str:
        text = (
            f"{self.names[axis]}: no plan found from {_format(start[:, axis])} "
            f"to {_format(goal[:, axis])}"
        )
        lower, upper = self.lower[:, [axis]], self.upper[:, [axis]]
        low, high = lower[0, 0], upper[0, 0]
        lower[0], upper[0] = -np.inf, np.inf
        free = ArcTable()
        request = start[:, [axis]].copy(), goal[:, [axis]].copy(), 0.0, 0.0, bool(first), False
        if Engine(lower, upper, "time", True).plan(free, *request) == SOLVED:
            least, most = (side[0, 0] for side in free.extrema())
            if least < low or most > high:
                text += (
                    f"; the fastest way takes the position over [{least:.9g}, {most:.9g}], "
                    f"past its limits [{low:.9g}, {high:.9g}]"
                )
        return text


def _format(state: Array) -> str:
    return f"({', '.join(f'{value:.6g}' for value in state)})"

"""The quickest timing s(t) from a state on a path to rest, or onto its fastest timing at a rate.

The unknowns are the controls of about a dozen arcs, a stretching of them all, and the rate. The
cost is the duration, plus the distance when slowing down, less the rate. Each step takes the least
change that keeps the linearised constraints, from a point that the cost has pulled ahead. The chain
rule is linear in the highest derivative of s, so a few steps do. The pull then fades, and the last
steps only restore the constraints. Arcs that are too coarse to follow the path are halved.

Its work depends on how far the transition reaches, and not on the length of the path.
"""

from collections.abc import Callable

import numpy as np
from cython import address, bint, cast, declare, double, nogil
from cython import int as integer
from cython.cimports.libc.math import INFINITY, exp, fabs, log, sqrt
from cython.cimports.mim_ros.core.arcs.table import doubles_of
from cython.cimports.mim_ros.core.optimize.active_set import (
    ActiveSet,
    Vector,
    begin_active_set,
    enforce,
)
from cython.cimports.mim_ros.planning.path_kernels.chain_rule import ChainRule, chain_rule
from cython.cimports.mim_ros.planning.path_kernels.timing_sweep import (
    MAX_TIMING_ARCS,
    Instant,
    TimingSweep,
)
from cython.cimports.mim_ros.planning.path_kernels.transition_rows import (
    LIMIT_SLACK,
    NO_SLACK,
    SPEED_SLACK,
    TORQUE_SLACK,
    Condition,
)
from numpy.typing import NDArray

Array = NDArray[np.float64]

_EAGERNESS = 4.0  # of the pull at first; less would not reach the limits in one step
_EAGER_STEPS = 3  # after which it fades
_FADING = 0.3  # of the pull, per step
_MOST_SEARCH_STEPS = 16  # about five are needed
_KEPT_VIOLATION = 0.5  # of a margin; the rest is for the arcs that the motion is turned into
_SMALL_GAIN = 0.02  # of the cost: after a step that gains less, the next would gain next to nothing
_LONGEST_STRETCH = 0.5  # in one step, as a logarithm; the gradients hold no further
_RATE_WORTH = 8.0  # the share of the wanted rate, against the logarithm of the duration
_LEAST_RATE = 0.02  # of the wanted one
_LIMIT_PRICE = 3.0  # of the square of a row's slack, against that of a change of all controls
_TORQUE_PRICE = 1.0  # lower, as a heavier payload may leave no way to keep it
_SPEED_PRICE = 3e4  # times the pull; lower still, as an arm that is speeding up may have to pass it
_MOST_CORRECTIONS = 4  # of the first guess's end
_WELL_ENDED, _NEARLY_ENDED = 20.0, 3.0  # margins, for a first guess and for a result
_STUCK = 0.5  # of the slack in the step before: with more left, the arcs are too coarse
_FINEST = 26  # arcs; if so many do not do, more seldom would
_MOST_SWEEPS = 30
_SOLVED_ROW, _POLISHED_ROW = 0.03, 1e-5  # of a margin
_SOLVED_SPEED = 2e-5  # of the speed
_LOADS_AHEAD = 1.4  # times the distance, so that the table seldom has to be made twice


class TransitionSearch(TimingSweep):
    """A local search for one transition.

    Call `start_from`, `guess`, `solve` and `sampled`, in that order.

    Attributes:
        present_rate: The speed of the start, over that of the fastest timing at the same place.
        shortest: The least duration, which is 0 unless it is set.
        is_well_ended: Whether the result ends where it should, whatever limits it breaks.
    """

    _change: Vector  # in the next step: of the timing's unknowns, the rate, and three slacks
    _pull: Vector
    _reaches: Array  # the limits on the derivatives of s, where it starts
    _wanted: float  # the rate
    _tolerance: float  # margins by which a step may break a row
    _length: float  # by which the distance counts in the cost, or infinity
    _loads_up_to: Callable[[float], Array] | None
    present_rate: float
    shortest: float
    is_well_ended: bool

    def start_from(self, state: Array) -> Array:
        """Take the timing's start from a motion's, by projection. Return the path's tangent."""
        order, axes, rule = self._order, self._axes, declare(ChainRule)
        given, shape, start = doubles_of(state), self._shape, address(self._timing.start[0])
        self._state[0], squared = 0.0, 1e-300
        self._look_at(address(self._path._pieces[0]), False)
        for axis in range(axes):
            squared += shape[axes + axis] ** 2
        for m in range(6):
            start[m] = 0.0
        for m in range(order):
            chain_rule(start, rule)
            for axis in range(axes):
                missing = given[m * axes + axis] - (shape[axis] if m == 0 else 0.0)
                for k in range(2, m + 1):
                    missing -= rule.weight[m][k] * shape[k * axes + axis]
                start[m] += missing * shape[axes + axis] / squared
        for m in range(1, order + 1):
            use = 1e-300
            for entry in range(m * axes, (m + 1) * axes):
                scale = max(-self._scales[entry], self._scales[(order + 1) * axes + entry])
                use = max(use, scale * fabs(shape[entry - (m - 1) * axes]) / sqrt(squared))
            self._reaches[m] = 1 / use
        self.present_rate = start[1] / self._fastest[1]
        return np.array([shape[axes + axis] / squared for axis in range(axes)])

    def ends_within(self, distance: float) -> bool:
        """Whether the path ends within a distance from the start."""
        path, s = self._path, declare(double, self._timing.start[0] + distance)
        while path._pieces[path._count - 1].last.s < s and path._has_piece(path._count):
            pass
        return path._end < s and path._pieces[path._count - 1].last.parameter == path._last

    def _set_units(self, eagerness: float) -> None:
        order, count, begins = self._order, self._timing.count, address(self._timing.begins[0])
        for i in range(count):  # a control may be as large as any one limit allows
            size, power, lasts = INFINITY, 1.0, begins[i + 1] - begins[i]
            for m in range(order, 0, -1):
                size, power = min(size, self._reaches[m] / power), power * lasts
            self._units[i + 1] = size * sqrt(count)
        self._sizes[order] = self._reaches[order]
        for m in range(order - 1, -1, -1):
            self._sizes[m] = self._sizes[m + 1] * begins[count] / 8
            self._sizes[m] = min(self._sizes[m], self._reaches[m]) if m else self._sizes[m]
        self._units[0] = 1 / sqrt(1 + 5 * eagerness)
        self._units[count + 1] = self._wanted / sqrt(1 + 3 * _RATE_WORTH * eagerness)
        self._units[count + 2 + LIMIT_SLACK] = 1 / sqrt(_LIMIT_PRICE)
        self._units[count + 2 + TORQUE_SLACK] = 1 / sqrt(_TORQUE_PRICE)
        self._units[count + 2 + SPEED_SLACK] = 1 / sqrt(_SPEED_PRICE * eagerness)

    def _cost(self) -> float:
        cost = log(self._timing.begins[self._timing.count]) + self._state[0] / self._length
        return cost - (_RATE_WORTH * self._timing.rate / self._wanted if self._wanted else 0.0)

    def _slack(self, kind: int) -> float:
        """Return by how many margins the next step breaks the rows of one kind."""
        index = self._timing.count + 2 + kind
        return self._units[index] * self._change[index]

    def _enforce(self, active: ActiveSet, normal: Vector, shortfall: float) -> bool:
        is_kept = enforce(active, normal, shortfall)
        for i in range(active.size):
            self._change[i] = active.point[i] + self._pull[i]
        return is_kept

    def _worst_at(self, instant: Instant, with_slack: bool, excess: Array) -> Condition:
        """Return the row that the step breaks the most at an instant, and write by how much."""
        order, rate, changes = self._order, self._timing.count + 1, declare(double[6])
        for k in range(6):
            changes[k] = 0.0
        for i in range(instant.arc + 2):
            for k in range(order + 1):
                changes[k] += instant.effects[6 * i + k] * self._change[i]
        worst, most, excess[0] = self._conditions, 1.0, 0.0
        for index in range(instant.first, instant.end):
            condition = self._conditions + index
            over = condition.by_rate * self._units[rate] * self._change[rate] - condition.room
            for k in range(6):
                over += condition.gradient[k] * changes[k]
            if over > 0:
                if with_slack and condition.slack != NO_SLACK:
                    over -= condition.give * self._slack(condition.slack)
                solved = _SOLVED_SPEED if condition.slack == SPEED_SLACK else self._tolerance
                if over > most * solved and (with_slack or condition.slack == LIMIT_SLACK):
                    worst, most, excess[0] = condition, over / solved, over
        return worst

    def _enforce_at(self, instant: Instant, active: ActiveSet) -> bool:
        """Enforce the worst row at an instant. Return whether the step changed."""
        rate, normal, excess = self._timing.count + 1, declare(Vector), declare(double)
        worst = self._worst_at(instant, True, address(excess))
        if excess == 0:
            return False
        for i in range(active.size):
            normal[i] = 0.0
        for i in range(instant.arc + 2):
            for k in range(self._order + 1):
                normal[i] -= worst.gradient[k] * instant.effects[6 * i + k]
        normal[rate] = -worst.by_rate * self._units[rate]
        if worst.slack != NO_SLACK:
            normal[rate + 1 + worst.slack] = worst.give * self._units[rate + 1 + worst.slack]
        return self._enforce(active, normal, excess)

    def _find_step(self, eagerness: float) -> None:
        rate, active, normal = self._timing.count + 1, declare(ActiveSet), declare(Vector)
        end, is_changed = address(self._instants[self._instant_count - 1]), declare(bint)
        longer, least_stretch = (
            declare(Vector),
            log(self.shortest / self._timing.begins[rate - 1] + 1e-300),
        )
        begin_active_set(active, rate + 4)
        for i in range(active.size):
            self._pull[i] = -eagerness * end.effects[6 * i] / self._length if i < rate else 0.0
            normal[i] = -self._units[rate] if i == rate else 0.0
            longer[i] = 0.0 if i else self._units[0]
        self._pull[0] -= eagerness * self._units[0]
        if self._wanted:
            self._pull[rate] = eagerness * _RATE_WORTH * self._units[rate] / self._wanted
        for i in range(active.size):
            self._change[i] = self._pull[i]
        for _ in range(_MOST_SWEEPS):
            over = self._timing.rate + self._units[rate] * self._change[rate] - self._wanted
            is_changed = over > 1e-9 * self._wanted and self._enforce(active, normal, over)
            short = least_stretch - self._units[0] * self._change[0]
            is_changed |= short > 1e-9 and self._enforce(active, longer, short)
            for _ in range(2 * self._order):
                if not self._enforce_at(end, active):
                    break
                is_changed = True
            for index in range(self._instant_count - 1):
                is_changed |= self._enforce_at(address(self._instants[index]), active)
            if not is_changed:
                break

    def _take_step(self) -> None:
        timing, stretching = address(self._timing), self._units[0] * self._change[0]
        share = min(1.0, _LONGEST_STRETCH / (fabs(stretching) + 1e-300))
        longer, gentler = exp(share * stretching), exp(share * stretching * (1 - self._order))
        for i in range(timing.count):
            timing.begins[i + 1] *= longer
            timing.controls[i] += share * self._units[i + 1] * self._change[i + 1]
            timing.controls[i] *= gentler
        rate = timing.rate + share * self._units[timing.count + 1] * self._change[timing.count + 1]
        is_there = cast(bint, rate > (1 - 1e-6) * self._wanted)
        timing.rate = self._wanted if is_there else max(rate, _LEAST_RATE * self._wanted)

    def _mark_blocked(self, least: float, is_blocked: Array) -> int:
        """Mark the arcs in which the step breaks a limit by some margins, and count them."""
        count, excess = declare(integer, 0), declare(double)
        for arc in range(self._timing.count):
            is_blocked[arc] = False
        for index in range(self._instant_count - 1):
            instant = address(self._instants[index])
            self._worst_at(instant, False, address(excess))
            if excess > least and not is_blocked[instant.arc]:
                is_blocked[instant.arc], count = True, count + 1
        return count

    def _halve(self, is_blocked: Array) -> None:
        """Split some arcs in two. That changes nothing yet, but lets the timing follow the path."""
        old, timing = self._timing, address(self._timing)
        timing.count = 0
        for arc in range(old.count):
            has_room = cast(bint, timing.count + old.count - arc < _FINEST)
            if is_blocked[arc] and has_room:
                timing.controls[timing.count] = old.controls[arc]
                timing.begins[timing.count + 1] = 0.5 * (old.begins[arc] + old.begins[arc + 1])
                timing.count += 1
            timing.controls[timing.count] = old.controls[arc]
            timing.begins[timing.count + 1] = old.begins[arc + 1]
            timing.count += 1

    def guess(
        self, edges: Array, controls: Array, distance: float, rate: float, to_the_end: bool
    ) -> None:
        """Begin with arcs between some times, which cover about a distance. The timing is to end at
        a rate, or else to keep under that rate until it rests at the path's end.
        """
        timing, edge, control = address(self._timing), doubles_of(edges), doubles_of(controls)
        timing.count, timing.begins[0] = min(len(controls), MAX_TIMING_ARCS), 0.0
        for i in range(timing.count):
            timing.begins[i + 1], timing.controls[i] = edge[i + 1], control[i]
        self._tolerance = _SOLVED_ROW
        self._to_the_end, self._wanted = to_the_end, 0.0 if to_the_end else rate
        is_slowing = rate == 0 or self.present_rate > 1.001 * rate
        self._ceiling = 0.0 if is_slowing else rate
        if rate == 0:
            self._ceiling = max(self.present_rate, 1.0)
        timing.rate, self._length = self._wanted, max(distance, 1e-12) if is_slowing else INFINITY
        # The guess was made for a straight path. On this one, it is first made to end as it should.
        for _ in range(_MOST_CORRECTIONS):
            self._set_units(_EAGERNESS)
            self._run()
            self._linearize(False)
            if self._violation < _WELL_ENDED:
                break
            self._find_step(0.0)
            self._take_step()

    def keep_torques(self, loads: Callable[[float], Array], settling: float) -> None:
        """`loads` returns a table for `_set_loads` that reaches up to a place. A torque that is too
        high at the start has `settling` seconds to come back.
        """
        self._loads_up_to, self._settling = loads, settling

    def polish_guess(self) -> None:
        """Take the guess as the result, in place of `solve`."""
        self.is_well_ended = self._polish_end() or self._polish_end()

    def _polish_end(self) -> bool:
        """Whatever the end misses by would show as an offset from the path."""
        self._set_units(_EAGERNESS)
        self._run()
        self._linearize(False)
        self._tolerance, self._units[self._timing.count + 1] = _POLISHED_ROW, 0.0
        self._find_step(0.0)
        self._take_step()
        return self._violation < _NEARLY_ENDED

    def solve(self, margins: Array) -> float:
        """Improve the timing, and return by how many margins it breaks its worst row."""
        best, best_cost, least_violation = self._timing, INFINITY, INFINITY
        eagerness, cost_before, slack_before = declare(double, _EAGERNESS), INFINITY, INFINITY
        is_blocked, blocked = declare(bint[MAX_TIMING_ARCS]), declare(integer)
        self._tolerance = _SOLVED_ROW
        for m in range(self._order + 1):
            self._margins[m] = margins[m]
        for step in range(_MOST_SEARCH_STEPS):
            self._set_units(eagerness)
            self._run()
            is_loaded = self._stretches[self._stretch_count - 1].piece < self._loaded_pieces
            if self._loads_up_to is not None and not is_loaded:
                self._set_loads(self._loads_up_to(_LOADS_AHEAD * self._state[0]))
            with nogil:
                self._linearize(True)
                violation, cost = max(self._violation, _KEPT_VIOLATION), self._cost()
                if violation < least_violation or (
                    violation == least_violation and cost < best_cost
                ):
                    best, best_cost, least_violation = self._timing, cost, violation
                is_settled = cast(
                    bint, step > _EAGER_STEPS or fabs(cost_before - cost) < _SMALL_GAIN
                )
                if (is_settled and violation == _KEPT_VIOLATION) or violation == INFINITY:
                    break
                self._find_step(eagerness)
            slack, blocked = self._slack(LIMIT_SLACK), 0
            if slack > max(_KEPT_VIOLATION, _STUCK * slack_before):
                if self._timing.count >= _FINEST:
                    break
                blocked = self._mark_blocked(0.5 * slack, is_blocked)
            self._take_step()
            if blocked:
                self._halve(is_blocked)
            if step + 1 >= _EAGER_STEPS and fabs(cost_before - cost) < 0.2:
                eagerness *= _FADING
            cost_before, slack_before = cost, slack
        address(self._timing)[0] = best
        self.is_well_ended = self._polish_end()
        return least_violation

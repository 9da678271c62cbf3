"""The constraints on a timing s(t) along a path q(s), as linear inequalities near a given one.

With T the path's unit tangent where the motion is at the time t, a change d(t) of the timing
changes the motion's m-th derivative by

    sum over k from 0 to m of binomial(m, k) T^(m-k) d^(k).

A torque is g(s) + a(s) s'' + b(s) s'^2. A row's unit is the margin between its aim and its
limit, so a timing that breaks none by more than one keeps the limits.
"""

import numpy as np
from cython import address, cast, declare, double, pointer, sizeof
from cython import int as integer
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.mim_ros.core.arcs.table import array_data, doubles_of
from cython.cimports.mim_ros.planning.path_kernels.arc_length import ArcLength, Piece
from cython.cimports.mim_ros.planning.path_kernels.chain_rule import (
    ChainRule,
    apply_chain_rule,
    chain_rule,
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

_MOST_CONDITIONS = 40_000  # more are left out, and the check of the result has to do
_IDLE_SHARE = 0.6  # of a limit: a row that uses less is left out, unless no other is nearer
_ON_THE_PIECE = 0.01  # of the size of s; further beyond its ends, the path is continued as a line
_END_MARGIN = 2e-3  # of a derivative's size, by which the end may be missed; it is closed later
_LEAST_GIVE = 0.02  # of a torque row's slack, once there has been time to come back


class TransitionRows:
    """The linearised limits on one timing along a path.

    `scales` is the inverse of the (lower, upper) limits.
    """

    _order: int
    _axes: int
    _torques: int
    _loaded_pieces: int
    _condition_count: int
    _state: Array  # s and its derivatives at the instant in hand
    _fastest: Array  # those of the fastest timing at the same place
    _sizes: Array  # how much each of them can change within a few arcs
    _margins: Array  # of each derivative's limit; entry 0 is that of the torques
    _ceiling: float  # the rate of the fastest timing that is not to be passed, or 0 for none
    _settling: float  # seconds in which a torque that is too high can come back
    _is_overloaded: bool  # whether one is too high at the start
    _violation: float

    def __init__(self, path: ArcLength, scales: Array) -> None:
        self._path = path
        self._order, self._axes = self._path._order, self._path._axes
        work = np.empty((2, self._order + 1, self._axes))
        conditions = np.empty(_MOST_CONDITIONS * sizeof(Condition), np.uint8)
        self._arrays, self._scales = (scales, work, conditions), doubles_of(scales)
        self._shape = doubles_of(work)
        self._motion = self._shape + (self._order + 1) * self._axes
        self._conditions = cast(pointer(Condition), array_data(conditions))

    def _set_loads(self, table: Array) -> None:
        """Take (g, a, b) as shares of each joint's torque limit, at three places of each piece."""
        self._load_table, self._loads = table, doubles_of(table)
        self._loaded_pieces, self._torques = table.shape[1] // 3, table.shape[2]

    def _look_at(self, piece: Piece, exactly: bool) -> float:
        """Work out the path's shape where the state in hand is, and its fastest timing there.
        Return the curve's parameter.
        """
        axes, s = self._axes, self._state[0]
        parameter = self._path._locate(piece, s, exactly)
        self._path._shape(piece, parameter, self._shape, self._fastest)
        beyond = s - min(max(s, piece.first.s), piece.last.s)
        if fabs(beyond) > _ON_THE_PIECE * self._sizes[0]:
            for entry in range(2 * axes, (self._order + 1) * axes):
                self._shape[entry] = 0.0
        for axis in range(axes):
            self._shape[axis] += beyond * self._shape[axes + axis]
        return self._path._continued(parameter, beyond)

    def _condition(self, room: float, slack: int) -> Condition:
        self._condition_count += self._condition_count < _MOST_CONDITIONS
        condition = self._conditions + self._condition_count - 1
        condition.room, condition.slack, condition.give, condition.by_rate = room, slack, 1.0, 0.0
        for k in range(6):
            condition.gradient[k] = 0.0
        if slack != SPEED_SLACK and not -room <= self._violation:
            self._violation = -room if room == room else INFINITY
        return condition

    def _add_limits(self, lowest: int, highest: int) -> None:
        order, axes, rule = self._order, self._axes, declare(ChainRule)
        size, shape, motion = (order + 1) * axes, self._shape, self._motion
        turning, nearest, rooms = declare(double[6]), declare(integer[2]), declare(double[2])
        chain_rule(self._state, rule)
        for entry in range(size):
            motion[entry] = shape[entry]
        apply_chain_rule(rule, motion, order, axes)
        for m in range(lowest, highest + 1):
            # One joint is the first to stop s^(m) from rising, and one from falling.
            rooms[0], rooms[1], nearest[0], nearest[1] = INFINITY, INFINITY, -1, -1
            for entry in range(2 * axes):
                axis, side = entry >> 1, entry & 1
                scale = self._scales[side * size + m * axes + axis]
                pull, left = scale * shape[axes + axis], 1 - scale * motion[m * axes + axis]
                way = cast(integer, pull > 0)
                if left < rooms[way] * fabs(pull):
                    rooms[way], nearest[way] = left / fabs(pull), entry
            for entry in range(2 * axes):
                axis, side = entry >> 1, entry & 1
                scale = self._scales[side * size + m * axes + axis]
                use = scale * motion[m * axes + axis]
                if use < _IDLE_SHARE and entry != nearest[1] and (entry != nearest[0] or m == 1):
                    continue
                turning[0] = shape[axes + axis]
                for j in range(1, m + 1):
                    turning[j] = 0.0
                    for k in range(1, min(j, order - 1) + 1):
                        turning[j] += rule.weight[j][k] * shape[(k + 1) * axes + axis]
                condition = self._condition((1 - use) / self._margins[m] - 1, LIMIT_SLACK)
                scale /= self._margins[m]
                for k in range(m + 1):
                    condition.gradient[k] = scale * turning[m - k]
                    scale *= cast(double, m - k) / (k + 1)

    def _add_torques(self, index: int, time: float) -> None:
        """Interpolate the loads on a piece by a parabola."""
        if index >= self._loaded_pieces:
            return
        piece, torques = address(self._path._pieces[index]), self._torques
        terms, slopes = declare(double[3]), declare(double[3])
        speed, change, length = (
            self._state[1],
            self._state[2],
            piece.last.s - piece.first.s + 1e-300,
        )
        share = min(max((self._state[0] - piece.first.s) / length, 0.0), 1.0)
        for joint in range(torques):
            for k in range(3):
                known = self._loads + 3 * (k * self._loaded_pieces + index) * torques + joint
                rise = 2 * (known[torques] - known[0])
                bend = 2 * (known[2 * torques] - known[torques]) - rise
                terms[k] = known[0] + share * (rise + bend * (share - 0.5))
                slopes[k] = (rise + bend * (2 * share - 0.5)) / length
            dynamic = terms[1] * change + terms[2] * speed * speed
            side = 1.0 if dynamic > 0 else -1.0
            headroom = max(1 - side * terms[0], 1e-6)
            self._is_overloaded |= time == 0 and side * dynamic > headroom
            if side * dynamic > (1 - _IDLE_SHARE) * headroom:
                unit = self._margins[0] * headroom
                room, give = (headroom - side * dynamic) / unit - 1, 1 - time / self._settling
                # What is too much at the start counts for the search, but not against the result.
                violation, condition = self._violation, self._condition(room, TORQUE_SLACK)
                condition.give = max(give, _LEAST_GIVE)
                if time < self._settling and self._is_overloaded:
                    self._violation = violation
                rise = slopes[0] + slopes[1] * change + slopes[2] * speed * speed
                condition.gradient[0] = side * rise / unit
                condition.gradient[1] = side * 2 * terms[2] * speed / unit
                condition.gradient[2] = side * terms[1] / unit

    def _add_speed(self, piece: Piece) -> None:
        """The motion never runs back, nor passes the ceiling."""
        unit, speed = _END_MARGIN * self._sizes[1], self._state[1]
        self._condition(speed / unit, LIMIT_SLACK).gradient[1] = -1 / unit
        if self._ceiling > 0 and piece.first.s <= self._state[0] <= piece.last.s:
            most = self._ceiling * self._fastest[1]
            unit = max(most, speed) + self._sizes[1]
            condition = self._condition((most - speed) / unit, SPEED_SLACK)
            condition.gradient[0] = -self._ceiling * self._fastest[2] / self._fastest[1] / unit
            condition.gradient[1] = 1 / unit

    def _add_equation(self, derivative: int, wanted: float, slope: float, by_rate: float) -> None:
        """A derivative is to be `wanted`, which rises with the place and with the rate."""
        for side in range(2):
            scale = (2 * side - 1) / (_END_MARGIN * self._sizes[derivative])
            condition = self._condition(scale * (wanted - self._state[derivative]), NO_SLACK)
            condition.gradient[0], condition.by_rate = -scale * slope, -scale * by_rate
            condition.gradient[derivative] = scale

    def _add_end(self, rate: float, to_the_end: bool) -> None:
        """The timing joins the fastest one at a rate before the path's end, or rests there."""
        end, unit, power = self._path._end, _END_MARGIN * self._sizes[0], 1.0
        if to_the_end:
            self._add_equation(0, end, 0.0, 0.0)
        elif end < INFINITY:
            end = self._path._pieces[self._path._count - 1].last.s if rate > 0 else end
            self._condition((end - self._state[0]) / unit - 1, LIMIT_SLACK).gradient[0] = 1 / unit
        for m in range(1, self._order):
            fastest = self._fastest[m] * power if rate > 0 else 0.0
            power *= rate
            slope = power * self._fastest[m + 1] / self._fastest[1] if rate > 0 else 0.0
            self._add_equation(m, fastest * rate, slope, m * fastest)

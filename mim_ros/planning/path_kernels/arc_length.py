"""A curve as geometry alone: q(s), whose slope never vanishes, for a short stretch ahead.

A planned curve c(u) has a parameter that is roughly a time. Its slope vanishes where it rests, and
its highest derivative jumps along the direction of travel. Both belong to the timing that it was
made for, and would bind any other. By arc length they drop out, and only the shape is left:

    ds/du = sqrt(|c'(u)|^2 + (floor * t'(u))^2)

Here t(u) is the *clock*, the time of the curve's fastest timing. The floor is zero except in a
bend, where it rounds the corner that s would have. Next to a rest the curve is straight, and is
continued as a line, so nothing is divided by a zero speed.
"""

from typing import Any

import numpy as np
from cython import address, cast, declare, double, pointer, sizeof
from cython import int as integer
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.mim_ros.core.arcs.structs import value_at
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data, doubles_of
from cython.cimports.mim_ros.planning.path_kernels.arc_length import (
    MAX_NODES,
    MAX_PIECES,
    Node,
    Piece,
)
from cython.cimports.mim_ros.planning.path_kernels.chain_rule import (
    ChainRule,
    apply_chain_rule,
    inverse_chain_rule,
)
from numpy.typing import NDArray

Array = NDArray[np.float64]

_SHORTEST_PIECE = 0.025  # of the span; knots that are nearer than that share a piece
_FEW_KNOTS, _SAME_KNOT = 30, 1e-4  # where a span has so few, the jumps at them are large
_LONGEST_PIECE = 0.5
_NODE_CHANGE = 0.2  # of the velocity between two nodes, over which the quadrature is exact
_LEAST_NODE_STEP = 1e-3  # of a piece
_STRAIGHT_SHARE = 0.5  # of the interval next to a rest, all of which is straight
_BEFORE_KNOT = 1e-11  # of the parameter: a piece ends at a knot, where a derivative jumps
_MOST_PROJECTIONS = 20  # about three are needed, and more next to a rest
_TINY = 1e-300


class ArcLength:
    """A stretch of a curve, parametrised by its length.

    The curve from a `position` on, which is near the parameter `origin`, and where s is zero.

    `knots` are the parameters at which its highest derivative jumps, with both ends. `span` is
    about how much of the parameter will be looked at. It is measured piece by piece, when needed.
    """

    _order: int
    _axes: int
    _knot_count: int
    _next_knot: int
    _count: int
    _floor: float
    _first: float  # the parameters between which the curve is not continued as a line
    _last: float
    _before: float  # the lengths of those two lines
    _beyond: float
    _shortest: float
    _longest: float
    _pieces: Any
    _end: float  # s at the curve's end, once the pieces have got there

    def __init__(
        self,
        curve: ArcTable,
        clock: ArcTable,
        knots: Array,
        origin: float,
        position: Array,
        span: float,
        floor: float,
    ) -> None:
        self._curve, self._floor, self._count, self._end = curve, floor, 0, INFINITY
        self._clock = clock
        self._order, self._axes = self._curve.order, self._curve.axes
        work = np.empty(2 * (self._order + 1) * self._axes)
        nodes, change = np.empty(MAX_NODES * sizeof(Node), np.uint8), declare(double)
        self._arrays, self._work = (knots, work, nodes), doubles_of(work)
        self._nodes = cast(pointer(Node), array_data(nodes))
        self._knots, self._knot_count = doubles_of(knots), len(knots)
        ahead = np.searchsorted(knots, (origin, origin + span))
        self._shortest = span * (
            _SHORTEST_PIECE if ahead[1] - ahead[0] > _FEW_KNOTS else _SAME_KNOT
        )
        self._longest = _LONGEST_PIECE * span
        end = self._knots[self._knot_count - 1]
        self._first, self._last = 0.0, end
        if self._speed(0.0, address(change)) == 0:
            self._first = _STRAIGHT_SHARE * self._knots[1]
        if self._speed(end, address(change)) == 0:
            self._last -= _STRAIGHT_SHARE * (end - self._knots[self._knot_count - 2])
        self._before, self._beyond = (
            self._distance(0.0, self._first),
            self._distance(self._last, end),
        )
        begin = self._nearest(doubles_of(position), origin)
        self._next_knot = int(np.searchsorted(knots, begin, "right"))
        self._nodes[0] = Node(begin, 0.0, self._speed(begin, address(change)))
        self._add_piece(self._nodes)

    def _nearest(self, position: Array, guess: float) -> float:
        """Return the parameter of a position, by Newton's method for as long as that gains."""
        best, tried, least = self._first, guess, INFINITY
        for _ in range(_MOST_PROJECTIONS):
            tried = min(max(tried, self._first), self._last)
            self._curve._evaluate(tried, self._work)
            squared, along, speed = 0.0, 0.0, _TINY
            for axis in range(self._axes):
                gap, slope = position[axis] - self._work[axis], self._work[self._axes + axis]
                squared, along, speed = squared + gap * gap, along + gap * slope, speed + slope**2
            if not squared < least:
                break
            best, least, tried = tried, squared, tried + along / speed
        return best

    def _speed(self, parameter: float, change: Array) -> float:
        """Return ds/du, and write the size of the curve's second derivative."""
        squared, bend = 0.0, 0.0
        if self._floor:
            row = self._clock._find(0, parameter)
            offset = min(max(parameter - row.begin, 0.0), row.duration)
            squared = (self._floor * value_at(row.state, self._order - 1, offset)) ** 2
        for axis in range(self._axes):
            row = self._curve._find(axis, parameter)
            offset = min(max(parameter - row.begin, 0.0), row.duration)
            squared += value_at(row.state, self._order - 1, offset) ** 2
            bend += value_at(row.state, self._order - 2, offset) ** 2
        change[0] = sqrt(bend)
        return sqrt(squared)

    def _length(self, begin: float, end: float) -> float:
        """Integrate the speed by Gauss's rule with four nodes."""
        middle, half, change = 0.5 * (begin + end), 0.5 * (end - begin), declare(double)
        near, far = 0.3399810435848563 * half, 0.8611363115940526 * half
        inner = self._speed(middle - near, address(change))
        inner += self._speed(middle + near, address(change))
        outer = self._speed(middle - far, address(change))
        outer += self._speed(middle + far, address(change))
        return half * (0.6521451548625461 * inner + 0.3478548451374538 * outer)

    def _distance(self, one: float, other: float) -> float:
        there, squared = self._work + (self._order + 1) * self._axes, 0.0
        self._curve._evaluate(one, self._work)
        self._curve._evaluate(other, there)
        for axis in range(self._axes):
            squared += (self._work[axis] - there[axis]) ** 2
        return sqrt(squared)

    def _add_piece(self, node: Node) -> None:
        piece, change, begin = address(self._pieces[self._count]), declare(double), node.parameter
        piece.first, end = node, min(begin + self._longest, self._last)
        least = begin + self._shortest if self._count else begin
        while node.parameter < end and node < self._nodes + MAX_NODES - 1:
            knot = min(self._knots[self._next_knot], end)
            self._speed(node.parameter, address(change))
            step = max(
                _NODE_CHANGE * node.speed / (change + _TINY), _LEAST_NODE_STEP * (end - begin)
            )
            parameter = knot if knot - node.parameter < 1.3 * step else node.parameter + step
            if parameter == self._knots[self._next_knot]:
                self._next_knot, end = self._next_knot + 1, parameter if parameter > least else end
            s = node.s + self._length(node.parameter, parameter)
            node += 1
            node[0] = Node(parameter, s, self._speed(parameter, address(change)))
        piece.last, self._count = node, self._count + 1
        if node.parameter == self._last:
            self._end = node.s + self._beyond
        elif self._count == MAX_PIECES or node.parameter < end:
            self._end = node.s

    def _has_piece(self, index: int) -> bool:
        if index == self._count and self._end == INFINITY:
            self._add_piece(self._pieces[index - 1].last)
        return index < self._count

    def _locate(self, piece: Piece, s: float, exactly: bool) -> float:
        """Return the parameter of a place, by a cubic between two nodes. It stays on the piece."""
        node, change = piece.first, declare(double)
        if not node.s < s < piece.last.s:
            return node.parameter if s <= node.s else piece.last.parameter
        while (node + 1).s <= s:
            node += 1
        span, size = (node + 1).parameter - node.parameter, (node + 1).s - node.s
        x, mean = (s - node.s) / size, size / span
        first, second = min(mean / node.speed, 3.0), min(mean / (node + 1).speed, 3.0)
        share = x * x * (3 - 2 * x) + x * (1 - x) * (first * (1 - x) - second * x)
        parameter = node.parameter + span * share
        for _ in range(2 if exactly else 0):
            miss = s - node.s - self._length(node.parameter, parameter)
            parameter += miss / self._speed(parameter, address(change))
        return parameter

    def _shape(self, piece: Piece, parameter: float, shape: Array, s_values: Array) -> None:
        """Write the derivatives of q by s, a row each, and those of s in the fastest timing."""
        order, axes, rule = self._order, self._axes, declare(ChainRule)
        parameter, clock = (
            min(parameter, piece.last.parameter * (1 - _BEFORE_KNOT)),
            declare(double[6]),
        )
        for k in range(6):
            s_values[k], clock[k] = 0.0, 0.0
        self._curve._evaluate(parameter, shape)
        self._clock._evaluate(parameter, clock)
        for k in range(order):  # the k-th derivative of (ds/du)^2, on both sides, by Leibniz's rule
            total, ways = 0.0, 1.0
            for j in range(k + 1):
                product = self._floor**2 * clock[j + 1] * clock[k - j + 1]
                product -= s_values[j + 1] * s_values[k - j + 1]
                for axis in range(axes):
                    product += shape[(j + 1) * axes + axis] * shape[(k - j + 1) * axes + axis]
                total += ways * product
                ways *= cast(double, k - j) / (j + 1)
            s_values[k + 1] = total / (2 * s_values[1]) if k else sqrt(total + _TINY)
        inverse_chain_rule(s_values, rule)
        apply_chain_rule(rule, shape, order, axes)
        inverse_chain_rule(clock, rule)
        apply_chain_rule(rule, s_values, order, 1)

    def _continued(self, parameter: float, beyond: float) -> float:
        """Return the parameter of a place `beyond` a piece, on the line next to a rest."""
        rest, length = 0.0, -self._before
        if beyond > 0:
            rest, length = self._curve.duration, self._beyond
        if parameter != (self._last if beyond > 0 else self._first) or length == 0:
            return parameter
        # There, the distance grows with the parameter to the power of the order.
        return rest + (parameter - rest) * max(1 - beyond / length, 0.0) ** (1.0 / self._order)

    def shapes_up_to(self, s: float) -> Array:
        """Return q and its derivatives by s at the beginning, middle and end of each piece."""
        count, s_values = declare(integer, 1), declare(double[6])
        while self._pieces[count - 1].last.s < s and self._has_piece(count):
            count += 1
        result = np.empty((3 * count, self._order + 1, self._axes))
        shape = doubles_of(result)
        for index in range(3 * count):
            piece = address(self._pieces[index // 3])
            there = piece.first.s + 0.5 * (index % 3) * (piece.last.s - piece.first.s)
            self._shape(piece, self._locate(piece, there, False), shape, s_values)
            shape += (self._order + 1) * self._axes
        return result

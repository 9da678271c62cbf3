"""Turn traced moves into a request for the path engine, which keeps each move's speed."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array, as_rows
from mim_ros.planning.compiled import basis_derivatives
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.blending import Blend, blend_between, blended, remark_on
from mim_ros.planning.moves.kinds import Move
from mim_ros.planning.moves.tracing import Trace, checked_move, name_of, trace
from mim_ros.planning.paths.corridor import Corridor, rows_at
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.parts import Part
from mim_ros.planning.paths.request import MAX_PATH_TIME, MAX_POINTS, PathRequest
from mim_ros.planning.paths.sections import Curve, Line
from mim_ros.planning.paths.shaping import from_rest
from mim_ros.robot.robot import Robot

MAX_MOVES = 1000
_LEAST_STEP = 1e-6  # seconds of the schedule between two points, so that each has its own time
_UNCAPPED = 0.5  # of the time that the velocity limits need: the schedule of a move with no speed
_SAMPLES = np.arange(3) / 3  # in each interval of a curve, at which its speed is measured
_FLOOR_ROUNDS = 2
_LEAST_DILATION = 0.02  # of a curve's parameter, where no speed bounds it
_SETTLED = 2.0  # seconds after which a motion is on its path's fastest timing
_CHECKED_SAMPLES = 400
_SPEED_ROUNDING = 1.0008  # of a speed
_IN_THE_CORRIDOR = 0.9  # of its radius, within which a request that begins in motion has the arm


def _floors_over(needs: Array, order: int) -> Array:
    """Return the least floors under which no time dilation is below what each interval's samples
    need.

    The time dilation is a spline with a floor under each control, so it mixes neighbouring floors.
    """
    weights = basis_derivatives(order - 1, _SAMPLES)[:, 0]
    count, before = len(needs), (order - 1) // 2
    controls = np.clip(np.arange(count)[:, None] + np.arange(order) - before, 0, count - 1)
    floors = needs[:, 0] if order % 2 == 0 else needs.mean(axis=1)
    for is_last in [False] * _FLOOR_ROUNDS + [True]:
        short = np.maximum(needs - floors[controls] @ weights.T, 0.0).max(axis=1)
        # The last round raises every control of an interval, which leaves nothing short.
        raised, nearest = (
            np.zeros(count),
            slice(0, order) if is_last else slice(before, order - before),
        )
        np.maximum.at(raised, controls[:, nearest], short[:, None])
        floors = floors + raised
    return floors


class Program:
    """A list of moves as one path, from some value of its parameter on (see `blending.py`).

    The first trace is that of the move with the index `first` in its queue, and the parameter
    counts from that queue's beginning. `position` is where the arm is at its value `since`.
    """

    def __init__(
        self,
        traces: Sequence[Trace],
        blends: Sequence[Blend],
        robot: Robot | None,
        first: int = 0,
        since: float = 0.0,
        position: Array | None = None,
    ) -> None:
        self.traces, self.blends, self.first, self._robot = traces, blends, first, robot
        # A generator names the queue and the moves, and says where one is not run as it asked.
        self.queue, self.numbers, self.remarks = 0, list(range(len(traces))), dict[Hashable, str]()
        whole = blended(traces, blends)
        if len(whole.points) > MAX_POINTS:
            raise InvalidInputError(
                f"the moves need over {MAX_POINTS:,} points; plan fewer at once"
            )
        program_s_values = whole.program_s_values + 2 * first
        index = float(np.interp(since, program_s_values, np.arange(len(program_s_values))))
        kept = np.append(
            index, np.arange(min(int(index) + 1, len(program_s_values) - 1), len(program_s_values))
        )
        self.points, self.clearance = rows_at(kept, whole.points), whole.clearance
        self.program_s_values = np.interp(kept, np.arange(len(program_s_values)), program_s_values)
        # These two describe the segment that ends at each point.
        ends = np.ceil(kept).astype(int)
        self._speeds, self._dwells = whole.speeds[ends], whole.dwells[ends]
        self._dwells[1] *= kept[1] - kept[0]
        self._dwells[0] = math.nan
        if position is not None:  # a newer move may have narrowed the corridor
            away = position - self.points[0]
            excess = max(
                1 - _IN_THE_CORRIDOR * self.clearance / (np.linalg.norm(away) + 1e-300), 0.0
            )
            self.points[(self.points == self.points[0]).all(axis=1).cumprod() > 0] += excess * away
        self.points[-1] = whole.points[-1]
        dwelling = np.flatnonzero(~np.isnan(self._dwells))
        self.stops = np.union1d(dwelling - 1, dwelling)

    @property
    def is_capped(self) -> bool:
        return bool(np.isfinite(self._speeds).any())

    def _dilation(self, speeds: Array, positions: Array, rates: Array) -> Array:
        """Return by how much time must stretch for some joint velocities to keep their speeds."""
        needs = np.abs(rates).max(axis=1) / speeds[:, 0]
        if self._robot and np.isfinite(speeds[:, 1]).any():
            needs = np.maximum(needs, self._robot.tool_speed(positions, rates) / speeds[:, 1])
        if self._robot and np.isfinite(speeds[:, 2]).any():
            turning = lengths(self._robot.tool_velocity(positions, rates)[:, 3:])
            needs = np.maximum(needs, turning / speeds[:, 2])
        return needs

    def request(self, limits: Limits) -> PathRequest:
        """The schedule only guides the curve's fit. `restrained` then keeps the speeds exactly."""
        times = None
        if self.is_capped or np.nansum(self._dwells):
            steps, middles = np.diff(self.points, axis=0), (self.points[1:] + self.points[:-1]) / 2
            spans = np.maximum(
                self._dilation(self._speeds[1:], middles, steps),
                _UNCAPPED * (np.abs(steps) / limits.ceilings[1]).max(axis=1),
            )
            spans = np.maximum(spans + np.nan_to_num(self._dwells[1:]), _LEAST_STEP)
            if (times := np.append(0.0, np.cumsum(spans)))[-1] > MAX_PATH_TIME:
                raise InvalidInputError(f"the moves would last over {MAX_PATH_TIME:g} s")
        ends = np.flatnonzero(self.program_s_values % 2 == 1)
        ends = ends if len(ends) else np.array([len(self.points) - 1])
        return PathRequest(Corridor(self.points, self.clearance), ends, times, program=self)

    def index_of(self, program_s: float) -> float:
        return float(
            np.interp(program_s, self.program_s_values, np.arange(len(self.program_s_values)))
        )

    def passing_times(self, path: PathMotion) -> list[float]:
        """Return when a motion on this program passes the end of each move, or infinity."""
        _, times, _, indices = path.progress
        ends = 2 * (self.first + np.arange(len(self.numbers))) + 1
        points = np.searchsorted(self.program_s_values, ends - 1e-9)
        later = np.searchsorted(indices, points - 1e-9)
        after = np.minimum(later, len(indices) - 1)
        before = np.maximum(after - 1, 0)
        shares = (points - indices[before]) / (indices[after] - indices[before] + 1e-300)
        passed = times[before] + shares.clip(0, 1) * (times[after] - times[before])
        return np.where(later < len(indices), passed, math.inf).tolist()

    def _speeds_at(self, indices: Array) -> Array:
        return self._speeds[np.clip(np.ceil(indices).astype(int), 1, len(self._speeds) - 1)]

    def overspeed(self, table: ArcTable, progress: Part) -> float:
        """Return the factor by which a motion's beginning passes the speeds of the moves, or 1.
        One that begins too fast may stay as fast as that.
        """
        if not self.is_capped:
            return 1.0
        times = np.linspace(0.0, min(table.duration, _SETTLED), _CHECKED_SAMPLES)
        states, indices = table.at(times), np.interp(times, progress.times, progress.indices)
        speeds = np.maximum(self._speeds_at(indices - 1), self._speeds_at(indices + 1))
        needs = self._dilation(speeds, states[:, 0], states[:, 1])
        return 1.0 if needs.max() <= max(needs[0], _SPEED_ROUNDING) else float(needs.max())

    def keeps_speeds(self, path: PathMotion) -> bool:
        """Whether a motion that joined this program, or changed its timing on it, is slow
        enough.
        """
        return self.overspeed(path, path.progress) == 1

    def restrained(self, curve: Curve) -> Curve:
        """Return a curve that no timing can run faster than its moves allow."""
        if not self.is_capped:
            return curve
        count = len(curve.floors)
        parameters = (np.arange(count)[:, None] + _SAMPLES).ravel() * curve.table.duration / count
        states = curve.table.at(parameters)
        speeds = self._speeds_at(np.interp(parameters, curve.parameters, curve.indices))
        needs = self._dilation(speeds, states[:, 0], states[:, 1]).reshape(count, -1)
        floors = _floors_over(needs, curve.table.order)
        return replace(curve, floors=np.maximum(floors, _LEAST_DILATION))

    def restrained_line(self, line: Line) -> Line:
        """The same for a straight leg, which then needs no schedule."""
        if not self.is_capped or line.is_dwell:
            return line
        chord, shares = line.end - line.begin, np.linspace(0.0, 1.0, 33)
        speeds = self._speeds_at(np.interp(shares[1:], line.shares, line.indices)).min(axis=0)
        along = np.broadcast_to(speeds, (33, 3)), line.begin + shares[:, None] * chord
        if not (least := self._dilation(*along, np.broadcast_to(chord, (33, len(chord)))).max()):
            return line
        return replace(line, least_duration=0.0, top_speed=1 / least)


def program_of(path: PathMotion | None) -> Program | None:
    return None if path is None else path.request.program


def program_s_at(path: PathMotion, time: float) -> float:
    program_s_values = path.request.program.program_s_values
    return float(np.interp(path.index_at(time), np.arange(len(program_s_values)), program_s_values))


def plan_moves(constraints: Constraints, start: ArrayLike, moves: Sequence[Move]) -> PathMotion:
    limits, robot, traces = constraints.limits, constraints.robot, list[Trace]()
    if not isinstance(moves, Sequence) or not 0 < len(moves) <= MAX_MOVES:
        raise InvalidInputError(f"the moves must be a list of 1 to {MAX_MOVES}")
    state = as_rows(start, "the start", limits.names, limits.order)
    if state[1:].any():
        raise InvalidInputError("moves begin at rest; use Generator.enqueue to append in motion")
    position = posture = state[0]
    for index, move in enumerate(moves):
        name = name_of(move, index)
        traces.append(
            trace(checked_move(move, limits, robot, name), position, posture, limits, robot, name)
        )
        position, posture = traces[-1].points[-1], traces[-1].posture
    blends = [blend_between(*pair) for pair in zip(traces, traces[1:], strict=False)]
    request = Program(traces, blends, robot).request(limits)
    path = from_rest(request, [request.polyline(state[0])], constraints)
    remarks = enumerate(map(remark_on, traces, blends))
    path.remark = "; ".join(f"{name_of(moves[i], i)}: {text}" for i, text in remarks if text)
    return path

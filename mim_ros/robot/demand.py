"""Measure how much a motion asks of a robot's torque and tool speed limits.

A torque has a static part, which holds the arm against gravity, and a dynamic part. Played at k
times its rate, a motion needs k² times the dynamic part. So if the arm can hold every pose on the
way, the motion can be slowed, paused and resumed anywhere. Every motion must allow that.

Torque and tool speed are no polynomials, so their peaks are found by sampling: at every switch of
the control, and then more densely wherever the curvature leaves room for a peak over the limit.
"""

import math
from functools import lru_cache

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InfeasibleError, InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.robot.robot import Robot

KEPT = 1 + 2e-4  # of a limit: a sampled peak up to this counts as within it
_SAG = 2e-4  # of a limit: how far a peak may rise unseen between two samples
_TRAVEL = 0.1  # rad or m between two samples at most, over which the arm's shape changes little
_LONG_ARC = 0.006  # seconds; a longer arc may have a peak that its ends give no sign of
_FEWEST_SAMPLES, _MOST_SAMPLES = 9, 1_000_000
_FAR_INSIDE = 0.6  # of a limit: from this, coarse samples are enough to tell that it is kept
_EASILY_HELD = 0.9  # the same for the static torque, which changes far more slowly
_MOST_PARTS, _ROUNDS = 8, 3  # into which an interval is cut, and how often
_BESIDE_JUMP = 1e-9  # seconds
_LEAST_HEADROOM = 1e-9  # of the torque limit; it keeps the shares of an unholdable pose finite


def too_fast(share: float, robot: Robot) -> PlanningError:
    limit = robot.max_tool_speed
    return NoPlanFoundError(
        f"the tool would move at {share * limit:.4g} m/s, over its limit {limit:.4g}"
    )


class Demand:
    """What a robot needs in some states, which are (sample, derivative, axis).

    `shares` has a column for each joint's dynamic torque, as a share of what gravity leaves on
    that side; then one for each joint's static torque; and last one for the tool's speed.
    Where the `torques` or `speeds` are known to be far inside, their peaks stand for every sample.
    """

    def __init__(
        self,
        robot: Robot,
        times: Array,
        states: Array,
        torques: "Demand | None" = None,
        speeds: "Demand | None" = None,
    ) -> None:
        self.robot, self.times, self.states = robot, times, states
        count, axes = len(states), states.shape[2]
        self.shares = np.zeros((count, 2 * axes + 1))
        if torques:
            self.shares[:, :-1] = np.abs(torques.shares[:, :-1]).max(axis=0)
        elif robot.limits_torque:
            both = np.zeros((3, 2 * count, axes))
            both[:, :count], both[0, count:] = states[:, :3].swapaxes(0, 1), states[:, 0]
            uses = robot.torques_of(both) / robot.max_torque
            static, dynamic = uses[count:], uses[:count] - uses[count:]
            headroom = np.maximum(1 - np.sign(dynamic) * static, _LEAST_HEADROOM)
            self.shares[:, :axes], self.shares[:, axes:-1] = dynamic / headroom, static
        if speeds:
            self.shares[:, -1] = speeds.speed.max()
        elif robot.limits_tool_speed:
            self.shares[:, -1] = robot.speeds_of(states[:, 0], states[:, 1]) / robot.max_tool_speed

    @property
    def dynamic(self) -> Array:
        return np.abs(self.shares[:, : self.states.shape[2]])

    @property
    def static(self) -> Array:
        return np.abs(self.shares[:, self.states.shape[2] : -1])

    @property
    def speed(self) -> Array:
        return self.shares[:, -1]

    @property
    def is_kept(self) -> bool:
        return bool(np.abs(self.shares).max() <= KEPT and self.can_be_held)

    @property
    def can_be_held(self) -> bool:
        return bool(self.static.max() < 1)

    @property
    def dilation(self) -> Array:
        """The factor by which time must stretch at each sample, to keep the limits there."""
        return np.maximum(np.sqrt(self.dynamic.max(axis=1)), self.speed)

    def check_held(self, where: str, kind: type[PlanningError] = InfeasibleError) -> None:
        """Raise if the arm cannot stand still in one of the states. `where` says which they are."""
        if not self.can_be_held:
            sample, axis = np.unravel_index(self.static.argmax(), self.static.shape)
            limit = self.robot.max_torque[axis]
            raise kind(
                f"{self.robot.joints[axis]}: holding the arm {where} takes a torque of "
                f"{self.static[sample, axis] * limit:.4g}, over its limit {limit:.4g} (the "
                f"payload is {self.robot.payload:g} kg, and the position "
                f"{self.states[sample, 0].round(3).tolist()})"
            )

    def excess(self, since: float = 0.0) -> PlanningError:
        """Return an error that names the largest excess from a time on."""
        self.check_held("on the way", NoPlanFoundError)
        robot, is_late = self.robot, self.times >= since
        sample = int((self.dilation * is_late).argmax())
        if self.speed[sample] >= self.dilation[sample]:
            return too_fast(float(self.speed[sample]), robot)
        axis = int(self.dynamic[sample].argmax())
        return NoPlanFoundError(
            f"{robot.joints[axis]}: the torque would reach "
            f"{abs(robot.torque(*self.states[sample, :3])[axis]):.4g}, over its limit "
            f"{robot.max_torque[axis]:.4g}"
        )

    def add(self, more: "Demand") -> None:
        order = np.argsort(times := np.append(self.times, more.times))
        self.times = times[order]
        self.states = np.concatenate([self.states, more.states])[order]
        self.shares = np.concatenate([self.shares, more.shares])[order]


def demand_at(table: ArcTable, times: Array, robot: Robot) -> Demand:
    return Demand(robot, times, table.at(times))


def tool_speeds(table: ArcTable, times: Array, robot: Robot) -> Array:
    """Return shares of the tool's speed limit, without the cost of the torques."""
    states = table.at(times)
    return robot.speeds_of(states[:, 0], states[:, 1]) / robot.max_tool_speed


def demand_in(state: Array, robot: Robot) -> Demand:
    """Return the demand of one state, whose rows that are left out are zero."""
    rows = np.zeros((1, 3, state.shape[1]))
    rows[0, : len(state)] = state[:3]
    return Demand(robot, np.zeros(1), rows)


def _inner_times(times: Array, parts: Array) -> Array:
    """Return the times that cut each interval into its number of equal parts."""
    cuts = parts.astype(int) - 1
    if cuts.sum() > _MOST_SAMPLES:
        raise InvalidInputError(
            f"the motion is too long to check against the robot: it needs over "
            f"{_MOST_SAMPLES:,} samples"
        )
    interval = np.repeat(np.arange(len(cuts)), cuts)
    rank = np.arange(1, len(interval) + 1) - (np.cumsum(cuts) - cuts)[interval]
    return times[interval] + rank * (np.diff(times) / parts)[interval]


def _first_times(table: ArcTable, robot: Robot) -> Array:
    """Return every switch of the control, and enough times in between to show each bend."""
    rows = [table.rows(axis)[:, 0] for axis in np.flatnonzero(robot.is_driven).tolist()]
    times = np.unique(np.concatenate([*rows, [table.duration]]))
    # Joints that switch together differ by rounding, and such an interval shows only noise.
    times = times[np.append(True, np.diff(times) > 100 * _BESIDE_JUMP * min(table.duration, 1.0))]
    times[-1] = table.duration
    spans, speeds = np.diff(times), np.abs(table.at(times)[:, 1]).max(axis=1)
    parts = np.ceil(np.maximum(speeds[:-1], speeds[1:]) * spans / _TRAVEL)
    inner = _inner_times(times, np.maximum(parts, 1 + (spans > _LONG_ARC) + (len(times) < 4)))
    if table.order > 2:
        return np.sort(np.append(times, inner))
    # The acceleration or the velocity jumps at a switch, so both sides count.
    beside = _BESIDE_JUMP * min(table.duration, 1.0)
    return np.sort(np.concatenate([times[:-1] + beside, times[1:] - beside, inner]))


def _hiding_places(demand: Demand, seeks_peaks: bool) -> Array:
    """Return more times to sample, where a limit or the largest peak may be passed unseen."""
    shares, spans, axes = demand.shares, np.diff(demand.times)[:, None], demand.states.shape[2]
    sizes = np.abs(shares)
    peaks = np.ones(sizes.shape[1])
    if seeks_peaks:
        peaks[:axes], peaks[-1] = sizes[:, :axes].max(), sizes[:, -1].max()
    bends = np.abs(np.diff(np.diff(shares, axis=0) / spans, axis=0)) / (spans[:-1] + spans[1:])
    if demand.states.shape[1] <= 3:  # a jump is no bend
        is_jump = spans[:, 0] < 3 * _BESIDE_JUMP
        bends[is_jump[:-1] | is_jump[1:]] = 0.0
    bends = np.concatenate([bends[:1], np.maximum(bends[:-1], bends[1:]), bends[-1:]])
    sags, ends = bends * spans**2 / 4, np.maximum(sizes[:-1], sizes[1:])
    reach = ends + 2 * sags  # twice, as the curvature is only an estimate
    is_in_doubt = (reach > peaks) | ((reach > 1) & (ends <= KEPT))
    worst = (sags * is_in_doubt / np.maximum(peaks, 1.0)).max(axis=1)
    return _inner_times(demand.times, np.ceil(np.sqrt(worst / _SAG)).clip(1, _MOST_PARTS))


def _sampled(table: ArcTable, robot: Robot, seeks_peaks: bool, *known: Demand | None) -> Demand:
    if table.duration == 0:
        return demand_in(table.at(0.0)[:-1], robot)
    times = _first_times(table, robot)
    demand = Demand(robot, times, table.at(times), *known)
    for _ in range(_ROUNDS):
        is_decided = not (demand.can_be_held if seeks_peaks else demand.is_kept)
        if is_decided or not len(times := _hiding_places(demand, seeks_peaks)):
            break
        demand.add(Demand(robot, times, table.at(times), *known))
    return demand


@lru_cache(maxsize=4)
def exact_demand(table: ArcTable, robot: Robot) -> Demand:
    """Return samples of a motion that include its peaks."""
    return _sampled(table, robot, True)


def _coarse_count(table: ArcTable, robot: Robot) -> float:
    """Return how many even samples come within a quarter of its peak of every acceleration."""
    if table.order < 3:
        return math.inf
    peaks = np.abs(table.extrema()).max(axis=0)[:, robot.is_driven]
    rate = max((2 * peaks[3] / (peaks[2] + 1e-300)).max(), peaks[1].max() / _TRAVEL)
    return max(table.duration * rate + 1, _FEWEST_SAMPLES)


@lru_cache(maxsize=4)  # the gate asks again about the plan that an engine has just checked
def demand_of(table: ArcTable, robot: Robot) -> Demand:
    """Return as few samples of a motion as tell whether it keeps the limits.

    If it does not, they show an excess, but maybe not the largest.
    """
    count = _coarse_count(table, robot)
    if count > 2 * sum(len(table.rows(axis)) for axis in range(table.axes)):
        return _sampled(table, robot, False)
    coarse = demand_at(table, np.linspace(0.0, table.duration, int(count)), robot)
    if not coarse.is_kept:
        return coarse
    is_light = coarse.dynamic.max() < _FAR_INSIDE and coarse.static.max() < _EASILY_HELD
    is_slow = coarse.speed.max() < _FAR_INSIDE
    if is_light and is_slow:
        return coarse
    return _sampled(table, robot, False, coarse if is_light else None, coarse if is_slow else None)

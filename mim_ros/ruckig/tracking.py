"""Ruckig's tracking interface: follow a moving target without lagging behind it.

Each cycle looks for the earliest time at which the target's predicted state can be met, and takes
one step of the motion that meets it. Where there is none, it heads for the place where the target
could stop.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mim_ros.core.errors import PlanningError
from mim_ros.planning.limits import MAX_AXES
from mim_ros.planning.trajectory import Trajectory
from mim_ros.ruckig.assembly import assemble, without_position_limits
from mim_ros.ruckig.compiled import Cycle, SolvedMotion
from mim_ros.ruckig.conversions import as_count, as_member, as_number, as_vector
from mim_ros.ruckig.options import (
    ControlInterface,
    Named,
    Result,
    Rows,
    RuckigError,
    Synchronization,
    UnsupportedError,
)
from mim_ros.ruckig.parameters import InputParameter, Numbers, OutputParameter
from mim_ros.ruckig.problem import Setup, columns, planner_for
from mim_ros.ruckig.validation import check_finite

_GROWTH = 1.6  # between the times that are tried until one is late enough
_HORIZON = 4.0  # times the stop from full speed; a prediction beyond that is not worth chasing
_ROUNDING = 1e-9  # of a duration


class TrackigMode(Named):
    """`Fast` takes the first time found at which the target can be met; `Optimized` bisects it."""

    Optimized = 0
    Fast = 1


class TargetState:
    """One sample of the signal to follow: a `position`, `velocity` and `acceleration` per DoF."""

    __slots__ = ("acceleration", "position", "velocity")

    def __init__(self, dofs: int) -> None:
        count = as_count(dofs, "dofs", 1, MAX_AXES)
        self.position: Numbers = [0.0] * count
        self.velocity: Numbers = [0.0] * count
        self.acceleration: Numbers = [0.0] * count

    def _rows(self, dofs: int) -> Rows:
        names = "position", "velocity", "acceleration"
        rows = [list(as_vector(getattr(self, name), f"TargetState.{name}", dofs)) for name in names]
        check_finite(rows, "TargetState.", range(dofs))
        return rows


class _Signal(NamedTuple):
    """The target, and how to look for the time at which to meet it."""

    state_after: Callable[[int], Rows]  # by cycles from now; the next output is at one
    least_cycles: int
    most_iterations: int
    bisects: bool


class _Team:
    """DoFs that meet the target at the same time."""

    def __init__(self, setup: Setup, axes: list[int], delta_time: float) -> None:
        setup.require_one_order(axes, "Trackig")
        mode = "phase" if setup.options.synchronization is Synchronization.Phase else "time"
        self.axes, self._delta_time = axes, delta_time
        self._thorough = planner_for(setup.bounds[0], axes, mode)
        self._quick = planner_for(setup.bounds[0], axes, mode, "quick")
        self._free = planner_for(without_position_limits(setup.bounds[0]), axes, "none")
        self._has_position_limits = any(map(setup.has_position_limits, axes))
        limits = self._limits = self._quick.limits
        if limits.order == 1 or not all(map(math.isfinite, limits.upper[1:3].flat)):
            raise UnsupportedError("Trackig needs a finite max_velocity and max_acceleration")
        self._lower, self._upper = limits.lower.tolist(), limits.upper.tolist()
        self._horizon = _HORIZON * limits.rough_stopping_time(limits.upper * ~limits.locked)
        self.iterations = 0

    def _within_rate_limits(self, target: Rows) -> Rows:
        """Return a target's state, with a velocity and an acceleration that the limits allow."""
        order, lower, upper = self._limits.order, self._lower, self._upper
        goal = columns(target[:order], self.axes)
        for i in range(len(self.axes)):
            velocity = goal[1][i] = min(max(goal[1][i], lower[1][i]), upper[1][i])
            if order > 2:
                # The acceleration must fit between the velocity and its nearer limit.
                room = min(upper[1][i] - velocity, velocity - lower[1][i])
                most = math.sqrt(2 * upper[3][i] * room) if room else 0.0
                goal[2][i] = min(max(goal[2][i], lower[2][i], -most), upper[2][i], most)
        return goal

    def _stop_from(self, state: Rows) -> Trajectory:
        return self._free.plan_velocity(state, [0.0] * len(self.axes))

    def _reachable(self, target: Rows) -> Rows:
        """Return a state near a target, from which all limits can be kept."""
        goal, lower, upper = self._within_rate_limits(target), self._lower, self._upper
        if self._has_position_limits:
            least, greatest = self._stop_from(goal).extrema()
            for i, (low, high) in enumerate(zip(least[0], greatest[0], strict=True)):
                if low < lower[0][i] or high > upper[0][i]:
                    for row in goal[1:]:
                        row[i] = 0.0
                    goal[0][i] = min(max(goal[0][i], lower[0][i]), upper[0][i])
        return goal

    def _meeting(self, start: Rows, signal: _Signal, cycles: int) -> Trajectory | None:
        """Return the motion that meets the target after so many cycles, if there is one."""
        self.iterations += 1
        time = cycles * self._delta_time
        try:
            plan = self._quick.plan(start, self._reachable(signal.state_after(cycles)), time)
        except PlanningError:
            return None
        return plan if plan.duration <= time * (1 + _ROUNDING) else None

    def follow(self, start: Rows, signal: _Signal) -> Trajectory:
        start = columns(start[: self._limits.order], self.axes)
        self.iterations = 0
        too_early, cycles = signal.least_cycles - 1, signal.least_cycles
        while (plan := self._meeting(start, signal, cycles)) is None:
            too_early, cycles = cycles, math.ceil(cycles * _GROWTH)
            is_too_far = (cycles - signal.least_cycles) * self._delta_time > self._horizon
            if is_too_far or self.iterations >= signal.most_iterations:
                stop = self._stop_from(self._within_rate_limits(signal.state_after(1)))
                places = stop.at(stop.duration)[0].clip(self._lower[0], self._upper[0])
                return self._thorough.plan(start, places)
        while signal.bisects and cycles - too_early > 1:
            if self.iterations >= signal.most_iterations:
                break
            middle = (too_early + cycles) // 2
            if (earlier := self._meeting(start, signal, middle)) is None:
                too_early = middle
            else:
                plan, cycles = earlier, middle
        return plan


class _Tracking:
    """Follows a signal within one input's limits."""

    def __init__(self, setup: Setup, delta_time: float) -> None:
        options = setup.options
        for name, is_used in (
            ("ControlInterface.Velocity", ControlInterface.Velocity in setup.interfaces),
            ("intermediate_positions", setup.sections > 1),
            ("per_dof_synchronization", options.per_dof_synchronization is not None),
            ("minimum_duration", setup.least_durations[0] > 0),
            ("DurationDiscretization.Discrete", setup.period is not None),
            ("interrupt_calculation_duration", options.interrupt_calculation_duration is not None),
        ):
            if is_used:
                raise UnsupportedError(f"{name} is not supported by Trackig")
        alone = options.synchronization is Synchronization.No
        teams = [[axis] for axis in setup.axes] if alone or not setup.axes else [setup.axes]
        self.setup, self.teams = setup, [_Team(setup, axes, delta_time) for axes in teams]

    def follow(self, start: Rows, signal: _Signal) -> SolvedMotion:
        check_finite(start, "current_", range(self.setup.dofs))
        try:
            plans = [team.follow(start, signal) for team in self.teams]
        except PlanningError as error:
            raise RuckigError(str(error)) from error
        if len(plans) == 1 and plans[0].axes == self.setup.dofs:
            return SolvedMotion(plans[0], plans[0].duration, self, start, [])
        planned = {
            axis: plan.rows(column)
            for team, plan in zip(self.teams, plans, strict=True)
            for column, axis in enumerate(team.axes)
        }
        table = assemble(self.setup, planned, start, [[0.0] * self.setup.dofs] * 3)
        return SolvedMotion(table, max([0.0, *(plan.duration for plan in plans)]), self, start, [])

    def independent_min_durations(self, motion: SolvedMotion) -> list[float]:
        raise UnsupportedError("independent_min_durations is not supported by Trackig")


class Trackig(Cycle):
    """Follows a signal with `dofs` degrees of freedom, sampled every `delta_time` seconds.

    `reactiveness`, from 0 to 1, is the share of the target's velocity and acceleration that is
    trusted; at 0 each sample is a position to rest on. The target is met no sooner than
    `look_ahead_cycles` from now, so more of them give a calmer motion. A cycle tries at most
    `max_iterations` times at which to meet it, and `last_iterations_counter` says how many it did.
    """

    __slots__ = ("_tracking", "look_ahead_cycles", "max_iterations", "mode", "reactiveness")

    def __init__(self, dofs: int, delta_time: float) -> None:
        super().__init__(dofs, as_number(delta_time, "delta_time"))
        self.mode = TrackigMode.Optimized
        self.reactiveness = 1.0
        self.look_ahead_cycles = 1
        self.max_iterations = 64
        self._tracking: _Tracking | None = None

    @property
    def last_iterations_counter(self) -> int:
        teams = self._tracking.teams if self._tracking else []
        return max((team.iterations for team in teams), default=0)

    def _prepare(self, given: InputParameter) -> _Tracking:
        setup = Setup(given._limit_rows(), given._options.past_the_route(), self.delta_time)
        self._tracking = _Tracking(setup, self.delta_time)
        return self._tracking

    def _signal(self, samples: Sequence[Rows], index: int) -> _Signal:
        """Return the signal from one of its samples on. After the last, it is extrapolated."""
        share, step = as_number(self.reactiveness, "reactiveness"), self.delta_time
        if not 0 <= share <= 1:
            raise RuckigError(f"reactiveness is {share}; it must be from 0 to 1")

        def state_after(cycles: int) -> Rows:
            known = min(index + int(share * (cycles - 1)), len(samples) - 1)
            time = (share * (cycles - 1) - (known - index)) * step
            states = list(zip(*samples[known], strict=True))
            return [
                [p + time * (v + time * a / 2) for p, v, a in states],
                [share * (v + time * a) for _, v, a in states],
                [share * share * a for _, _, a in states],
            ]

        return _Signal(
            state_after,
            max(as_count(self.look_ahead_cycles, "look_ahead_cycles", 0), 1),
            as_count(self.max_iterations, "max_iterations", 1),
            as_member(TrackigMode, self.mode, "mode") is TrackigMode.Optimized,
        )

    def update(
        self, target_state: TargetState, input: InputParameter, output: OutputParameter
    ) -> Result:
        """Write the next state into `output`, as close to `target_state` as the limits allow.

        `target_state` takes the place of the input's own target. Returns `Result.Working`, as a
        signal has no end, or raises a `RuckigError` with the cause.
        """
        signal = self._signal([target_state._rows(self.degrees_of_freedom)], 0)
        self._follow(signal, input, output)
        return Result.Working

    def calculate_trajectory(
        self, trajectory: Sequence[TargetState], input: InputParameter
    ) -> list[OutputParameter]:
        """Follow a signal that is known in advance, and return an output for each sample.

        The later samples serve as the prediction. `input` is left unchanged.
        """
        samples = [target._rows(self.degrees_of_freedom) for target in trajectory]
        given, outputs = copy.copy(input), []
        for index in range(len(samples)):
            output = OutputParameter(self.degrees_of_freedom)
            self._follow(self._signal(samples, index), given, output)
            output.pass_to_input(given)
            outputs.append(output)
        return outputs

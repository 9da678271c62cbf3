"""The online generator: goals in at any time, one setpoint out per step. It has no clock."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace

import numpy as np

from mim_ros.core.compiled import Sampler
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array, as_rows, as_seconds
from mim_ros.online.estimation import TargetEstimator
from mim_ros.online.feedback import Feedback
from mim_ros.online.goal import Fate, Goal, Mode, Settings, Status
from mim_ros.online.intent import Intent, columns_of, make_intent
from mim_ros.online.plans import Plan, PlanMaker
from mim_ros.planning.limits import Limits

_MAX_WAITING = 8
_FIRST_LEAD = 0.008  # seconds ahead at which a slow plan starts; it grows if that is too soon
_CHECK_EVERY = 0.01  # seconds between checks for faults and silence


@dataclass
class _Job:
    intent: Intent
    future: Future[Plan]
    submitted: int
    takeover: int


class Generator:
    """Steps along a verified plan that always ends at rest inside the limits.

    Joints are named by `limits.names`. Each goal's fate goes to `on_status`. With an `executor`,
    slow plans run there and take over a little ahead; without, `step` waits for them, and the
    same calls always give the same setpoints. Call all methods from one thread.
    """

    def __init__(
        self,
        limits: Limits,
        period: float,
        settings: Settings | None = None,
        on_status: Callable[[Status], None] | None = None,
        executor: Executor | None = None,
    ) -> None:
        self.period = as_seconds(period, "the period", positive=True)
        self.settings = settings or Settings()
        if self.settings.continuous_joints:
            columns_of(self.settings.continuous_joints, limits.names)
        self.feedback = Feedback(limits.names)
        self.fault: str | None = None
        self.state: Array | None = None  # the latest setpoint
        self._report = on_status or (lambda status: None)
        self._executor = executor
        self._use(limits, 1.0)
        self._steps = self._began = self._heard = self._retry_at = self._check_at = 0
        self._intent = Intent()
        self._waiting: list[Intent] = []
        self._job: _Job | None = None
        self._lead = _FIRST_LEAD
        self._estimator = TargetEstimator()
        self._sampler = Sampler(limits.order, limits.axes)
        self._plan: Plan

    @property
    def time(self) -> float:
        return self._steps * self.period

    @property
    def remaining(self) -> float:
        """Seconds until the running plan comes to rest."""
        return 0.0 if self.state is None else max(self._plan.table.duration - self._elapsed(), 0.0)

    @property
    def is_idle(self) -> bool:
        """Whether the arm rests, with no goal waiting to be planned."""
        return self.remaining == 0 and not self._waiting and self._job is None

    @property
    def following_error(self) -> float:
        """The largest distance of a measured position from its setpoint."""
        if self.state is None:
            return 0.0
        return max(self.feedback.errors(self.state[0], self.settings))

    def observe(self, positions: Sequence[float], names: Sequence[str] | None = None) -> None:
        """Take in measured positions. Setpoints begin once every joint's is known."""
        self.feedback.observe(self.limits.names if names is None else names, positions, self.time)
        if self.state is None and not self.feedback.missing():
            self._rest_at(np.array(self.feedback.position))

    def submit(self, goal: Goal, age: float = 0.0) -> None:
        """Validate a goal that is `age` seconds old. The next step plans the newest."""
        try:
            if self.state is None:
                raise PlanningError(f"no joint state yet for {', '.join(self.feedback.missing())}")
            if self.fault:
                raise PlanningError(f"a fault is latched until reset: {self.fault}")
            if 0 < self.settings.max_goal_age < abs(age):
                raise InvalidInputError(
                    f"the goal is {age:.3f} s old; max_goal_age is {self.settings.max_goal_age:g} s"
                )
            intent = make_intent(goal, self._newest(), self.state[0], self.limits, self.settings)
        except PlanningError as error:
            self._report(Status(goal.id, Fate.REJECTED, str(error), goal=goal))
            return
        if goal.mode == Mode.TRACKING:
            self._estimate(intent, goal, age)
        if intent.is_stream:
            self._heard = self._steps
        self._waiting.append(intent)
        if len(self._waiting) > _MAX_WAITING:
            self._end(self._waiting.pop(0), Fate.PREEMPTED, "a newer goal came")

    def stop(self, reason: str = "stop requested") -> None:
        """Drop every goal, and brake to rest."""
        if self.state is not None:
            self._drop_goals(Fate.STOPPED, reason)

    def raise_fault(self, reason: str) -> None:
        """Brake, and refuse goals until `reset`."""
        if self.fault is None and self.state is not None:
            self.fault = reason
            if not self._drop_goals(Fate.FAULT, reason):
                self._report(Status("", Fate.FAULT, reason))

    def reset(self) -> None:
        """Clear a fault, and go on from the measured state."""
        if self.state is None:
            raise PlanningError(f"no joint state yet for {', '.join(self.feedback.missing())}")
        if not self.is_idle:
            raise PlanningError("the setpoints are still moving; reset once they rest")
        if stale := self.feedback.staleness(self.time, self.settings):
            raise PlanningError(stale)
        self._drop_goals(Fate.STOPPED, "reset")
        self._rest_at(np.array(self.feedback.position))
        self.fault = None

    def restart(self, reason: str) -> None:
        """Forget everything about the arm, as when a replay's clock jumps back."""
        self._drop_goals(Fate.STOPPED, reason)
        self._waiting.clear()
        self.state, self.fault, self.feedback = None, None, Feedback(self.limits.names)

    def set_override(self, override: float) -> None:
        """Scale the velocity limits by 0 to 1. Zero pauses, and keeps the goal."""
        if not 0 <= override <= 1:
            raise InvalidInputError(f"the speed override is {override}; it must be from 0 to 1")
        override = max(override, 1e-3) if override > 0 else 0.0
        if override != self.override:
            self._use(self.limits, override)
            self._replan()

    def set_limits(self, limits: Limits) -> None:
        """Change the limits, in motion too. If the arm cannot stop under them, nothing changes."""
        if (limits.order, limits.axes) != (self.limits.order, self.limits.axes):
            raise InvalidInputError("the order and the joints cannot change while running")
        limits = Limits.from_bounds(limits.lower, limits.upper, self.limits.names)
        if self.state is not None:
            lower, upper = self._plan.bounds
            bounds = np.array([np.minimum(lower, limits.lower), np.maximum(upper, limits.upper)])
            PlanMaker(limits, 1.0, "compiled").make(Intent(), self.state[:-1], self.time, bounds)
            self._plan.bounds = bounds
        self._use(limits, self.override)
        self._replan()

    def step(self) -> Array | None:
        """Return the next setpoint: a row per derivative, a column per joint.

        There is none before every joint is known, nor at rest in a fault, when a held setpoint
        would make a restarted driver jump.
        """
        if self._waiting or self._job or self._steps >= self._check_at:
            self.update()
        return self.advance()

    def advance(self) -> Array | None:
        """The second half of `step`, which never plans."""
        if self.state is None:
            return None
        self._steps = steps = self._steps + 1
        plan, elapsed = self._plan, (steps - self._began) * self.period
        if self.fault and elapsed >= plan.table.duration and not self.state[1:].any():
            return None
        self.state = state = self._sampler.take(plan.table, elapsed)
        if elapsed >= plan.arrival and self._intent.goal:
            self._arrive(self._intent.goal)
        return state

    def update(self) -> None:
        """The first half of `step`: watch for faults and silence, and plan what is waiting."""
        if self.state is None:
            return
        if self._steps >= self._check_at:
            self._watch(self.state)
        if self._job and self._job.future.done():
            self._collect(self._job)
        while self._waiting and self._steps >= self._retry_at and self._try(self._waiting[-1]):
            pass

    def _watch(self, state: Array) -> None:
        self._check_at = self._steps + math.ceil(_CHECK_EVERY / self.period)
        if fault := self.feedback.fault(state, self.time, self.settings):
            self.raise_fault(fault)
        timeout = self.settings.command_timeout
        if 0 < timeout < (self._steps - self._heard) * self.period and self._newest().is_stream:
            self.stop(f"no command for {timeout:g} s")

    def _use(self, limits: Limits, override: float) -> None:
        self.limits, self.override = limits, override
        self._quick = PlanMaker(limits, override, "quick")
        self._thorough = PlanMaker(limits, override, "complete")

    def _elapsed(self, ahead: int = 0) -> float:
        return (self._steps + ahead - self._began) * self.period

    def _newest(self) -> Intent:
        return (
            self._waiting[-1] if self._waiting else self._job.intent if self._job else self._intent
        )

    def _rest_at(self, position: Array) -> None:
        state = as_rows(position, "the measured", self.limits.names, self.limits.order)
        bounds = np.array([self.limits.lower, self.limits.upper])
        bounds[:, 0] = np.minimum(bounds[0, 0], position), np.maximum(bounds[1, 0], position)
        self._waiting.clear()
        self._plan, self._began = self._quick.make(Intent(), state, self.time, bounds), self._steps
        self.state = self._plan.table.at(0.0)

    def _estimate(self, intent: Intent, goal: Goal, age: float) -> None:
        intent.sampled_at = self.time - max(age, 0.0)
        if self.limits.order > 1:
            given, has_velocity = np.nan_to_num(intent.target), len(goal.velocity) > 0
            intent.motion, intent.interval = self._estimator.update(
                intent.sampled_at, given, has_velocity, self.limits
            )

    def _end(self, intent: Intent, fate: Fate, reason: str) -> None:
        # A goal that is being replanned is still the active one, which speaks for it.
        if intent.goal and (intent is self._intent or intent.goal is not self._intent.goal):
            self._report(Status(intent.goal.id, fate, reason, goal=intent.goal))

    def _take_waiting(self) -> list[Intent]:
        waiting, self._waiting = self._waiting, []
        if self._job:
            self._job.future.cancel()
            waiting.insert(0, self._job.intent)
            self._job = None
        return waiting

    def _drop_goals(self, fate: Fate, reason: str) -> bool:
        dropped = [self._intent, *self._take_waiting()]
        for intent in dropped:
            self._end(intent, fate, reason)
        self._intent, self._waiting, self._retry_at = Intent(), [Intent()], 0
        return any(intent.goal for intent in dropped)

    def _replan(self) -> None:
        """Plan the active goal again, behind any newer one."""
        if self.state is not None:
            waiting = [i for i in self._take_waiting() if i.goal is not self._intent.goal]
            self._waiting = [replace(self._intent, needs_time=False), *waiting]

    def _left_of(self, intent: Intent, ahead: int) -> Intent:
        if intent.goal is None or intent.goal is not self._intent.goal:
            return intent
        elapsed = self._elapsed(ahead)
        return self._intent.after(elapsed, int(np.searchsorted(self._plan.waypoint_times, elapsed)))

    def _try(self, intent: Intent) -> bool:
        """Plan the newest intent, now or in the background. Return whether to try the one
        before.
        """
        assert self.state is not None
        slow = bool(intent.waypoints) or (self.limits.order > 4 and intent.goal is not None)
        background = self._executor is not None and (slow or intent.needs_time)
        if not background:
            maker, left = (
                self._quick if self._executor else self._thorough,
                self._left_of(intent, 0),
            )
            try:
                plan = maker.make(left, self.state[:-1], self.time, self._plan.bounds)
            except PlanningError as error:
                if self._executor and isinstance(error, NoPlanFoundError):
                    intent.needs_time = True
                    return True
                return self._refuse(self._waiting.pop(), error)
            self._install(left, plan, self._take_waiting()[:-1])
        elif self._job is None and self._executor:
            ahead = math.ceil(self._lead / self.period) if self.remaining else 0
            state, now = (
                self._plan.table.at(self._elapsed(ahead))[:-1],
                self.time + ahead * self.period,
            )
            left = self._left_of(self._waiting.pop(), ahead)
            for older in self._take_waiting():
                self._end(older, Fate.PREEMPTED, "a newer goal came")
            future = self._executor.submit(self._thorough.make, left, state, now, self._plan.bounds)
            self._job = _Job(left, future, self._steps, self._steps + ahead)
        return False

    def _collect(self, job: _Job) -> None:
        if self._steps < job.takeover:
            return
        self._job = None
        try:
            plan = job.future.result()
        except PlanningError as error:
            self._refuse(job.intent, error)
            return
        at_rest = self._elapsed(job.takeover - self._steps) >= self._plan.table.duration
        if self._steps == job.takeover or at_rest:
            self._lead = max(0.8 * self._lead, _FIRST_LEAD)
            self._install(job.intent, plan, [])
        else:  # too late: the arm has passed the plan's start
            self._lead = 2 * (self._steps - job.submitted) * self.period
            job.intent.needs_time = True
            self._waiting.insert(0, job.intent)

    def _refuse(self, intent: Intent, error: PlanningError) -> bool:
        if intent.goal is None:  # the running plan ends at rest too; brake from further along it
            self._waiting.insert(0, intent)
            self._retry_at = self._steps + math.ceil(_FIRST_LEAD / self.period)
        elif intent.goal is self._intent.goal:
            self._end(self._intent, Fate.STOPPED, f"no plan under the new limits or speed: {error}")
            self._intent = Intent()
            self._waiting.insert(0, Intent())
        else:
            self._end(intent, Fate.REJECTED, str(error))
        return True

    def _install(self, intent: Intent, plan: Plan, superseded: list[Intent]) -> None:
        goal, before = intent.goal, self._intent.goal
        # The samples of one stream share an id, and count as one goal.
        same = goal is before or bool(
            goal
            and before
            and intent.is_stream
            and (goal.id, goal.mode) == (before.id, before.mode)
        )
        for older in superseded:
            if not (goal and older.goal and older.is_stream and older.goal.id == goal.id):
                self._end(older, Fate.PREEMPTED, "a newer goal came")
        if not same:
            self._end(self._intent, Fate.PREEMPTED, "a newer goal came")
        self._intent, self._plan, self._began = intent, plan, self._steps
        intent.announced = True
        if goal and not same:
            duration = plan.arrival if plan.arrival < math.inf else 0.0
            self._report(
                Status(
                    goal.id,
                    Fate.ACCEPTED,
                    "",
                    duration,
                    plan.deviation,
                    plan.synchronization,
                    goal,
                    plan.planning_time,
                )
            )

    def _arrive(self, goal: Goal) -> None:
        if goal.mode == Mode.POSITION:
            self._end(self._intent, Fate.REACHED, "")
            self._waiting = [intent for intent in self._waiting if intent.goal is not goal]
            if self._job and self._job.intent.goal is goal:
                self._job = None
            self._intent = Intent()

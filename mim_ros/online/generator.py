"""The online generator: goals in at any time, one setpoint out per step. It has no clock."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from mim_ros.core.compiled import Sampler
from mim_ros.core.errors import InfeasibleError, InvalidInputError, PlanningError
from mim_ros.core.inputs import Array, as_rows, as_seconds
from mim_ros.online.goal import Fate, Goal, Mode, Settings, Status
from mim_ros.online.intent import Intent
from mim_ros.online.plans.plan import Plan
from mim_ros.online.reports import Reports
from mim_ros.online.supervision import Feedback
from mim_ros.online.takeover import Takeover
from mim_ros.online.validation import columns_of, make_intent, plain_sample
from mim_ros.online.waiting import Waiting
from mim_ros.planning.limits import Limits
from mim_ros.planning.planner import Planner

_CHECK_EVERY = 0.01  # seconds between checks for faults and silence
_SLOWEST_OVERRIDE = 1e-3  # any lower would make plans of days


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
        if not 0 <= self.settings.tracking_smoothness <= 1:
            raise InvalidInputError("tracking_smoothness must be from 0 to 1")
        self.limits, self.override = limits, 1.0
        self.feedback = Feedback(limits.names)
        self.fault: str | None = None
        self.state: Array | None = None  # the latest setpoint
        self.steps = 0
        self.enabled = True
        self.released = False  # something else has the arm; the next goal starts from where it is
        self.is_unconfirmed = False  # it started from zeros, which may be a driver's placeholder
        self.obstacles: dict[str, str] = {}  # why no goal could reach the arm now, by kind
        self.journal: Callable[..., None] | None = None  # is told what a replay needs
        self.reports = Reports(on_status)
        self.waiting = Waiting(self.reports)
        self.takeover = Takeover(
            self.period, limits, self.reports, self.waiting, executor, self._note
        )
        self._heard = self._check_at = self._began = 0
        self._switch_at = 0.0  # the step at which `_plan` and `_began` are looked up again
        self._sampler = Sampler(limits.order, limits.axes)
        self._plan: Plan

    @property
    def time(self) -> float:
        return self.steps * self.period

    @property
    def remaining(self) -> float:
        """Seconds until the running plan comes to rest."""
        return 0.0 if self.state is None else max(self.takeover.ends_at - self.time, 0.0)

    @property
    def is_idle(self) -> bool:
        """Whether the arm rests, with no goal waiting to be planned."""
        return self.remaining == 0 and not self.waiting.intents and self.takeover.due == math.inf

    @property
    def following_error(self) -> float:
        """The largest distance of a measured position from its setpoint."""
        if self.state is None or self.released:
            return 0.0
        return max(self.feedback.errors(self.state[0], self.settings))

    def observe(
        self,
        positions: Sequence[float],
        names: Sequence[str] | None = None,
        velocities: Sequence[float] = (),
    ) -> None:
        """Take in measured positions. Setpoints begin once every joint's is known."""
        names = self.limits.names if names is None else names
        self.feedback.observe(names, positions, velocities, self.time, self.settings)
        if self.state is None and not self.feedback.unfit_start(self.settings):
            self.rest_at(self.feedback.start(self.settings))
            self.is_unconfirmed = bool(self.settings.moved_tolerance) and not any(
                self.feedback.position
            )
        elif self.settings.moved_tolerance and not self.released:
            self._release_if_moved()

    def check(self, goal: Goal, age: float = 0.0) -> Intent:
        """Validate a goal that is `age` seconds old, and raise what `submit` would report."""
        if self.fault:
            raise PlanningError(f"a fault is latched until reset: {self.fault}")
        if not self.enabled:
            raise PlanningError("the generator is disabled")
        if self.state is None or self.released:
            unfit = self.feedback.unfit_start(self.settings) or self.feedback.staleness(
                self.time, self.settings
            )
            if unfit or self.state is None:
                raise PlanningError(unfit or "no joint state yet")
        scheduled = goal.may_slow_down and age < 0  # a trajectory may wait for its stamp
        if not math.isfinite(age) or (0 < self.settings.max_goal_age < abs(age) and not scheduled):
            raise InvalidInputError(
                f"the goal is {age:.3f} s old; max_goal_age is {self.settings.max_goal_age:g} s"
            )
        is_tracking = goal.mode == Mode.TRACKING
        if not (is_tracking and (intent := plain_sample(goal, self.limits, self.settings))):
            position = np.array(self.feedback.position) if self.released else self.state[0]
            intent = make_intent(goal, self.waiting.newest, position, self.limits, self.settings)
        if is_tracking:  # a sample cannot be from the future
            intent.stamp = self.time - (age if goal.waypoints else max(age, -self.period))
        elif goal.may_slow_down and age:
            intent.stamp = self.time - age
        if self.obstacles:
            raise PlanningError(self.obstacles.get("type") or next(iter(self.obstacles.values())))
        if self.takeover.courier and (
            reason := self.takeover.courier.refusal(goal.mode != Mode.POSITION)
        ):
            raise PlanningError(reason)
        return intent

    def submit(self, goal: Goal, age: float = 0.0) -> None:
        """Validate a goal that is `age` seconds old. The next step plans the newest."""
        try:
            intent = self.check(goal, age)
            if goal.mode == Mode.TRACKING:
                follower, lead = self.takeover.follower, self.takeover.lead * self.period
                follower.smoothness = self.settings.tracking_smoothness
                follower.observe(intent, self.waiting.newest, self.time, self.limits, lead)
        except PlanningError as error:
            self._note("rejected", goal.id, str(error))
            self.reports.reject(goal, str(error))
            return
        if self.released:
            self.rest_at(self.feedback.start(self.settings))
        self._note("goal", goal, age, self.takeover.lead)
        self.is_unconfirmed = False
        if intent.is_stream:
            lasts = self.takeover.follower.lingering if goal.mode == Mode.TRACKING else 0.0
            lasts = max(intent.min_duration - age, 0.0) if intent.points else lasts
            self._heard = self.steps + math.ceil(lasts / self.period)
        self.waiting.add(intent)

    def stop(self, reason: str = "stop requested") -> None:
        """Drop every goal, and brake to rest."""
        if self.state is not None:
            self._note("stop", reason)
            self.waiting.drop_all(Fate.STOPPED, reason)

    def raise_fault(self, reason: str, brake: bool = True) -> None:
        """Refuse goals until `reset`. Without `brake`, the arm is left to whatever has it now."""
        if self.state is None or (self.fault and brake):
            return
        self._note("fault", reason, brake)
        known, self.fault = self.fault, self.fault or reason
        if not self.waiting.drop_all(Fate.FAULT, reason) and not known:
            self.reports.send(Status("", Fate.FAULT, reason))
        if not brake:
            self.rest_at(self.state[0], released=True)

    def reset(self) -> None:
        """Clear a fault, and go on from the measured state."""
        if self.state is not None and not self.is_idle:
            raise PlanningError("the setpoints are still moving; reset once they rest")
        if unfit := self.feedback.unfit_start(self.settings) or self.feedback.staleness(
            self.time, self.settings
        ):
            raise PlanningError(unfit)
        self.stop("reset")
        self.rest_at(self.feedback.start(self.settings), released=not self.enabled)
        self._note("cleared")
        self.fault = None

    def restart(self, reason: str) -> None:
        """Forget everything about the arm, as when a replay's clock jumps back."""
        self._note("restart", reason)
        self.waiting.drop_all(Fate.STOPPED, reason)
        self.waiting.intents.clear()
        self.takeover.due = math.inf
        self.state, self.fault, self.feedback = None, None, Feedback(self.limits.names)

    def set_enabled(self, enabled: bool) -> None:
        """Disabling brakes, and then gives no setpoint until a goal comes after enabling."""
        self._note("enabled", enabled)
        if self.enabled and not enabled and self.state is not None:
            self.waiting.drop_all(Fate.STOPPED, "disabled")
        self.enabled = enabled

    def set_override(self, override: float) -> None:
        """Scale the velocity limits by 0 to 1. Zero pauses, and keeps the goal."""
        if not 0 <= override <= 1:
            raise InvalidInputError(f"the speed override is {override}; it must be from 0 to 1")
        override = max(override, _SLOWEST_OVERRIDE) if override > 0 else 0.0
        if override != self.override:
            self._note("override", override)
            self._use(self.limits, override)

    def set_limits(self, limits: Limits) -> None:
        """Change the limits, in motion too. If the arm cannot stop under them, nothing changes."""
        if (limits.order, limits.axes) != (self.limits.order, self.limits.axes):
            raise InvalidInputError("the order and the joints cannot change while running")
        limits = Limits.from_bounds(limits.lower, limits.upper, self.limits.names)
        if self.state is not None:
            cut = self.takeover.timeline.cut(self.steps + self.takeover.lead)
            if cut.state[1:].any():
                stop = Planner(limits, effort="compiled").plan_stop(cut.state)
                if stop.excesses(limits.widened_by(cut.plan.bounds)):
                    raise InfeasibleError("braking under the new limits would overrun one")
            for _, plan in self.takeover.timeline.segments:
                plan.bounds = limits.widened_by(plan.bounds)
        self._note("limits", limits)
        self._use(limits, self.override)

    def rest_at(self, position: Sequence[float] | Array, released: bool = False) -> None:
        """Let the setpoints rest somewhere else, because the arm or its controller is there."""
        state = as_rows(position, "the measured", self.limits.names, self.limits.order)
        self._note("rest", state[0].tolist(), released)
        self.waiting.intents.clear()
        self.takeover.rest_at(state, self.steps)
        self.state, self.released, self._switch_at = (
            self.takeover.timeline.at(self.time),
            released,
            0,
        )

    def excuse(self, seconds: float) -> None:
        """Look for no fault for a while, as the measurements are stale after a stall of ours."""
        self._check_at = max(self._check_at, self.steps + math.ceil(seconds / self.period))

    def step(self) -> Array | None:
        """Return the next setpoint: a row per derivative, a column per joint.

        There is none before every joint is known, nor while the arm is left to others: at rest
        in a fault, when disabled, or once it was moved. An old setpoint would make it jump.
        """
        if self.waiting.intents or self.steps >= self._check_at or self.steps >= self.takeover.due:
            self.update()
        return self.advance()

    def advance(self) -> Array | None:
        """The second half of `step`, which never plans."""
        self.steps = steps = self.steps + 1
        if self.state is None or self.released:
            return None
        if steps >= self._switch_at:
            self._began, self._plan = self.takeover.timeline.segment_at(steps)
            self._switch_at = self.takeover.timeline.switch_after(steps)
        if (self.fault or not self.enabled) and self.is_idle and not self.state[1:].any():
            self.rest_at(self.state[0], released=True)
            return None
        plan, elapsed = self._plan, (steps - self._began) * self.period
        self.state = state = self._sampler.take(plan.table, elapsed)
        if elapsed >= plan.arrival and plan.goal is self.reports.active.goal is not None:
            self._arrive(plan)
        return state

    def update(self) -> None:
        """The first half of `step`: watch for faults and silence, and plan what is waiting."""
        if self.state is None:
            return
        if self.steps >= self._check_at:
            self._watch(self.state)
        if self.waiting.intents or self.steps >= self.takeover.due:
            self.takeover.work(self.steps, self._heard, self.settings.command_timeout)
            self._switch_at = 0

    def repeat(self, *decision: Any) -> None:
        """In place of `update`: make the decision that the journal was told as "plan"."""
        self.takeover.repeat(self.steps, *decision)
        self._switch_at = 0

    def end_stream(self, reason: str) -> None:
        """End a jog by a stop, and tracking by coming to rest on its last target."""
        newest = self.waiting.newest
        if (
            newest.mode != Mode.TRACKING
            or newest is not self.reports.active
            or newest.target is None
        ):
            self.stop(reason)
            return
        self._note("silence", reason)
        target = np.zeros_like(newest.target)
        target[0] = self.takeover.resting_place if self.override else np.nan
        self.waiting.intents.clear()
        self.reports.end_active(Fate.STOPPED, reason, Intent(target=target, synchronization="none"))

    def settle(self) -> None:
        """Forget a target that was still pursued after its goal's last status."""
        self._note("settled")
        self.reports.active = Intent()

    def _note(self, *event: Any) -> None:
        if self.journal:
            self.journal(*event)

    def _use(self, limits: Limits, override: float) -> None:
        self.limits, self.override = limits, override
        self.takeover.use(limits, override)
        if self.state is not None and not self.released:
            self.waiting.plan_again()

    def _release_if_moved(self) -> None:
        if self.state is None:
            return
        resting = self.is_idle and not self.state[1:].any()
        resting_for = self.takeover.resting_for(self.time) if resting else -1.0
        if self.feedback.was_moved(self.state[0], resting_for, self.settings):
            if self.reports.active.target is not None:  # paused, or holding on a stream's target
                self.stop("something else has moved the arm")
            self.rest_at(self.state[0], released=True)

    def _watch(self, state: Array) -> None:
        self._check_at = self.steps + math.ceil(_CHECK_EVERY / self.period)
        if self.released:
            return
        fault = self.feedback.staleness(self.time, self.settings)
        if fault := fault or self.feedback.lag(state[0], self.settings):
            self.raise_fault(fault)
        timeout = self.settings.command_timeout
        if 0 < timeout < (self.steps - self._heard) * self.period and self.waiting.newest.is_stream:
            self.end_stream(f"no command for {timeout:g} s")
        active = self.reports.active
        if active.goal is None and active.target is not None and self.is_idle and self.override:
            self.settle()

    def _arrive(self, plan: Plan) -> None:
        active = self.reports.active
        if active.mode == Mode.POSITION:
            # The joints that a trajectory leaves out may still be on their way.
            successor = (
                Intent(target=active.target)
                if active.is_independent and self.remaining
                else Intent()
            )
            if active in self.waiting.intents:
                self.waiting.intents[self.waiting.intents.index(active)] = successor
            self.reports.reach(self.time, plan, successor)

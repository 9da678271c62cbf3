"""The generator's clock and lifecycle: one setpoint for each step, and the watch for faults."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from mim_ros.core.compiled import Sampler
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array, as_rows
from mim_ros.online.commands.command import Command
from mim_ros.online.execution.arm import Arm
from mim_ros.online.execution.checkpoints import Withheld
from mim_ros.online.execution.lifecycle import Event, Lifecycle, Phase
from mim_ros.online.execution.reports import Reports
from mim_ros.online.execution.scheduler import Scheduler
from mim_ros.online.execution.supervision import Feedback
from mim_ros.online.execution.takeover import Takeover
from mim_ros.online.goal import Fate, Settings, Status
from mim_ros.online.plans.timeline import Segment, side_by_side
from mim_ros.planning.constraints import Constraints

_CHECK_EVERY = 0.01  # seconds between checks for faults and silence


class ControlLoop:
    """Steps along the arm's plans, lets the scheduler plan, and stops the arm on a fault.

    Attributes:
        state: The latest setpoint, or None before there is one.
        check_at: The step of the next check for faults and silence.
        on_check: What else is done at each such check, while it gives setpoints.
        journal: Is told each event that a replay needs: its name, and then its arguments.
        cause_of_lag: What would be to blame, should the arm fall too far behind its setpoints.
    """

    def __init__(
        self,
        constraints: Constraints,
        period: float,
        on_status: Callable[[Status], None] | None,
        executor: Executor | None,
    ) -> None:
        limits = constraints.full
        self.period, self.steps, self.check_at = period, 0, 0
        self.state: Array | None = None
        self.settings, self.feedback = Settings(), Feedback(limits.names)
        self.life, self.reports = Lifecycle(), Reports(on_status)
        self.arm = Arm(period, constraints, self.reports)
        self.takeover = Takeover(self.arm, self.note)
        self.scheduler = Scheduler(self.arm, self.takeover, executor)
        self.on_check: list[Callable[[], None]] = []
        self.journal: Callable[..., None] | None = None
        self.withheld: Withheld | None = None
        self.cause_of_lag: str | None = None
        self._sampler = Sampler(limits.order, limits.axes)
        self._sampled: list[Segment] = []
        self._moved_at = -math.inf  # when a joint state last found the setpoints in motion
        self._look_at = 0.0  # the step at which a plan begins, or a goal is reached

    @property
    def time(self) -> float:
        return self.steps * self.period

    @property
    def is_released(self) -> bool:
        """Whether the arm is left to others. The next goal starts from where it then is."""
        return self.life.phase in (Phase.RELEASED, Phase.LOCKED)

    @property
    def is_idle(self) -> bool:
        if self.state is None:
            return True
        is_done = self.scheduler.due == math.inf and self.arm.rests_from <= self.steps
        return is_done and self.arm.checkpoints.is_confirmed

    def note(self, *event: Any) -> None:
        if self.journal:
            self.journal(*event)

    def changed(self) -> None:
        """Call after any change to the arm, so that it is planned for and reported."""
        self.scheduler.reckon(self.steps)
        self._look_at = 0
        self.reports.deliver()

    # Each step.

    def update(self) -> None:
        """The first half of a step: watch for faults and silence, and plan what is waiting."""
        if self.state is None:
            return
        if self.steps >= self.check_at:
            self._watch(self.state)
        if self.steps >= self.scheduler.due:
            if segment := self.scheduler.go_on_with_stream(self.steps):
                self._sampled, self._look_at = [segment], math.inf
            else:
                self.scheduler.work(self.steps)
                self._look_at = 0
                self.reports.deliver()
        if self.withheld:
            self.withheld.release()

    def advance(self) -> Array | None:
        """The second half of a step, which never plans."""
        self.steps = steps = self.steps + 1
        if self.life.is_silent:
            return None
        if self.life.phase is Phase.BRAKING and self._has_braked():
            return None
        if is_eventful := steps >= self._look_at:
            timeline = self.arm.timeline
            self._sampled = timeline.in_force(steps)
            self._look_at = min(timeline.switch_after(steps), self.arm.arrive(steps))
        if len(parts := self._sampled) == 1:
            state = self._sampler.take(parts[0].plan.table, (steps - parts[0].begin) * self.period)
        else:
            states = [part.plan.table.at((steps - part.begin) * self.period) for part in parts]
            state = side_by_side(parts, states)
        self.state = state
        if is_eventful and self.reports.outbox:
            self.changed()
        return state

    def _has_braked(self) -> bool:
        """Let go of the arm, once the setpoints rest after a fault or when disabled."""
        if self.state is None or not self.is_idle or self.state[1:].any():
            return False
        self.rest_at(self.state[0], released=True)
        return True

    def _watch(self, state: Array) -> None:
        settings = self.settings
        self.check_at = self.steps + math.ceil(_CHECK_EVERY / self.period)
        self.arm.judge_stops()
        if self.life.is_silent:
            return
        if fault := self.feedback.staleness(self.time, settings):
            self.raise_fault(fault)
        elif fault := self.feedback.lag(state[0], settings):
            self.raise_fault(f"{fault}; {self.cause_of_lag}" if self.cause_of_lag else fault)
        if (timeout := settings.command_timeout) and (
            numbers := self.arm.silent_streams(self.steps - timeout / self.period)
        ):
            self.end_streams(f"no command for {timeout:g} s", numbers)
        for task in self.on_check:
            task()
        self.reports.deliver()

    # Where the setpoints begin.

    def observe(
        self, names: Sequence[str], positions: Sequence[float], velocities: Sequence[float]
    ) -> None:
        feedback, settings = self.feedback, self.settings
        feedback.observe(names, positions, velocities, self.time, settings)
        if self.state is None:
            if not feedback.unfit_start(settings):
                in_doubt = settings.moved_tolerance and not any(feedback.position)
                self._rest(feedback.start(settings), Event.HOLD_ZEROS if in_doubt else Event.HOLD)
        elif settings.moved_tolerance and not self.is_released:
            resting = self.is_idle and not self.state[1:].any()
            self._moved_at = self._moved_at if resting else self.time
            resting_for = self.time - self._moved_at if resting else -1.0
            if feedback.was_moved(self.state[0], resting_for, settings):
                if self.arm.has_target:
                    self.stop("something else has moved the arm")
                self.rest_at(self.state[0], released=True)

    def check_ready(self) -> Array:
        """Raise unless it takes goals now, and return the position that they start from."""
        life = self.life
        if refusal := life.lock or (life.is_silent and self._unfit_start()):
            raise PlanningError(refusal)
        if self.state is None:
            raise PlanningError("no joint state yet")
        return np.array(self.feedback.position) if life.is_silent else self.state[0]

    def take_arm(self) -> None:
        """A goal has come, so begin to command an arm that was left to others."""
        if self.life.is_silent:
            self._rest(self.feedback.start(self.settings), Event.HOLD)
        elif self.life.phase is Phase.UNCONFIRMED:
            self.life.on(Event.GOAL)

    def rest_at(self, position: Sequence[float] | Array, released: bool = False) -> None:
        """Let the setpoints rest somewhere else, because the arm or its controller is there."""
        self._rest(position, Event.LET_GO if released else Event.HOLD)
        self.changed()

    def _rest(self, position: Sequence[float] | Array, event: Event) -> None:
        place = as_rows(
            position,
            "the measured",
            self.arm.constraints.full.names,
            self.arm.constraints.full.order,
        )[0]
        self.note("rest", place.tolist(), event is Event.LET_GO)
        self.arm.rest_at(place, self.steps)
        self.life.on(event)
        self.state, self._look_at = self.arm.timeline.at(self.time), 0
        self.scheduler.reckon(self.steps)

    def _unfit_start(self) -> str | None:
        feedback, settings = self.feedback, self.settings
        return feedback.unfit_start(settings) or feedback.staleness(self.time, settings)

    # Ways to stop.

    def stop(self, reason: str) -> None:
        if self.state is not None:
            self.note("stop", reason)
            self.arm.end_all(Fate.STOPPED, reason)
            self.changed()

    def cancel(self, numbers: Sequence[int], reason: str) -> None:
        self.note("cancel", numbers, reason)
        self.arm.cancel(numbers, reason)
        self.changed()

    def end_streams(self, reason: str, numbers: Sequence[int] | None = None) -> None:
        """End a jog by a stop, and tracking by coming to rest on its last target.

        `numbers` are those of the messages to end; by default, every stream ends.
        """
        numbers = [one.number for one in self.arm.commands()] if numbers is None else numbers
        self.note("silence", reason, numbers)
        self.arm.end_streams(numbers, reason)
        self.changed()

    def raise_fault(self, reason: str, brake: bool = True) -> None:
        if self.state is None or (self.life.fault and brake):
            return
        self.note("fault", reason, brake)
        if not self.arm.end_all(Fate.FAULT, reason) and not self.life.fault:
            self.reports.send(Status("", Fate.FAULT, reason))
        self.life.set_locks(self.life.fault or reason, self.life.enabled)
        if not brake:
            self._rest(self.state[0], Event.LET_GO)
        self.changed()

    def reset(self) -> None:
        rests = self.state is None or self.arm.rests_from <= self.steps
        if not (rests and self.arm.checkpoints.is_confirmed):
            raise PlanningError("a motion is still running or due; stop it, and reset at rest")
        if unfit := self._unfit_start():
            raise PlanningError(unfit)
        self.note("cleared")
        self.life.set_locks(None, self.life.enabled)
        self.note("stop", "reset")
        self.arm.end_all(Fate.STOPPED, "reset")
        self.rest_at(self.feedback.start(self.settings), released=not self.life.enabled)

    def restart(self, reason: str) -> None:
        self.note("restart", reason)
        self.arm.end_all(Fate.STOPPED, reason)
        self.arm.forget()
        self.life.on(Event.RESTART)
        self.state, self.feedback = None, Feedback(self.arm.constraints.full.names)
        self.changed()

    def set_enabled(self, enabled: bool) -> None:
        self.note("enabled", enabled)
        if self.life.phase in (Phase.COMMANDING, Phase.UNCONFIRMED) and not enabled:
            self.arm.end_all(Fate.STOPPED, "disabled")
        self.life.set_locks(self.life.fault, enabled)
        self.changed()

    def stop_of(self, command: Command) -> Segment:
        """Return the stop that the joints of a command would get now."""
        arm, begin = self.arm, self.takeover.earliest(command, self.steps)
        return arm.plan(
            Command(columns=command.columns), begin, arm.constraints, self.scheduler.effort
        )

"""Each goal's fate, reported once and in order."""

import math
from collections.abc import Callable, Iterable

from mim_ros.online.goal import Fate, Goal, Status
from mim_ros.online.intent import Intent
from mim_ros.online.plans.plan import Plan

NEWER_GOAL = "a newer goal came"


def _same_stream(one: Goal | None, other: Intent) -> bool:
    """The messages of one stream share an id, and count as one goal."""
    if one is None or other.goal is None or not other.is_stream:
        return False
    return (one.id, one.mode) == (other.goal.id, other.goal.mode)


class Reports:
    def __init__(self, on_status: Callable[[Status], None] | None) -> None:
        self.send = on_status or (lambda status: None)
        self.active = Intent()  # what the plan in force is for
        self._accepted_at, self._deviation = 0.0, 0.0

    def reject(self, goal: Goal, reason: str) -> None:
        self.send(Status(goal.id, Fate.REJECTED, reason, goal=goal))

    def end_waiting(self, intents: Iterable[Intent], fate: Fate, reason: str) -> None:
        for intent in intents:
            # The active goal may wait to be planned again, and speaks for itself.
            if intent.goal and intent.goal is not self.active.goal:
                self.send(Status(intent.goal.id, fate, reason, goal=intent.goal))

    def end_active(self, fate: Fate, reason: str, successor: Intent) -> None:
        goal, self.active = self.active.goal, successor
        if goal:
            self.send(Status(goal.id, fate, reason, goal=goal))

    def reach(self, now: float, plan: Plan, successor: Intent) -> None:
        goal, self.active = self.active.goal, successor
        if goal:
            duration = now - self._accepted_at
            self.send(
                Status(
                    goal.id, Fate.REACHED, "", duration, self._deviation, plan.synchronization, goal
                )
            )

    def accept(
        self, intent: Intent, plan: Plan, superseded: list[Intent], now: float, wait: float
    ) -> None:
        """Report a plan that takes over in `wait` seconds."""
        goal, before = intent.goal, self.active.goal
        if superseded:
            others = [older for older in superseded if not _same_stream(goal, older)]
            self.end_waiting(others, Fate.PREEMPTED, NEWER_GOAL)
        if goal is before or _same_stream(before, intent):
            self.active = intent
            return
        self.end_active(Fate.PREEMPTED, NEWER_GOAL, intent)
        if goal:
            self._accepted_at, self._deviation = now, plan.deviation
            duration = wait + plan.arrival if plan.arrival < math.inf else 0.0
            figures = duration, plan.deviation, plan.synchronization, goal, plan.planning_time
            self.send(Status(goal.id, Fate.ACCEPTED, "", *figures))

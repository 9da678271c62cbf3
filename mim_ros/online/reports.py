"""Report what becomes of each goal, once and in order."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Hashable, Iterable

from mim_ros.online.goal import Fate, Goal, Status
from mim_ros.online.plans.plan import Plan
from mim_ros.online.requests import Request

NEWER_GOAL = "a newer goal came"


def _warn_of_rejection(status: Status) -> None:
    if status.state == Fate.REJECTED:
        name = f"goal {status.goal_id!r}" if status.goal_id else "a goal"
        warnings.warn(f"{name} was rejected: {status.reason}", RuntimeWarning, stacklevel=4)


class Reports:
    """Statuses wait for `deliver`, so that a listener may call the generator from its callback."""

    def __init__(self, on_status: Callable[[Status], None] | None) -> None:
        self.listener = on_status or _warn_of_rejection
        self.outbox: deque[Status] = deque()
        self._running: dict[Hashable, tuple[float, float]] = {}  # when accepted, and the deviation

    def deliver(self) -> None:
        while self.outbox:
            self.listener(self.outbox.popleft())

    def send(self, status: Status) -> None:
        self.outbox.append(status)

    def accept(self, identity: Hashable, goal: Goal, plan: Plan, now: float, wait: float) -> None:
        """Report a first plan, which takes over in `wait` seconds."""
        if identity not in self._running:
            self._running[identity] = now, plan.deviation
            duration = wait + plan.arrival if plan.arrival < math.inf else 0.0
            figures = duration, plan.deviation, plan.synchronization, goal, plan.planning_time
            self.send(Status(goal.id, Fate.ACCEPTED, plan.remark, *figures))

    def reach(self, identity: Hashable, goal: Goal, plan: Plan, now: float) -> None:
        accepted, deviation = self._running.pop(identity)
        figures = now - accepted, deviation, plan.synchronization, goal
        self.send(Status(goal.id, Fate.REACHED, "", *figures))

    def end(
        self, requests: Iterable[Request], fate: Fate, reason: str, others: Iterable[Request] = ()
    ) -> bool:
        """Report the end of some requests' goals, and return whether there were any.

        A stream does not end while one of its messages is among the `others` that go on.
        """
        spoken, ended = {identity for other in others for identity, _ in other.goals()}, False
        for request in requests:
            for identity, goal in request.goals():
                if identity not in spoken:
                    spoken.add(identity)
                    self._running.pop(identity, None)
                    self.send(Status(goal.id, fate, reason, goal=goal))
                    ended = True
        return ended

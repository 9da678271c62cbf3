"""The goals that wait for a plan, oldest first. Older ones are kept in case the newest fails."""

from mim_ros.online.goal import Fate
from mim_ros.online.intent import Intent
from mim_ros.online.reports import NEWER_GOAL, Reports

_MOST_WAITING = 8


class Waiting:
    def __init__(self, reports: Reports) -> None:
        self.intents: list[Intent] = []
        self._reports = reports

    @property
    def newest(self) -> Intent:
        """What the arm will be doing, unless it is refused."""
        return self.intents[-1] if self.intents else self._reports.active

    def add(self, intent: Intent) -> None:
        self.intents.append(intent)
        if len(self.intents) > _MOST_WAITING:
            oldest = self.intents.pop(0 if self.intents[0].target is not None else 1)  # not a stop
            same_stream = (
                intent.is_stream
                and oldest.is_stream
                and oldest.goal
                and intent.goal
                and oldest.goal.id == intent.goal.id
            )
            self._reports.end_waiting([] if same_stream else [oldest], Fate.PREEMPTED, NEWER_GOAL)

    def plan_again(self) -> None:
        """Let the active goal wait for a new plan, behind any newer one."""
        if self._reports.active not in self.intents:
            self.intents.insert(0, self._reports.active)

    def take_through(self, intent: Intent) -> list[Intent]:
        """Remove an intent and all before it, and return those."""
        index = self.intents.index(intent)
        older, self.intents = self.intents[:index], self.intents[index + 1 :]
        return older

    def drop_all(self, fate: Fate, reason: str) -> bool:
        """End every goal, and let a stop wait instead. Return whether there was a goal."""
        dropped, active = self.intents, self._reports.active
        self.intents = [Intent()]
        self._reports.end_active(fate, reason, Intent())
        self._reports.end_waiting((i for i in dropped if i is not active), fate, reason)
        return any(intent.goal for intent in (active, *dropped))

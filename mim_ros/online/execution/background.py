"""Make slow plans on an executor while the running plan goes on.

Such a plan takes over a little in the future. That *head start* is the time left to make it.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import NamedTuple

from mim_ros.online.commands.command import Command
from mim_ros.online.plans.timeline import Segment
from mim_ros.planning.constraints import Constraints

_HEAD_START_DECAY = 0.8  # per plan that came in time
# Seconds. That much of a head start says that the machine is slow, and so holds for the next
# command of its kind too. Any more says that one command is large.
_MOST_INHERITED = 0.12


class Job(NamedTuple):
    future: Future[Segment]
    constraints: Constraints
    behind: list[Segment]  # the segments that the new plan takes over from
    submitted: int
    begin: int


def _prepared(plan: Callable[[], Segment]) -> Segment:
    """Sending a plan needs its switches, which take long to find for a long one."""
    segment = plan()
    segment.plan.switches  # noqa: B018
    return segment


class Background:
    """The plans that an executor is making. Each command has at most one."""

    def __init__(self, executor: Executor, period: float) -> None:
        self._executor, self._period = executor, period
        self.jobs: dict[Command, Job] = {}
        self._needed: dict[object, float] = {}  # the head starts of commands, queues and kinds

    def _seconds_for(self, command: Command) -> float:
        learnt = (self._needed.get(key, 0.0) for key in (command.queue or command, type(command)))
        return max(command.head_start, *learnt)

    def head_start(self, command: Command) -> int:
        """Return the steps to leave for planning, if the joints move meanwhile."""
        return math.ceil(self._seconds_for(command) / self._period)

    def start(
        self,
        command: Command,
        plan: Callable[[], Segment],
        constraints: Constraints,
        behind: list[Segment],
        now: int,
        begin: int,
    ) -> None:
        self.jobs[command] = Job(
            self._executor.submit(_prepared, plan), constraints, behind, now, begin
        )

    def note_timing(self, command: Command, job: Job, now: int, is_in_time: bool) -> None:
        if is_in_time:
            seconds = _HEAD_START_DECAY * self._seconds_for(command)
        else:
            seconds = 2 * (now - job.submitted) * self._period
        self._needed[command.queue or command] = seconds
        self._needed[type(command)] = min(seconds, _MOST_INHERITED)

    def cancel(self, command: Command) -> None:
        self.jobs.pop(command).future.cancel()

    def keep_only(self, commands: list[Command]) -> None:
        if self._needed:
            alive = {command.queue or command for command in commands}
            self._needed = {
                key: one
                for key, one in self._needed.items()
                if key in alive or isinstance(key, type)
            }
        for command in self.jobs.keys() - commands:
            self.cancel(command)

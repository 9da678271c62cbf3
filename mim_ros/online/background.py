"""Make slow plans on an executor while the running plan goes on.

Such a plan takes over a little in the future. That *head start* is the time left to make it.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import NamedTuple

from mim_ros.online.requests import MoveRequest, MovesRequest, PathRequest, Request, WaypointRequest
from mim_ros.online.rules import Rules
from mim_ros.online.timeline import Segment

_FIRST_HEAD_START = 0.008  # seconds given to a plan; it grows if that is too little
_PATH_HEAD_START = 0.04  # the least for a path, which takes about 10 ms
_HEAD_START_DECAY = 0.8  # per plan that came in time
_HIGHEST_QUICK_ORDER = 4  # above it, a moving goal takes several periods to plan


class Job(NamedTuple):
    future: Future[Segment]
    rules: Rules
    behind: list[Segment]  # the segments that the new plan takes over from
    submitted: int
    begin: int


class Background:
    """At most one job for each request."""

    def __init__(self, executor: Executor, period: float) -> None:
        self._executor, self._period = executor, period
        self.jobs: dict[Request, Job] = {}
        self._hard: set[Request] = set()  # requests that the quick planner could not solve
        self._head_start = _FIRST_HEAD_START

    def is_slow(self, request: Request) -> bool:
        if isinstance(request, WaypointRequest | MovesRequest) or request in self._hard:
            return True
        if isinstance(request, PathRequest):
            return request.in_motion is None
        if isinstance(request, MoveRequest):
            return len(request.target) > _HIGHEST_QUICK_ORDER and bool(request.target[1:].any())
        return False

    def note_hard(self, request: Request) -> None:
        self._hard.add(request)

    def head_start(self, request: Request) -> int:
        """Return the steps to leave for planning, if the joints move meanwhile."""
        least = 0.0 if isinstance(request, MoveRequest) else _PATH_HEAD_START
        return math.ceil(max(self._head_start, least) / self._period)

    def start(
        self,
        request: Request,
        plan: Callable[[], Segment],
        rules: Rules,
        behind: list[Segment],
        now: int,
        begin: int,
    ) -> None:
        self.jobs[request] = Job(self._executor.submit(plan), rules, behind, now, begin)

    def note_timing(self, job: Job, now: int, is_in_time: bool) -> None:
        if is_in_time:
            self._head_start = max(_HEAD_START_DECAY * self._head_start, _FIRST_HEAD_START)
        else:
            self._head_start = 2 * (now - job.submitted) * self._period

    def cancel(self, request: Request) -> None:
        self.jobs.pop(request).future.cancel()

    def keep_only(self, requests: list[Request]) -> None:
        self._hard.intersection_update(requests)
        for request in self.jobs.keys() - requests:
            self.cancel(request)

"""Goals wait here as bytes, so that a flood of them cannot take the stream's time."""

import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from mim_ros.online.commands.queue import MoveGoal
from mim_ros.online.goal import Fate, Status

_LONGEST_WAIT = 0.5  # seconds
_MOST_BEFORE_A_STOP = 20
MOST_WAITING = 1000  # lists or requests; the queue would refuse that many moves anyway


class _Entry(NamedTuple):
    arrived: float
    handle: Callable[[], None]
    on_stop: Callable[[], None] | None  # only a message that appends has one

    @property
    def appends(self) -> bool:
        return self.on_stop is not None


class Inbox:
    """The messages that the node has received, and has yet to read.

    A newer goal replaces an older one, so old ones may be dropped. That is not so for a message
    that appends: without it, the moves after it would begin somewhere else.
    """

    def __init__(self, report: Callable[[Status], None]) -> None:
        self._report = report
        self._waiting: deque[_Entry] = deque()
        self._stopped: deque[Callable[[], None]] = deque()  # reports that the stop did not wait for
        self._appending = 0
        self._overflow = 0  # lists that found no room, and all that came behind them

    @property
    def has_lists(self) -> bool:
        return self._appending > 0

    def put(self, handle: Callable[[], None], on_stop: Callable[[], None] | None = None) -> None:
        """A message that appends comes with `on_stop`, which reports that a stop has dropped it."""
        appends = on_stop is not None
        if appends and (self._overflow or self._appending >= MOST_WAITING):
            self._overflow += 1
        else:
            self._waiting.append(_Entry(time.monotonic(), handle, on_stop))
            self._appending += appends

    def work(self, seconds: float) -> None:
        """Handle goals in order for about this long, and at least one."""
        now = time.monotonic()
        if self._waiting and now - self._waiting[0].arrived > _LONGEST_WAIT:
            self._drop_all_but(1, ends_queue=False)
        while self._waiting or self._stopped:
            if self._waiting:
                self._handle_next()
            if self._stopped:
                self._stopped.popleft()()
            if time.monotonic() - now > seconds:
                return

    def flush(self, ends_queue: bool = False) -> None:
        """Handle what came before a stop or another kind of goal, so that none runs after it."""
        self._drop_all_but(_MOST_BEFORE_A_STOP, ends_queue)
        while self._waiting:
            self._handle_next()

    def _handle_next(self) -> None:
        entry = self._waiting.popleft()
        self._appending -= entry.appends
        entry.handle()
        if self._overflow and not self._appending:
            reason = f"{self._overflow} lists were dropped unread, as they came too fast"
            self._overflow = 0
            self._report(Status("", Fate.REJECTED, reason, goal=MoveGoal()))

    def _drop_all_but(self, newest: int, ends_queue: bool) -> None:
        old = [self._waiting.popleft() for _ in range(len(self._waiting) - newest)]
        lists = [entry for entry in old if entry.appends]
        if ends_queue:
            self._stopped.extend(entry.on_stop for entry in old if entry.on_stop)
        else:
            self._waiting.extendleft(reversed(lists))
        self._appending = sum(entry.appends for entry in self._waiting)
        if count := len(old) - len(lists):
            reason = f"{count} goals were dropped unread, as they came too fast"
            self._report(Status("", Fate.REJECTED, reason))

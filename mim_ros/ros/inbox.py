"""Goals wait here as bytes, so that a flood of them cannot take the stream's time."""

import time
from collections import deque
from collections.abc import Callable

_LONGEST_WAIT = 0.5  # seconds
_MOST_BEFORE_A_STOP = 20


class Inbox:
    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self._waiting: deque[tuple[float, Callable[[], None]]] = deque()

    def put(self, handle: Callable[[], None]) -> None:
        self._waiting.append((time.monotonic(), handle))

    def work(self, seconds: float) -> None:
        """Handle goals in order for about this long, and at least one."""
        if not self._waiting:
            return
        now = time.monotonic()
        if now - self._waiting[0][0] > _LONGEST_WAIT:
            self._drop_all_but(1)
        while self._waiting:
            self._waiting.popleft()[1]()
            if time.monotonic() - now > seconds:
                return

    def flush(self) -> None:
        """Handle what came before a stop or another kind of goal, so that none runs after it."""
        self._drop_all_but(_MOST_BEFORE_A_STOP)
        while self._waiting:
            self._waiting.popleft()[1]()

    def _drop_all_but(self, newest: int) -> None:
        if (count := len(self._waiting) - newest) > 0:
            for _ in range(count):
                self._waiting.popleft()
            self._report(f"{count} goals were dropped unread, as they came too fast")

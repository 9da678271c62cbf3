"""Goals that come before the node has found its arm and its controller wait for that."""

import time
from collections import deque
from collections.abc import Callable

from mim_ros.config.parameters import PARAMETERS
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.ros.inbox import MOST_WAITING


class EarlyGoals:
    """The goals that wait for the node to be ready.

    Each goal is a function that submits it. One that has waited in vain for `max_goal_age` is
    submitted all the same, so that it is rejected with the reason.
    """

    def __init__(self, generator: HostedGenerator, is_in_contact: Callable[[], bool]) -> None:
        self._generator, self._is_in_contact = generator, is_in_contact
        self._waiting: deque[tuple[float, Callable[[], None]]] = deque()
        self.is_starting = True

    def put(self, submit: Callable[[], None]) -> None:
        # With no bound on a goal's age, it still must not set off at any later time.
        patience = self._generator.settings.max_goal_age or PARAMETERS["max_goal_age"].default
        self._waiting.append((time.monotonic() + patience, submit))
        if len(self._waiting) > MOST_WAITING:
            self._waiting.popleft()[1]()

    def check(self) -> None:
        """Call at every tick."""
        generator, now = self._generator, time.monotonic()
        if self.is_starting and generator.state is not None and not generator.inhibit():
            self.is_starting = not self._is_in_contact()
        while self._waiting and (not self.is_starting or self._waiting[0][0] < now):
            self._waiting.popleft()[1]()

    def flush(self) -> None:
        """Submit what came before a stop, so that none of it runs after that."""
        while self._waiting:
            self._waiting.popleft()[1]()

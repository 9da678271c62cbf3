"""Keep the lists of moves that were sent behind a rejected one from running.

Nothing in a message says whether its sender knew of the rejection. So the rejection is withheld
until no more lists come. What arrives before that was sent without knowing, and is rejected too.
"""

import math
from collections.abc import Callable

from mim_ros.core.errors import PlanningError
from mim_ros.online.commands.queue import BEHIND_A_REJECTION, MoveGoal
from mim_ros.online.goal import Fate, Status

_QUIET = 0.2  # seconds without a list, after which a burst of them is over
_MOST_QUIETS = 3  # for which a rejection is withheld; a steady sender has to hear of it too


class RejectedLists:
    """Withholds the rejections of lists, and refuses further lists meanwhile.

    Time is counted in ticks, so that a stall of the node does not pass for a quiet sender.
    """

    def __init__(self, period: float, report: Callable[[Status], None]) -> None:
        self._report, self._quiet = report, math.ceil(_QUIET / period) + 1
        self._withheld: list[Status] = []
        self._refuses_for = self._withheld_for = 0

    def check_list(self) -> None:
        if self._refuses_for:
            raise PlanningError(BEHIND_A_REJECTION)

    def on_status(self, status: Status) -> None:
        if status.state == Fate.REJECTED and isinstance(status.goal, MoveGoal):
            self._withheld.append(status)
            self._refuses_for = self._quiet
        else:
            self._report(status)

    def check(self, has_unread_lists: bool) -> None:
        """Call at every tick."""
        self._refuses_for -= self._refuses_for > has_unread_lists
        self._withheld_for += bool(self._withheld)
        if not self._refuses_for or self._withheld_for > _MOST_QUIETS * self._quiet:
            self.release()

    def release(self) -> None:
        statuses, self._withheld, self._withheld_for = self._withheld, [], 0
        for status in statuses:
            self._report(status)

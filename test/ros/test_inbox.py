import math
from functools import partial

import pytest

from mim_ros.ros.inbox import MOST_WAITING, Inbox


def test_a_backlog_loses_no_list_of_moves_unless_a_stop_clears_the_queue():
    handled, reports, stopped = [], [], []
    inbox = Inbox(reports.append)
    for number in range(200):
        inbox.put(partial(handled.append, number), None if number % 2 else pytest.fail)
    inbox.flush()
    assert handled == [*range(0, 180, 2), *range(180, 200)] and "90 goals" in reports[0].reason
    for number in range(100):
        inbox.put(partial(handled.append, number), partial(stopped.append, number))
    inbox.flush(ends_queue=True)
    inbox.work(math.inf)
    assert handled[110:] == [*range(80, 100)] and stopped == [*range(80)] and len(reports) == 1


def test_no_list_is_read_behind_one_that_found_no_room():
    handled, reports = [], []
    inbox = Inbox(reports.append)
    for number in range(MOST_WAITING + 5):
        inbox.put(partial(handled.append, number), pytest.fail)
    inbox.work(0.0)
    inbox.put(partial(handled.append, "behind"), pytest.fail)
    inbox.flush()
    assert handled == [*range(MOST_WAITING)] and "6 lists" in reports[0].reason

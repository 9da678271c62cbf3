from functools import partial

from mim_ros.ros.inbox import MOST_APPENDING, Inbox


def test_a_backlog_loses_no_list_of_moves_unless_a_stop_clears_the_queue():
    handled, reports = [], []
    inbox = Inbox(reports.append)
    for number in range(200):
        inbox.put(partial(handled.append, number), appends=number % 2 == 0)
    inbox.flush()
    assert handled == [*range(0, 180, 2), *range(180, 200)] and "90 goals" in reports[0]
    handled.clear()
    for number in range(MOST_APPENDING + 5):
        inbox.put(partial(handled.append, number), appends=True)
    inbox.work(0.0)
    assert handled == [0] and "5 goals" in reports[1]
    inbox.flush(ends_queue=True)
    assert len(handled) == 21

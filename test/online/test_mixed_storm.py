import pytest
from mixed_storm import Storm


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_every_mode_and_event_together_keeps_every_promise(order):
    storm = Storm(order, order).blow(30)
    assert storm.judge() == [] and len(storm.asked) > 5


def test_the_promises_hold_though_every_seventh_message_is_lost():
    storm = Storm(7, 3)
    storm.loop.loses = lambda number: number % 7 == 0
    assert storm.blow(30).judge() == [] and len(storm.asked) > 5


@pytest.mark.parametrize("seed", [9107, 9109], ids=["beside a nearly equal one", "in a pause"])
def test_a_lost_message_does_no_harm(seed):
    storm = Storm(seed)
    storm.loop.loses = lambda number: number % 7 == 0
    assert storm.blow(40).judge() == []


@pytest.mark.parametrize(
    "seed",
    [309, 322, 7039, 8035, 8232, 9231],
    ids=[
        "an appointment as limits fall",
        "a pause where a path touches a limit",
        "a new goal while no stop keeps the new limits",
        "a lower speed before an appointment",
        "a path that doubles back at its start",
        "a lower override under a time scale",
    ],
)
def test_a_rare_meeting_of_events_loses_no_goal(seed):
    assert Storm(seed).blow(40).judge() == []

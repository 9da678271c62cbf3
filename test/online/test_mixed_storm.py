import pytest
from mixed_storm import Storm


@pytest.mark.parametrize("order", [2, 3, 4])
def test_every_mode_and_event_together_keeps_every_promise(order):
    storm = Storm(order, order).blow(30)
    assert storm.judge() == [] and len(storm.asked) > 5

from types import SimpleNamespace

import pytest

from mim_ros import InvalidInputError
from mim_ros.online.inputs.messages import from_jog


def jog(**fields):
    message = SimpleNamespace(**{"joint_names": ["b"], "displacements": []} | fields)
    return from_jog(message, "jog", ["a", "b"])


def test_a_jog_sets_the_named_joints_and_stops_the_others():
    assert jog(velocities=[0.5]).velocity == [0, 0.5]


@pytest.mark.parametrize(("step", "speeds"), [(0.1, [0.5]), (0.0, [0.5]), (0.1, [])])
def test_a_displacement_is_never_taken_for_a_jog(step, speeds):
    with pytest.raises(InvalidInputError, match="displacements"):
        jog(displacements=[step], velocities=speeds)

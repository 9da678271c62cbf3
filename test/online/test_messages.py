from types import SimpleNamespace

import pytest
from stepped import Stepped

from mim_ros import InvalidInputError
from mim_ros.online.inputs.dispatch import Dispatcher
from mim_ros.online.inputs.messages import from_jog, from_joint_state, from_trajectory, from_window


def jog(**fields):
    message = SimpleNamespace(**{"joint_names": ["b"], "displacements": []} | fields)
    return from_jog(message, "jog", ["a", "b"])


def test_a_jog_sets_the_named_joints_and_stops_the_others():
    assert jog(velocities=[0.5]).velocity == [0, 0.5]


@pytest.mark.parametrize(("step", "speeds"), [(0.1, [0.5]), (0.0, [0.5]), (0.1, [])])
def test_a_displacement_is_never_taken_for_a_jog(step, speeds):
    with pytest.raises(InvalidInputError, match="displacements"):
        jog(displacements=[step], velocities=speeds)


def point(seconds, *positions):
    stamp = SimpleNamespace(sec=seconds, nanosec=0)
    return SimpleNamespace(positions=positions, velocities=(), time_from_start=stamp)


def state(names, positions, velocities=()):
    message = SimpleNamespace(name=names, position=positions, velocity=velocities)
    return from_joint_state(message, "leader", ["a", "b"])


def test_a_leaders_state_loses_the_joints_that_we_do_not_have():
    goal = state(["b", "finger", "a"], [1, 2, 3], [4, 5, 6])
    assert (goal.joint_names, goal.position, goal.velocity) == (["b", "a"], [1, 3], [4, 6])


@pytest.mark.parametrize(
    ("cause", "read"),
    [
        ("2 velocities for 1", lambda: jog(velocities=[1, 2])),
        ("1 positions for 2", lambda: state(["a", "b"], [1])),
        ("0 points", lambda: from_window(SimpleNamespace(points=[]), "")),
        (
            "point 1: the trajectory's times",
            lambda: from_trajectory(
                SimpleNamespace(points=[point(2, 0), point(1, 0)], joint_names=[]), ""
            ),
        ),
    ],
)
def test_a_message_whose_parts_do_not_fit_is_refused(cause, read):
    with pytest.raises(InvalidInputError, match=cause):
        read()


def test_speeds_and_refused_lists_from_a_bag_reach_the_generator():
    arm = Stepped(start_at_stamp=True)
    dispatcher = Dispatcher(arm.generator, 1.0, 1.0)
    for name, value in ("speed_override", 0.5), ("time_scale", 0.25):
        dispatcher.dispatch(name, SimpleNamespace(data=value), 0.0, 0.0)
    assert (arm.generator.override, arm.generator.time_scale) == (0.5, 0.25)
    header = SimpleNamespace(stamp=SimpleNamespace(sec=9, nanosec=0))
    moves = [SimpleNamespace(id="over"), SimpleNamespace(id="down")]
    dispatcher.dispatch("enqueue", SimpleNamespace(header=header, moves=moves), 1.0, 1.0)
    assert arm.fates() == ["over REJECTED", "down REJECTED"] and "stamp" in arm.statuses[0].reason
    arm.generator.restart("the clock jumped")
    dispatcher.dispatch("track_twist", SimpleNamespace(), 1.0, 1.0)
    assert arm.statuses[-1].reason == "no joint state yet"

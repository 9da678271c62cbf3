from dataclasses import fields
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mim_ros import InvalidInputError, Limits, LineMove
from mim_ros.online.inputs.frames import Frame, Frames
from mim_ros.online.inputs.tool_messages import ARC, JOINT, LINE, _move, from_move_list
from mim_ros.planning.moves.poses import as_pose

ZERO = Fields(x=0.0, y=0.0, z=0.0)


def item_of(**given):
    numbers = [field.name for field in fields(LineMove)]
    item = dict.fromkeys(numbers, 0.0) | {"id": "a", "kind": JOINT, "position": [1.0, 2.0, 3.0]}
    return item | {"via": ZERO, "pose": Fields(position=ZERO)} | given


def read(names=(), **given):
    message = Fields(
        moves=[Fields(**item_of(**given))], joint_names=names, header=Fields(frame_id="")
    )
    return from_move_list(
        message, Frames(lambda: None), ("p", "q", "r"), Limits(max_velocity=2), 10
    )[0]


def test_a_frame_carries_a_pose_as_its_matrix_does():
    for first, second in Rotation.random(20, random_state=1).as_quat().reshape(-1, 2, 4):
        frame, pose = as_pose(([1, 2, 3], first)), ([0.3, -0.2, 0.1], second)
        assert as_pose(Frame(frame).pose(*pose)) == pytest.approx(frame @ as_pose(pose))


def test_joints_come_in_any_order_and_zero_is_no_speed():
    move = read(["q", "r", "p"])
    assert move.position.tolist() == [3, 1, 2] and move.speed == np.inf


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"kind": 7}, "move 0 'a': its kind is 7"),
        ({"pose": Fields(position=Fields(x=0.4, y=0, z=0))}, "JOINT, which takes no pose"),
        ({"angular_speed": 1.0}, "takes no angular_speed"),
        ({"speed": 45.0}, "is it in degrees per second"),
        ({"kind": LINE}, "set tool_frame"),
        ({"names": ["p", "q"], "position": [1.0, 2.0]}, "one for each of p, q, r"),
        ({"names": ["p", "q", "s"]}, "unknown joint 's'"),
    ],
)
def test_a_move_that_may_mean_something_else_is_refused(given, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(**given)


def test_an_arc_has_its_point_and_its_end():
    turn = Fields(x=0.0, y=0.0, z=0.0, w=1.0)
    pose = Fields(position=Fields(x=0.4, y=0.0, z=0.3), orientation=turn)
    arc = _move(
        Fields(**item_of(kind=ARC, position=[], via=Fields(x=0.3, y=0.1, z=0.3), pose=pose)),
        Frame(as_pose(([1, 0, 0], [0, 0, 0, 1]))),
        (),
        (),
    )
    assert arc.via == pytest.approx([1.3, 0.1, 0.3])
    assert as_pose(arc.pose)[:3, 3] == pytest.approx([1.4, 0.0, 0.3])

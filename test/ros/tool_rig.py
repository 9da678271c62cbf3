"""A node that knows the demo arm, and the messages of its moves."""

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion
from rig import JOINTS
from scipy.spatial.transform import Rotation

from mim_ros import Robot
from mim_ros.config.installed import shared_file
from mim_ros.msg import MoveItem, MoveList, Status

# The demo arm, with a table that is turned and shifted against its base.
URDF = (
    shared_file("description/arm.urdf")
    .read_text()
    .replace(
        "</robot>",
        """<link name="table"/><joint name="mount" type="fixed"><parent link="base"/>
    <child link="table"/><origin xyz="0.3 -0.1 0.05" rpy="0.2 -0.1 1.0"/></joint></robot>""",
    )
)
ROBOT = Robot(URDF, JOINTS, "link7")
READY = [0.0, 0.0, 0.0, -1.57, 0.0, 1.57, 0.0]
HOME = ROBOT.pose(READY)
TOLERANCE = 0.0005  # m, the default of a line


def start_with_robot(start, folder, *parameters):
    (folder / "arm.urdf").write_text(URDF)
    rig = start(f"urdf:={folder / 'arm.urdf'}", "tool_frame:=link7", *parameters)
    rig.send("to ready", READY, Status.REACHED)
    rig.wait_for_arm(READY)
    rig.wait_for_rest()
    return rig


def shifted(*shift):
    pose = HOME.copy()
    pose[:3, 3] += shift
    return pose


def pose_message(pose):
    turn = Rotation.from_matrix(pose[:3, :3]).as_quat().tolist()
    return Pose(
        position=Point(**dict(zip("xyz", pose[:3, 3].tolist(), strict=True))),
        orientation=Quaternion(**dict(zip("xyzw", turn, strict=True))),
    )


def line(name, pose, **fields):
    return MoveItem(id=name, kind=MoveItem.LINE, pose=pose_message(pose), **fields)


def program(*moves, frame="", **fields):
    message = MoveList(moves=list(moves), **fields)
    message.header.frame_id = frame
    return message


def tool_places(positions):
    return ROBOT.pose(np.asarray(positions))[..., :3, 3]

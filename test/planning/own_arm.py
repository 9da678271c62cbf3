"""The project's own seven-joint arm, for tests of the tool's motion."""

import numpy as np
from scipy.spatial.transform import Rotation

from mim_ros import Robot
from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import configure, read_parameter_file

LIMITS = configure(read_parameter_file(shared_file("config/demo.yaml"))).limits
ROBOT = Robot(shared_file("description/arm.urdf"), LIMITS.names, tool="link7")
HOME, PERIOD = np.array([0, -0.3, 0, -2.0, 0, 1.7, 0]), 0.004
ON_LINE = 0.0005


def beside(x=0.0, y=0.0, z=0.0, turn=(0, 0, 0)):
    """The pose at home, shifted and turned."""
    pose = ROBOT.pose(HOME)
    pose[:3, 3] += x, y, z
    pose[:3, :3] = Rotation.from_rotvec(turn).as_matrix() @ pose[:3, :3]
    return pose


def shifts(positions):
    return ROBOT.pose(np.array(positions)[:, :7])[:, :3, 3] - beside()[:3, 3]


def turns(positions):
    return Rotation.from_matrix(ROBOT.pose(positions)[:, :3, :3] @ beside()[:3, :3].T).as_rotvec()


def speeds(rows):
    return np.linalg.norm(np.diff(rows, axis=0), axis=1) / PERIOD


def outside_blends(rows, corners, radius):
    distances = np.linalg.norm(rows[:, None] - np.array(corners)[1:-1], axis=2)
    return rows[distances.min(axis=1, initial=np.inf) > radius + ON_LINE]

"""The demo arm with a payload and a gripper, and a judge of its positions that uses Pinocchio."""

from functools import cache
from pathlib import Path

import numpy as np
import pinocchio

from mim_ros import Limits, Robot

URDF = Path(__file__).parents[2] / "description/arm.urdf"
JOINTS = [f"joint{number}" for number in range(1, 8)]
HOME = np.array([0.0, 0.2, 0.0, -1.6, 0.0, 1.4, 0.5])
STRETCHED = np.array([0.0, 1.5, 0.0, -0.1, 0.0, 0.0, 0.0])
TIP, CENTER = np.array([0.0, 0.0, 0.1]), np.array([0.0, 0.02, 0.05])
EFFORTS = np.array([25.0, 120.0, 30.0, 70.0, 12.0, 20.0, 2.0])  # weaker than the URDF says
_MODEL = pinocchio.buildModelFromUrdf(str(URDF))


def limits(order=4, gripper=False):
    """Accelerations are so high that the torques bind. A gripper comes first."""
    rates = dict(zip(["acceleration", "jerk", "snap", "crackle"], [30, 400, 8e3, 3e5], strict=True))
    return Limits(
        names=["gripper"] * gripper + JOINTS,
        min_position=[0.0] * gripper + list(_MODEL.lowerPositionLimit),
        max_position=[1.0] * gripper + list(_MODEL.upperPositionLimit),
        max_velocity=2.5,
        **{f"max_{name}": rates[name] for name in list(rates)[: order - 1]},
    )


def robot(**settings):
    settings = {"payload": 2.0, "payload_center": CENTER, "effort_share": 0.7} | settings
    return Robot(URDF, tool="link7", tool_offset=TIP, **{"max_torque": EFFORTS} | settings)


def pose_near_home(rng, reach=0.6):
    return HOME + rng.uniform(-reach, reach, 7)


@cache
def _model(payload):
    model = _MODEL.copy()
    load = pinocchio.Inertia(payload, TIP + CENTER, np.zeros((3, 3)))
    model.appendBodyToJoint(7, load, pinocchio.SE3.Identity())
    return model, model.createData()


def efforts_used(positions, period, payload=2.0):
    """Return the largest share of `EFFORTS`, at each position but the first and last."""
    model, data = _model(payload)
    velocities = (positions[2:] - positions[:-2]) / (2 * period)
    states = zip(positions[1:-1], velocities, np.diff(positions, 2, 0) / period**2, strict=True)
    torques = [pinocchio.rnea(model, data, *state).copy() for state in states]
    return (np.abs(torques) / EFFORTS).max(axis=1)


def tool_speeds(positions, period):
    (model, data), places = _model(0.0), []
    for position in positions:
        pinocchio.forwardKinematics(model, data, np.ascontiguousarray(position))
        places.append(data.oMi[7].act(TIP))
    return np.linalg.norm(np.diff(places, axis=0), axis=1) / period


def uses(positions, period, of):
    """Return the peaks of torque and tool speed, as shares of the limits of the robot `of`."""
    positions = np.asarray(positions)[:, -7:]
    torque = efforts_used(positions, period, of.payload).max() / of.effort_share
    return torque, tool_speeds(positions, period).max() / of.max_tool_speed

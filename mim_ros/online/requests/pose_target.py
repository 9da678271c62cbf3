"""Turn a stream of the tool's poses into the joint positions that lead to each.

The joint target walks from each pose to the next in small steps, so the arm keeps its
configuration. Where the walk is blocked, the target waits at the last pose that it reached, which
is on the trail. It goes on once it can reach the newest pose from there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array, as_numbers
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinematics import Blocked, Stance, Walker
from mim_ros.planning.moves.poses import line_between, rotations, turn_between
from mim_ros.robot.robot import Robot

# The least gain of the Jacobian, in m or rad of the tool per rad. A target stops at the first, and
# may pass the second on its way back, so that it is never trapped on the edge.
_STOPPING_GAIN, _RETURNING_GAIN = 0.04, 0.02
_HALVINGS = 2  # of a step that fails; the samples of a hand are close together anyway
_MOST_STEPS = 8  # for one pose, which keeps it within a few milliseconds; the walk goes on later
_MOST_STEPS_BACK = 40  # about a metre, for a return that has to be checked as a whole
_HEAVIEST_LOAD = 0.85  # of a torque limit, for gravity; nearer to it, the arm could only creep
_SLACK = 0.01  # m or rad by which an arm with under six joints may miss a pose
_MOST_LEAD = 0.3  # seconds of a twist by which its target may be ahead of the arm
_SMALL_LEAD = 0.005  # m or rad that it may always be ahead
_LARGEST_LEADS = np.array([0.06, 0.4])  # m and rad, however fast the twist is
# Rad by which a target in a box may be ahead of the arm. The joints head straight for it, and the
# tool then bows by no more than `BOX_MARGIN`.
_LEAD_IN_A_BOX = 0.25
_FASTEST_TWIST = 1e3  # m/s or rad/s
BOX_MARGIN = 0.004  # m that a target stays inside the box, as the follower rounds its trail
STREAM_ID = "track_pose"


def as_box(given: ArrayLike) -> Array | None:
    """Return (least, most) of x, y and z from those six numbers, or None if there are none."""
    box = as_numbers(given, "tool_box")
    if box.size == 0:
        return None
    if box.size != 6 or not (np.diff(box := box.reshape(2, 3), axis=0) > 2 * BOX_MARGIN).all():
        raise InvalidInputError(
            "tool_box must be the least x, y and z and then the greatest, in m, each at least "
            f"{2 * BOX_MARGIN:g} above its least; inf is no bound"
        )
    return box


def as_twist(given: ArrayLike) -> Array:
    twist = as_numbers(given, "the twist").ravel()
    if twist.shape != (6,) or not (np.abs(twist) < _FASTEST_TWIST).all():
        raise InvalidInputError("the twist must be 6 finite numbers: m/s, and then rad/s")
    return twist


class Steps(NamedTuple):
    positions: list[Array]  # of the joints, of which the last is the target
    reason: str | None  # why the target is not at the pose that was asked for
    is_partial: bool  # there is further to walk


class PoseTarget:
    """The joint target of one stream, which begins at `position` and stays near `posture`."""

    def __init__(self, position: Array, posture: Array, robot: Robot, limits: Limits) -> None:
        self.posture, self._robot = posture, robot
        self._stance = Walker(robot, limits, position, _SLACK).stance(position)
        self._is_waiting = False

    @property
    def position(self) -> Array:
        return self._stance.position

    def after_twist(self, twist: Array, seconds: float, commanded: Array) -> Array:
        """Return the pose that a twist leads to. It waits for an arm that cannot keep up."""
        pose, tool = self._robot.pose(self._stance.position), self._robot.pose(commanded)
        leads = np.array([pose[:3, 3] - tool[:3, 3], turn_between(tool, pose)])
        rates = twist.reshape(2, 3)
        speeds = np.linalg.norm(rates, axis=1)
        allowed = np.minimum(_MOST_LEAD * speeds + _SMALL_LEAD, _LARGEST_LEADS)
        if ((leads * rates).sum(axis=1) <= speeds * allowed).all():
            seconds = min(seconds, float((allowed / (2 * speeds + 1e-300)).min()))
            pose[:3, 3] += seconds * rates[0]
            pose[:3, :3] = rotations(seconds * rates[1]) @ pose[:3, :3]
        return pose

    def _check_load(self, stance: Stance) -> None:
        if self._robot.limits_torque:
            places = np.array([self._stance.position, stance.position])
            here, there = (np.abs(self._robot.torque(places)) / self._robot.max_torque).max(axis=1)
            if there > max(_HEAVIEST_LOAD, here + 1e-9):
                raise Blocked("gravity would leave a joint too little torque to move")

    def _leads_further(self, stance: Stance, commanded: Array) -> bool:
        return bool(
            np.abs(stance.position - commanded).max() > np.abs(self.position - commanded).max()
        )

    def toward(self, pose: Array, limits: Limits, box: Array | None, commanded: Array) -> Steps:
        """In a box, the target stays near the `commanded` joints."""
        here, reason = self._robot.pose(self._stance.position), None
        if box is not None:
            # From outside the box, the tool may stay where it is or come nearer.
            least = np.minimum(box[0] + BOX_MARGIN, here[:3, 3])
            inside = np.clip(pose[:3, 3], least, np.maximum(box[1] - BOX_MARGIN, here[:3, 3]))
            if np.abs(inside - pose[:3, 3]).max() > BOX_MARGIN:
                reason = "the target is outside tool_box, so the tool stays on its edge"
            pose = pose.copy()
            pose[:3, 3] = inside
        walker, curve = Walker(self._robot, limits, self.posture, _SLACK), line_between(here, pose)
        is_back = self._is_waiting
        gain, most = (
            (_RETURNING_GAIN, _MOST_STEPS_BACK) if is_back else (_STOPPING_GAIN, _MOST_STEPS)
        )
        stances: list[Stance] = []
        share, blocked = 0.0, None
        try:
            for share, stance in walker.walk(self._stance, curve, gain, _HALVINGS):  # noqa: B007
                is_far = (
                    box is not None and np.abs(stance.position - commanded).max() > _LEAD_IN_A_BOX
                )
                if is_far and not is_back and self._leads_further(stance, commanded):
                    share = 0.0
                    break
                self._check_load(stance)
                stances.append(stance)
                if len(stances) == most:
                    break
        except Blocked as why:
            blocked = str(why)
        if (
            is_back
            and not blocked
            and stances[-1].gains[-1] < min(_STOPPING_GAIN, self._stance.gains[-1])
        ):
            blocked = "it is too near a singularity"
        self._is_waiting = blocked is not None
        if stances and not (is_back and blocked):
            self._stance = stances[-1]
        else:
            stances = [self._stance]
        reason = f"the arm waits for the target to come back, as {blocked}" if blocked else reason
        return Steps([stance.position for stance in stances], reason, not blocked and share < 1)

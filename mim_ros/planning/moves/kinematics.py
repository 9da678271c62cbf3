"""Find the joint positions that keep the tool on a curve, step by step.

Each step starts Newton's method from the one before, and is kept small in joint space. The arm
therefore never changes its configuration: where it would have to, the walk ends, and says why.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.poses import ToolCurve, misses
from mim_ros.robot.robot import Robot

_LONGEST_SHIFT, _LONGEST_TURN = 0.03, 0.1  # m and rad of the tool, in one step
_LONGEST_STEP = 0.15  # rad or m of any joint; another configuration is much further away
_MOST_ITERATIONS = 7  # Newton's method needs about three, unless a singularity is near
_SOLVED = 1e-10  # m and rad
_OUT_OF_REACH = "it is out of the arm's reach, or at a singularity"


class Blocked(Exception):
    """The tool cannot go on along its path. The message says why."""


class Stance(NamedTuple):
    """Joint positions, with the singular value decomposition of their Jacobian."""

    position: Array
    left: Array
    gains: Array  # the least of them says how near a singularity is
    right: Array

    def joint_step(self, tool_step: Array) -> Array:
        return (tool_step @ self.left / np.maximum(self.gains, 1e-12)) @ self.right

    def is_mirrored(self, other: "Stance") -> bool:
        """Whether a singularity lies between two stances that are near each other."""
        return bool(np.linalg.det(self.left.T @ other.left @ other.right @ self.right.T) <= 0)


class Walker:
    """A redundant arm uses its spare joints to stay near `posture`, so that it does not drift.

    An arm with under six joints may miss a pose by `slack`, in m and rad.
    """

    def __init__(self, robot: Robot, limits: Limits, posture: Array, slack: float) -> None:
        self._robot, self._limits, self._posture, self._slack = robot, limits, posture, slack
        self._moves = robot.is_driven & ~limits.locked
        self._rank = min(6, int(self._moves.sum()))

    def stance(self, position: Array) -> Stance:
        jacobian = self._robot.jacobian(position) * self._moves
        left, gains, right = np.linalg.svd(jacobian, full_matrices=False)
        rank = self._rank
        return Stance(position, left[:, :rank], gains[:rank], right[:rank] * self._moves)

    def _solve(self, before: Stance, wanted: Array, least_gain: float) -> Stance:
        pull = (self._posture - before.position) * self._moves
        pull -= before.right.T @ (before.right @ pull)
        pull *= min(1.0, 0.25 * _LONGEST_STEP / (np.abs(pull).max() + 1e-300))
        stance, position = before, before.position + pull * (self._moves.sum() > self._rank)
        for iteration in range(_MOST_ITERATIONS):
            miss = misses(self._robot.pose(position), wanted)
            step = stance.joint_step(miss)
            if iteration and np.abs(step).max() < _SOLVED:
                break
            position = position + step
            if np.abs(position - before.position).max() > _LONGEST_STEP:
                raise Blocked(_OUT_OF_REACH)
            stance = self.stance(position)
        else:
            raise Blocked(_OUT_OF_REACH)
        if np.abs(miss).max() > self._slack:
            raise Blocked("the arm's joints cannot give the tool that pose")
        if stance.gains[-1] < min(least_gain, before.gains[-1]) or stance.is_mirrored(before):
            raise Blocked(_OUT_OF_REACH)
        self._check_range(before.position, position)
        return stance

    def _check_range(self, before: Array, position: Array) -> None:
        """From beyond a limit, a joint may only come back."""
        lower, upper = self._limits.widened_to(before[None])[:, 0]
        for axis in np.flatnonzero((position < lower) | (position > upper))[:1]:
            limit = (self._limits.lower if position[axis] < lower[axis] else self._limits.upper)[0]
            raise Blocked(f"{self._limits.names[axis]} would pass its limit of {limit[axis]:.6g}")

    def walk(
        self,
        stance: Stance,
        curve: ToolCurve,
        least_gain: float,
        halvings: int,
        fineness: float = 1.0,
    ) -> Iterator[tuple[float, Stance]]:
        """Yield each share of the curve with its stance, up to 1, or raise `Blocked`.

        A step that fails is halved, until it has been so many times.
        """
        steps = fineness * max(curve.length / _LONGEST_SHIFT, curve.angle / _LONGEST_TURN, 1.0)
        longest = 1 / np.ceil(steps)
        share, level = 0.0, 0
        while share < 1:
            ahead = share + longest / 2**level
            ahead = 1.0 if ahead > 1 - 0.25 * longest / 2**level else ahead
            try:
                stance = self._solve(stance, curve.at(ahead), least_gain)
            except Blocked:
                if (level := level + 1) > halvings:
                    raise
            else:
                share, level = ahead, max(level - 1, 0)
                yield share, stance

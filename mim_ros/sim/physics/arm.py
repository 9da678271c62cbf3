"""Simulate a servoed arm, which may be elastic, under position commands."""

import math
from typing import Any

import mujoco
import numpy as np
from scipy.linalg import eigh

from mim_ros.core.inputs import Array

_ROTOR_SHARE = 0.1  # of a joint's inertia, added for its motor; it also bounds the stiffest mode
_ELASTIC_DAMPING = 0.02  # of critical, at the lowest resonance: a lightly damped gearbox


class PhysicsArm:
    """An arm in MuJoCo.

    Each joint has a critically damped servo of `servo` Hz, with gravity fed forward.

    With `elastic`, a spring lies between motor and link, and the arm's lowest resonance in its
    first pose is at so many Hz. The positions are those of the links.
    """

    def __init__(self, model: Any, position: Array, servo: float, elastic: float = 0.0) -> None:
        self.model, self.data = model, mujoco.MjData(model)
        self._joints = model.jnt_dofadr[model.actuator_trnid[:, 0]]
        self._rate, self._is_elastic = math.tau * servo, elastic > 0
        self.place(position)
        model.dof_armature[self._joints] = _ROTOR_SHARE * np.diag(self._inertia())
        inertia = self._inertia()
        own = np.diag(inertia)
        stiffness, self._lead = own * self._rate**2, 2 / self._rate
        if elastic:
            lowest = eigh(np.diag(own), inertia, eigvals_only=True)[0]
            stiffness = own * (math.tau * elastic) ** 2 / lowest
            self._lead = 2 * _ELASTIC_DAMPING / (math.tau * elastic)
        self._stiffness = model.actuator_gainprm[:, 0] = stiffness
        model.actuator_biasprm[:, 1:3] = -np.outer(stiffness, [1, self._lead])

    def _inertia(self) -> Array:
        mujoco.mj_forward(self.model, self.data)
        rows = np.zeros((self.model.nv, self.model.nv))
        for row, unit in zip(rows, np.eye(self.model.nv), strict=True):
            mujoco.mj_mulM(self.model, self.data, row, unit)
        return rows[np.ix_(self._joints, self._joints)]

    @property
    def torque(self) -> Array:
        return np.array(self.data.qfrc_actuator[self._joints])

    @property
    def tool(self) -> Array:
        """The centre of mass of the last driven link."""
        return np.array(self.data.xipos[self.model.dof_bodyid[-1]])

    def place(self, position: Array) -> None:
        self.position, self.velocity = position.copy(), 0 * position
        self._command, self._motor, self._motor_speed = position, position.copy(), 0 * position
        self.data.qpos[self._joints], self.data.qvel[:] = position, 0
        mujoco.mj_forward(self.model, self.data)

    def follow(self, command: Array, seconds: float) -> None:
        """Like a drive, interpolate from the last command to this one."""
        data, rate, step = self.data, self._rate, self.model.opt.timestep
        steps = max(round(seconds / step), 1)
        speed = (command - self._command) / seconds
        for target in np.linspace(self._command, command, steps, endpoint=False):
            if self._is_elastic:
                pull = rate**2 * (target - self._motor) + 2 * rate * (speed - self._motor_speed)
                self._motor_speed += step * pull
                self._motor += step * self._motor_speed
                aim = self._motor + self._lead * self._motor_speed
            else:
                aim = target + self._lead * speed
            data.ctrl[:] = aim + data.qfrc_bias[self._joints] / self._stiffness
            mujoco.mj_step(self.model, data)
        self._command = command
        self.position, self.velocity = data.qpos[self._joints], data.qvel[self._joints]

"""Merge joint states by name, and detect rest, motion by others, and faults."""

import math
import operator
from collections.abc import Sequence

import numpy as np

from mim_ros.core.inputs import LARGEST, Array
from mim_ros.online.goal import Settings

_STILL_TIME = 0.1  # seconds for which the positions must agree before a motion starts from them
_STILL_SHARE = 0.5  # of moved_tolerance, within which they agree
_SETTLING_TIME = 0.3  # seconds after a motion, in which an arm may swing past its goal


class Feedback:
    """The measured state of the joints."""

    def __init__(self, joints: Sequence[str]) -> None:
        self.joints = joints
        self._index = {name: index for index, name in enumerate(joints)}
        self.position = [math.nan] * len(joints)
        self.velocity = [math.nan] * len(joints)
        self.reference: list[float] | None = None  # what a trajectory controller holds
        self._seen_at = [-math.inf] * len(joints)
        self._anchors = [(math.nan, -math.inf)] * len(joints)  # where, and since when, each rests
        self._nearest: list[float] = []  # each joint's least error since the setpoints rest

    def observe(
        self,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float],
        now: float,
        settings: Settings,
    ) -> None:
        """Take in the joints that are ours and have a position."""
        tolerance = _STILL_SHARE * settings.moved_tolerance
        for k, (name, position) in enumerate(zip(names, positions, strict=False)):
            if (index := self._index.get(name)) is None or not abs(position) < LARGEST:
                continue
            velocity = velocities[k] if k < len(velocities) else math.nan
            self.position[index], self.velocity[index] = position, velocity
            self._seen_at[index], drift = now, position - self._anchors[index][0]
            if name in settings.continuous_joints and not math.isnan(drift):
                drift = math.remainder(drift, math.tau)
            if not abs(drift) <= tolerance or abs(velocity) * _STILL_TIME > tolerance:
                self._anchors[index] = position, now

    def missing(self) -> list[str]:
        return [
            name
            for name, value in zip(self.joints, self.position, strict=True)
            if math.isnan(value)
        ]

    def unfit_start(self, settings: Settings) -> str | None:
        """Return why no motion may start from the measured positions, if that is so."""
        if missing := self.missing():
            return f"no joint state yet for {', '.join(missing)}"
        if not settings.moved_tolerance:
            return None
        rests = zip(self.joints, self._anchors, self._seen_at, strict=True)
        moving = [name for name, (_, since), seen in rests if seen - since < _STILL_TIME]
        return f"the joint states do not yet show {', '.join(moving)} at rest" if moving else None

    def start(self, settings: Settings) -> list[float]:
        """Return the positions to start from.

        The controller's own reference is preferred: a sagging arm's measured position would be a
        step.
        """
        near = (
            self.reference
            and max(self.errors(np.array(self.reference), settings)) <= settings.moved_tolerance
        )
        return self.reference if near and self.reference else self.position

    def errors(self, commanded: Array, settings: Settings) -> list[float]:
        """Return each joint's distance from a position. Drivers may wrap a continuous joint."""
        errors = list(map(operator.sub, commanded.tolist(), self.position))
        for name in settings.continuous_joints:
            errors[self._index[name]] = math.remainder(errors[self._index[name]], math.tau)
        return list(map(abs, errors))

    def was_moved(self, commanded: Array, resting_for: float, settings: Settings) -> bool:
        """Whether the arm has left a resting setpoint. An arm that only lags gets nearer."""
        if not settings.moved_tolerance or resting_for < 0:
            self._nearest = []
            return False
        errors = self.errors(commanded, settings)
        self._nearest = list(map(min, errors, self._nearest or errors))
        gone = max(map(operator.sub, errors, self._nearest))
        return resting_for >= _SETTLING_TIME and gone > settings.moved_tolerance

    def staleness(self, now: float, settings: Settings) -> str | None:
        if 0 < settings.joint_state_timeout < now - (oldest := min(self._seen_at)):
            name = self.joints[self._seen_at.index(oldest)]
            return f"no joint state for {name} in over {settings.joint_state_timeout:g} s"
        return None

    def lag(self, commanded: Array, settings: Settings) -> str | None:
        if not settings.max_following_error:
            return None
        errors = self.errors(commanded, settings)
        if (error := max(errors)) > settings.max_following_error:
            return (
                f"{self.joints[errors.index(error)]} is {error:.4g} from its setpoint, "
                f"over max_following_error {settings.max_following_error:g}"
            )
        return None

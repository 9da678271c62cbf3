"""The measured state, merged by name, and the faults that it can show."""

import math
import operator
from collections.abc import Sequence

from mim_ros.core.inputs import Array
from mim_ros.online.goal import Settings


class Feedback:
    def __init__(self, joints: Sequence[str]) -> None:
        self.joints = joints
        self._index = {name: index for index, name in enumerate(joints)}
        self.position = [math.nan] * len(joints)
        self._seen_at = [-math.inf] * len(joints)

    def observe(self, names: Sequence[str], positions: Sequence[float], now: float) -> None:
        """Take in the joints that are ours and have a position."""
        for name, position in zip(names, positions, strict=False):
            if (index := self._index.get(name)) is not None and abs(position) < 1e30:
                self.position[index], self._seen_at[index] = position, now

    def missing(self) -> list[str]:
        return [
            name
            for name, value in zip(self.joints, self.position, strict=True)
            if math.isnan(value)
        ]

    def errors(self, commanded: Array, settings: Settings) -> list[float]:
        """Return each joint's distance from a position. Drivers may wrap a continuous joint."""
        errors = list(map(operator.sub, commanded.tolist(), self.position))
        for name in settings.continuous_joints:
            errors[self._index[name]] = math.remainder(errors[self._index[name]], math.tau)
        return list(map(abs, errors))

    def staleness(self, now: float, settings: Settings) -> str | None:
        if 0 < settings.joint_state_timeout < now - (oldest := min(self._seen_at)):
            name = self.joints[self._seen_at.index(oldest)]
            return f"no joint state for {name} in over {settings.joint_state_timeout:g} s"
        return None

    def fault(self, state: Array, now: float, settings: Settings) -> str | None:
        stale = self.staleness(now, settings)
        if stale or not settings.max_following_error:
            return stale
        errors = self.errors(state[0], settings)
        if (error := max(errors)) > settings.max_following_error:
            return (
                f"{self.joints[errors.index(error)]} is {error:.4g} from its setpoint, "
                f"over max_following_error {settings.max_following_error:g}"
            )
        return None

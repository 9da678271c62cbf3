"""What a replay found: the goals' fates, and how far it is from the recorded setpoints."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from mim_ros.core.inputs import Array
from mim_ros.online.goal import Fate, Status

_SHOWN_REJECTIONS = 10


class Tally:
    """The counts and the differences that a replay prints at its end."""

    def __init__(self) -> None:
        self.fates = Counter[str]()
        self.rejections: list[Status] = []
        self.compared, self.largest_difference = 0, 0.0
        self.warnings: list[str] = []

    def count(self, status: Status) -> None:
        self.fates[status.state.name] += 1
        if status.state in (Fate.REJECTED, Fate.FAULT) and len(self.rejections) < _SHOWN_REJECTIONS:
            self.rejections.append(status)

    def compare(self, message: Any, names: Sequence[str], state: Array) -> None:
        recorded = dict(zip(message.joint_names, message.position, strict=False))
        pairs = zip(names, state[0].tolist(), strict=True)
        differences = [abs(recorded[name] - value) for name, value in pairs if name in recorded]
        self.largest_difference = max([self.largest_difference, *differences])
        self.compared += bool(differences)

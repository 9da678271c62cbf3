"""A handover as the bytes of a JointTrajectory.

Building hundreds of point objects and serialising them would take milliseconds. In CDR every
point after the first has the same layout, so NumPy writes them all at once.
"""

import struct
from collections.abc import Sequence

import numpy as np

from mim_ros.online.delivery.points import NANO, Handover

_LITTLE_ENDIAN_CDR = b"\x00\x01\x00\x00"  # alignment counts from the end of this


def _text(value: str) -> bytes:
    data = value.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)


class TrajectoryEncoder:
    """Serialises handovers for one list of joints."""

    def __init__(self, joints: Sequence[str]) -> None:
        self._joints = len(joints)
        self._names = _text("") + struct.pack("<I", len(joints)) + b"".join(map(_text, joints))

    def encode(self, handover: Handover, stamp: int) -> bytes:
        count = len(handover.times)
        # In words of four bytes. A list of doubles starts on an even one, an empty list anywhere.
        head = struct.pack("<iI", *divmod(stamp, NANO)) + self._names + struct.pack("<I", count)
        first = self._points(handover, slice(0, 1), len(head) // 4)
        others = self._points(handover, slice(1, None), (len(head) + len(first)) // 4)
        return _LITTLE_ENDIAN_CDR + head + first + others

    def _points(self, handover: Handover, part: slice, offset: int) -> bytes:
        """Encode points from a word on. After a first point, each ends as aligned as it began."""
        states, times = handover.states[part], handover.times[part]
        _, derivatives, joints = states.shape
        words, column = np.zeros((len(states), 2 * derivatives * (joints + 1) + 6), "<u4"), 0
        for k in range(derivatives):
            words[:, column] = joints
            column += 1 + (offset + column + 1) % 2
            words[:, column : column + 2 * joints] = (
                states[:, k].astype("<f8", order="C").view("<u4")
            )
            column += 2 * joints
        column += 4 - derivatives  # the lists that stay empty, up to the effort
        words[:, column], words[:, column + 1] = np.divmod(times, NANO)
        return words[:, : column + 2].tobytes()

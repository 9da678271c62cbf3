"""Frames from tf. Importing this needs tf2_ros."""

from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from rclpy.time import Time
from tf2_ros import Buffer, ExtrapolationException, TransformException, TransformListener

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.online.inputs.messages import nanoseconds


class Transforms:
    """Looks up frames in tf.

    `oldest` returns how many seconds a transform may lag, or zero for any number.
    """

    def __init__(self, node: Node, now: Callable[[], int], oldest: Callable[[], float]) -> None:
        self._now, self._oldest, self._buffer, self._seen = now, oldest, Buffer(), 0
        self._listener = TransformListener(self._buffer, node)

    def watch_clock(self) -> None:
        """After a jump back in time, tf would drop every new transform as too old."""
        before, self._seen = self._seen, self._now()
        if self._seen < before:
            self._buffer.clear()

    def lookup(self, root: str, frame: str, stamp: int) -> Array:
        """Return a frame's pose at a stamp, or its newest if that is older. It never waits."""
        try:
            found = self._buffer.lookup_transform_core(root, frame, Time())
            newest = nanoseconds(found.header.stamp)  # zero for a static one
            if 0 < stamp < newest:
                found = self._buffer.lookup_transform_core(root, frame, Time(nanoseconds=stamp))
        except ExtrapolationException:
            raise InvalidInputError("tf does not have it at the message's stamp") from None
        except TransformException:
            raise InvalidInputError(f"tf does not connect it to {root}") from None
        if newest and 0 < self._oldest() < (age := ((stamp or self._now()) - newest) * 1e-9):
            raise InvalidInputError(f"its newest transform is {age:.3f} s old, over max_goal_age")
        shift, turn = found.transform.translation, found.transform.rotation
        return np.array([shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w])

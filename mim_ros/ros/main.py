"""The `mim_node` executable."""

import gc
import sys
import time
from importlib.util import find_spec

from mim_ros.core.errors import InvalidInputError, PlanningError


def require_ros() -> None:
    if find_spec("rclpy") is None or find_spec("mim_ros.msg") is None:
        raise InvalidInputError(
            'ROS 2 or our messages were not found: source the workspace, or `pip install ".[ros]"`'
        )


def main() -> int:
    try:
        require_ros()
    except InvalidInputError as error:
        print(f"mim_node: {error}", file=sys.stderr)
        return 2
    from rclpy.exceptions import NameValidationException

    from mim_ros.ros.node import MimNode
    from mim_ros.ros.runtime import running

    sys.setswitchinterval(0.0002)  # a background plan must hand the interpreter back in time
    node = None
    try:
        with running() as runtime:
            node = MimNode()
            runtime.executor.add_node(node)
            gc.freeze()  # a full collection over the imports would stall several ticks
            try:
                runtime.spin_until(lambda: runtime.interrupted)
            finally:  # whatever ended the loop, the arm brakes first
                node.begin_shutdown()
                runtime.spin_until(lambda: node.is_at_rest)
                linger = time.monotonic() + 0.05
                runtime.spin_until(lambda: time.monotonic() > linger)
                node.end_shutdown()
    except (PlanningError, NameValidationException, RuntimeError) as error:
        if node and node.started:
            raise
        print(f"mim_node: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())

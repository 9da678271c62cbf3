"""Run the node or the mock arm as a child process, with no `ros2` command."""

import ctypes
import os
import random
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_PR_SET_PDEATHSIG = 1


def use_own_domain() -> None:
    """Stay on this machine, and out of the caller's domain, where a real arm may be listening."""
    taken = os.getenv("ROS_DOMAIN_ID")
    os.environ["ROS_DOMAIN_ID"] = random.choice(
        [str(n) for n in range(215, 233) if str(n) != taken]
    )
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    if os.getenv("ROS_DISTRO") == "humble":  # which has no discovery range
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


@contextmanager
def child(module: str, *ros_arguments: str, **options: Any) -> Iterator["subprocess.Popen[Any]"]:
    """Run `mim_ros.<module>`, and end it on leaving."""
    # Not `-m`, which would let a source folder in the working directory shadow the package.
    code = (
        f"import sys; sys.path[:] = {sys.path!r}; from mim_ros.{module} import main; "
        "sys.exit(main())"
    )
    command = [sys.executable, "-c", code, "--ros-args", *ros_arguments]
    process = subprocess.Popen(command, preexec_fn=_end_with_parent, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()

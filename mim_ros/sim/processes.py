"""Run the node or the mock arm as a child process, with no `ros2` command."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_PR_SET_PDEATHSIG = 1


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

"""Choose how MuJoCo draws. It reads the choice when it is first imported."""

import os
import sys
from ctypes.util import find_library
from importlib.util import find_spec
from pathlib import Path

from mim_ros.core.errors import InvalidInputError

NO_RENDERER = "cannot render without a screen: sudo apt install libosmesa6"


def has_screen() -> bool:
    return sys.platform != "linux" or bool(os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"))


def prepare_graphics(video: Path | None) -> None:
    needs = ["mujoco"] + ["imageio_ffmpeg"] * bool(video and video.suffix == ".mp4")
    if missing := [name for name in needs if find_spec(name) is None]:
        # Not our `sim` extra: building it would fetch ROS wheels beside a system's ROS.
        packages = " ".join(name.replace("_", "-") for name in missing)
        raise InvalidInputError(f"this needs more: pip install {packages}; see docs/simulation.md")
    if video and video.suffix not in (".gif", ".mp4"):
        raise InvalidInputError(f"{video}: a video is a .gif or an .mp4")
    if video and not has_screen() and "MUJOCO_GL" not in os.environ:
        if not find_library("OSMesa"):
            raise InvalidInputError(NO_RENDERER)
        os.environ["MUJOCO_GL"] = "osmesa"

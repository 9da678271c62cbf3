"""What the compiled modules of this layer export. The built extension hides this file."""

from typing import TYPE_CHECKING

if not TYPE_CHECKING:
    raise ImportError(
        f"the compiled part of mim_ros.ruckig is missing beside {__file__}. Build it with "
        "`pip install -e .` or `colcon build`, or leave the source folder to use an installed copy"
    )

from mim_ros.ruckig.cycle import Cycle, OutputBuffer, Stepper
from mim_ros.ruckig.input_buffer import InputBuffer, Vector
from mim_ros.ruckig.motion import MotionHolder, SolvedMotion

__all__ = [
    "Cycle",
    "InputBuffer",
    "SolvedMotion",
    "MotionHolder",
    "OutputBuffer",
    "Stepper",
    "Vector",
]

"""What the compiled modules of this layer export. The built extension hides this file."""

from typing import TYPE_CHECKING

if not TYPE_CHECKING:
    raise ImportError(
        f"the compiled core of mim_ros is missing beside {__file__}. Build it with "
        "`pip install -e .` or `colcon build`, or leave the source folder to use an installed copy"
    )

from mim_ros.online.following.cadence import Cadence
from mim_ros.online.following.fit import Fit
from mim_ros.online.following.predictive_tracker import PredictiveTracker
from mim_ros.online.following.time_scaling import TimeScaling
from mim_ros.online.following.trail import PATH_SPACING, Trail
from mim_ros.online.gate_kernels.rows import find_jump, last_excess
from mim_ros.online.gate_kernels.walk import walk_path

__all__ = ["PATH_SPACING", "Cadence", "PredictiveTracker", "Fit", "TimeScaling", "Trail"]
__all__ += ["find_jump", "last_excess", "walk_path"]

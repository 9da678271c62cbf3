"""What the compiled modules of this layer export. The built extension hides this file."""

from typing import TYPE_CHECKING

if not TYPE_CHECKING:
    raise ImportError(
        f"the compiled core of mim_ros is missing beside {__file__}. Build it with "
        "`pip install -e .` or `colcon build`, or leave the source folder to use an installed copy"
    )

from mim_ros.online.audit.rows import find_jump, last_excess
from mim_ros.online.audit.way import walk_way
from mim_ros.online.following.cadence import Cadence
from mim_ros.online.following.chaser import Chaser
from mim_ros.online.following.fit import Fit
from mim_ros.online.following.pace import Pace
from mim_ros.online.following.trail import WAY_SPACING, Trail

__all__ = ["WAY_SPACING", "Cadence", "Chaser", "Fit", "Pace", "Trail"]
__all__ += ["find_jump", "last_excess", "walk_way"]

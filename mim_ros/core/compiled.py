"""What the compiled modules of this layer export. The built extension hides this file."""

from typing import TYPE_CHECKING

if not TYPE_CHECKING:
    raise ImportError(
        f"the compiled core of mim_ros is missing beside {__file__}. Build it with "
        "`pip install -e .` or `colcon build`, or leave the source folder to use an installed copy"
    )

from mim_ros.core.arcs.sampler import Sampler
from mim_ros.core.arcs.table import ArcTable
from mim_ros.core.budget import operations_spent
from mim_ros.core.engine import HIGHEST_ORDER, ROUTES, SOLVED, SYNCHRONIZATIONS, UNREAD, Engine

__all__ = [
    "HIGHEST_ORDER",
    "ROUTES",
    "SOLVED",
    "SYNCHRONIZATIONS",
    "UNREAD",
    "ArcTable",
    "Engine",
    "Sampler",
    "operations_spent",
]

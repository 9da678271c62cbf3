"""What the compiled modules of this layer export. The built extension hides this file."""

from typing import TYPE_CHECKING

if not TYPE_CHECKING:
    raise ImportError(
        f"the compiled core of mim_ros is missing beside {__file__}. Build it with "
        "`pip install -e .` or `colcon build`, or leave the source folder to use an installed copy"
    )

from mim_ros.planning.path_kernels.chain_rule import composed
from mim_ros.planning.path_kernels.distances import passing, simplified, straying
from mim_ros.planning.path_kernels.moments import matching_rows
from mim_ros.planning.path_kernels.pace_search import PaceSearch
from mim_ros.planning.path_kernels.rate_change import RateChange, warp_at, warp_times
from mim_ros.planning.path_kernels.spline_fit import SplineFit, basis_derivatives

__all__ = [
    "PaceSearch",
    "RateChange",
    "SplineFit",
    "basis_derivatives",
    "composed",
    "matching_rows",
    "passing",
    "simplified",
    "straying",
    "warp_at",
    "warp_times",
]

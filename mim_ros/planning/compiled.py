"""What the compiled modules of this layer export. The built extension hides this file."""

from typing import TYPE_CHECKING

if not TYPE_CHECKING:
    raise ImportError(
        f"the compiled core of mim_ros is missing beside {__file__}. Build it with "
        "`pip install -e .` or `colcon build`, or leave the source folder to use an installed copy"
    )

from mim_ros.planning.path_kernels.arc_length import ArcLength
from mim_ros.planning.path_kernels.chain_rule import compose
from mim_ros.planning.path_kernels.distances import simplified, straying
from mim_ros.planning.path_kernels.gaps import close_gaps
from mim_ros.planning.path_kernels.moments import matching_rows
from mim_ros.planning.path_kernels.spline_fit import SplineFit, basis_derivatives
from mim_ros.planning.path_kernels.timing_search import TimingSearch
from mim_ros.planning.path_kernels.transition_search import TransitionSearch

__all__ = [
    "ArcLength",
    "TimingSearch",
    "SplineFit",
    "TransitionSearch",
    "basis_derivatives",
    "close_gaps",
    "compose",
    "matching_rows",
    "simplified",
    "straying",
]

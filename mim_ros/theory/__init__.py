"""Switching laws as values, and the rest of the paper's theory."""

from mim_ros.theory.costates import Costates, costates_of
from mim_ros.theory.enumeration import enumerate_laws
from mim_ros.theory.equations import solve_law
from mim_ros.theory.law import Behavior, Law, Marker, Virtual
from mim_ros.theory.lower_bound import shortest_possible
from mim_ros.theory.manifold import proper_position
from mim_ros.theory.metrics import bang_singular_bang_distance, terminal_error, total_variation

__all__ = [
    "Behavior",
    "Costates",
    "Law",
    "Marker",
    "Virtual",
    "bang_singular_bang_distance",
    "costates_of",
    "enumerate_laws",
    "proper_position",
    "shortest_possible",
    "solve_law",
    "terminal_error",
    "total_variation",
]

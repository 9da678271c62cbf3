"""The paper's measures of a trajectory's quality (section V-A)."""

import numpy as np
from numpy.typing import ArrayLike


def terminal_error(reached: ArrayLike, goal: ArrayLike, limits: ArrayLike) -> float:
    """E_s: the Euclidean miss of the goal state, each derivative as a share of its limit."""
    miss = np.subtract(reached, goal)
    return float(np.linalg.norm(miss / np.asarray(limits)[: len(miss)]))


def bang_singular_bang_distance(arcs: ArrayLike, bound: float) -> float:
    """E_m of (duration, control) arcs: 0 if the control is always 0 or ±bound, 1 if always half."""
    durations, controls = np.reshape(np.asarray(arcs, float), (-1, 2)).T
    distances = np.minimum(np.abs(controls), np.abs(np.abs(controls) - bound))
    return (
        float(2 / bound * np.sqrt(np.average(distances**2, weights=durations)))
        if durations.any()
        else 0.0
    )


def total_variation(controls: ArrayLike, bound: float) -> float:
    """T_v of evenly sampled controls: 0 if constant, 1 if every sample flips between the bounds."""
    steps = np.abs(np.diff(controls))
    return float(steps.mean() / (2 * bound)) if len(steps) else 0.0

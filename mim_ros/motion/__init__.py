"""Many axes: limits, planner, trajectory, and the online generator."""

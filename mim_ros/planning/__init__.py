"""Many axes, offline: limits, the planner, trajectories, waypoints and paths."""

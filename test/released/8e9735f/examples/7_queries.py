"""Ask a trajectory for samples, extrema, each joint's own time, and a plot."""

from mim_ros import Limits, Planner

limits = Limits(
    min_position=-1,
    max_position=1,
    max_velocity=[1, 1],
    max_acceleration=5,
    max_jerk=50,
    max_snap=1000,
)
trajectory = Planner(limits).plan([0, 0], [0.9, 0.2])
print("positions:", trajectory.at([0.1, 0.5])[:, 0])
print("greatest values:", trajectory.extrema()[1])
print("alone, the joints would take", trajectory.min_durations)
trajectory.plot("trajectory.png")

"""Pass through waypoints without stopping, close to the straight segments."""

from mim_ros import Limits, Planner, Waypoint

limits = Limits(
    min_position=-1,
    max_position=1,
    max_velocity=[1, 1],
    max_acceleration=5,
    max_jerk=50,
    max_snap=1000,
)
waypoints = [[0.3, 0.1], Waypoint([0.6, 0.3], time=1.0), [0.8, 0.7]]
path = Planner(limits).plan_waypoints([0, 0], waypoints, max_deviation=0.03)
print("passed at", path.waypoint_times, "straying by", path.deviation)

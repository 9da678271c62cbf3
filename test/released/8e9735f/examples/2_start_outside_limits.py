"""One joint is too fast, and the other is just past its position limit."""

from mim_ros import Limits, Planner

limits = Limits(
    min_position=-1,
    max_position=1,
    max_velocity=[1, 1],
    max_acceleration=5,
    max_jerk=50,
    max_snap=1000,
)
trajectory = Planner(limits).plan([[-0.9, 1.001], [1.5, 0]], [0.9, 0])
print("velocity of the first joint:", trajectory.sample(0.1)[:, 1, 0].round(3))

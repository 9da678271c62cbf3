"""Run a motion planner's path as fast as the limits allow, within 0.01 of it."""

import numpy as np

from mim_ros import Limits, Planner

limits = Limits(max_velocity=[2, 2], max_acceleration=8, max_jerk=60, max_snap=1200)
angles = np.linspace(0, 2 * np.pi, 500)
circle = np.column_stack([np.cos(angles), np.sin(angles)])
motion = Planner(limits).plan_path(circle, max_deviation=0.01)
print(f"{motion.duration:.3f} s, at most {motion.deviation:.4f} from the path")

"""Three ways for joints to move together."""

from mim_ros import Limits, Planner

limits = Limits(
    min_position=-1,
    max_position=1,
    max_velocity=[1, 1],
    max_acceleration=5,
    max_jerk=50,
    max_snap=1000,
)
for synchronization in ("time", "phase", "none"):
    trajectory = Planner(limits, synchronization).plan([0, 0], [0.9, 0.2])
    print(
        synchronization, [round(p.duration, 3) for p in trajectory.profiles], trajectory.at(0.2)[0]
    )
print(
    "at least 2 s, in whole periods:", Planner(limits).plan([0, 0], [0.9, 0.2], 2.0, 0.003).duration
)

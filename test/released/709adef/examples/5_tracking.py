"""Follow a target that is sampled at 50 Hz."""

import math

from mim_ros import Generator, Limits

limits = Limits(
    min_position=-1,
    max_position=1,
    max_velocity=[1, 1],
    max_acceleration=5,
    max_jerk=50,
    max_snap=1000,
)
generator = Generator(limits, period=0.004)
generator.observe([0, 0])
for step in range(1000):
    if step % 5 == 0:
        generator.track([0.3 * math.sin(generator.time), 0])
    setpoint = generator.step()
print("error:", setpoint[0, 0] - 0.3 * math.sin(generator.time))

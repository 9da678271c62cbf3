"""Pause, resume, and lower the limits while moving."""

from mim_ros import Generator, Goal, Limits

limits = Limits(
    min_position=-1,
    max_position=1,
    max_velocity=[1, 1],
    max_acceleration=5,
    max_jerk=50,
    max_snap=1000,
)
generator = Generator(limits, period=0.01)
generator.observe([-0.9, 0])
generator.submit(Goal([0.9, 0]))
for step in range(200):
    if step in (50, 100):
        generator.set_override(0.0 if step == 50 else 1.0)
    if step == 150:
        generator.set_limits(limits.slowed(0.5))
    setpoint = generator.step()
    if step % 50 == 49:
        print("velocity:", setpoint[1, 0])

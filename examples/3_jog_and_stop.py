"""Velocity goals: jog until a position limit, and stop when the commands stop."""

from mim_ros import Generator, Goal, Limits, Planner

limits = Limits(
    min_position=-1,
    max_position=1,
    max_velocity=[1, 1],
    max_acceleration=5,
    max_jerk=50,
    max_snap=1000,
)
print("stopping takes", Planner(limits).plan_stop([[0, 0], [1, 0.5]]).duration)

generator = Generator(limits, period=0.01, on_status=lambda s: print(s.state.name, s.reason))
generator.observe([0, 0])
for step in range(300):
    if step < 200:
        generator.submit(Goal.jog([0.8, 0.1]))
    setpoint = generator.step()
print("at rest at", setpoint[0])

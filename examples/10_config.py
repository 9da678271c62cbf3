"""Take the limits from a parameter file, and send a path, exact waypoints and a plain goal."""

from mim_ros import Config, Goal

config = Config.load("demo.yaml")  # one of ours; or the path of a file that `mim init` wrote
generator = config.generator(on_status=lambda status: print(status.goal_id, status.state.name))
home = dict(zip(config.limits.names, [0.0, 0.0, 0.0, -1.57, 0.0, 1.57, 0.0], strict=True))

two, corners = ["joint1", "joint2"], [[0.5, 0.0], [0.5, 0.5], [0.0, 0.5]]
generator.observe(home)
for goal in (
    Goal.path(corners, max_deviation=0.05, joint_names=two, id="near the corners"),
    Goal.through(corners[::-1], joint_names=two, id="through them"),
    Goal(list(home.values()), id="home"),
):
    generator.submit(goal)
    while not generator.is_idle:
        setpoint = generator.step()  # a real loop sends row 0 to the motors, and waits a period
        generator.observe(setpoint[0])

"""A LeRobot-style loop: joints by name, in degrees, with a gripper and a slow policy."""

import numpy as np

from mim_ros import Generator, Limits, Settings

JOINTS = ["shoulder_pan", "shoulder_lift", "elbow_flex", "wrist_flex", "wrist_roll", "gripper"]
PERIOD, INFERENCE = 0.01, 0.15  # seconds
TIMES = np.arange(1, 51) / 30  # of a chunk's actions, after the observation

# Any units will do, if the limits are in them: degrees for the arm, and percent for the gripper.
limits = Limits(
    names=JOINTS,
    min_position=[-110] * 5 + [0],
    max_position=[110] * 5 + [100],
    max_velocity=[180] * 5 + [400],
    max_acceleration=[900] * 5 + [8e3],
    max_jerk=[1.8e4] * 5 + [4e5],
)
generator = Generator(limits, PERIOD, Settings(independent_joints=["gripper"]))
generator.observe([0.0] * 6)  # robot.get_observation(), in the order of JOINTS


def policy(observed_at: float) -> dict[str, np.ndarray]:
    """Stands in for a network: it reaches for two seconds, and then closes the gripper."""
    times = observed_at + TIMES
    reach = 0.5 - 0.5 * np.cos(np.pi * np.minimum(times / 2, 1))
    arm = dict(zip(JOINTS, np.outer([40, -30, 60, 20, 0], reach), strict=False))
    return arm | {"gripper": np.where(times > 2.2, 80.0, 0.0)}


for step in range(400):
    # A real loop runs the policy in a thread. This one only hands over each result late.
    if step % 50 == 0:
        observed_at = generator.time
    if step % 50 == round(INFERENCE / PERIOD):
        generator.track_chunk(policy(observed_at), TIMES, age=generator.time - observed_at)
    positions = generator.step()[0]
    action = {f"{name}.pos": float(value) for name, value in zip(JOINTS, positions, strict=True)}
    # robot.send_action(action)
print({name: round(value, 1) for name, value in action.items()})

"""Put a generator between a policy that sends chunks of 30 Hz actions and a 500 Hz loop."""

import numpy as np

from mim_ros import Generator, Limits

limits = Limits(max_velocity=[2] * 7, max_acceleration=8, max_jerk=60, max_snap=1200)
generator = Generator(limits, period=0.002)
generator.observe(np.zeros(7))
times, noise = np.arange(1, 17) / 30, np.random.default_rng(0)


def policy(now: float) -> np.ndarray:
    """Stands in for a network: 16 actions, which do not quite agree with the last 16."""
    return 0.4 * (1 - np.cos(now + times))[:, None] + noise.normal(0, 0.005, 7)


for step in range(2000):
    if step % 133 == 0:  # it thinks again after eight actions
        generator.track_chunk(policy(generator.time), times)
    position, velocity, *_ = generator.step()  # send these to the arm
print(f"{abs(position - 0.4 * (1 - np.cos(generator.time))).max():.3f} rad from the ideal motion")

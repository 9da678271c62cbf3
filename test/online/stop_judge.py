"""Judge the length of a stop by the positions alone, against a free stop from the same state."""

import numpy as np

from mim_ros import Planner, PlanningError

LONGEST = 3.0  # times a free stop, which is the promise on a curve
NEGLIGIBLE = 0.002  # joint units
_LEAD = np.linspace(0.0, 0.04, 11)  # seconds, within which a stop takes over at a controller


def length(positions):
    return np.linalg.norm(np.diff(positions, axis=0), axis=1).sum()


def free_length(limits, state, robot=None):
    stop = Planner(limits, robot=robot).plan_stop(state[: limits.order])
    return length(stop.sample(0.001)[:, 0]) + NEGLIGIBLE


def stop_and_judge(storm):
    """Stop a storm's generator, let it come to rest, and return what was wrong with that."""
    generator, first = storm.generator, len(storm.positions) - 1
    states = generator.timeline.sample(generator.time + _LEAD)
    generator.stop()
    while not generator.is_idle:
        storm.run(0.02)
    try:
        free = max(free_length(generator.limits, one, generator.robot) for one in states[::5])
    except PlanningError:  # the limits were lowered a moment ago
        return []
    went = length(storm.positions[first:]) - length(states[:, 0])
    is_poor = went > LONGEST * free and not storm.loop.dropped
    return [f"the stop at cycle {first} went {went:.3f}, and a free one {free:.3f}"] * int(is_poor)

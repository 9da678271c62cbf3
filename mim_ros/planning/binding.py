"""Find which limit holds a motion back, and for how much of its time."""

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.planning.limits import Limits
from mim_ros.robot.demand import demand_at
from mim_ros.robot.robot import Robot

_SAMPLES = 2000
_BINDS = 0.9  # of a limit; a path aims at 0.92 of its snap limit, to leave room for a stop
NO_LIMIT = "no limit"


def binding_limits(motion: ArcTable, limits: Limits, robot: Robot | None) -> dict[str, float]:
    """Return the share of the time for which each limit is the most used one, largest first.

    Where several are nearly reached, a robot's limit or else the lowest derivative counts, as the
    higher ones only serve to follow it.
    """
    times = (np.arange(_SAMPLES) + 0.5) * (motion.duration / _SAMPLES)
    states, kinds = motion.at(times), []
    if robot:
        demand = demand_at(motion, times, robot)
        kinds.append((["tool speed"], demand.speed[:, None]))
        if robot.limits_torque:
            torques = np.abs(robot.torque(*states[:, :3].swapaxes(0, 1))) / robot.max_torque
            kinds.append(([f"torque of {name}" for name in limits.names], torques))
    for k in range(1, limits.order + 1):
        uses = (states[:, k] / limits.finite_bounds[:, k, None]).max(axis=0)
        kinds.append(([f"{DERIVATIVES[k]} of {name}" for name in limits.names], uses))
    labels = np.full(_SAMPLES, NO_LIMIT, object)
    for names, uses in reversed(kinds):
        binds = uses.max(axis=1) >= _BINDS
        labels[binds] = np.array(names, object)[uses.argmax(axis=1)[binds]]
    found = zip(*np.unique(labels, return_counts=True), strict=True)
    return {name: int(count) / _SAMPLES for name, count in sorted(found, key=lambda f: -f[1])}


def describe_binding(shares: dict[str, float], most: int = 5) -> str:
    parts = [f"{name} {share:.0%}" for name, share in list(shares.items())[:most] if share >= 0.005]
    if (rest := 1 - sum(list(shares.values())[: len(parts)])) >= 0.005:
        parts.append(f"others {rest:.0%}")
    return ", ".join(parts)

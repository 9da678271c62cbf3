"""The switching manifolds of orders 2 and 3, for the limits of the paper's examples."""

from collections import defaultdict
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mim_ros.core.errors import PlanningError
from mim_ros.planning.plots import save
from mim_ros.planning.profile import plan_axis
from mim_ros.theory import proper_position

_UPPER = np.array([4.0, 1.5, 1.0, 1.0])


def plot_manifolds(path: Path) -> None:
    points = defaultdict(list)
    for velocity, acceleration in product(
        np.linspace(-1.49, 1.49, 60), np.linspace(-0.99, 0.99, 44)
    ):
        with suppress(PlanningError):  # in two corners, the velocity limit cannot be kept
            law = plan_axis([velocity, acceleration], [0, 0], -_UPPER[1:], _UPPER[1:]).law
            position = proper_position([0, velocity, acceleration], [0, 0, 0], -_UPPER, _UPPER)
            points[str(law)].append((velocity, acceleration, position))
    figure = Figure(figsize=(11, 5), layout="constrained")
    plane, space = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2, projection="3d")
    for name, group in sorted(points.items()):
        x, y, z = np.transpose(group)
        plane.scatter(x, y, s=9, label=name)
        space.scatter(x, y, z, s=3)
    accelerations = np.linspace(-1, 1, 101)
    curve = [
        proper_position([0, value], [0, 0], -_UPPER[1:], _UPPER[1:]) for value in accelerations
    ]
    plane.plot(curve, accelerations, color="black", label="switching curve")
    plane.set(
        xlabel="velocity", ylabel="acceleration", title="Order 2: the law from each state to rest"
    )
    plane.legend()
    space.set(
        xlabel="velocity",
        ylabel="acceleration",
        zlabel="position",
        title="Order 3: the surface of proper positions",
    )
    save(figure, path)

"""Draw the worked example of docs/method.md."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mim_ros import Limits, Planner

planner = Planner(Limits(max_velocity=[2], max_acceleration=1, max_jerk=1))
head = planner.plan_velocity([0], [2])
figure = Figure(figsize=(7, 3.2), layout="constrained")
axes = figure.subplots()
axes.plot(*head.at(np.linspace(0, 5, 200))[:, :2, 0].T, "k", label="head: toward full speed")
for cut, fate in ((1.0, "short"), (1.5, "on the goal"), (2.0, "past it")):
    tail = planner.plan_stop(head.at(cut)[:3]).sample(0.01)[:, :2, 0]
    axes.plot(*tail.T, "--", marker="o", markevery=[0], label=f"tail from {cut} s: {fate}")
axes.plot(3.75, 0, "k*", markersize=14)
axes.set(xlabel="position", ylabel="velocity", xlim=(-0.1, 10))
axes.legend(loc="lower right")
figure.savefig(Path(__file__).parents[1] / "docs/intercept.png", dpi=90)

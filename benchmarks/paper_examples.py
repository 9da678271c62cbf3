"""Draw the paper's examples a to d (its comparison of trajectories) beside the baselines."""

import argparse
from pathlib import Path

import numpy as np
from baselines import Arcs, DirectMethod, sequential_convex, with_ruckig
from comparison import motion_of
from matplotlib.figure import Figure

from mim_ros import plan_axis
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.theory import shortest_possible

JERK, SNAP = [4, 1.5, 1, 1], [20, 4, 1.5, 1, 1]
EXAMPLES = {
    "a: jerk-limited": ([4, -0.375, 1], [0, 0, 0], JERK),
    "b: a tangent marker": ([3.999, -0.375, 1], [4, 0, 0], JERK),
    "c: a virtual behaviour": ([9, 2, -0.375, 0.75], [-5, -2, 0.5, 0.25], SNAP),
    "d: a tangent marker on velocity": ([-10, 4, -0.375, 1], [16, 2, -0.375, 0.75], SNAP),
}
STYLES = {
    "convex": {"color": "tab:green", "linewidth": 0.7},
    "direct": {"color": "tab:orange", "linewidth": 0.7},
    "Ruckig": {"color": "tab:red", "linewidth": 1.5},
    "MIM": {"color": "black", "linewidth": 1.5, "linestyle": "--"},
}


def plans_of(start: Array, goal: Array, upper: Array) -> dict[str, Arcs]:
    plans = {
        "convex": sequential_convex(start, goal, upper),
        "direct": DirectMethod(len(start))(start, goal, upper),
    }
    if len(start) == 3:  # it is not given the position limits
        plans["Ruckig"] = with_ruckig(start, goal, upper)
    return plans | {"MIM": [*plan_axis(start, goal, -upper, upper).arcs]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path)
    options = parser.parse_args()
    figure = Figure(figsize=(15, 9), layout="constrained")
    print("| example | method | duration, s | over the proved bound | furthest past a limit |")
    print("|---" * 5 + "|")
    for (title, example), panels in zip(
        EXAMPLES.items(), figure.subplots(5, 4, sharex="col").T, strict=True
    ):
        start, goal, upper = (np.array(part, float) for part in example)
        bound = shortest_possible(start, goal, -upper, upper)
        for name, arcs in plans_of(start, goal, upper).items():
            if not arcs:
                print(f"| {title[0]} | {name} | no plan | | |")
                continue
            motion = motion_of(start, arcs)
            times = np.linspace(0, motion.duration, 1500, endpoint=False)
            for panel, values in zip(panels, motion.at(times)[..., 0].T, strict=False):
                panel.plot(times, values, label=f"{name}: {motion.duration:.4f} s", **STYLES[name])
            excess = max((np.abs(motion.extrema())[..., 0] - upper).max(), 0.0)
            gap = motion.duration / bound - 1
            print(f"| {title[0]} | {name} | {motion.duration:.5f} | {gap:+.3%} | {excess:.0e} |")
        for panel, name, limit in zip(panels, DERIVATIVES, upper, strict=False):
            shown = panel.get_ylim()
            panel.hlines([-limit, limit], 0, bound, color="gray", linestyle=":", linewidth=0.8)
            panel.set(ylabel=name, ylim=shown)
        for panel in panels[len(upper) :]:
            panel.remove()
        panels[len(start)].set_xlabel("time (s)")
        panels[len(start)].tick_params(labelbottom=True)
        panels[0].set_title(title)
        panels[0].legend(fontsize="small")
    figure.savefig(options.plot, dpi=80)


if __name__ == "__main__":
    main()

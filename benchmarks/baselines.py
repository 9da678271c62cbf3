"""The baselines of the paper's comparison. Each returns (duration, control) arcs, or none."""

import math
from functools import cache
from typing import Any

import casadi
import numpy as np
import ruckig
from scipy import sparse
from scipy.optimize import linprog

from mim_ros.core.inputs import Array

Arcs = list[tuple[float, float]]
CONVEX_POINTS, DIRECT_POINTS = 150, 150


@cache
def _ruckig_objects() -> tuple[Any, Any, Any]:
    return ruckig.Ruckig(1), ruckig.InputParameter(1), ruckig.Trajectory(1)


def with_ruckig(start: Array, goal: Array, upper: Array) -> Arcs:
    generator, given, result = _ruckig_objects()
    given.max_velocity, given.max_acceleration, given.max_jerk = upper[1:, None].tolist()
    given.current_position, given.current_velocity, given.current_acceleration = start[
        :, None
    ].tolist()
    given.target_position, given.target_velocity, given.target_acceleration = goal[:, None].tolist()
    generator.calculate(given, result)
    profile = result.profiles[0][0]
    return list(zip(profile.t, profile.j, strict=True))


def _first_guess(start: Array, goal: Array, upper: Array) -> float:
    """The time to cruise the distance, plus that to take each derivative to its limit."""
    return float(abs(goal[0] - start[0]) / upper[1] + np.sum(upper[1:-1] / upper[2:]))


def sequential_convex(start: Array, goal: Array, upper: Array) -> Arcs:
    """Bisect on the duration, with a convex feasibility problem (HiGHS) at each."""
    order, steps = len(start), CONVEX_POINTS

    def attempt(duration: float) -> Arcs:
        h = duration / steps
        flow = [
            [h ** (j - k) / math.factorial(j - k) if j >= k else 0 for j in range(order + 1)]
            for k in range(order)
        ]
        dynamics = sparse.kron(sparse.eye(steps, steps + 1), flow) - sparse.kron(
            sparse.eye(steps, steps + 1, 1), np.eye(order, order + 1)
        )
        box = np.tile(np.column_stack([-upper, upper]), (steps + 1, 1, 1))
        box[0, :order], box[-1, :order] = start[:, None], goal[:, None]
        result = linprog(
            np.zeros(dynamics.shape[1]),
            A_eq=dynamics,
            b_eq=np.zeros(order * steps),
            bounds=box.reshape(-1, 2),
            options={"time_limit": 0.5},  # a stalled solve counts as infeasible
        )
        return (
            [(h, u) for u in result.x[order : -order - 1 : order + 1]] if result.status == 0 else []
        )

    low, high = 0.0, _first_guess(start, goal, upper)
    while not (best := attempt(high)) and high < 1000:
        low, high = high, 1.5 * high
    while best and high - low > 1e-3 * high:
        middle = (low + high) / 2
        low, high, best = (low, middle, arcs) if (arcs := attempt(middle)) else (middle, high, best)
    return best


class DirectMethod:
    """Multiple shooting with a free duration, on CasADi and IPOPT. It is built once, untimed."""

    def __init__(self, order: int) -> None:
        duration, states = casadi.SX.sym("T"), casadi.SX.sym("x", order + 1, DIRECT_POINTS + 1)
        h = duration / DIRECT_POINTS
        gaps = [
            sum(states[j, :-1] * h ** (j - k) / math.factorial(j - k) for j in range(k, order + 1))
            - states[k, 1:]
            for k in range(order)
        ]
        problem = {
            "x": casadi.vertcat(duration, casadi.vec(states)),
            "f": duration,
            "g": casadi.vec(casadi.vertcat(*gaps)),
        }
        options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 500}}
        self._solver = casadi.nlpsol("direct", "ipopt", problem, options)

    def __call__(self, start: Array, goal: Array, upper: Array) -> Arcs:
        order = len(start)
        box = np.tile([-upper, upper], (DIRECT_POINTS + 1, 1, 1))
        box[0, :, :order], box[-1, :, :order] = start, goal
        states = np.linspace(np.append(start, 0), np.append(goal, 0), DIRECT_POINTS + 1)

        def solve(guess: Array, floor: float) -> Array | None:
            low, high = np.append(floor, box[:, 0]), np.append(1e3, box[:, 1])
            x = self._solver(x0=guess, lbx=low, ubx=high, lbg=0, ubg=0)["x"]
            return x.full().ravel() if self._solver.stats()["success"] else None

        # IPOPT can get caught below a range of impossible durations, so restarts raise a floor.
        duration = 2 * _first_guess(start, goal, upper)
        for floor in (1e-3, *(0.25 * duration * 1.3**k for k in range(10))):
            if (x := solve(np.append(max(duration, floor), states), floor)) is not None:
                if x[0] < 1.001 * floor and (shorter := solve(x, floor / 1.3)) is not None:
                    x = shorter
                return [(x[0] / DIRECT_POINTS, u) for u in x[1 + order : -order - 1 : order + 1]]
        return []

"""The derivatives in time of a curve that is run with a timing, by Faa di Bruno's formula.

Derivatives of the timing come as arrays of six, where entry k is the k-th and entry 0 is not used.
"""

import numpy as np
from cython import declare, double, nogil
from cython import int as integer
from cython.cimports.mim_ros.core.arcs.table import doubles_of
from cython.cimports.mim_ros.planning.path_kernels.chain_rule import ChainRule
from numpy.typing import NDArray

Array = NDArray[np.float64]


def chain_rule(rates: Array, rule: ChainRule) -> None:
    """`rates` has the derivatives of the curve's parameter with respect to time."""
    a, b, c, d = rates[1], rates[2], rates[3], rates[4]
    for m in range(1, 6):
        rule.weight[m][1] = rates[m]
    rule.weight[2][2] = a * a
    rule.weight[3][2] = 3 * a * b
    rule.weight[3][3] = a * a * a
    rule.weight[4][2] = 4 * a * c + 3 * b * b
    rule.weight[4][3] = 6 * a * a * b
    rule.weight[4][4] = a * a * a * a
    rule.weight[5][2] = 5 * a * d + 10 * b * c
    rule.weight[5][3] = a * (10 * a * c + 15 * b * b)
    rule.weight[5][4] = 10 * a * a * a * b
    rule.weight[5][5] = a * a * a * a * a


def inverse_chain_rule(clock: Array, rule: ChainRule) -> None:
    """`clock` has the derivatives of time with respect to the curve's parameter."""
    rates, a = declare(double[6]), 1 / clock[1]
    b, c, d, e = clock[2] * a, clock[3] * a, clock[4] * a, clock[5] * a
    rates[1] = a
    rates[2] = -b * a * a
    rates[3] = (3 * b * b - c) * a * a * a
    rates[4] = (b * (10 * c - 15 * b * b) - d) * a * a * a * a
    rates[5] = (105 * b * b * (b * b - c) + 10 * c * c + 15 * b * d - e) * a * a * a * a * a
    chain_rule(rates, rule)


def apply_chain_rule(rule: ChainRule, state: Array, order: int, axes: int) -> None:
    """Turn a curve's derivatives, a row each, into those in time."""
    for m in range(order, 0, -1):  # downward, as each needs the curve's lower ones
        for axis in range(axes):
            total = 0.0
            for k in range(1, m + 1):
                total += rule.weight[m][k] * state[k * axes + axis]
            state[m * axes + axis] = total


def compose(states: Array, derivatives: Array, inverse: bool) -> None:
    """Turn a curve's (sample, derivative, axis) into those in time, given for each a row of six
    derivatives of the timing or, with `inverse`, of time with respect to the parameter.
    """
    count, rule = declare(integer, len(states)), declare(ChainRule)
    order, axes = declare(integer, states.shape[1] - 1), declare(integer, states.shape[2])
    state, given = doubles_of(states), doubles_of(derivatives)
    with nogil:
        for i in range(count):
            if inverse:
                inverse_chain_rule(given + 6 * i, rule)
            else:
                chain_rule(given + 6 * i, rule)
            apply_chain_rule(rule, state + i * (order + 1) * axes, order, axes)

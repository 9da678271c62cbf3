"""A small, dense dual simplex solver. It returns a linear program's solution and its prices.

Variables are bounded. It uses no heap, and its pivots are counted.
"""

from cython import declare, p_double
from cython import int as integer
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.budget import spend
from cython.cimports.mim_ros.core.optimize.simplex import Indices, Program, Values, subtract_row

_PIVOTS_PER_VARIABLE = 4  # a healthy solve needs about one; more means cycling
_PIVOT_OVERHEAD = 16  # choosing a pivot costs as much as this many more rows and columns
_ENTRY_COST = 25  # operations that the caller took to write one entry of the table
_SMALLEST_PIVOT = 1e-9  # a smaller one would magnify rounding past the tolerances
_PIVOT_PREFERENCE = 1e-9  # breaks ties in favour of large, stable pivots


def _pivot(program: Program, row: int, column: int) -> None:
    """Exchange a basic and a nonbasic variable in: basic + table . nonbasic = constant."""
    pivot_row = declare(p_double, program.table[row])
    program.work += program.rows * program.columns
    spend((program.rows + _PIVOT_OVERHEAD) * (program.columns + _PIVOT_OVERHEAD))
    inverse = 1 / pivot_row[column]
    pivot_row[column] = 1.0
    for j in range(program.columns):
        pivot_row[j] *= inverse
    for i in range(program.rows + 1):
        target = declare(p_double, program.cost)
        if i < program.rows:
            target = program.table[i]
        factor = target[column]
        if i != row and factor != 0:
            target[column] = 0.0
            subtract_row(target, pivot_row, factor, program.columns)


def _entering_column(program: Program, nonbasic: Indices, row: int, target: float) -> int:
    """Return the cheapest variable that can bring a row to its target, or -1 if there is none.

    Cheaper ones that cannot do it alone are moved to their other bounds, which needs no pivot.
    """
    ratios, moves, columns = declare(Values), declare(Values), declare(Indices)
    pulls, value = declare(p_double, program.table[row]), declare(p_double, program.solution)
    sign, count = (1.0 if program.room[row] > target else -1.0), declare(integer, 0)
    for j in range(program.columns):
        if sign * pulls[j] > 0:
            move = (program.most[nonbasic[j]] if nonbasic[j] >= 0 else INFINITY) - value[j]
        else:
            move = (program.least[nonbasic[j]] if nonbasic[j] >= 0 else 0.0) - value[j]
        if abs(pulls[j]) > _SMALLEST_PIVOT and move != 0:
            ratios[count] = (abs(program.cost[j]) + _PIVOT_PREFERENCE) / abs(pulls[j])
            moves[count], columns[count] = move, j
            count += 1
    while count > 0:
        best = 0
        for k in range(1, count):
            if ratios[k] < ratios[best]:
                best = k
        column, move = columns[best], moves[best]
        left = sign * (program.room[row] - pulls[column] * move - target)
        if count == 1 or nonbasic[column] < 0 or not left > 0:
            return column
        for i in range(program.rows):
            program.room[i] -= program.table[i][column] * move
        variable = nonbasic[column]
        value[column] = program.most[variable] if move > 0 else program.least[variable]
        count -= 1
        ratios[best], moves[best], columns[best] = ratios[count], moves[count], columns[count]
    return -1


def minimise(program: Program, tolerance: float) -> bool:
    """Solve in place. Each variable starts at its cheaper bound, or at zero if it is free of
    cost.
    """
    rows, columns = program.rows, program.columns
    basic, nonbasic = declare(Indices), declare(Indices)
    value = declare(p_double, program.solution)
    room = declare(p_double, program.room)
    final = declare(Values)
    spend(_ENTRY_COST * rows * (columns + _PIVOT_OVERHEAD))
    for j in range(columns):
        nonbasic[j] = j
        value[j] = 0.0
        if program.cost[j] != 0:
            value[j] = program.least[j] if program.cost[j] > 0 else program.most[j]
    for i in range(rows):
        basic[i] = -1 - i  # a slack, bounded by zero from below only
        program.prices[i] = 0.0
        for j in range(columns):
            room[i] -= program.table[i][j] * value[j]
    for _ in range(_PIVOTS_PER_VARIABLE * (rows + columns)):
        row, worst, target = -1, tolerance, 0.0
        for i in range(rows):
            low = program.least[basic[i]] if basic[i] >= 0 else 0.0
            high = program.most[basic[i]] if basic[i] >= 0 else INFINITY
            if max(low - room[i], room[i] - high) > worst:
                row, worst = i, max(low - room[i], room[i] - high)
                target = low if room[i] < low else high
        if row < 0:
            for j in range(columns):
                final[j] = value[j]
            for j in range(columns):
                if nonbasic[j] >= 0:
                    value[nonbasic[j]] = final[j]
                else:
                    program.prices[-1 - nonbasic[j]] = max(program.cost[j], 0.0)
            for i in range(rows):
                if basic[i] >= 0:
                    value[basic[i]] = room[i]
            return True
        column = _entering_column(program, nonbasic, row, target)
        if column < 0:
            return False
        step = (room[row] - target) / program.table[row][column]
        for i in range(rows):
            room[i] -= program.table[i][column] * step
        room[row], value[column] = value[column] + step, target
        basic[row], nonbasic[column] = nonbasic[column], basic[row]
        _pivot(program, row, column)
    return False

"""An active-set solver for the least-norm point that satisfies linear inequalities.

This is the dual method of Goldfarb and Idnani for quadratic programs, with the identity as its
Hessian. The caller adds whichever constraint the point breaks the most, until it breaks none.
"""

from cython import declare
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.mim_ros.core.optimize.active_set import ActiveSet, Vector

_DEPENDENT = 1e-20  # of a normal's square; if less lies outside the basis, that is rounding


def dot(one: Vector, two: Vector, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += one[i] * two[i]
    return total


def begin_active_set(active: ActiveSet, size: int) -> None:
    active.size, active.count = size, 0
    for i in range(size):
        active.point[i] = 0.0


def _release(active: ActiveSet, index: int) -> None:
    """Drop a constraint, and restore the triangle by Givens rotations."""
    active.count -= 1
    for j in range(index, active.count):
        active.multipliers[j] = active.multipliers[j + 1]
        for i in range(j + 2):
            active.normals[j][i] = active.normals[j + 1][i]
    for j in range(index, active.count):
        length = sqrt(active.normals[j][j] ** 2 + active.normals[j][j + 1] ** 2)
        cosine, sine = active.normals[j][j] / length, active.normals[j][j + 1] / length
        for k in range(j, active.count):
            one, two = active.normals[k][j], active.normals[k][j + 1]
            active.normals[k][j] = cosine * one + sine * two
            active.normals[k][j + 1] = cosine * two - sine * one
        for i in range(active.size):
            one, two = active.basis[j][i], active.basis[j + 1][i]
            active.basis[j][i] = cosine * one + sine * two
            active.basis[j + 1][i] = cosine * two - sine * one


def enforce(active: ActiveSet, normal: Vector, shortfall: float) -> bool:
    """Move the point so that normal · point grows by `shortfall`. Return False if none can."""
    free, inside, shift = declare(Vector), declare(Vector), declare(Vector)
    size, multiplier = active.size, 0.0
    whole = dot(normal, normal, size)
    while True:
        # Split the normal into its part inside the basis, and the direction that is still free.
        count = active.count
        for i in range(size):
            free[i], inside[i] = normal[i], 0.0
        room = whole
        for _ in range(2):  # a second pass restores what cancellation has cost
            before = room
            for j in range(count):
                part = dot(active.basis[j], free, size)
                inside[j] += part
                for i in range(size):
                    free[i] -= part * active.basis[j][i]
            room = dot(free, free, size)
            if room > 1e-4 * before:
                break
        full = shortfall / room if count < size and room > _DEPENDENT * whole else INFINITY

        # On the way, an active constraint may cease to bind.
        step, leaving = full, -1
        for j in range(count - 1, -1, -1):
            total = inside[j]
            for k in range(j + 1, count):
                total -= active.normals[k][j] * shift[k]
            shift[j] = total / active.normals[j][j]
            if shift[j] > 0 and active.multipliers[j] < step * shift[j]:
                step, leaving = active.multipliers[j] / shift[j], j
        if not step < INFINITY:
            return False
        multiplier += step
        for j in range(count):
            active.multipliers[j] -= step * shift[j]
        if full < INFINITY:
            shortfall -= step * room
            for i in range(size):
                active.point[i] += step * free[i]
        if leaving < 0:
            break
        _release(active, leaving)
    length = sqrt(room)
    for i in range(size):
        active.basis[count][i], active.normals[count][i] = free[i] / length, inside[i]
    active.normals[count][count], active.multipliers[count] = length, multiplier
    active.count += 1
    return True

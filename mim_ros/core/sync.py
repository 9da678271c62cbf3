"""Synchronisation: a common duration, or a common profile along a straight line."""

from cython import address
from cython.cimports.libc.math import INFINITY, ceil, isnan
from cython.cimports.mim_ros.core.axis import time_to_change
from cython.cimports.mim_ros.core.path import copy
from cython.cimports.mim_ros.core.recover import may_be_outside
from cython.cimports.mim_ros.core.structs import State, equal
from cython.cimports.mim_ros.core.task import Task, begin_task, fit_duration


def round_up(duration: float, period: float) -> float:
    if period <= 0:
        return duration
    steps = ceil(duration / period * (1 - 1e-15))
    return steps * period


def _likely_slowest(tasks: Task, count: int) -> int:
    slowest, longest = 0, 0.0
    for i in range(count if count > 1 else 0):
        level = tasks[i].aimed
        guess = time_to_change(tasks[i].axis, level, tasks[i].axis.scale[level])
        if guess > longest:
            slowest, longest = i, guess
    return slowest


def arrive_together(tasks: Task, count: int, least: float, period: float) -> int:
    """Raise the duration until every axis accepts it. Return the axis that fails, or -1."""
    duration = round_up(least, period)
    i, agreed = _likely_slowest(tasks, count), 0
    for _ in range(60 + 2 * count):
        while agreed < count:
            later = fit_duration(tasks[i], duration)
            if isnan(later):
                return i
            if later > duration:
                break
            i, agreed = (i + 1) % count, agreed + 1
        if agreed == count:
            return -1
        duration, agreed = round_up(later, period), 0
    return i


def _project(tasks: Task, count: int, line: Task, direction: State) -> bool:
    """Find the line that holds all states, and the one-axis problem along it."""
    order, aimed = tasks[0].order, tasks[0].aimed
    lead, largest = 0, 0.0
    # The direction comes from the distance or, failing that, from the highest level in motion.
    for level in range(aimed, 0, -1):
        for end in range(2):
            if largest > 0:
                break
            for i in range(count):
                value = tasks[i].goal[level] if end else tasks[i].origin[level]
                if level == order:
                    value = tasks[i].goal[level] - tasks[i].origin[level]
                direction[i] = value
                if abs(value) > max(largest, equal(tasks[i].axis, level)):
                    lead, largest = i, abs(value)
    if largest == 0:
        return False
    unit = direction[lead]
    line.axis, line.order, line.aimed = tasks[lead].axis, order, aimed
    line.may_recover = False
    for level in range(order + 1):
        line.origin[level], line.goal[level] = tasks[lead].origin[level], tasks[lead].goal[level]
    for i in range(count):
        direction[i] /= unit
        share = direction[i]
        # Staying on the line is no reason to leave limits that every axis could keep.
        if may_be_outside(tasks[i].axis, order, tasks[i].origin):
            line.may_recover = tasks[i].may_recover
        for level in range(1, order):
            tolerance = 5 * equal(tasks[i].axis, level)
            if abs(tasks[i].origin[level] - share * line.origin[level]) > tolerance:
                return False
            if abs(tasks[i].goal[level] - share * line.goal[level]) > tolerance:
                return False
        for level in range(order + 1 if share != 0 and i != lead else 0):
            own = tasks[i].origin[level] if level == order else 0.0
            base = line.origin[level] if level == order else 0.0
            low = base + (tasks[i].axis.lower[level] - own) / share
            high = base + (tasks[i].axis.upper[level] - own) / share
            line.axis.lower[level] = max(line.axis.lower[level], min(low, high))
            line.axis.upper[level] = min(line.axis.upper[level], max(low, high))
    return line.axis.upper[0] < INFINITY


def move_in_line(
    tasks: Task, count: int, least: float, period: float, line: Task, direction: State
) -> bool:
    """Give every axis a scaled copy of one profile. The caller verifies each."""
    if not _project(tasks, count, line, direction):
        return False
    begin_task(line)
    if arrive_together(address(line), 1, least, period) >= 0:
        return False
    for i in range(count):
        low, high = tasks[i].axis.lower[0], tasks[i].axis.upper[0]
        copy(tasks[i].recovery, line.recovery)
        copy(tasks[i].path, line.path)
        tasks[i].duration = line.duration
        for k in range(line.recovery.count):
            control = line.recovery.arcs[k].control * direction[i]
            tasks[i].recovery.arcs[k].control = min(max(control, low), high)
        for k in range(line.path.count):
            control = line.path.arcs[k].control * direction[i]
            tasks[i].path.arcs[k].control = min(max(control, low), high)
    return True

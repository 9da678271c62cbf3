"""The count of operations that bounds a plan's searches. See "The budget" in docs/method.md.

An operation is one multiplication and addition in a simplex table, and other work is counted at
what it costs beside that. The count does not depend on the clock, so answers are repeatable.
"""

from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.budget import account

_OPTIONAL_SHARE = 0.5  # of the budget; the rest is kept for axes that have no plan yet


def open_account(budget: float, spent: float) -> None:
    account.budget, account.ceiling, account.spent = budget, budget, spent


def close_account() -> None:
    """Lift the bound, as other layers call parts of the core with no account of their own."""
    account.budget, account.ceiling = INFINITY, INFINITY


def spend(operations: float) -> None:
    account.spent += operations


def is_exhausted() -> bool:
    return account.spent >= account.ceiling


def hold_back() -> float:
    """Lower the ceiling for a search that a plan can do without. Return the one to `release`."""
    before = account.ceiling
    account.ceiling = min(before, _OPTIONAL_SHARE * account.budget)
    return before


def release(ceiling: float) -> None:
    account.ceiling = ceiling


def operations_spent() -> float:
    """Return the count of this thread's last plan."""
    return account.spent

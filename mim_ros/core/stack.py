"""The core keeps its tables on the stack. A thread whose own is too small borrows another's."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from cython.cimports.mim_ros.core.stack import stack_left

_NEEDED_BYTES = 4_000_000  # two simplex tables, under the recursion of order 6, take half of this
_BORROWED_BYTES = 8_388_608  # the usual size on Linux


def has_small_stack() -> bool:
    return stack_left() < _NEEDED_BYTES


def on_large_stack(function: Callable[..., Any], *arguments: object) -> Any:
    """Call a function in a new thread, and return its result or raise its error."""
    with ThreadPoolExecutor(1) as pool:
        with _stack_size_lock:  # the size is a setting of the whole process
            before = threading.stack_size(_BORROWED_BYTES)
            try:
                result = pool.submit(function, *arguments)
            finally:
                threading.stack_size(before)
        return result.result()


_stack_size_lock = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock while it is held
    os.register_at_fork(
        before=_stack_size_lock.acquire,
        after_in_parent=_stack_size_lock.release,
        after_in_child=_stack_size_lock.release,
    )

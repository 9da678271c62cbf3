"""Start and spin an rclpy process that decides for itself what a signal means."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

try:  # less than half the CPU of the classic executor
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor


class Runtime:
    """An executor, and whether a signal has asked the process to end."""

    def __init__(self) -> None:
        self.interrupted = False
        self.executor = Executor()

    def interrupt(self, *_: Any) -> None:
        self.interrupted = True

    def spin_until(self, done: Callable[[], object]) -> None:
        while not done():
            self.executor.spin_once(timeout_sec=0.1)


@contextmanager
def running(arguments: list[str] | None = None) -> Iterator[Runtime]:
    rclpy.init(
        args=sys.argv if arguments is None else arguments,
        signal_handler_options=SignalHandlerOptions.NO,
    )
    runtime = Runtime()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, runtime.interrupt)
    try:
        yield runtime
    finally:
        rclpy.try_shutdown()

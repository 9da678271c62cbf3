"""A cached attribute that is safe across a fork."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar, overload

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    """Compute an attribute at its first use, and keep it in the instance's `__dict__`.

    Before Python 3.12, `functools.cached_property` holds one lock for all instances while it
    computes. A child that is forked in that time inherits the held lock, and hangs on its first
    use. This one has no lock, so two threads may both compute the value; the first result is kept.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> "cached_property[Value]": ...

    @overload
    def __get__(self, instance: object, owner: type | None = None) -> Value: ...

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self._name, self._compute(instance))

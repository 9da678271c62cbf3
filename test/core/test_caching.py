import threading

from mim_ros.core.caching import cached_property


class Slow:
    def __init__(self, work):
        self.work = work

    @cached_property
    def value(self):
        """What the work gives."""
        return self.work()


def test_a_value_is_computed_once():
    slow = Slow(object)
    assert slow.value is slow.value
    assert Slow.value.__doc__ == "What the work gives."


def test_a_computation_in_another_thread_blocks_nothing():
    """In a forked child that thread is gone, so anything that waited for it would hang."""
    begun, released = threading.Event(), threading.Event()
    stuck = Slow(lambda: (begun.set(), released.wait(10))[1])
    thread = threading.Thread(target=lambda: stuck.value)
    thread.start()
    assert begun.wait(10) and Slow(int).value == 0
    released.set()
    thread.join()
    assert stuck.value

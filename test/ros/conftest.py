import itertools
from contextlib import ExitStack

import pytest
import rclpy
from rig import Rig

_namespaces = (f"/test{number}" for number in itertools.count())


@pytest.fixture(scope="session", autouse=True)
def ros():
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()


@pytest.fixture
def start():
    """Start a node, and by default a mock arm, in a fresh namespace."""
    with ExitStack() as stack:

        def start(*parameters, arm=True, namespace=None):
            rig = Rig(namespace or next(_namespaces))
            stack.callback(rig.destroy_node)
            rig.start(stack, parameters, arm)
            return rig

        yield start

"""What our launch files share. Importing this needs launch_ros."""

import signal
from typing import Any

from launch.actions import EmitEvent, RegisterEventHandler
from launch.event_handlers import OnProcessExit, OnProcessStart, OnShutdown
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchContext
from mim_ros.config.installed import parameter_file

_BRAKING_TIME = 30  # seconds that the node gets to end; a slow arm needs time to brake


def mim_node(context: LaunchContext, **overrides: object) -> Node:
    """Return the node, with the launch argument `params_file` and some parameters in its place."""
    # launch_ros would only warn of a missing file, and start the node without it.
    path = parameter_file(LaunchConfiguration("params_file").perform(context))
    return Node(
        package="mim_ros",
        executable="mim_node",
        name="mim",
        namespace=LaunchConfiguration("namespace"),
        parameters=[str(path), overrides],
        output="screen",
        sigterm_timeout=str(_BRAKING_TIME),
    )


def _is_mim_node(action: object) -> bool:
    return isinstance(action, Node) and action.node_executable == "mim_node"


def driver_node(**arguments: Any) -> list[Any]:
    """Return the actions for a driver that runs on after Ctrl-C, until the node has braked.

    It takes the arguments of a `Node`.
    """
    # Ctrl-C reaches every process at once. The driver never sees it, and is ended by SIGTERM.
    driver = Node(
        prefix="env --block-signal=INT", sigterm_timeout=str(2 * _BRAKING_TIME), **arguments
    )
    ending = SignalProcess(signal_number=signal.SIGTERM, process_matcher=matches_action(driver))
    running = set[int]()

    def on_start(event: Any, _: LaunchContext) -> None:
        running.add(event.pid)

    def on_exit(event: Any, context: LaunchContext) -> list[EmitEvent]:
        running.discard(event.pid)
        return on_shutdown(event, context) if context.is_shutdown else []

    def on_shutdown(_: Any, __: LaunchContext) -> list[EmitEvent]:
        return [] if running or driver.return_code is not None else [EmitEvent(event=ending)]

    handlers = (
        OnProcessStart(target_action=_is_mim_node, on_start=on_start),
        OnProcessExit(target_action=_is_mim_node, on_exit=on_exit),
        OnShutdown(on_shutdown=on_shutdown),
    )
    return [*map(RegisterEventHandler, handlers), driver]

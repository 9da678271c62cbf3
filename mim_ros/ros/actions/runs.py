"""The node's action servers, and the goals that they are running."""

from collections.abc import Callable
from typing import Any

from rclpy.action import CancelResponse
from rclpy.node import Node
from rclpy.qos import QoSProfile

from mim_ros.online.goal import Fate, Status
from mim_ros.ros.actions.run import Host, Run
from mim_ros.ros.actions.server import OrderedActionServer
from mim_ros.ros.inbox import MOST_WAITING
from mim_ros.ros.outputs.reporter import try_reporting

_CHECK_PERIOD = 0.02  # seconds between feedback messages and checks of the tolerances
_RESULT_TIMEOUT = 30  # seconds for which a result is kept
# By default DDS keeps ten requests, and overwrites the rest of a burst without a word.
_REQUESTS = QoSProfile(depth=MOST_WAITING)


class Runs:
    """Serves the node's actions, and passes each status to the goals that run.

    `admit` calls a run's `begin`, in its turn among the node's other inputs.
    """

    def __init__(self, node: Node, host: Host, admit: Callable[[Run], None]) -> None:
        self._node, self._host, self._admit = node, host, admit
        self._runs: dict[bytes, Run] = {}
        self._servers: list[OrderedActionServer] = []
        self._timer = node.create_timer(_CHECK_PERIOD, self._check)  # it stops itself when idle

    @property
    def busy(self) -> bool:
        return bool(self._runs)

    def serve(
        self, kind: Any, name: str, make_run: Callable[[Any, Host], Run], **options: Any
    ) -> None:
        def accept(handle: Any) -> None:
            # `_execute` is run later, perhaps after a stop that came behind this goal.
            self._runs[bytes(handle.goal_id.uuid)] = run = make_run(handle, self._host)
            self._timer.reset()
            handle.execute()
            self._admit(run)

        options |= {
            f"{part}_service_qos_profile": _REQUESTS for part in ("goal", "result", "cancel")
        }
        options |= {
            "handle_accepted_callback": accept,
            "cancel_callback": lambda _: CancelResponse.ACCEPT,
            "result_timeout": _RESULT_TIMEOUT,
        }
        self._servers.append(OrderedActionServer(self._node, kind, name, self._execute, **options))

    def deliver_goals(self) -> None:
        """Admit the goals that have arrived, and that the executor has yet to come to."""
        for server in self._servers:
            server.deliver_goals()

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        status = await self._runs[key].ended
        result = self._runs.pop(key).result(status)
        if status.state == Fate.REACHED:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return result

    def on_status(self, status: Status) -> None:
        for run in self._runs.values():
            if not run.ended.done():
                run.on_status(status)

    def _check(self) -> None:
        for run in self._runs.values():
            if not run.ended.done():
                if feedback := run.feedback():
                    send = run.handle.publish_feedback
                    try_reporting(self._node, "an action's feedback", send, feedback)
                run.check()
        if not self._runs:
            self._timer.cancel()

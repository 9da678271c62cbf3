"""An action server that takes in each goal in its turn among the node's other inputs.

rclpy handles a request in a task, which waits behind whatever else has arrived. A stop would
overtake the goals that were sent before it, and they would run after it.
"""

from contextlib import suppress
from typing import Any

from rclpy.action import ActionServer


class OrderedActionServer(ActionServer):  # type: ignore[misc]
    """An action server that handles a goal's request as soon as it is taken.

    Its goal callbacks must be plain functions, so that a request is handled without a pause.
    """

    def take_data(self) -> Any:
        data = super().take_data()
        if request := data.pop("goal", None):
            self._handle_now(request)
        return data

    def deliver_goals(self) -> None:
        """Handle each request that waits. rclpy has no public way to."""
        kind = self.action_type.Impl.SendGoalService.Request
        while (request := self._handle.take_goal_request(kind))[0]:
            self._handle_now(request)

    def _handle_now(self, request: Any) -> None:
        with suppress(StopIteration):
            self.execute({"goal": request}).send(None)

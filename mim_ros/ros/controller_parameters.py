"""Read all the parameters of another node, such as a controller, without ever blocking."""

from collections.abc import Sequence
from typing import Any

from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python


def controller_node(node: Node, state_topic: str) -> str:
    """Return the full name of the node behind a `controller_state` topic.

    That is the topic's publisher. Until DDS knows one, it is the node that the topic is named
    after, as a controller's topics are private ones.
    """
    topic = node.resolve_topic_name(state_topic)
    for info in node.get_publishers_info_by_topic(topic):
        if "UNKNOWN" not in info.node_name + info.node_namespace:
            return f"{info.node_namespace.rstrip('/')}/{info.node_name}"
    return str(topic.rpartition("/")[0])


def is_trajectory_controller(values: dict[str, Any]) -> bool:
    """Whether these are a trajectory controller's parameters, and not, say, a relay's."""
    return "command_interfaces" in values


class ParameterReader:
    """A client of another node's parameter services.

    Call `ask` now and then, from a node that spins. `values` holds the latest full answer.

    It is None until the first answer comes. Names are dotted, as `constraints.elbow.trajectory`.
    With `prefixes`, it reads only those names, and the names below them.
    """

    def __init__(self, node: Node, prefixes: Sequence[str] = ()) -> None:
        self._node, self._prefixes, self._remote = node, list(prefixes), ""
        self._clients: list[Any] = []
        self._pending: tuple[Any, Any] | None = None  # a client, and the future of its request
        self._was_pending: object = None
        self.values: dict[str, Any] | None = None

    def ask(self, remote: str, names: Sequence[str] = ()) -> None:
        """Ask the node of this full name. A question that was open at the last call counts as lost.

        With `names` that it is known to have, only those are read again, which costs far less.
        """
        if self._pending and self._pending is not self._was_pending and remote == self._remote:
            self._was_pending = self._pending  # many questions in a row can take a while
            return
        if self._pending:
            client, future = self._pending
            client.remove_pending_request(future)
            self._pending = None
        if remote != self._remote:
            self._connect(remote)
        if not (self._clients and all(client.service_is_ready() for client in self._clients)):
            return
        if names and self.values:
            self._get([list(names)], self.values)
        else:
            # The names come first, since rclcpp answers with nothing if one name is undeclared.
            request = ListParameters.Request(prefixes=self._prefixes)
            self._call(self._clients[0], request, lambda found: self._get([found.result.names], {}))

    def _connect(self, remote: str) -> None:
        for client in self._clients:
            self._node.destroy_client(client)
        self._remote, self._clients, self.values = remote, [], None
        if remote:
            self._clients = [
                self._node.create_client(ListParameters, f"{remote}/list_parameters"),
                self._node.create_client(GetParameters, f"{remote}/get_parameters"),
            ]

    def _call(self, client: Any, request: Any, on_answer: Any) -> None:
        def done(future: Any) -> None:
            if self._pending and future is self._pending[1]:
                self._pending = None
                on_answer(future.result())

        self._pending = client, client.call_async(request)
        self._pending[1].add_done_callback(done)

    def _get(self, batches: list[list[str]], known: dict[str, Any]) -> None:
        """Ask for one batch of names after the other.

        From Jazzy on, rclcpp also answers with nothing if one of them has no value, as in MoveIt
        and the controller manager. Such a batch is halved until that name stands alone.
        """
        if not batches:
            self.values = known
            return
        names, *others = batches

        def on_answer(response: Any) -> None:
            if len(response.values) == len(names):
                values = map(parameter_value_to_python, response.values)
                self._get(others, known | dict(zip(names, values, strict=True)))
            else:
                half = len(names) // 2
                self._get([names[:half], names[half:], *others] if half else others, known)

        self._call(self._clients[1], GetParameters.Request(names=names), on_answer)

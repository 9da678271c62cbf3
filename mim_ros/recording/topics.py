"""Find a node, its joint states and its clock among a bag's topics."""

from itertools import islice

from mim_ros.core.errors import InvalidInputError
from mim_ros.online.inputs.dispatch import INPUTS
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.recording.bags import SETPOINT, Bag, Record

_OTHER_CLOCK = 10**9  # nanoseconds between stamps and the recorder's times that no delay explains


def node_of(bag: Bag, chosen: str | None) -> str:
    """Return the name of the node whose goals the bag holds."""
    wanted, nodes = None if chosen is None else "/" + chosen.strip("/"), set()
    for topic, kind in bag.topics.items():
        node, _, name = topic.rpartition("/")
        is_input = INPUTS.get(name) == kind or name == "inputs"
        if kind in (INPUTS["goal"], INPUTS["enqueue"], SETPOINT) or (
            is_input and (node.endswith("/mim") or node == wanted)
        ):
            nodes.add(node)
    if wanted is not None:
        nodes &= {wanted}
    if len(nodes) != 1:
        found = (
            f"several nodes ({', '.join(sorted(nodes))}); choose with --node"
            if nodes
            else "no goals"
        )
        raise InvalidInputError(f"{bag.path} has {found}; its topics are {', '.join(bag.topics)}")
    return nodes.pop()


def states_topic(bag: Bag, node: str) -> str:
    states = [
        topic
        for topic, kind in bag.topics.items()
        if kind == "sensor_msgs/msg/JointState" and topic != f"{node}/track_state"
    ]
    usual = node.rpartition("/")[0] + "/joint_states"
    if usual not in states and len(states) != 1:
        raise InvalidInputError(f"{bag.path} has no {usual}, so the start is unknown")
    return usual if usual in states else states[0]


def _stamp(record: Record) -> int:
    message = record.decode()
    return nanoseconds(message.clock if record.topic == "/clock" else message.header.stamp)


class NodeTime:
    """The node's time at each record. A recorder on the wall clock does not know simulated time."""

    def __init__(self, bag: Bag, node: str) -> None:
        self._topic, self._now = "", 0
        for topic in ("/clock", f"{node}/setpoint", states_topic(bag, node)):
            stamped = [(_stamp(record), record.time) for record in islice(bag.read(topic), 5)]
            if offsets := [abs(stamp - time) for stamp, time in stamped if stamp]:
                if min(offsets) > _OTHER_CLOCK:
                    self._topic, self._now = topic, stamped[0][0]
                return

    def of(self, record: Record) -> int:
        if self._topic in ("", record.topic):
            self._now = _stamp(record) if self._topic else record.time
        return self._now

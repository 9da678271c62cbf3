"""Take in goals from the node's topics and actions, in the order in which they came."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message

from mim_ros.action import Move, RunMoves
from mim_ros.online.commands.queue import MAX_QUEUED
from mim_ros.online.goal import Fate, Mode, Status
from mim_ros.online.inputs.dispatch import BEST_EFFORT, INPUTS, SPEEDS
from mim_ros.ros.actions.move import MoveRun
from mim_ros.ros.actions.run import Host, Run
from mim_ros.ros.actions.run_moves import MovesRun
from mim_ros.ros.actions.runs import Runs
from mim_ros.ros.early_goals import EarlyGoals
from mim_ros.ros.first_messages import collect_first_messages, deliver_messages
from mim_ros.ros.inbox import MOST_WAITING, Inbox
from mim_ros.ros.rejected_lists import RejectedLists
from mim_ros.ros.stream import Stream

SHUTTING_DOWN = "the node is shutting down"
# Seconds that DDS may take to find a driver that runs already; it announces us every three.
# A client waits for our inputs, so they appear only once the node is ready, or after this time.
_DISCOVERY = 3.5
_INPUT_SHARE = 0.2  # of a period, for reading goals
_STREAM_DEPTH = 100  # messages; only the newest few are of any use
_GOAL_TOPICS = ("goal", "joint_trajectory", "enqueue")  # the others carry only streams
_LARGEST_STOP = 4096  # bytes of a trajectory with joint names and no points


def input_types() -> dict[str, Any]:
    """Return the class of each input whose package is installed."""
    parts = {name: kind.split("/") for name, kind in INPUTS.items()}
    return {
        name: getattr(import_module(f"{package}.msg"), kind)
        for name, (package, _, kind) in parts.items()
        if find_spec(package)
    }


class Intake:
    """The node's subscriptions and action servers for goals.

    Every status passes `on_status` here, which hands it on to the actions and to `publish`.
    """

    def __init__(
        self, node: Node, host: Host, stream: Stream, publish: Callable[[Status], None]
    ) -> None:
        self._dispatcher, self._clock = host.dispatcher, host.clock
        self._stream, self._publish = stream, publish
        self._generator = generator = host.dispatcher.generator
        self._inbox = Inbox(generator.report)
        self._early = EarlyGoals(generator, lambda: stream.is_in_contact)
        self._rejected = RejectedLists(generator.period, self._report)
        self.on_status = self._rejected.on_status
        host.dispatcher.check_list = self._rejected.check_list
        self._node, self._host, self.runs = node, host, Runs(node, host, self._admit)
        self._subscriptions: list[Any] = []
        self._opens_by = time.monotonic() + _DISCOVERY

    def _open(self) -> None:
        node, host, runs = self._node, self._host, self.runs
        runs.serve(Move, "~/move", MoveRun)
        runs.serve(RunMoves, "~/run_moves", MovesRun)
        if find_spec("control_msgs"):
            from mim_ros.ros.actions.follow_trajectory import serve_trajectories

            serve_trajectories(runs, host, lambda: self._early.is_starting)
        self._subscriptions = [
            self._subscribe(node, name, kind)
            for name, kind in input_types().items()
            if name not in SPEEDS
        ]
        collect_first_messages(node)

    def _subscribe(self, node: Node, name: str, kind: Any) -> Any:
        depth = MOST_WAITING if name in _GOAL_TOPICS else _STREAM_DEPTH
        qos = qos_profile_sensor_data if name in BEST_EFFORT else depth

        def receive(data: bytes) -> None:
            self._receive(name, kind, data)

        return node.create_subscription(kind, f"~/{name}", receive, qos, raw=True)

    def _receive(self, name: str, kind: Any, data: bytes) -> None:
        read = partial(self._read, name, kind, data, self._clock.now())
        may_be_a_stop = name == "joint_trajectory" and len(data) <= _LARGEST_STOP
        if may_be_a_stop and not deserialize_message(data, kind).points:
            self.runs.deliver_goals()
            self._make_way(ends_queue=True)
            read()
        elif self._early.is_starting and self._may_wait(name, deserialize_message(data, kind)):
            self._early.put(read)
        elif name == "enqueue":
            self._inbox.put(read, on_stop=partial(self._report_stopped, kind, data))
        else:
            self._inbox.put(read)

    def _report_stopped(self, kind: Any, data: bytes) -> None:
        for move in deserialize_message(data, kind).moves[:MAX_QUEUED]:
            self._report(Status(move.id, Fate.STOPPED, "a stop came before it was read"))

    @staticmethod
    def _may_wait(name: str, message: Any) -> bool:
        """A stream's message would be stale by then, and its next one is on the way."""
        return name in _GOAL_TOPICS and getattr(message, "mode", Mode.POSITION) == Mode.POSITION

    def _read(self, name: str, kind: Any, data: bytes, arrived: int) -> None:
        message = deserialize_message(data, kind)
        if self._stream.ending:
            self._report(Status(getattr(message, "id", name), Fate.REJECTED, SHUTTING_DOWN))
        else:
            self._dispatcher.dispatch(name, message, arrived * 1e-9, self._stream.stamp * 1e-9)

    def _admit(self, run: Run) -> None:
        if self._early.is_starting and not self._stream.ending:
            self._early.put(partial(self._begin, run))
        else:
            self._make_way()
            self._begin(run)

    def _begin(self, run: Run) -> None:
        if self._stream.ending:
            run.end(Fate.REJECTED, SHUTTING_DOWN)
        else:
            run.begin(self._stream.stamp * 1e-9)

    def _report(self, status: Status) -> None:
        self._publish(status)
        self.runs.on_status(status)

    def _make_way(self, ends_queue: bool = False) -> None:
        """An input belongs after the setpoints that were due, and the goals that came first."""
        if self._stream.follows_time and not self._stream.ending:
            self._stream.catch_up()
        self._early.flush()
        self._inbox.flush(ends_queue)

    def settle_earlier_goals(self, ends_queue: bool) -> None:
        """Call before a stop or a reset, so that no goal that came before it runs after it."""
        for subscription in self._subscriptions:  # the executor may not have come to them yet
            deliver_messages(subscription)
        self.runs.deliver_goals()
        self._make_way(ends_queue)

    def work(self) -> None:
        """Call at every tick."""
        self._early.check()
        if not self._subscriptions and (
            not self._early.is_starting or time.monotonic() > self._opens_by
        ):
            self._open()
        self._inbox.work(_INPUT_SHARE * self._generator.period)
        self._rejected.check(self._inbox.has_lists)
        if self._stream.ending:
            self._rejected.release()

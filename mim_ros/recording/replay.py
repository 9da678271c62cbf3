"""Run a bag's goals and joint states through the generator, as the node would."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mim_ros.config.parameters import Configuration, configure
from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Fate, Status
from mim_ros.online.inputs.messages import age_of, goal_from_message, goal_from_trajectory
from mim_ros.recording.bags import SETPOINT, Bag, Record

_LONGEST_GAP = 60 * 10**9  # nanoseconds of silence that are stepped through


def node_of(bag: Bag, chosen: str | None) -> str:
    """Return the name of the node whose goals the bag holds."""
    nodes = {
        topic.rpartition("/")[0]
        for topic, kind in bag.topics.items()
        if kind in ("mim_ros/msg/Goal", SETPOINT) or topic.endswith("/mim/joint_trajectory")
    }
    if chosen is not None:
        nodes &= {"/" + chosen.strip("/")}
    if len(nodes) != 1:
        found = (
            f"several nodes ({', '.join(sorted(nodes))}); choose with --node"
            if nodes
            else "no goals"
        )
        raise InvalidInputError(f"{bag.path} has {found}; its topics are {', '.join(bag.topics)}")
    return nodes.pop()


class Replay:
    """`parameters` replace the recorded ones; without them, the bag's `~/config` topic is used."""

    def __init__(self, bag: Bag, node: str, parameters: Mapping[str, Any] | None) -> None:
        self.node, self.fates = node, Counter[str]()
        self.rejections: list[Status] = []
        self.compared, self.largest_difference = 0, 0.0
        states = [
            topic for topic, kind in bag.topics.items() if kind == "sensor_msgs/msg/JointState"
        ]
        usual = node.rpartition("/")[0] + "/joint_states"
        if usual not in states and len(states) != 1:
            raise InvalidInputError(f"{bag.path} has no {usual}, so the start is unknown")
        self.states_topic = usual if usual in states else states[0]
        recorded = (
            next((r for r in bag if r.topic == f"{node}/config"), None)
            if f"{node}/config" in bag.topics
            else None
        )
        self._recorded = json.loads(recorded.decode().data) if recorded else {}
        if parameters is None and recorded is None:
            raise InvalidInputError(f"{bag.path} has no {node}/config; give --config or --limits")
        self._follows_config = parameters is None
        kept = {
            key: self._recorded[key]
            for key in ("joints", "control_period")
            if key in self._recorded
        }
        self.configuration = configure(
            self._recorded if parameters is None else kept | dict(parameters)
        )
        values, limits, settings = self.configuration
        if parameters is not None:  # the recorded arm followed another motion
            settings = replace(settings, max_following_error=0)
        self.generator = Generator(limits, values["control_period"], settings, self._count)
        self.generator.set_override(values["speed_override"])
        # The recorded setpoints are the node's own ticks, late ones included.
        self._ticks_recorded = f"{node}/setpoint" in bag.topics and values[
            "control_period"
        ] == self._recorded.get("control_period", values["control_period"])
        self._trajectories = 0

    def _count(self, status: Status) -> None:
        self.fates[status.state.name] += 1
        if status.state in (Fate.REJECTED, Fate.FAULT) and len(self.rejections) < 10:
            self.rejections.append(status)

    def _step(self, time: int) -> Iterator[tuple[int, Array]]:
        state = self.generator.advance()
        self.generator.update()
        if state is not None:
            yield time, state

    def _compare(self, message: Any, state: Array) -> None:
        recorded = dict(zip(message.joint_names, message.position, strict=False))
        pairs = zip(self.generator.limits.names, state[0], strict=True)
        differences = [abs(recorded[name] - value) for name, value in pairs if name in recorded]
        self.largest_difference = float(np.max([self.largest_difference, *differences]))
        self.compared += bool(differences)

    def _reconfigure(self, configuration: Configuration) -> None:
        if configuration.limits.keywords() != self.generator.limits.keywords():
            self.generator.set_limits(configuration.limits)
        self.generator.settings = configuration.settings

    def _feed(self, record: Record) -> None:
        generator, name = self.generator, record.topic.removeprefix(f"{self.node}/")
        now = record.time * 1e-9
        if record.topic == self.states_topic:
            message = record.decode()
            generator.observe(message.position, message.name)
        elif name == "goal":
            message = record.decode()
            generator.submit(goal_from_message(message), age_of(message.header, now))
        elif name == "joint_trajectory":
            self._trajectories += 1
            message, goal_id = record.decode(), f"trajectory {self._trajectories}"
            try:
                if len(message.points) == 0:
                    generator.stop()
                else:
                    generator.submit(*goal_from_trajectory(message, goal_id, now))
            except PlanningError as error:
                self._count(Status(goal_id, Fate.REJECTED, str(error)))
        with suppress(PlanningError):  # what the node would refuse changes nothing here either
            if name == "speed_override":
                generator.set_override(record.decode().data)
            elif name == "config":
                values = json.loads(record.decode().data)
                if values["speed_override"] != self._recorded["speed_override"]:
                    generator.set_override(values["speed_override"])
                if self._follows_config:
                    self._reconfigure(configure(values))
                self._recorded = values
            elif name == "status" and record.decode().reason == "stop requested":
                generator.stop()  # service calls are not recorded, but their effect is

    def run(self, records: Iterable[Record]) -> Iterator[tuple[int, Array]]:
        """Yield each setpoint with its time in nanoseconds, and go on until the arm rests."""
        period, due, latest = round(self.generator.period * 1e9), None, None
        for record in records:
            if due is None or record.time - due > _LONGEST_GAP:
                due = record.time
            while due < record.time and not self._ticks_recorded:
                for latest in self._step(due):
                    yield latest
                due += period
            if record.topic != f"{self.node}/setpoint":
                self._feed(record)
                continue
            if self._ticks_recorded:
                due = record.time + period
                for latest in self._step(record.time):
                    yield latest
            if latest is not None:
                self._compare(record.decode(), latest[1])
        self.generator.settings = replace(
            self.generator.settings, joint_state_timeout=0, max_following_error=0
        )
        while due is not None and not self.generator.is_idle:
            yield from self._step(due)
            due += period

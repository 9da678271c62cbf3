"""Replay a bag without `~/inputs`: its input topics and joint states, as the node would."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mim_ros.config.parameters import configure
from mim_ros.config.robot_model import robot_of, robot_settings
from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.goal import Settings
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.online.inputs.dispatch import INPUTS, Dispatcher
from mim_ros.recording.bags import Bag, DamagedMessageError, Record
from mim_ros.recording.tally import Tally
from mim_ros.recording.topics import NodeTime, states_topic

_LONGEST_GAP = 60 * 10**9  # nanoseconds of silence that are stepped through


class TopicReplay:
    """Runs a generator through the input topics of a bag.

    `parameters` replace the recorded ones; without them, the bag's `~/config` topic is used.
    """

    def __init__(self, bag: Bag, node: str, parameters: Mapping[str, Any] | None) -> None:
        self._node, self._states, self.tally = node, states_topic(bag, node), Tally()
        recorded = next(bag.read(f"{node}/config"), None)
        self._recorded = json.loads(recorded.decode().data) if recorded else {}
        if parameters is None and recorded is None:
            raise InvalidInputError(f"{bag.path} has no {node}/config; give --config or --limits")
        self._follows_config = parameters is None
        kept = {k: self._recorded[k] for k in ("joints", "control_period") if k in self._recorded}
        values, limits, settings = configure(
            self._as_recorded(self._recorded) if parameters is None else kept | dict(parameters)
        )
        period = values["control_period"]
        self.generator = HostedGenerator(
            limits,
            period,
            self._adapted(settings),
            self.tally.count,
            robot=robot_of(values, limits.names),
        )
        self._dispatcher = Dispatcher(
            self.generator, values["speed_override"], values["time_scale"]
        )
        # The recorded setpoints are the node's own ticks, late ones included.
        same_period = period == self._recorded.get("control_period", period)
        self._ticks_recorded = f"{node}/setpoint" in bag.topics and same_period
        self._time = NodeTime(bag, node)

    @staticmethod
    def _as_recorded(values: dict[str, Any]) -> dict[str, Any]:
        """A node from before `path_tolerance` passed every point exactly."""
        return {"path_tolerance": 0.0} | values

    def _adapted(self, settings: Settings) -> Settings:
        # The bag may begin just before a goal; and under other limits, its arm moved otherwise.
        error = settings.max_following_error if self._follows_config else 0.0
        return replace(settings, max_following_error=error, moved_tolerance=0.0)

    def _step(self, time: int) -> Iterator[tuple[int, Array]]:
        state = self.generator.advance()
        self.generator.update()
        if state is not None:
            yield time, state

    def _feed(self, record: Record, now: int) -> None:
        generator, name = self.generator, record.topic.removeprefix(f"{self._node}/")
        if record.topic == self._states or INPUTS.get(name) == record.kind:
            name = "joint_states" if record.topic == self._states else name
            self._dispatcher.dispatch(name, record.decode(), now * 1e-9, now * 1e-9)
        elif name == "status" and record.decode().reason == "stop requested":
            generator.stop()  # service calls are not recorded, but their effect is
        elif name == "config":
            values = json.loads(record.decode().data)
            with suppress(PlanningError):  # what the node would refuse changes nothing here either
                if values["speed_override"] != self._recorded["speed_override"]:
                    generator.set_override(values["speed_override"])
                if values.get("time_scale") != self._recorded.get("time_scale"):
                    self._dispatcher.set_time_scale(values["time_scale"])
                if self._follows_config:
                    checked, limits, settings = configure(self._as_recorded(values))
                    if (robot := generator.robot) and robot.settings() != robot_settings(checked):
                        generator.set_robot(robot.changed(**robot_settings(checked)))
                    if limits.keywords() != generator.limits.keywords():
                        generator.set_limits(limits)
                    generator.settings = self._adapted(settings)
            self._recorded = values

    def run(self, records: Iterable[Record]) -> Iterator[tuple[int, Array]]:
        """Yield each setpoint with its time in nanoseconds, and go on until the arm rests."""
        generator, period = self.generator, round(self.generator.period * 1e9)
        due, latest = None, None
        for record in records:
            now = self._time.of(record)
            if due is None or not abs(now - due) <= _LONGEST_GAP:
                due = now
            while due < now and not self._ticks_recorded:
                for latest in self._step(due):
                    yield latest
                due += period
            if record.topic != f"{self._node}/setpoint":
                try:
                    self._feed(record, now)
                except DamagedMessageError as error:
                    self.tally.warnings.append(f"{error}, and was left out")
                continue
            if self._ticks_recorded:
                due = now + period
                for latest in self._step(now):
                    yield latest
            if latest is not None:
                self.tally.compare(record.decode(), generator.limits.names, latest[1])
        generator.settings = replace(
            generator.settings, joint_state_timeout=0, max_following_error=0
        )
        while due is not None and not generator.is_idle:
            yield from self._step(due)
            due += period

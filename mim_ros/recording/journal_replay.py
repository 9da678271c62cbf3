"""Replay a bag that holds `~/inputs`: every input at its own step, and so the same setpoints."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from mim_ros.config.parameters import configure
from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Fate, Settings, Status
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.online.intent import Intent
from mim_ros.planning.limits import Limits
from mim_ros.recording.bags import Bag, Record
from mim_ros.recording.journal import Entry, read_entry
from mim_ros.recording.tally import Tally

_LONGEST_SILENCE = 10_000_000  # steps between two entries; the node writes one every second


def _unsupervised(settings: Settings) -> Settings:
    """The journal holds what supervision decided, and no joint states."""
    return replace(settings, joint_state_timeout=0, max_following_error=0, moved_tolerance=0)


def first_key(bag: Bag, node: str) -> Entry | None:
    entries = (read_entry(record.decode().data) for record in bag.read(f"{node}/inputs"))
    return next((entry for entry in entries if entry.event == "key"), None)


class JournalReplay:
    """With other `parameters`, it takes the recorded inputs and makes its own decisions."""

    def __init__(
        self, bag: Bag, node: str, key: Entry, parameters: Mapping[str, Any] | None
    ) -> None:
        self._bag, self._node, self.tally = bag, node, Tally()
        self._is_exact, recorded = parameters is None, key.arguments[0]
        kept = {name: recorded[name] for name in ("joints", "control_period")}
        values, limits, settings = configure(
            recorded if parameters is None else kept | dict(parameters)
        )
        self.generator = Generator(
            limits, values["control_period"], _unsupervised(settings), self.tally.count
        )
        self._own_override = 1.0 if parameters is None else values["speed_override"]
        self._pace = recorded["control_period"] / values["control_period"]

    def run(self, records: Iterable[Record]) -> Iterator[tuple[int, Array]]:
        """Yield each setpoint with its time in nanoseconds, and go on until the arm rests."""
        generator, last, skipped = self.generator, None, 0
        self._recorded = (record.decode() for record in self._bag.read(f"{self._node}/setpoint"))
        self._ahead = next(self._recorded, None)
        for record in records:
            if record.topic != f"{self._node}/inputs":
                continue
            entry = read_entry(record.decode().data)
            if last and (
                entry.number != last.number + 1
                or not 0 <= entry.step - last.step < _LONGEST_SILENCE
            ):
                self.tally.warnings.append(f"inputs are missing after number {last.number}")
                yield from self._to_rest(last.stamp, compare=False)
                last = None
            if last is None and entry.event != "key":
                skipped += entry.event == "goal"
                continue
            if last:
                yield from self._step_to(last, entry)
            self._apply(entry, begins=last is None)
            last = entry
        if skipped:
            self.tally.warnings.append(
                f"left out {skipped} goals that came in a motion whose beginning is not in the bag"
            )
        if last:
            generator.takeover.fixed_lead = 0
            yield from self._to_rest(last.stamp, compare=True)

    def _setpoints(self, after: int, until: float) -> Iterator[Any]:
        while self._ahead is not None and (stamp := nanoseconds(self._ahead.header.stamp)) <= until:
            message, self._ahead = self._ahead, next(self._recorded, None)
            if stamp > after:
                yield message

    def _step_to(self, last: Entry, entry: Entry) -> Iterator[tuple[int, Array]]:
        generator, states = self.generator, []
        count = round(entry.step * self._pace) - generator.steps
        for index in range(1, count + 1):
            state = generator.advance() if self._is_exact else generator.step()
            if state is not None:
                states.append((last.stamp + (entry.stamp - last.stamp) * index // count, state))
        recorded = list(self._setpoints(last.stamp, entry.stamp))
        if len(recorded) != len(states):  # the recorder lost some, so none can be paired
            yield from states
            return
        for message, (_, state) in zip(recorded, states, strict=True):
            self.tally.compare(message, generator.limits.names, state)
            yield nanoseconds(message.header.stamp), state

    def _to_rest(self, stamp: int, compare: bool) -> Iterator[tuple[int, Array]]:
        generator, recorded = self.generator, self._setpoints(stamp, float("inf") if compare else 0)
        while (message := next(islice(recorded, 1), None)) is not None or not generator.is_idle:
            stamp = (
                nanoseconds(message.header.stamp)
                if message
                else stamp + round(generator.period * 1e9)
            )
            if (state := generator.step()) is not None:
                if message:
                    self.tally.compare(message, generator.limits.names, state)
                yield stamp, state

    def _apply(self, entry: Entry, begins: bool) -> None:
        generator, event, arguments = self.generator, entry.event, entry.arguments
        if begins:
            _, position, override, released, generator.enabled, generator.fault = arguments
            generator.steps, generator.reports.active = round(entry.step * self._pace), Intent()
            generator.set_override(override * self._own_override)
            generator.rest_at(position, released and self._is_exact)
        if event == "goal":
            generator.takeover.fixed_lead = arguments[2] * self._is_exact
            generator.submit(*arguments[:2])
        elif event == "rejected":
            self.tally.count(Status(arguments[0], Fate.REJECTED, arguments[1]))
        elif event == "stop":
            generator.stop(*arguments)
        elif event == "override":
            generator.set_override(arguments[0] * self._own_override)
        elif self._is_exact:
            self._repeat(event, arguments, begins)
        elif event == "fault":
            generator.stop(arguments[0])

    def _repeat(self, event: str, arguments: list[Any], begins: bool) -> None:
        generator = self.generator
        calls: dict[str, Callable[..., None]] = {
            "plan": generator.repeat,
            "again": generator.takeover.plan_again,
            "rest": generator.rest_at,
            "fault": generator.raise_fault,
            "restart": generator.restart,
            "silence": generator.end_stream,
            "settled": generator.settle,
            "enabled": generator.set_enabled,
        }
        if event in calls:
            try:
                calls[event](*arguments)
            except (IndexError, TypeError) as error:
                raise InvalidInputError(f"the inputs cannot be repeated: {error}") from None
        elif event == "cleared":
            generator.fault = None
        elif event == "limits":
            with suppress(PlanningError):
                generator.set_limits(Limits(**arguments[0]))
        elif event == "config" or begins:
            _, limits, settings = configure(arguments[0])
            generator.settings = _unsupervised(settings)
            if begins and limits.keywords() != generator.limits.keywords():
                generator.set_limits(limits)
                generator.waiting.intents.clear()

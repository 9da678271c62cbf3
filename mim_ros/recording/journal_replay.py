"""Replay a bag that holds `~/inputs`: every input at its own step, and so the same setpoints."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from mim_ros.config.parameters import configure
from mim_ros.config.robot_model import robot_of
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.online.goal import Fate, Settings, Status
from mim_ros.online.hosting.hosted import Snapshot
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.recording.bags import Bag, Record
from mim_ros.recording.journal import Entry, IndexedPlans, read_entry
from mim_ros.recording.replayed import ReplayedGenerator
from mim_ros.recording.tally import Tally

_LONGEST_SILENCE = 10_000_000  # steps between two entries; the node writes one every second


def _unsupervised(settings: Settings) -> Settings:
    """The journal holds what supervision decided, and no joint states."""
    return replace(settings, joint_state_timeout=0, max_following_error=0, moved_tolerance=0)


def first_key(bag: Bag, node: str) -> Entry | None:
    entries = (read_entry(record.decode().data) for record in bag.read(f"{node}/inputs"))
    return next((entry for entry in entries if entry.event == "key"), None)


class JournalReplay:
    """Runs a generator through the entries of a journal.

    With other `parameters`, it takes the recorded inputs and makes its own decisions.
    """

    def __init__(
        self, bag: Bag, node: str, key: Entry, parameters: Mapping[str, Any] | None
    ) -> None:
        self._bag, self._node, self.tally = bag, node, Tally()
        self._is_exact, recorded = parameters is None, key.arguments[0]
        kept = {name: recorded[name] for name in ("joints", "control_period")}
        values, limits, settings = configure(
            recorded if parameters is None else kept | dict(parameters)
        )
        self.generator = ReplayedGenerator(
            limits,
            values["control_period"],
            _unsupervised(settings),
            self.tally.count,
            robot=robot_of(values, limits.names),
        )
        self._own_override = 1.0 if parameters is None else values["speed_override"]
        self._own_time_scale = 1.0 if parameters is None else values["time_scale"]
        self._pace = recorded["control_period"] / values["control_period"]

    def run(self, records: Iterable[Record]) -> Iterator[tuple[int, Array]]:
        """Yield each setpoint with its time in nanoseconds, and go on until the arm rests."""
        last, skipped, plans = None, 0, IndexedPlans()
        self._recorded = (record.decode() for record in self._bag.read(f"{self._node}/setpoint"))
        self._ahead = next(self._recorded, None)
        for record in records:
            if record.topic != f"{self._node}/inputs":
                continue
            entry = plans.migrated(read_entry(record.decode().data))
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
        try:
            if begins:
                self._begin(entry)
            self._repeat(entry.event, entry.arguments)
        except (LookupError, StopIteration, TypeError) as error:
            raise InvalidInputError(
                f"input number {entry.number} cannot be repeated: {error!r}"
            ) from None

    def _begin(self, key: Entry) -> None:
        generator, recorded = self.generator, Snapshot(*key.arguments[1:])
        snapshot = recorded._replace(
            override=recorded.override * self._own_override,
            time_scale=recorded.time_scale * self._own_time_scale,
        )
        if self._is_exact:
            values, limits, settings = configure(key.arguments[0])
            generator.replay("settings", [_unsupervised(settings)])
            generator.replay("limits", [limits.keywords()])
            if robot := robot_of(values, limits.names):
                generator.replay("robot", [robot.keywords()])
        else:  # what locked or released the arm belongs to the recorded motion
            snapshot = snapshot._replace(released=False, enabled=True, fault=None)
        generator.restore(snapshot, round(key.step * self._pace))

    def _repeat(self, event: str, arguments: list[Any]) -> None:
        generator = self.generator
        if event == "goal":
            goal, age, lead, *number = arguments
            generator.replay(event, [goal, age, lead * self._is_exact, *number])
        elif event == "moves" and not self._is_exact:
            generator.enqueue(*arguments[0])
        elif event == "rejected":
            self.tally.count(Status(arguments[0], Fate.REJECTED, arguments[1]))
        elif event == "stop" or (event == "fault" and not self._is_exact):
            generator.stop(arguments[0])
        elif event == "override":
            generator.set_override(arguments[0] * self._own_override)
        elif event == "time scale":
            generator.set_time_scale(arguments[0] * self._own_time_scale)
        elif not self._is_exact and event != "cancel":
            return
        elif event == "config":
            generator.replay("settings", [_unsupervised(configure(arguments[0]).settings)])
        else:
            generator.replay(event, arguments)

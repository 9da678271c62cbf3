"""What the node took in and decided, as the lines of JSON on `~/inputs`, and back.

Each line has a running number, the generator's step with its stamp, an event and its arguments.
A "key" event holds all that there is to know of a generator at rest, so a replay can begin there.
"""

import json
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from mim_ros.core.errors import InvalidInputError
from mim_ros.online.goal import Goal
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import ArcMove, JointMove, LineMove
from mim_ros.planning.waypoints import Waypoint

# Format 1 names a planned goal by its place in a list, and format 2 by its number.
FORMAT = 2
_MOVES = {kind.__name__: kind for kind in (JointMove, LineMove, ArcMove)}


class Entry(NamedTuple):
    number: int
    step: int
    stamp: int  # nanoseconds of ROS time
    event: str
    arguments: list[Any]


def _plain(value: Any) -> Any:
    if isinstance(value, Goal):
        given = ((field, getattr(value, field.name)) for field in fields(Goal))
        return {field.name: item for field, item in given if item is not field.default}
    if isinstance(value, JointMove | LineMove | ArcMove):
        return [type(value).__name__, vars(value)]
    if isinstance(value, Waypoint):
        return [value.position, value.velocity, value.time]
    if isinstance(value, Limits):
        return value.keywords()
    return np.asarray(value).tolist()


class IndexedPlans:
    """Turns the index of a "plan" event of format 1 into one among the waiting goals alone.

    Its list also held a stop, or the running goal when that was to be planned again, in front.
    """

    def __init__(self) -> None:
        self._in_front = 0

    def migrated(self, entry: Entry) -> Entry:
        event, arguments = entry.event, entry.arguments
        is_disabled = event == "enabled" and arguments == [False]
        if is_disabled or event in ("stop", "fault", "again", "override", "limits"):
            self._in_front = 1
        elif event in ("key", "rest", "restart"):
            self._in_front = 0
        elif event == "plan" and arguments and isinstance(arguments[0], int):
            entry, self._in_front = (
                entry._replace(arguments=[arguments[0] - self._in_front, *arguments[1:]]),
                0,
            )
        return entry


def write_entry(entry: Entry) -> str:
    return json.dumps([FORMAT, *entry], default=_plain, separators=(",", ":"))


def read_entry(line: str) -> Entry:
    try:
        version, *parts = json.loads(line)
        if version not in range(1, FORMAT + 1):
            raise InvalidInputError(
                f"the inputs are of format {version}; this version reads 1 to {FORMAT}"
            )
        entry = Entry(*parts)
        if entry.event == "goal":
            given = entry.arguments[0]
            points = [Waypoint(*point) for point in given.pop("waypoints", ())]
            entry.arguments[0] = Goal(**given, waypoints=points)
        elif entry.event == "moves":
            entry.arguments[0] = [_MOVES[kind](**given) for kind, given in entry.arguments[0]]
        return entry
    except InvalidInputError:
        raise
    except (ValueError, TypeError, AttributeError, LookupError) as error:
        raise InvalidInputError(f"an entry of the inputs is damaged: {error}") from None

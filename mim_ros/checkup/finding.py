"""One thing that is wrong with a system, and how to put it right."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

_MOST_LISTED = 12


class Level(Enum):
    ERROR = "error"  # the node will refuse to move, fault, or move wrongly
    WARNING = "warning"  # it will move, but some motions will fail or be rough
    UNCHECKED = "unchecked"  # a check could not run, which is no pass
    NOTE = "note"  # nothing is known to be wrong


class Finding(NamedTuple):
    """A problem with its fix."""

    level: Level
    problem: str
    fix: str

    def __str__(self) -> str:
        text = f"{self.problem}. Fix: {self.fix}."
        return "".join(letter if letter.isprintable() else " " for letter in text)


class CannotExamineError(Exception):
    """A finding that leaves nothing else to check."""

    def __init__(self, problem: str, fix: str) -> None:
        self.finding = Finding(Level.ERROR, problem, fix)
        super().__init__(str(self.finding))


def listing(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - _MOST_LISTED} more" * (len(unique) > _MOST_LISTED)
    return ", ".join(unique[:_MOST_LISTED]) + more

"""The goals that wait for their first plan, oldest first."""

from mim_ros.core.errors import InvalidInputError
from mim_ros.online.commands.command import Command

MAX_WAITING = 100  # for different joints, or for different appointments
_MOST_FALLBACKS = 8  # older goals that are kept in case the newest has no plan


def _supersedes(newer: Command, older: Command, now: float) -> bool:
    if newer.queue:  # it runs after what came before
        return False
    return newer.covers(older) and newer.not_before <= max(older.not_before, now)


class Waiting:
    """A list of commands in which a newer one may push an older one out."""

    def __init__(self) -> None:
        self.commands: list[Command] = []

    def check_room(self) -> None:
        if len(self.commands) >= MAX_WAITING:
            raise InvalidInputError(f"{MAX_WAITING} goals are waiting already")

    def add(self, command: Command, now: float) -> list[Command]:
        """Append a command, and return the older ones that it pushes out."""
        if not self.commands:
            self.commands.append(command)
            return []
        fallbacks = [older for older in self.commands if _supersedes(command, older, now)]
        self.commands.append(command)
        return self.remove(fallbacks[: 1 - _MOST_FALLBACKS])

    def put_back(self, commands: list[Command]) -> None:
        """Let commands that were running wait again. They are older than any that waits."""
        self.commands[:0] = sorted(commands, key=lambda command: command.number)

    def foremost(self, now: float) -> list[Command]:
        """Return the commands to plan, in order. Of several for the same joints, the newest
        wins.
        """
        commands = self.commands
        if len(commands) == 1:
            return commands[:]
        return [
            command
            for index, command in enumerate(commands)
            if not any(_supersedes(newer, command, now) for newer in commands[:index:-1])
        ]

    def take(self, command: Command) -> list[Command]:
        """Remove a command that takes over, and return the older ones that it replaces."""
        index = self.commands.index(command)
        del self.commands[index]
        if index == 0:
            return []
        return self.remove([one for one in self.commands[:index] if one.overlaps(command)])

    def remove(self, commands: list[Command]) -> list[Command]:
        for command in commands:
            self.commands.remove(command)
        return commands

    def numbered(self, number: int) -> Command | None:
        return next((command for command in self.commands if command.number == number), None)

"""The goals that wait for their first plan, oldest first."""

from mim_ros.core.errors import InvalidInputError
from mim_ros.online.requests import ArrivalRequest, MovesRequest, Request

MAX_WAITING = 100  # for different joints, or for different appointments
_MOST_FALLBACKS = 8  # older goals that are kept in case the newest has no plan


def _start_of(request: Request, now: float) -> float:
    return max(request.not_before, now) if isinstance(request, ArrivalRequest) else now


def _supersedes(newer: Request, older: Request, now: float) -> bool:
    if isinstance(newer, MovesRequest):  # it runs after what came before
        return False
    return newer.covers(older) and _start_of(newer, now) <= _start_of(older, now)


class Waiting:
    def __init__(self) -> None:
        self.requests: list[Request] = []

    def check_room(self) -> None:
        if len(self.requests) >= MAX_WAITING:
            raise InvalidInputError(f"{MAX_WAITING} goals are waiting already")

    def add(self, request: Request, now: float) -> list[Request]:
        """Append a request, and return the older ones that it pushes out."""
        if not self.requests:
            self.requests.append(request)
            return []
        fallbacks = [older for older in self.requests if _supersedes(request, older, now)]
        self.requests.append(request)
        return self.remove(fallbacks[: 1 - _MOST_FALLBACKS])

    def put_back(self, requests: list[Request]) -> None:
        """Let requests that were running wait again. They are older than any that waits."""
        self.requests[:0] = sorted(requests, key=lambda request: request.number)

    def foremost(self, now: float) -> list[Request]:
        """Return the requests to plan, in order. Of several for the same joints, the newest
        wins.
        """
        requests = self.requests
        if len(requests) == 1:
            return requests[:]
        return [
            request
            for index, request in enumerate(requests)
            if not any(_supersedes(newer, request, now) for newer in requests[:index:-1])
        ]

    def take(self, request: Request) -> list[Request]:
        """Remove a request that takes over, and return the older ones that it replaces."""
        index = self.requests.index(request)
        del self.requests[index]
        if index == 0:
            return []
        return self.remove([one for one in self.requests[:index] if one.overlaps(request)])

    def remove(self, requests: list[Request]) -> list[Request]:
        for request in requests:
            self.requests.remove(request)
        return requests

    def numbered(self, number: int) -> Request | None:
        return next((request for request in self.requests if request.number == number), None)

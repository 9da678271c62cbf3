"""Find a ROS domain that nothing else on this machine uses."""

import os
import random
import socket

from mim_ros.core.errors import InvalidInputError

_DOMAINS = range(215, 233)  # their ports lie above those that Linux hands out by itself
# DDS gives each domain a block of UDP ports. Its processes take two each, from the tenth on.
_FIRST_BLOCK = 7400
_BLOCK_SIZE = 250
_PROCESS_PORTS = range(10, 74, 2)  # of the first 32 processes
_CLAIM_PORT = 9  # unused by DDS. Holding it keeps out a run that starts in the same moment.

_claims: list[socket.socket] = []  # open until the process ends


def _bind(domain: int, offset: int) -> socket.socket | None:
    port = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        port.bind(("127.0.0.1", _FIRST_BLOCK + _BLOCK_SIZE * domain + offset))
    except OSError:
        port.close()
        return None
    return port


def _is_empty(domain: int) -> bool:
    for offset in _PROCESS_PORTS:
        if (port := _bind(domain, offset)) is None:
            return False
        port.close()
    return True


def claim_domain(candidates: list[int]) -> int:
    """Return the first domain that has no DDS process and no claim, and claim it."""
    for domain in candidates:
        if claim := _bind(domain, _CLAIM_PORT):
            if _is_empty(domain):
                _claims.append(claim)
                return domain
            claim.close()
    raise InvalidInputError(
        f"ROS domains {min(candidates)} to {max(candidates)} are all in use on this machine; "
        "end another simulation or demo"
    )


def use_own_domain() -> None:
    """Stay on this machine, and out of the caller's domain, where a real arm may be listening."""
    others = [domain for domain in _DOMAINS if str(domain) != os.getenv("ROS_DOMAIN_ID")]
    random.shuffle(others)  # or a terminal left over from the last run would command this one
    os.environ["ROS_DOMAIN_ID"] = str(claim_domain(others))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    if os.getenv("ROS_DISTRO") == "humble":  # which has no discovery range
        os.environ["ROS_LOCALHOST_ONLY"] = "1"

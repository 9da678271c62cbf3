"""Find the package's own data, in a checkout or wherever it was installed."""

import sys
from pathlib import Path

from mim_ros.core.errors import InvalidInputError


def shared_file(name: str) -> Path:
    here = Path(__file__).absolute()
    roots = [
        here.resolve().parents[2],
        *(p / "share/mim_ros" for p in (*here.parents, Path(sys.prefix))),
    ]
    for root in roots:
        if (root / name).exists():
            return root / name
    raise InvalidInputError(f"share/mim_ros/{name} is missing; install mim_ros again")

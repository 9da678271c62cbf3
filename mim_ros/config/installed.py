"""Find the package's own data, in a checkout or wherever it was installed."""

import sys
from pathlib import Path

from mim_ros.core.errors import InvalidInputError


def parameter_file(name: str) -> Path:
    """Return a parameter file by its path or, for one of our own, by its name."""
    if (path := Path(name).expanduser()).is_file():
        return path.absolute()
    ours = sorted(shared_file("config/demo.yaml").parent.glob("*.yaml"))
    for file in ours:
        if name in (file.name, file.stem):
            return file
    raise InvalidInputError(
        f"no such parameter file: {path.absolute()}; ours are {', '.join(f.name for f in ours)}"
    )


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

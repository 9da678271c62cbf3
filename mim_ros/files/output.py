"""Write a file so that a failure leaves the old one whole."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import FilePath


@contextmanager
def atomic_output(path: FilePath) -> Iterator[Path]:
    """Yield a path to write to, whose file replaces `path` only once the block has succeeded.

    It has the same name, so a writer can still choose its format by the suffix. A device or a
    pipe cannot be replaced, and is written directly.
    """
    if Path(path).is_dir():
        raise InvalidInputError(f"{path} is a folder; it is not replaced")
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)
        return
    target = Path(path).resolve()  # a link stays a link
    if target.exists() and not os.access(target, os.W_OK):
        raise InvalidInputError(f"{path} is write-protected")
    try:
        folder = tempfile.TemporaryDirectory(prefix=".mim-", dir=target.parent)
    except OSError as error:
        raise InvalidInputError(f"{path}: cannot write there: {error.strerror}") from None
    with folder:
        yield (partial := Path(folder.name, Path(path).name))
        with open(partial, "rb") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)


def write_text(path: FilePath, text: str) -> None:
    with atomic_output(path) as partial:
        partial.write_text(text, encoding="utf-8")


def check_output(path: FilePath, overwrite: bool) -> Path:
    """Refuse early what could not, or should not, be written."""
    path = Path(path)
    if path.exists() and not overwrite:
        raise InvalidInputError(f"{path} exists; choose another name, or pass --force")
    if not path.parent.is_dir():
        raise InvalidInputError(f"{path}: the folder {path.parent} does not exist")
    return path

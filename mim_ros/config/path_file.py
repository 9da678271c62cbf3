"""Tell what kind of file a path is in, and read it."""

import re
from collections.abc import Sequence

from mim_ros.config.path_formats.columns import Choice, PathFile, path_from_table
from mim_ros.config.path_formats.documents import read_document
from mim_ros.config.path_formats.table import read_table
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import FilePath, read_text

MAX_TABLE_BYTES = 256_000_000  # a robot's log has hundreds of columns, of which we keep a few
MAX_DOCUMENT_BYTES = 32_000_000
_SEARCHED = 1_000_000  # characters in which a document shows what it is
_KEY = r"""["']?(points|joint_names|header|positions)["']?\s*:"""
_PREAMBLE = r"\A(?:[ \t]*(?:(?:#|//|```).*)?\n)*[ \t]*"
_OPENING = r"(\[\s*[\[{]|\{|- +([\[{-]|\w+:))"  # of a JSON document, or a YAML list
_IS_DOCUMENT = re.compile(
    rf"""{_PREAMBLE}{_OPENING}|^[ \t]*([{{-][ \t]*)?{_KEY}|["']points["']\s*:""", re.M
)


def read_path(path: FilePath, joints: Sequence[str] = (), choice: Choice | None = None) -> PathFile:
    """Return a path whose time starts at zero. Its names must be among `joints`, if given."""
    text, file, choice = read_text(path, MAX_TABLE_BYTES), str(path), choice or Choice()
    if not _IS_DOCUMENT.search(text[:_SEARCHED]):
        found = path_from_table(read_table(text, file), choice, joints, file)
    elif len(text) > MAX_DOCUMENT_BYTES:
        raise InvalidInputError(f"{file}: larger than the limit of {MAX_DOCUMENT_BYTES:,} bytes")
    else:
        found = read_document(text, file, joints, choice)
    if found.times is None:
        return found
    if not abs(found.times[0]) < float("inf"):
        raise InvalidInputError(f"{file}: the first time is {found.times[0]}")
    return found._replace(times=found.times - found.times[0])

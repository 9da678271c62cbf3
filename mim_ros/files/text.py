"""Read users' text files, and the names and numbers in them."""

import json
from os import PathLike
from pathlib import Path

from mim_ros.core.errors import InvalidInputError

MAX_FILE_BYTES = 8_000_000
FilePath = str | PathLike[str]


def read_text(path: FilePath, most: int = MAX_FILE_BYTES) -> str:
    """Return a file's text. Bytes of a legacy code page become U+FFFD: harmless in comments."""
    try:
        if Path(path).is_fifo() or Path(path).is_file():
            with open(path, "rb") as file:
                data = file.read(most + 1)
        else:
            raise InvalidInputError(f"{path}: {'not a' if Path(path).exists() else 'no such'} file")
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}") from None
    if len(data) > most:
        raise InvalidInputError(f"{path}: larger than the limit of {most:,} bytes")
    text = data.decode(json.detect_encoding(data), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def checked_name(name: str, place: str) -> str:
    if "$(" in name or "${" in name:
        raise InvalidInputError(
            f"{place}: {name[:80]!r} holds unexpanded xacro; run xacro, or write the value out"
        )
    if "\ufffd" in name:
        raise InvalidInputError(f"{place}: {name[:80]!r} is not UTF-8; save the file as UTF-8")
    return name.strip()


def parse_number(text: str, place: str) -> float:
    cleaned = checked_name(text, place).replace("\u2212", "-").lower().replace(".inf", "inf")
    try:
        value = float(cleaned)
    except ValueError:
        hint = "; write a point for decimals, and no separators" if "," in text else ""
        raise InvalidInputError(f"{place}: {text[:80]!r} is not a number{hint}") from None
    if value != value:
        raise InvalidInputError(f"{place}: the value is NaN")
    return value

"""Read users' text files as people save them, and check where an output may go."""

import codecs
from os import PathLike
from pathlib import Path

from mim_ros.core.errors import InvalidInputError

MAX_FILE_BYTES = 8_000_000
FilePath = str | PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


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
    text = data.decode(_encoding_of(data), errors="replace")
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


def check_output(path: FilePath, overwrite: bool) -> Path:
    """Refuse early what could not, or should not, be written."""
    path = Path(path)
    if path.exists() and not overwrite:
        raise InvalidInputError(f"{path} exists; choose another name, or pass --force")
    if not path.parent.is_dir():
        raise InvalidInputError(f"{path}: the folder {path.parent} does not exist")
    return path

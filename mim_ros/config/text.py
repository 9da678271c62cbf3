"""Read users' text files as people save them, and check where an output may go."""

from pathlib import Path

from mim_ros.core.errors import InvalidInputError
from mim_ros.robot.files import MAX_FILE_BYTES, FilePath, read_text

__all__ = [
    "MAX_FILE_BYTES",
    "FilePath",
    "check_output",
    "checked_name",
    "parse_number",
    "read_text",
]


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

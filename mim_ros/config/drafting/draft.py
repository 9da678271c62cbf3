"""The text of a parameter file, built line by line."""

import json
import math
import re
import textwrap
from typing import Any

import yaml

_WIDTH = 94  # of a comment's text, so that its line has 100 columns


def comment_lines(text: str) -> list[str]:
    """Return text as YAML comments. It may come from users' files, so it cannot end a line."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(printable, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return [f"# {line}" for line in lines]


def literal(value: Any) -> str:
    """ROS needs a point in each number, and quotes around a name such as `y` or `1`."""
    if isinstance(value, float):
        return literal([value])[1:-1]
    if isinstance(value, list) and all(isinstance(item, float) for item in value):
        return str(yaml.safe_dump(value, default_flow_style=True, width=math.inf)).strip()
    if isinstance(value, str) and re.fullmatch("[a-z]+_[a-z_/]+", value):
        return value
    return json.dumps(value, ensure_ascii=False)


class Draft:
    """A parameter file that is being written, with its values and its doubts."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.doubts: list[str] = []  # all that is marked CHECK THIS
        self._lines: list[str] = []

    def set(self, name: str, value: Any, remark: str = "") -> None:
        self.values[name] = value
        self._lines.append(f"{name}: {literal(value)}" + (f"  # {remark}" if remark else ""))

    def comment(self, text: str) -> None:
        self._lines += comment_lines(text)

    def doubt(self, text: str) -> None:
        self.doubts.append(text)
        self.comment(f"CHECK THIS: {text}.")

    def new_paragraph(self) -> None:
        self._lines.append("")

    def text(self) -> str:
        body = "".join(f"    {line}\n" if line else "\n" for line in self._lines)
        return f"/**:\n  ros__parameters:\n{body}"

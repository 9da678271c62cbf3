"""One-axis problems in YAML or JSON."""

import math

from mim_ros.config.document import parse_document
from mim_ros.files.text import FilePath, read_text

PROBLEM_KEYS = ("start", "goal", "lower", "upper")
_UNBOUNDED = {"lower": -math.inf, "upper": math.inf}


def read_problem(path: FilePath) -> dict[str, list[float]]:
    """Return the `plan_axis` arguments that a file gives. A null bound is no bound."""
    entries = parse_document(read_text(path), str(path)).mapping((*PROBLEM_KEYS, "name"))
    return {
        key: [
            _UNBOUNDED[key] if item.is_null and key in _UNBOUNDED else item.number()
            for item in entries[key].items()
        ]
        for key in PROBLEM_KEYS
        if key in entries
    }

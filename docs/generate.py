"""Write reference.md from the docstrings, and the table of parameters.md from the declarations.

Run `python docs/generate.py` after changing either. Signatures are read from the source text, so
that the pages are the same on every version of Python and NumPy.
"""

import ast
import inspect
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import mim_ros
from mim_ros.config.parameters import PARAMETERS, Parameter
from mim_ros.core.compiled import ArcTable

DOCS = Path(__file__).parent
TOPICS = {
    "Planning": ("Limits", "Planner", "Trajectory", "Waypoint"),
    "Online generation": ("Generator", "Goal", "Mode", "Settings", "Status", "Fate"),
    "The robot and its tool": ("Robot", "JointMove", "LineMove", "ArcMove"),
    "One axis": ("plan_axis", "plan_many", "Profile"),
    "Errors": ("PlanningError", "InvalidInputError", "InfeasibleError", "NoPlanFoundError"),
}
INTRODUCTION = """# API reference

<!-- Written by docs/generate.py. Edit the docstrings, not this page. -->

These are the names that `mim_ros` exports; `help()` shows the same text. Times are in seconds, and
joint units are rad or m. [The library](library.md) has examples, and
[Coming from Ruckig](from_ruckig.md) covers `mim_ros.ruckig`."""
TABLE_HEAD = "| name | default | values | live | meaning |\n|---|---|---|---|---|\n"
_VECTORS = ("tool_offset", "gravity", "payload_center")  # the Robot checks their length
_LINKS = {"torque and tool speed limits": "robot_limits.md"}
_COMPILED_QUERIES = ("at", "extrema", "excesses")  # the table's other methods serve the planners


def definition(item: Any) -> Any:
    """Return the syntax tree of a class or a function."""
    is_compiled = item is ArcTable
    source = DOCS.parent / "mim_ros/core/arcs/table.py" if is_compiled else inspect.getfile(item)
    tree = ast.parse(Path(source).read_text(encoding="utf-8"))
    return next(node for node in tree.body if getattr(node, "name", "") == item.__name__)


def members(item: Any) -> dict[str, ast.FunctionDef]:
    """Return the public methods and properties of a class, those of its bases first."""
    found: dict[str, ast.FunctionDef] = {}
    for base in reversed(getattr(item, "__mro__", ())):
        if not base.__module__.startswith("mim_ros"):
            continue
        for node in definition(base).body:
            if not isinstance(node, ast.FunctionDef) or node.name.startswith("_"):
                continue
            is_setter = any(ast.unparse(one).endswith(".setter") for one in node.decorator_list)
            if not is_setter and (base is not ArcTable or node.name in _COMPILED_QUERIES):
                found[node.name] = node
    return found


def _arguments(node: ast.FunctionDef | ast.ClassDef) -> list[str] | None:
    """Return the arguments of a call with their defaults, or None if users do not call it."""
    if isinstance(node, ast.FunctionDef):
        if any("property" in ast.unparse(decorator) for decorator in node.decorator_list):
            return None
        for argument in ast.walk(node.args):
            if isinstance(argument, ast.arg):
                argument.annotation = None
        parts = re.split(r", (?![^(]*\))", ast.unparse(node.args))
        return [part for part in parts if part not in ("self", "cls")]
    for child in node.body:
        if isinstance(child, ast.FunctionDef) and child.name == "__init__":
            return _arguments(child)
    if not any("dataclass" in ast.unparse(decorator) for decorator in node.decorator_list):
        return None
    return [_field(child) for child in node.body if isinstance(child, ast.AnnAssign)]


def _field(node: ast.AnnAssign) -> str:
    name, default = ast.unparse(node.target), node.value
    if isinstance(default, ast.Call):
        default = next(keyword.value for keyword in default.keywords if keyword.arg == "default")
    return "*" if name == "_" else f"{name}={ast.unparse(default)}" if default else name


def _markdown(docstring: str) -> Iterator[str]:
    """Turn the sections of a docstring, such as Args and Raises, into lists."""
    for paragraph in docstring.split("\n\n"):
        title, _, body = paragraph.partition(":\n")
        if title not in ("Args", "Attributes", "Returns", "Raises"):
            yield paragraph
        elif title == "Returns":
            yield f"**Returns:** {' '.join(body.split())}"
        else:
            yield f"**{title.replace('Args', 'Arguments')}:**"
            entries = (" ".join(entry.split()) for entry in re.split(r"\n {4}(?=\S)", body))
            pairs = (entry.split(": ", 1) for entry in entries)
            yield "\n".join(f"- `{names.replace(', ', '`, `')}`: {text}" for names, text in pairs)


def _entry(level: int, name: str, node: ast.FunctionDef | ast.ClassDef) -> Iterator[str]:
    yield f"{'#' * level} {name}"
    if (arguments := _arguments(node)) is not None:
        call = f"{node.name}({', '.join(arguments)})"
        if len(call) > 80:
            call = f"{node.name}(\n" + "".join(f"    {part},\n" for part in arguments) + ")"
        yield f"```py\n{call}\n```".replace("'", '"')
    yield from _markdown(ast.get_docstring(node) or "")


def reference_page() -> str:
    rows = (
        f"| {topic} | {', '.join(f'[`{name}`](#{name.lower()})' for name in names)} |"
        for topic, names in TOPICS.items()
    )
    parts = [INTRODUCTION, "\n".join(["| topic | names |", "|---|---|", *rows])]
    for names in TOPICS.values():
        for name in names:
            item = getattr(mim_ros, name)
            parts += _entry(2, name, definition(item))
            for member, node in members(item).items():
                parts += _entry(3, f"{name}.{member}", node)
    return "\n\n".join(parts) + "\n"


def _cells(name: str, entry: Parameter) -> tuple[str, ...]:
    default = str(entry.default).lower() if isinstance(entry.default, bool) else str(entry.default)
    meaning = entry.description
    for phrase, page in _LINKS.items():
        meaning = meaning.replace(phrase, f"[{phrase}]({page})")
    return (
        "" if default in ("", "[]") else "`.inf`" if default == "inf" else f"`{default}`",
        "three numbers" if name in _VECTORS else entry.constraint,
        "yes" if entry.live else "",
        meaning,
    )


def parameters_page() -> str:
    """Return the page with a fresh table. The text around that is written by hand."""
    table = TABLE_HEAD
    for cells, names in groupby(PARAMETERS, lambda name: _cells(name, PARAMETERS[name])):
        table += f"| `{'`, `'.join(names)}` | {' | '.join(cells)} |\n"
    before, rest = (DOCS / "parameters.md").read_text(encoding="utf-8").split(TABLE_HEAD)
    return before + table + rest[rest.index("\n\n") + 1 :]


PAGES = {"reference.md": reference_page, "parameters.md": parameters_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (DOCS / file).write_text(page(), encoding="utf-8")

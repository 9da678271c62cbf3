"""Write reference.md from the docstrings, and the table of parameters in ros.md from the
declarations.

Run `python docs/generate.py` after changing either. Signatures are read from the source text, so
that the pages are the same on every version of Python and NumPy.
"""

import ast
import re
from collections.abc import Iterator
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import mim_ros
from mim_ros import ruckig, theory
from mim_ros.config.parameters import PARAMETERS, Parameter
from mim_ros.core.compiled import ArcTable

DOCS = Path(__file__).parent
TOPICS = {
    "Planning": ("Limits", "Planner", "Trajectory", "Waypoint"),
    "Online generation": ("Generator", "Goal", "Mode", "Settings", "Status", "Fate"),
    "Parameter files": ("Config",),
    "The robot and its tool": ("Robot", "JointMove", "LineMove", "ArcMove"),
    "One axis": ("plan_axis", "plan_many", "Profile"),
    "Errors": ("PlanningError", "InvalidInputError", "InfeasibleError", "NoPlanFoundError"),
}
INTRODUCTION = """# Python reference

<!-- Written by docs/generate.py. Edit the docstrings, not this page. -->

These are the names that `mim_ros`, `mim_ros.ruckig` and `mim_ros.theory` export; `help()` shows the
same text. Times are in seconds, and joint units are rad or m. [Goals and paths](library.md) and
[Coming from Ruckig](from_ruckig.md) have examples."""
TABLE_HEAD = "| name | default | values | live | meaning |\n|---|---|---|---|---|\n"
_VECTORS = ("tool_offset", "gravity", "payload_center")  # the Robot checks their length
_LINKS = {"torque and tool speed limits": "limits.md#torque-and-tool-speed"}
_COMPILED_QUERIES = ("at", "extrema", "excesses")  # the table's other methods serve the planners


def definition(item: Any) -> Any:
    """Return the syntax tree of a class or a function."""
    module = DOCS.parent / item.__module__.replace(".", "/")
    sources = module.parent.rglob("*.pxd") if module.name == "compiled" else [module]
    files = filter(Path.exists, (source.with_suffix(".py") for source in sources))
    nodes = (node for file in files for node in ast.parse(file.read_text(encoding="utf-8")).body)
    return next(node for node in nodes if getattr(node, "name", "") == item.__name__)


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
    fields = [_field(child) for child in node.body if isinstance(child, ast.AnnAssign)]
    return None if any(field.startswith("_") for field in fields) else fields


def _field(node: ast.AnnAssign) -> str:
    name, default = ast.unparse(node.target), node.value
    if isinstance(default, ast.Call):
        default = next((one.value for one in default.keywords if one.arg == "default"), None)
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


def _exports(module: Any) -> tuple[str, ...]:
    """Return a subpackage's classes and functions. Its enumerations list their own members."""
    prefix = module.__name__.removeprefix("mim_ros.")
    return tuple(f"{prefix}.{name}" for name in module.__all__ if callable(getattr(module, name)))


def _attributes(item: Any) -> list[str]:
    """Return the public names of a class that have no docstring of their own."""
    described = {name for name, node in members(item).items() if ast.get_docstring(node)}
    own = [base for base in getattr(item, "__mro__", ()) if base.__module__.startswith("mim_ros")]
    names = getattr(item, "__members__", None) or [name for base in own for name in vars(base)]
    names = [*names, *getattr(item, "__dataclass_fields__", ())]
    return [name for name in dict.fromkeys(names) if name[0] != "_" and name not in described]


def reference_page() -> str:
    topics = TOPICS | {"Ruckig's interface": _exports(ruckig), "Theory": _exports(theory)}
    rows = ["| topic | names |", "|---|---|"]
    for topic, names in topics.items():
        links = (f"[`{name}`](#{name.lower().replace('.', '')})" for name in names)
        rows.append(f"| {topic} | {', '.join(links)} |")
    parts = [INTRODUCTION, "\n".join(rows)]
    for name in chain(*topics.values()):
        item = attrgetter(name)(mim_ros)
        parts += _entry(2, name, definition(item))
        if "." in name and (plain := _attributes(item)):
            parts.append(f"**Members:** `{'`, `'.join(sorted(plain))}`")
        for member, node in members(item).items():
            if ast.get_docstring(node):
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
    before, rest = (DOCS / "ros.md").read_text(encoding="utf-8").split(TABLE_HEAD)
    return before + table + rest[rest.index("\n\n") + 1 :]


PAGES = {"reference.md": reference_page, "ros.md": parameters_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (DOCS / file).write_text(page(), encoding="utf-8")

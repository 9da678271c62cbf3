"""Translate one layer's compiled modules to C++ as a single Cython module, `compiled`.

    python tools/bundle.py LAYER BUILD_DIR    # writes BUILD_DIR/LAYER.cpp

A module is compiled if a .pxd file stands beside it. As an extension of its own, each would
carry a copy of Cython's runtime, which takes longer to compile than our code does, and no call
between two of them could be inlined. Both setup.py and CMakeLists.txt run this script.
"""

import ast
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "mim_ros"
OLDEST_CYTHON = (3, 0, 8)
# C types come from the .pxd files and from inference; annotations are for mypy and readers.
DIRECTIVES = "annotation_typing=False,infer_types=True,cdivision=True,cpow=True,auto_pickle=False"
_CIMPORT = re.compile(r"^from mim_ros\.([\w.]+) cimport (.*)\n", re.MULTILINE)


def require_cython() -> None:
    try:
        from Cython import __version__ as version
    except ImportError:
        version = "none"
    if tuple(map(int, re.findall(r"\d+", version)[:3])) < OLDEST_CYTHON:
        sys.exit(
            f"mim_ros needs Cython 3.0.8 or later, and found {version}. Ubuntu 22.04 ships 0.29; "
            f'get a newer one with: {sys.executable} -m pip install --user "cython>=3.0.8"'
        )


def _declarations(layer: str) -> list[Path]:
    """Return the layer's .pxd files, each after those whose types it uses."""
    files = sorted((PACKAGE / layer).rglob("*.pxd"))
    uses = {
        file: [
            PACKAGE / f"{module.replace('.', '/')}.pxd"
            for module, _ in _CIMPORT.findall(file.read_text())
        ]
        for file in files
    }
    return [file for file in TopologicalSorter(uses).static_order() if file in files]


def _merged_declarations(layer: str) -> str:
    def redirect(cimport: re.Match[str]) -> str:
        source = cimport[1].split(".")[0]
        return "" if source == layer else f"from mim_ros.{source}.compiled cimport {cimport[2]}\n"

    return "\n".join(_CIMPORT.sub(redirect, file.read_text()) for file in _declarations(layer))


class _Merge(ast.NodeTransformer):
    """Prepare one module to stand in the same file as the rest of its layer."""

    def __init__(self, layer: str, numbers: dict[str, ast.expr]) -> None:
        self._layer, self._numbers = layer, numbers

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if cimport := re.match(r"cython\.cimports\.mim_ros\.(\w+)", node.module or ""):
            if cimport[1] == self._layer:
                return None
            node.module = f"{cimport[0]}.compiled"
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        # A named number would be a Python object; written out, it is a C constant.
        return self._numbers.get(node.id, node) if isinstance(node.ctx, ast.Load) else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        # A bare annotation repeats a field of the .pxd file, for mypy.
        return self.generic_visit(node) if node.value else None


def _numbers(module: ast.Module) -> dict[str, ast.expr]:
    return {
        line.targets[0].id: line.value
        for line in module.body
        if isinstance(line, ast.Assign)
        and isinstance(line.targets[0], ast.Name)
        and isinstance(line.value, ast.Constant)
    }


def merged_statements(layer: str) -> dict[str, tuple[Path, ast.stmt]]:
    """Return the text of each statement of the merged module, with its file and its tree."""
    sources = [file.with_suffix(".py") for file in _declarations(layer)]
    modules = {source: ast.parse(source.read_text()) for source in sources if source.exists()}
    shared = {name: value for one in modules.values() for name, value in _numbers(one).items()}
    body: list[tuple[Path, ast.stmt]] = []
    for source, module in modules.items():
        merged = _Merge(layer, shared | _numbers(module)).visit(module)
        body += [(source, line) for line in merged.body[1:]]  # no docstring
    names = Counter(
        line.name for _, line in body if isinstance(line, ast.FunctionDef | ast.ClassDef)
    )
    if twice := [name for name, count in names.items() if count > 1]:
        sys.exit(f"{', '.join(twice)}: defined in two compiled modules of mim_ros/{layer}")
    return {ast.unparse(line): (source, line) for source, line in body}


def translate(layer: str, build: Path, *options: str) -> Path:
    """Return the C++ file, which is only rewritten if the sources have changed."""
    require_cython()
    root, target = build / f"{layer}-sources", build / f"{layer}.cpp"
    texts = {root / "mim_ros" / layer / "compiled.py": "\n".join(merged_statements(layer)) + "\n"}
    for part in (layer, "core"):
        texts[root / "mim_ros" / part / "compiled.pxd"] = _merged_declarations(part)
        texts[root / "mim_ros" / part / "__init__.py"] = ""
    texts[root / "mim_ros/__init__.py"] = f"# {DIRECTIVES}\n"
    if target.exists() and all(f.exists() and f.read_text() == text for f, text in texts.items()):
        return target
    target.unlink(missing_ok=True)
    for file, text in texts.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    command = [sys.executable, "-m", "cython", "-3", "--cplus", "-X", DIRECTIVES, *options]
    command += [f"mim_ros/{layer}/compiled.py", "-o", str(target.resolve())]
    if subprocess.call(command, cwd=root):
        target.unlink(missing_ok=True)
        sys.exit(f"Cython failed on mim_ros/{layer}; its line numbers are those under {root}")
    return target


if __name__ == "__main__":
    translate(sys.argv[1], Path(sys.argv[2]))

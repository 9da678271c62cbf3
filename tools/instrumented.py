"""Run the tests on a copy of the package whose compiled modules are instrumented. It needs GCC.

    python tools/instrumented.py coverage [PYTEST ARGUMENTS]
    python tools/instrumented.py sanitize [PYTEST ARGUMENTS]

The copy is in build/coverage or build/sanitize, so the usual build stays as it is.
"""

import ast
import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from bundle import PACKAGE, merged_statements, translate
from coverage import Coverage, CoverageData

ROOT = PACKAGE.parent
LAYERS = sorted({file.relative_to(PACKAGE).parts[0] for file in PACKAGE.rglob("*.pxd")})
_FLAGS = {
    "coverage": ["-O0", "--coverage"],
    "sanitize": [
        *("-O1", "-g1", "-fno-omit-frame-pointer", "-fno-sanitize-recover=all"),
        "-fsanitize=address,undefined,float-cast-overflow",
    ],
}
_COVERAGE_SETTINGS = """[run]
branch = true
source = {copy}/mim_ros
data_file = {copy}/.coverage
patch = subprocess
disable_warnings = no-data-collected
omit = {omitted}
[report]
show_missing = true
skip_covered = true
"""


def _compile(kind: str, work: Path, copy: Path, layer: str) -> None:
    source, binary = translate(layer, work, "--line-directives"), work / f"{layer}.so"
    if not binary.exists() or binary.stat().st_mtime < source.stat().st_mtime:
        compiler = ["g++", "-fPIC", *_FLAGS[kind], "-I", sysconfig.get_path("include")]
        subprocess.check_call([*compiler, "-c", source, "-o", f"{layer}.o"], cwd=work)
        subprocess.check_call([*compiler, "-shared", f"{layer}.o", "-o", binary], cwd=work)
    name = f"compiled{sysconfig.get_config_var('EXT_SUFFIX')}"
    shutil.copy(binary, copy / "mim_ros" / layer / name)


def _instrumented_copy(kind: str, work: Path) -> Path:
    copy = work / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(partial(_compile, kind, work, copy), LAYERS))
    return copy


def _pytest(copy: Path, arguments: list[str], runner: list[str], **environment: str) -> int:
    command = [
        sys.executable,
        *runner,
        "-m",
        "pytest",
        "-n",
        "2",
        "--dist",
        "worksteal",
        *arguments,
    ]
    return subprocess.call(
        command, cwd=copy, env=os.environ | environment | {"PYTHONPATH": str(copy)}
    )


def _statements(tree: ast.AST) -> list[ast.stmt]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]


def _missed_lines(work: Path, layer: str) -> dict[Path, set[int]]:
    """Return each compiled file's statements that never ran. gcov counts in the merged module."""
    report = subprocess.check_output(["gcov", "--json-format", "--stdout", f"{layer}.o"], cwd=work)
    counts: dict[int, int] = defaultdict(int)
    for file in json.loads(report)["files"]:
        for line in file["lines"] if file["file"].endswith(f"{layer}/compiled.py") else ():
            counts[line["line_number"]] += line["count"]
    missed, before = dict[Path, set[int]](), 0
    for text, (source, tree) in merged_statements(layer).items():
        pairs = zip(_statements(ast.parse(text)), _statements(tree), strict=True)
        missed.setdefault(source, set()).update(
            own.lineno for merged, own in pairs if counts.get(before + merged.lineno) == 0
        )
        before += text.count("\n") + 1
    return missed


def _report_compiled(work: Path) -> None:
    data = CoverageData(str(work / ".coverage"))
    data.erase()
    for layer in LAYERS:
        for source, missed in _missed_lines(work, layer).items():
            lines = set(range(1, source.read_text().count("\n") + 1))
            data.add_lines({str(source): lines - missed})
    data.write()
    compiled = Coverage(data.data_filename())
    compiled.load()
    compiled.report(show_missing=True, skip_covered=True)


def coverage(work: Path, copy: Path, arguments: list[str]) -> int:
    for counts in work.glob("*.gcda"):
        counts.unlink()
    omitted = [str(file.with_suffix(".py")) for file in copy.rglob("*.pxd")]
    omitted += ["*/compiled.py", *(f"*/mim_ros/{name}/*" for name in ("msg", "srv", "action"))]
    settings = _COVERAGE_SETTINGS.format(copy=copy, omitted=",".join(omitted))
    (copy / ".coveragerc").write_text(settings)
    code = _pytest(copy, arguments, ["-m", "coverage", "run"])
    print("\nPython, by lines and branches:", flush=True)
    for step in ("combine", "--quiet"), ("report",):
        subprocess.check_call([sys.executable, "-m", "coverage", *step], cwd=copy)
    print("\nCompiled code, by lines:")
    _report_compiled(work)
    return code


def sanitize(work: Path, copy: Path, arguments: list[str]) -> int:
    # The sanitizer must be loaded first, and intercepts C++ exceptions only if it finds their
    # library.
    libraries = (
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    )
    return _pytest(
        copy,
        ["--capture=sys", *arguments],  # a finding ends the process, and with it what was captured
        [],
        LD_PRELOAD=" ".join(libraries),
        PYTHONMALLOC="malloc",
        ASAN_OPTIONS="detect_leaks=0",  # Python itself never frees all that it holds
        UBSAN_OPTIONS="print_stacktrace=1",
    )


if __name__ == "__main__":
    kind, *arguments = sys.argv[1:]
    run, work = {"coverage": coverage, "sanitize": sanitize}[kind], ROOT / "build" / kind
    sys.exit(run(work, _instrumented_copy(kind, work), arguments))

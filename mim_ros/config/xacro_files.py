"""Expand a xacro file by the `xacro` package."""

import io
from collections.abc import Sequence
from contextlib import redirect_stderr

from mim_ros.core.errors import InvalidInputError


def expand_xacro(path: str, arguments: Sequence[str]) -> str:
    """Return the URDF. Each argument is NAME:=VALUE, as on xacro's command line."""
    for argument in arguments:
        if ":=" not in argument:
            raise InvalidInputError(f"the xacro argument {argument[:80]!r} is not NAME:=VALUE")
    try:
        import xacro
    except ImportError:
        raise InvalidInputError(
            f"{path}: reading xacro needs that package: pip install xacro"
        ) from None
    try:
        with redirect_stderr(io.StringIO()):
            mappings = dict(argument.split(":=", 1) for argument in arguments)
            return str(xacro.process_file(path, mappings=mappings).toxml())
    except Exception as error:  # xacro passes on whatever an expression or a parser raises
        cause = " ".join(str(error).split())[:400]
        hint = ""
        if "Undefined substitution argument" in cause:
            hint = "; give it as NAME:=VALUE, on the command line or in xacro_arguments"
        elif "PackageNotFound" in cause or "ament_index" in cause or "AMENT_PREFIX_PATH" in cause:
            hint = "; source the workspace that has the robot's description"
        raise InvalidInputError(f"{path}: xacro failed: {cause}{hint}") from None

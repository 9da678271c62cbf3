"""Read a URDF or xacro file as XML."""

import io
import re
from collections.abc import Sequence
from contextlib import redirect_stderr
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import MAX_FILE_BYTES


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


def parse_urdf(text: str, file: str) -> Element:
    if len(text) > MAX_FILE_BYTES:
        raise InvalidInputError(f"{file}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    builder = TreeBuilder()

    def refuse_entity(*_: object) -> None:
        raise InvalidInputError(f"{file}: XML entities are not expanded; write them out")

    # With no namespace processing, as in ROS's own parser: Gazebo's tags have undeclared prefixes.
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        # The text is decoded already, whatever its declaration says.
        parser.Parse(re.sub(r"^\s*<\?xml[^>]*\?>", "", text), True)
    except expat.ExpatError as error:
        raise InvalidInputError(f"{file}: not valid XML: {error}") from None
    return builder.close()


def has_macros(root: Element) -> bool:
    return any(element.tag.startswith("xacro:") for element in root.iter())


def expanded(text: str, file: str, xacro_arguments: Sequence[str]) -> str:
    """Return a file's URDF, through xacro if it needs that."""
    named_so = file.endswith(".xacro") and ("${" in text or "$(" in text)
    if has_macros(parse_urdf(text, file)) or named_so:
        return expand_xacro(file, xacro_arguments)
    return text


def robot_element(text: str, file: str) -> Element:
    """Return the <robot> of a URDF that needs no more expanding."""
    root = parse_urdf(text, file)
    if has_macros(root):
        raise InvalidInputError(f"{file}: holds unexpanded xacro; run `xacro FILE > robot.urdf`")
    if root.tag != "robot":
        raise InvalidInputError(f"{file}: the root is <{root.tag[:40]}>, not a URDF's <robot>")
    return root

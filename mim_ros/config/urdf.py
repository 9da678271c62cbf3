"""Joint limits from a URDF."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mim_ros.config.document import describe_unknown
from mim_ros.config.robot import Joint, Robot
from mim_ros.config.text import MAX_FILE_BYTES, checked_name, parse_number
from mim_ros.config.xacro_files import expand_xacro
from mim_ros.core.errors import InvalidInputError

_MOVING = ("revolute", "continuous", "prismatic")
_TYPES = (*_MOVING, "fixed", "floating", "planar")
_COMMANDED = ("position", "velocity", "acceleration")
_RATES = ("velocity", "acceleration", "deceleration", "jerk")


def _read_joint(element: Element, joint: Joint, place: str) -> None:
    joint.continuous = element.get("type") == "continuous"
    joint.mimic = element.find("mimic") is not None
    limit, soft = element.find("limit"), element.find("safety_controller")
    if limit is None and not joint.continuous:
        raise InvalidInputError(f"{place}: a {element.get('type')} joint needs a <limit>")
    values = {}
    for name, text in limit.items() if limit is not None else ():
        if name not in (known := (*_RATES, "lower", "upper", "effort")):
            raise InvalidInputError(
                f"{place}: {describe_unknown('<limit> attribute', name, known)}"
            )
        values[name] = parse_number(text, f"{place} {name}")
    for name in _RATES:
        if values.get(name):  # exporters write zero for "unknown"
            joint.tighten(f"max_{name.replace('dece', 'acce')}", values[name], place)
    if joint.continuous:
        return
    for side, keyword in (("lower", "min_position"), ("upper", "max_position")):
        joint.tighten(keyword, values.get(side, 0.0), place)  # zero is the format's default
        if soft is not None and (text := soft.get(f"soft_{side}_limit", "")):
            joint.tighten(keyword, parse_number(text, place), f"{place} (soft limit)")


def _read_interfaces(element: Element, joint: Joint, place: str) -> None:
    """Narrow a joint by the `min` and `max` of its <ros2_control> command interfaces."""
    for interface in element.findall("command_interface"):
        kind = interface.get("name", "")
        for parameter in interface.findall("param") if kind in _COMMANDED else ():
            if (side := parameter.get("name")) in ("min", "max"):
                value = parse_number(parameter.text or "", f"{place} {kind} {side}")
                if value or kind == "position":  # as elsewhere, a rate of zero is unknown
                    joint.tighten(f"{side}_{kind}", value, f"{place} (ros2_control)")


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


def _has_macros(root: Element) -> bool:
    return any(element.tag.startswith("xacro:") for element in root.iter())


def expanded(text: str, file: str, xacro_arguments: Sequence[str]) -> str:
    """Return a file's URDF, through xacro if it needs that."""
    named_so = file.endswith(".xacro") and ("${" in text or "$(" in text)
    if _has_macros(parse_urdf(text, file)) or named_so:
        return expand_xacro(file, xacro_arguments)
    return text


def read_urdf(text: str, file: str, robot: Robot) -> None:
    root = parse_urdf(text, file)
    if _has_macros(root):
        raise InvalidInputError(f"{file}: holds unexpanded xacro; run `xacro FILE > robot.urdf`")
    if root.tag != "robot":
        raise InvalidInputError(f"{file}: the root is <{root.tag[:40]}>, not a URDF's <robot>")
    moving = set()
    for element in root.findall("joint"):  # direct children: <ros2_control> has joints too
        name, kind = checked_name(element.get("name", ""), file), element.get("type", "")
        if kind in _MOVING or kind not in _TYPES:
            moving.add(name)
            with robot.joint(name).reading():
                if kind not in _TYPES:
                    raise InvalidInputError(
                        f"{file}: joint {name}: {describe_unknown('type', kind, _TYPES)}"
                    )
                _read_joint(element, robot.joint(name), f"{file}: joint {name}")
    if not moving:
        raise InvalidInputError(f"{file}: no revolute, continuous or prismatic joint")
    for element in root.findall("ros2_control/joint"):
        if (name := element.get("name", "").strip()) in moving:
            with robot.joint(name).reading():
                _read_interfaces(element, robot.joint(name), f"{file}: joint {name}")

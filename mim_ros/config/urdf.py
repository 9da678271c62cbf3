"""Joint limits from a URDF."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from mim_ros.config.document import describe_unknown
from mim_ros.config.robot import Joint, Robot
from mim_ros.config.text import MAX_FILE_BYTES, checked_name, parse_number
from mim_ros.core.errors import InvalidInputError

_MOVING = ("revolute", "continuous", "prismatic")
_TYPES = (*_MOVING, "fixed", "floating", "planar")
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


def read_urdf(text: str, file: str, robot: Robot) -> None:
    if len(text) > MAX_FILE_BYTES:
        raise InvalidInputError(f"{file}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    try:
        # The text is decoded already, whatever its declaration says.
        root = fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except ParseError as error:
        raise InvalidInputError(f"{file}: not valid XML: {error}") from None
    except DefusedXmlException:
        raise InvalidInputError(f"{file}: XML entities are not expanded; write them out") from None
    if any("xacro" in element.tag for element in root.iter()):
        raise InvalidInputError(f"{file}: holds unexpanded xacro; run `xacro FILE > robot.urdf`")
    if root.tag != "robot":
        raise InvalidInputError(f"{file}: the root is <{root.tag[:40]}>, not a URDF's <robot>")
    count = 0
    for element in root.findall("joint"):  # direct children: <ros2_control> has joints too
        name, kind = checked_name(element.get("name", ""), file), element.get("type", "")
        if kind not in _TYPES:
            raise InvalidInputError(
                f"{file}: joint {name}: {describe_unknown('type', kind, _TYPES)}"
            )
        if kind in _MOVING:
            _read_joint(element, robot.joint(name), f"{file}: joint {name}")
            count += 1
    if count == 0:
        raise InvalidInputError(f"{file}: no revolute, continuous or prismatic joint")

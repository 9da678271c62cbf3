"""Joint limits from a URDF."""

import difflib
import math
import re
from xml.etree.ElementTree import Element

from mim_ros.config.document import describe_unknown
from mim_ros.config.merged_limits import JointLimits, RobotLimits, SpeedEnvelope
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import checked_name, parse_number
from mim_ros.files.urdf import robot_element

_MOVING = ("revolute", "continuous", "prismatic")
_TYPES = (*_MOVING, "fixed", "floating", "planar")
_COMMANDED = ("position", "velocity", "acceleration")
_RATES = ("velocity", "acceleration", "deceleration", "jerk")
_ATTRIBUTES = (*_RATES, "lower", "upper", "effort")  # of <limit>
_MISSPELT = 0.8  # the likeness of a name with one wrong letter in five
# Many vendors' bounds are `{-2*pi}`, which xacro leaves alone because it lacks the dollar sign.
_MULTIPLE_OF_PI = re.compile(r"\$?\{(-?)(?:(\d+(?:\.\d*)?)\*)?pi(?:/([1-9]\d*(?:\.\d*)?))?\}")
_TURN_ROUNDING = 0.004  # so that 6.28 counts as a turn


def _read_joint(element: Element, joint: JointLimits, place: str) -> None:
    joint.kind = element.get("type", "")
    joint.continuous = joint.kind == "continuous"
    joint.mimic = element.find("mimic") is not None
    limit, soft = element.find("limit"), element.find("safety_controller")
    if limit is None and not joint.continuous:
        raise InvalidInputError(f"{place}: a {element.get('type')} joint needs a <limit>")
    given = limit.attrib if limit is not None else {}
    # As in ROS, other attributes are ignored. But a misspelt limit would silently not apply.
    missing = [name for name in _ATTRIBUTES if name not in given]
    for name in given.keys() - set(_ATTRIBUTES):
        if ":" not in name and difflib.get_close_matches(name.lower(), missing, 1, _MISSPELT):
            raise InvalidInputError(
                f"{place}: {describe_unknown('<limit> attribute', name, _ATTRIBUTES)}"
            )
    values = {n: parse_number(given[n], f"{place} {n}") for n in _ATTRIBUTES if n in given}
    for name in _RATES:
        if values.get(name):  # exporters write zero for "unknown"
            joint.tighten(f"max_{name.replace('dece', 'acce')}", values[name], place)
    if joint.continuous:
        return
    for side, keyword in (("lower", "min_position"), ("upper", "max_position")):
        joint.tighten(keyword, values.get(side, 0.0), place)  # zero is the format's default
        if soft is not None and (text := soft.get(f"soft_{side}_limit", "")):
            joint.tighten(keyword, parse_number(text, place), f"{place} (soft limit)")
    if (envelope := element.find("position_based_velocity_limits")) is not None:  # Franka's
        deceleration, offset = (
            parse_number(envelope.get(name, "0"), f"{place} {name}")
            for name in ("deceleration_limit", "velocity_offset")
        )
        if deceleration > 0:
            ends = values.get("lower", 0.0), values.get("upper", 0.0)
            joint.envelope = SpeedEnvelope(deceleration, offset, *ends)


def _bound(text: str, place: str) -> float:
    if match := _MULTIPLE_OF_PI.fullmatch("".join(text.split())):
        sign, factor, divisor = match.groups()
        return float(sign + (factor or "1")) * math.pi / float(divisor or 1)
    return parse_number(text, place)


def _bounds(interface: Element, joint: JointLimits, place: str) -> dict[str, float]:
    bounds = {}
    for parameter in interface.findall("param"):
        if (side := parameter.get("name")) in ("min", "max"):
            try:
                bounds[side] = _bound(parameter.text or "", f"{place} {side}")
            except InvalidInputError as error:
                joint.gaps.append(str(error))
    return bounds


def _is_one_turn_each_way(bounds: dict[str, float]) -> bool:
    reaches = -bounds.get("min", 0.0), bounds.get("max", 0.0)
    return all(abs(reach - math.tau) < _TURN_ROUNDING for reach in reaches)


def _read_interfaces(element: Element, joint: JointLimits, place: str) -> None:
    """Narrow a joint by the `min` and `max` of its <ros2_control> command interfaces."""
    for interface in element.findall("command_interface"):
        if (kind := interface.get("name", "")) not in _COMMANDED:
            continue
        bounds = _bounds(interface, joint, f"{place} {kind}")
        # Vendors write this for a joint that has no end. Kinova's driver wraps both its commands
        # and its states, so the measured position never comes near such a bound.
        if kind == "position" and joint.continuous and _is_one_turn_each_way(bounds):
            joint.has_nominal_range = True
            continue
        for side, value in bounds.items():
            if value or kind == "position":  # as elsewhere, a rate of zero is unknown
                one_sided = bool(bounds.get("min"))
                joint.tighten(f"{side}_{kind}", value, f"{place} (ros2_control)", one_sided)


def _from_the_base(joints: list[Element]) -> list[str]:
    """Return the joints' names branch by branch, each from its base, and else in their order."""
    below: dict[str | None, list[Element]] = {}
    for joint in joints:
        below.setdefault(_link(joint, "parent"), []).append(joint)
    children = {_link(joint, "child") for joint in joints} - {None}
    names, ahead = [], [joint for joint in joints if _link(joint, "parent") not in children]
    while ahead:
        names.append((joint := ahead.pop(0)).get("name", "").strip())
        ahead[:0] = below.pop(child, []) if (child := _link(joint, "child")) else []
    return names


def _link(joint: Element, end: str) -> str | None:
    element = joint.find(end)
    return None if element is None else element.get("link")


def read_urdf(text: str, file: str, robot: RobotLimits) -> None:
    root = robot_element(text, file)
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
    robot.urdf_files.append(file)
    robot.tree_order += _from_the_base(root.findall("joint"))
    for element in root.findall("ros2_control/joint"):
        if (name := element.get("name", "").strip()) in moving:
            with robot.joint(name).reading():
                _read_interfaces(element, robot.joint(name), f"{file}: joint {name}")

"""Read and check a URDF's links, joints and inertias, and leave out the rest."""

import math
import warnings
from collections.abc import Iterable, Sequence
from os import PathLike, fspath
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import FilePath, read_text
from mim_ros.files.urdf import expanded, robot_element

MAX_LINKS = 2000
_MOVING = ("revolute", "continuous", "prismatic")
_LOOSE = ("floating", "planar")  # the model takes these to be at zero; only tf knows better
_KINDS = (*_MOVING, "fixed", *_LOOSE)
_MOMENTS = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")


class Joint(NamedTuple):
    kind: str
    parent: str
    child: str
    lower: float
    upper: float
    effort: float  # zero if the file gives none
    mimic: tuple[str, float, float] | None  # the joint that it follows, a multiplier, an offset


def unknown(what: str, name: object, valid: Iterable[str]) -> InvalidInputError:
    return InvalidInputError(f"unknown {what} {str(name)[:80]!r}; use one of {', '.join(valid)}")


def _numbers(element: Element | None, key: str, default: str, place: str) -> list[float]:
    text, count = default if element is None else element.get(key, default), len(default.split())
    try:
        values = [float(word) for word in text.split()]
    except ValueError:
        values = []
    if len(values) != count or any(math.isnan(value) for value in values):
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise InvalidInputError(f"{place}: {key} is {text[:80]!r}; it must be {wanted}")
    return values


def _copy(source: Element, tag: str, target: Element, place: str, **defaults: str) -> list[float]:
    """Copy a child's numeric attributes, and return their values."""
    copy, values = SubElement(target, tag), []
    for key, default in defaults.items():
        numbers = _numbers(source.find(tag), key, default, f"{place} <{tag}>")
        if not all(map(math.isfinite, numbers)):
            raise InvalidInputError(f"{place} <{tag}>: {key} must be finite")
        copy.set(key, " ".join(map(repr, numbers)))
        values += numbers
    return values


def _copy_origin(source: Element, target: Element, place: str) -> None:
    """From URDF 1.1 on, its rotation may be a quaternion, which older parsers would ignore."""
    _copy(source, "origin", target, place, xyz="0 0 0", rpy="0 0 0")
    if (origin := source.find("origin")) is None or "quat_xyzw" not in origin.attrib:
        return
    from scipy.spatial.transform import Rotation

    quaternion = _numbers(origin, "quat_xyzw", "0 0 0 1", f"{place} <origin>")
    if "rpy" in origin.attrib:
        raise InvalidInputError(f"{place} <origin>: give rpy or quat_xyzw, and not both")
    if not 0 < math.hypot(*quaternion) < math.inf:
        raise InvalidInputError(f"{place} <origin>: quat_xyzw must be finite, and not zero")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # in a gimbal lock, any of the equal angles will do
        angles = Rotation.from_quat(quaternion).as_euler("xyz")
    target[-1].set("rpy", " ".join(map(repr, angles.tolist())))


class Description:
    """A robot's tree of links and joints.

    `text` is a URDF that gives the same robot again, with no meshes or plugins.
    """

    def __init__(self, urdf: FilePath, xacro_arguments: Sequence[str] = ()) -> None:
        if not isinstance(urdf, str | PathLike):
            raise InvalidInputError("urdf must be the path of a file, or a URDF's text")
        if isinstance(urdf, str) and urdf.lstrip("\ufeff \t\r\n").startswith("<"):
            self.file, text = "the URDF", urdf.lstrip("\ufeff")
        else:
            self.file = fspath(urdf)
            text = expanded(read_text(urdf), self.file, xacro_arguments)
        source, self._root = robot_element(text, self.file), Element("robot", name="robot")
        self.masses: dict[str, float] = {}
        self.joints: dict[str, Joint] = {}
        for link in source.findall("link"):
            self._read_link(link)
        for joint in source.findall("joint"):  # direct children: <ros2_control> has joints too
            self._read_joint(joint)
        self._above = {joint.child: name for name, joint in self.joints.items()}
        self._check_tree()
        self.moving = [name for name, joint in self.joints.items() if joint.kind in _MOVING]
        self.text = tostring(self._root, "unicode")

    def _name_of(self, element: Element, known: Iterable[str]) -> str:
        if not (name := element.get("name", "").strip()) or name in known:
            fault = f"two of the name {name[:80]!r}" if name else "one with no name"
            raise InvalidInputError(f"{self.file}: among its {element.tag}s are {fault}")
        return name

    def _read_link(self, source: Element) -> None:
        name = self._name_of(source, self.masses)
        if len(self.masses) >= MAX_LINKS:
            raise InvalidInputError(f"{self.file}: more than the limit of {MAX_LINKS} links")
        link, place = SubElement(self._root, "link", name=name), f"{self.file}: link {name}"
        self.masses[name] = 0.0
        if (given := source.find("inertial")) is not None:
            inertial = SubElement(link, "inertial")
            _copy_origin(given, inertial, place)
            (self.masses[name],) = _copy(given, "mass", inertial, place, value="0")
            _copy(given, "inertia", inertial, place, **dict.fromkeys(_MOMENTS, "0"))
            if self.masses[name] < 0:
                raise InvalidInputError(f"{place}: the mass is negative")

    def _read_joint(self, source: Element) -> None:
        name, kind = self._name_of(source, self.joints), source.get("type", "")
        place = f"{self.file}: joint {name}"
        if kind not in _KINDS:
            raise InvalidInputError(f"{place}: {unknown('type', kind, _KINDS)}")
        joint, ends = SubElement(self._root, "joint", name=name, type=kind), []
        for tag in ("parent", "child"):
            end = source.find(tag)
            ends.append("" if end is None else end.get("link", "").strip())
            if ends[-1] not in self.masses:
                raise InvalidInputError(f"{place}: its {tag} {ends[-1][:80]!r} is not a link")
            SubElement(joint, tag, link=ends[-1])
        _copy_origin(source, joint, place)
        lower, upper, effort, mimic = -math.inf, math.inf, 0.0, None
        if kind in _MOVING:
            if not any(_copy(source, "axis", joint, place, xyz="1 0 0")):
                raise InvalidInputError(f"{place}: its axis has no length")
            limit = source.find("limit")
            (effort,) = _numbers(limit, "effort", "0", place)
            if kind != "continuous":
                lower, upper = (_numbers(limit, key, "0", place)[0] for key in ("lower", "upper"))
            SubElement(joint, "limit", lower=repr(lower), upper=repr(upper), effort=repr(effort))
            if (follows := source.find("mimic")) is not None:
                multiplier, offset = _copy(
                    source, "mimic", joint, place, multiplier="1", offset="0"
                )
                mimic = follows.get("joint", "").strip(), multiplier, offset
                joint[-1].set("joint", mimic[0])
        self.joints[name] = Joint(kind, ends[0], ends[1], lower, upper, effort, mimic)

    def _check_tree(self) -> None:
        roots = [link for link in self.masses if link not in self._above]
        below: dict[str, list[str]] = {link: [] for link in self.masses}
        for joint in self.joints.values():
            below[joint.parent].append(joint.child)
        reached = roots[:1]
        if len(self._above) == len(self.joints):  # no link has two parents, so this ends
            for link in reached:
                reached += below[link]
        if not reached or len(reached) < len(self.masses):
            raise InvalidInputError(
                f"{self.file}: its links do not form one tree; those with no parent are: "
                f"{', '.join(roots) or 'none'}"
            )
        self.root = roots[0]

    def _joints_to(self, link: str) -> list[str]:
        if link not in self.masses:
            raise unknown("frame", link, self.masses)
        names = []
        while link != self.root:
            names.append(self._above[link])
            link = self.joints[names[-1]].parent
        return names[::-1]

    def chain(self, link: str) -> list[str]:
        """Return the moving joints from the root to a link."""
        return [name for name in self._joints_to(link) if self.joints[name].kind in _MOVING]

    def base_of(self, link: str) -> str:
        """Return the first link after the last floating or planar joint above one, or the root."""
        joints = (self.joints[name] for name in reversed(self._joints_to(link)))
        return next((joint.child for joint in joints if joint.kind in _LOOSE), self.root)

    def loaded_joints(self, driven: Sequence[str]) -> set[str]:
        """Return the joints that move any mass, themselves or by those that mimic them."""
        heavy = (link for link, mass in self.masses.items() if mass > 0)
        return {self.leader(name, driven)[0] for link in heavy for name in self.chain(link)}

    def leader(self, name: str, driven: Sequence[str] = ()) -> tuple[str, float, float]:
        """Return the joint that one follows in the end, with the multiplier and the offset.

        A joint that mimics none, or is `driven` itself, follows itself.
        """
        multiplier, offset = 1.0, 0.0
        for _ in self.joints:
            if name in driven or (mimic := self.joints[name].mimic) is None:
                return name, multiplier, offset
            if mimic[0] not in self.moving:
                raise InvalidInputError(
                    f"{self.file}: joint {name} mimics {mimic[0][:80]!r}, which is no moving joint"
                )
            name, multiplier, offset = (
                mimic[0],
                multiplier * mimic[1],
                offset + multiplier * mimic[2],
            )
        raise InvalidInputError(f"{self.file}: joint {name} mimics itself")

    def with_plain_joints(self) -> tuple[str, dict[str, str], dict[str, str]]:
        """Return a URDF in which every joint has one coordinate of its own, and its names for the
        links and the joints. They are numbered, as a link and a joint may share a name.
        """
        links = {name: f"link{index}" for index, name in enumerate(self.masses)}
        joints = {name: f"joint{index}" for index, name in enumerate(self.joints)}
        root = robot_element(self.text, self.file)
        for link in root.findall("link"):
            link.set("name", links[link.get("name", "")])
        for joint in root.findall("joint"):
            joint.set("name", joints[joint.get("name", "")])
            kind = joint.get("type", "").replace("continuous", "revolute")
            joint.set("type", kind if kind in _MOVING else "fixed")
            for child in list(joint):
                if child.tag == "mimic":
                    joint.remove(child)
                elif child.tag == "limit":
                    child.attrib = {"lower": "-1", "upper": "1", "effort": "1", "velocity": "1"}
                elif "link" in child.attrib:
                    child.set("link", links[child.attrib["link"]])
        return tostring(root, "unicode"), links, joints

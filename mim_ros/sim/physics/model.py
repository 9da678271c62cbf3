"""Make a MuJoCo model with a servo on each driven joint from a URDF, and fill in what that
lacks.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np

from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import parse_number
from mim_ros.files.urdf import parse_urdf
from mim_ros.robot.description import unknown

TIME_STEP = 0.0005  # seconds; stable up to the stiffest mode of a 40 Hz transmission
_MESH_TYPES = (".stl", ".obj")  # what MuJoCo reads
_STAND_IN_MASS, _STAND_IN_INERTIA = 1.0, 0.005  # kg and kg m^2: a link of a small arm
_ROD_RADIUS = 0.03  # metres
_PAYLOAD = "mim_payload"
_SCENE = """<mujoco>
  <compiler discardvisual="false" strippath="false" balanceinertia="true" fusestatic="false"/>
</mujoco>"""


def _find_mesh(name: str, folder: Path) -> Path | None:
    """Look for a package's file beside the URDF, in the folders above it, and in ROS's."""
    scheme, _, path = name.rpartition("://")
    places = [folder / path]
    if scheme == "package":
        shares = [Path(p, "share") for p in os.getenv("AMENT_PREFIX_PATH", "").split(os.pathsep)]
        places = [top / path for top in (folder, *folder.parents, *shares)]
        places += [top / path.partition("/")[2] for top in (folder, folder.parent)]
    return next((p for p in places if p.suffix.lower() in _MESH_TYPES and p.is_file()), None)


def _is_drawable(shape: Element, folder: Path | None) -> bool:
    if (mesh := shape.find("geometry/mesh")) is None:
        return shape.find("geometry/*") is not None
    if found := folder and _find_mesh(mesh.get("filename", ""), folder):
        mesh.set("filename", str(found))
    return bool(found)


def _choose_shapes(link: Element, folder: Path | None) -> bool:
    """Keep the visual shapes or else the collision ones. Return whether a mesh is lacking."""
    groups = link.findall("visual"), link.findall("collision")
    kept = next((g for g in groups if g and all(_is_drawable(s, folder) for s in g)), [])
    for shape in (*groups[0], *groups[1]):
        shape.attrib.pop("name", None)
        if shape not in kept:
            link.remove(shape)
    return any(groups) and not kept


def _has_inertia(link: Element) -> bool:
    values = [
        parse_number(element.get(name, "0"), f"link {link.get('name')}: {name}")
        for tag, name in (("mass", "value"), ("inertia", "izz"))
        if (element := link.find(f"inertial/{tag}")) is not None
    ]
    return len(values) == 2 and min(values) > 0


def _prepared(
    text: str, file: Path, joints: Sequence[str], warn: Callable[[str], None], meshes: bool
) -> str:
    source, robot = parse_urdf(text, str(file)), Element("robot", name="robot")
    robot.extend(e for e in source if e.tag in ("link", "joint", "material"))
    moving = {}
    for joint in robot.findall("joint"):
        if joint.get("name") not in joints:
            joint.set("type", "fixed")
        elif (child := joint.find("child")) is not None and joint.get("type") != "fixed":
            moving[child.get("link")] = joint.get("name")
        for unused in joint.findall("mimic") + joint.findall("dynamics"):
            joint.remove(unused)
    if missing := [name for name in joints if name not in moving.values()]:
        raise InvalidInputError(f"{file} has no moving joint {', '.join(missing)}")
    weightless, unseen = [], []
    for link in robot.findall("link"):
        if _choose_shapes(link, file.resolve().parent if meshes else None):
            unseen.append(link.get("name", ""))
        if not _has_inertia(link):
            for inertial in link.findall("inertial"):
                link.remove(inertial)
            if link.get("name") in moving:
                weightless.append(link.get("name", ""))
                inertial = SubElement(link, "inertial")
                SubElement(inertial, "mass", value=str(_STAND_IN_MASS))
                moments = dict.fromkeys(("ixx", "iyy", "izz"), str(_STAND_IN_INERTIA))
                SubElement(inertial, "inertia", moments, ixy="0", ixz="0", iyz="0")
    if weightless:
        warn(f"no inertia for {', '.join(weightless)}: each gets {_STAND_IN_MASS:g} kg")
    if unseen:
        warn(f"no readable STL or OBJ mesh for {', '.join(unseen)}: drawn as rods")
    robot.append(ElementTree.fromstring(_SCENE))
    return ElementTree.tostring(robot, encoding="unicode")


def _add_rods(spec: Any) -> None:
    for body in spec.bodies[1:]:
        for child in body.bodies if not body.geoms else ():
            if np.linalg.norm(child.pos) > _ROD_RADIUS:
                body.add_geom(
                    type=mujoco.mjtGeom.mjGEOM_CAPSULE,
                    fromto=[0, 0, 0, *child.pos],
                    size=[_ROD_RADIUS, 0, 0],
                    density=0,
                )


def _compile(urdf: str, joints: Sequence[str]) -> Any:
    spec = mujoco.MjSpec.from_string(urdf)
    spec.option.timestep = TIME_STEP
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    # Collisions are a motion planner's concern, and position limits are ours to keep.
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT.value
    _add_rods(spec)
    spec.worldbody.add_light(pos=[1.5, -1.5, 3], dir=[-0.5, 0.5, -1], castshadow=False)
    for name in joints:  # the arm sets the gains; MuJoCo has read the torque limits
        spec.add_actuator(
            target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT, biastype=mujoco.mjtBias.mjBIAS_AFFINE
        )
    return spec.compile()


def with_payload(text: str, file: Path, link: str, mass: float, center: Sequence[float]) -> str:
    """Return a URDF in which a link carries a mass, with its centre in that link's frame."""
    robot = parse_urdf(text, str(file))
    if link not in (links := [one.get("name", "") for one in robot.findall("link")]):
        raise unknown("frame", link, links)
    joint = SubElement(robot, "joint", name=_PAYLOAD, type="fixed")
    SubElement(joint, "parent", link=link)
    SubElement(joint, "child", link=_PAYLOAD)
    SubElement(joint, "origin", xyz=" ".join(str(float(x)) for x in center))
    load = SubElement(robot, "link", name=_PAYLOAD)
    inertial, moments = SubElement(load, "inertial"), ("ixx", "iyy", "izz")
    SubElement(inertial, "mass", value=str(mass))
    SubElement(inertial, "inertia", dict.fromkeys(moments, "1e-9"), ixy="0", ixz="0", iyz="0")
    shape = SubElement(SubElement(load, "visual"), "geometry")
    SubElement(shape, "sphere", radius=str(_ROD_RADIUS * mass ** (1 / 3)))
    return ElementTree.tostring(robot, encoding="unicode")


def load_model(text: str, file: Path, joints: Sequence[str], warn: Callable[[str], None]) -> Any:
    """Joints that are not named are fixed. The actuators are in the order of the names."""
    for meshes in (True, False):
        warnings: list[str] = []
        urdf = _prepared(text, file, joints, warnings.append, meshes)
        try:
            model = _compile(urdf, joints)
        except ValueError as error:
            cause = " ".join(str(error).split())[:300]
            continue
        for warning in warnings:
            warn(warning)
        return model
    raise InvalidInputError(f"{file}: MuJoCo cannot load it: {cause}")

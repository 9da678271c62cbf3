"""MoveIt's own files, changed so that it executes through the node and plans within its limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from mim_ros.config.controllers import MOVEIT_MANAGER, MOVEIT_PLUGIN, MOVEIT_PLUGIN_KEY
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import parse_number

Document = dict[str, Any]

# MoveIt cancels a motion that takes this much longer than it planned. A time scale or a pause may
# add any time, and the node ends the action itself if the arm does not follow.
DEADLINE_MARGIN = 86400.0  # seconds


def controller_entry(
    joints: Sequence[str], action: str, namespace: str = ""
) -> tuple[str, Document]:
    """Return the name and the entry by which MoveIt finds the node's `trajectory_action`."""
    path = action.replace("~", "mim", 1)
    if namespace.strip("/") and not path.startswith("/"):
        path = f"{namespace.rstrip('/')}/{path}"
    name, _, leaf = path.rpartition("/")
    return name or path, {
        "type": "FollowJointTrajectory",
        "action_ns": leaf if name else "",
        "default": True,
        "allowed_goal_duration_margin": DEADLINE_MARGIN,
        "joints": list(joints),
    }


def _section(parent: Document, key: str, file: str) -> Document:
    section = parent[key] = parent.get(key) or {}
    if not isinstance(section, dict):
        raise InvalidInputError(f"{file}: {key} must hold `key: value` entries")
    return section


def with_controller(document: Document, name: str, entry: Document, file: str) -> Document:
    """Add our entry to a controllers' file, and unlist those that would bypass the node.

    MoveIt prefers a default controller, and of those the one with the fewest joints.
    """
    is_flat = "controller_names" in document  # the launch file adds the manager's name
    if not is_flat or MOVEIT_PLUGIN_KEY in document:
        document[MOVEIT_PLUGIN_KEY] = MOVEIT_PLUGIN
    controllers = document if is_flat else _section(document, MOVEIT_MANAGER, file)
    names = controllers.get("controller_names") or []
    if not isinstance(names, list):
        raise InvalidInputError(f"{file}: controller_names must be a list")
    kept = []
    for other in map(str, names):
        joints = _section(controllers, other, file).get("joints")
        joints = joints if isinstance(joints, list) else []
        # An entry that is not listed has no effect. It stays, since UR's launch file reads it.
        if other != name and not any(joint in entry["joints"] for joint in joints):
            kept.append(other)
    controllers.update({"controller_names": [name, *kept], name: entry})
    return document


def _tighten(entry: Document, key: str, value: float) -> None:
    if (theirs := entry.get(key)) is not None:
        value = max(value, theirs) if key.startswith("min") else min(value, theirs)
    entry[key] = float(value)


def with_limits(
    document: Document, limits: Mapping[str, Mapping[str, float]], file: str
) -> Document:
    """Tighten a `joint_limits.yaml` to ours, which are given by joint and `Limits` keyword."""
    section = _section(document, "joint_limits", file)
    for name, ours in limits.items():
        entry = _section(section, name, file)
        for key, value in entry.items():
            if key.startswith(("min_", "max_")) and value is not None:  # `1e1` is text to PyYAML
                entry[key] = parse_number(str(value), f"{file}: {name}.{key}")
        if entry.get("min_position", 0) == entry.get("max_position", 1):  # only a placeholder
            del entry["min_position"], entry["max_position"]
        for key in ("min_position", "max_position"):
            if key in ours:
                _tighten(entry, key, ours[key])
        if {"min_position", "max_position"} <= ours.keys():
            entry["has_position_limits"] = True
        for rate in ("velocity", "acceleration"):
            # MoveIt has one bound for both directions.
            bounds = [abs(ours[key]) for key in (f"min_{rate}", f"max_{rate}") if key in ours]
            if bounds:
                if not (entry.get(f"has_{rate}_limits") and entry.get(f"max_{rate}")):
                    entry.pop(f"max_{rate}", None)  # it is not in force
                entry[f"has_{rate}_limits"] = True
                _tighten(entry, f"max_{rate}", min(bounds))
    document["joint_limits"] = {name: entry for name, entry in section.items() if entry}
    return document


def document_text(document: Document) -> str:
    return str(yaml.safe_dump(document, sort_keys=False, allow_unicode=True))

"""Joint limits from YAML: MoveIt's and ros2_control's forms, and Franka's and Kinova's."""

import difflib

from mim_ros.config.document import Value, describe_unknown
from mim_ros.config.merged_limits import JointLimits, RobotLimits, Sourced
from mim_ros.config.prefixes import without_placeholder
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.files.text import checked_name

_RATES = (*DERIVATIVES[1:6], "deceleration")
_SOFT = ("soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity")
_JOINT_KEYS = (
    *(f"{side}_{name}" for name in DERIVATIVES[:6] for side in ("min", "max")),
    *(f"has_{name}_limits" for name in ("position", *_RATES, "effort", "soft")),
    *("max_deceleration", "max_effort", "has_jerk", "angle_wraparound", *_SOFT),
)
_SCALING = {f"default_{name}_scaling_factor": name for name in ("velocity", "acceleration")}
_LISTS = {"maximum_velocities": "max_velocity", "maximum_accelerations": "max_acceleration"}
_FRANKA = {"lower": "min_position", "upper": "max_position", "velocity": "max_velocity"}
_SECTIONS = ("joint_limits", "joint_names")
_MISSPELT = 0.8  # the likeness from which a key counts as a slip for one of those


class UnrelatedFileError(InvalidInputError):
    """A valid YAML file that is about something else."""


def _read_joint(value: Value, joint: JointLimits, needs_flags: bool) -> None:
    """ros2_control takes a limit only with its flag and all its values; MoveIt unless switched
    off.
    """
    entries = value.mapping(_JOINT_KEYS)
    if "has_jerk" in entries:
        entries.setdefault("has_jerk_limits", entries["has_jerk"])

    def enabled(name: str, *needed: str) -> bool:
        flag = entries.get(f"has_{name}_limits")
        complete = not needs_flags or all(key in entries for key in needed)
        return complete and (flag.flag() if flag else not needs_flags)

    def take(key: str, keyword: str) -> None:
        if key in entries:
            one_sided = f"min{keyword[3:]}" in entries and key == keyword
            joint.tighten(keyword, entries[key].number(), entries[key].place, one_sided)

    given = [entries[key].number() for key in ("min_position", "max_position") if key in entries]
    # MoveIt applies positions whatever the flag says. An empty range is only a placeholder.
    despite_flag = (
        not (needs_flags or enabled("position")) and bool(given) and given[:1] != given[1:]
    )
    if despite_flag:
        joint.warnings.append(
            f"{value.place}: has_position_limits is false, but MoveIt applies the positions given "
            "there, and so do we; remove them if the joint has no limits"
        )
    if despite_flag or enabled("position", "min_position", "max_position"):
        take("min_position", "min_position")
        take("max_position", "max_position")
    elif "angle_wraparound" in entries and entries["angle_wraparound"].flag():
        joint.continuous = True
    if enabled("soft", *_SOFT):
        take("soft_lower_limit", "min_position")
        take("soft_upper_limit", "max_position")
    for name in _RATES:
        for side in ("min", "max") if enabled(name) else ():
            # One bound serves speeding up and braking alike, so the lower of the two holds.
            take(f"{side}_{name}", f"{side}_{name.replace('dece', 'acce')}")


def _read_block(entries: dict[str, Value], robot: RobotLimits, needs_flags: bool) -> None:
    for name, value in entries["joint_limits"].mapping().items():
        with robot.joint(name).reading():
            _read_joint(value, robot.joint(name), needs_flags)
    for key, name in _SCALING.items():
        if key in entries:
            value = entries[key]
            if not 0 < value.number() <= 1:
                raise value.error(f"{key} must be above 0 and at most 1")
            found = Sourced(value.number(), value.place)
            robot.scaling[name] = min(found, robot.scaling.get(name, found))


def _listed_name(item: Value, listed: Value, robot: RobotLimits) -> str:
    name = checked_name(without_placeholder(item.raw_text()), item.place)
    if name != item.raw_text():
        robot.joint(name).gaps.append(
            f"{listed.place}: the names hold unexpanded xacro in place of their prefix"
        )
    return name


def _read_lists(entries: dict[str, Value], robot: RobotLimits) -> None:
    listed = entries["joint_names"]
    names = [_listed_name(item, listed, robot) for item in listed.items()]
    for key in _LISTS.keys() & entries.keys():
        items = entries[key].items()
        if len(items) != len(names):
            raise entries[key].error(f"{key} has {len(items)} values for {len(names)} joints")
        for name, item in zip(names, items, strict=True):
            with robot.joint(name).reading():
                robot.joint(name).tighten(_LISTS[key], item.number(), item.place)


def _nested_blocks(value: Value, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], Value]:
    entries = value.mapping() if value.is_mapping else {}
    if "joint_limits" in entries:
        return {path: value}
    return {
        place: block
        for key, inner in entries.items()
        for place, block in _nested_blocks(inner, (*path, key)).items()
    }


def has_joint_limits(value: Value) -> bool:
    return value.is_mapping and any(
        key == "joint_limits" or has_joint_limits(inner) for key, inner in value.pairs()
    )


def read_limit_yaml(root: Value, robot: RobotLimits, node: str = "") -> None:
    """Merge a document into `robot`. `node` chooses among several nodes' parameters."""
    entries = root.mapping()
    if "joint_limits" in entries:
        _read_block(root.mapping(("joint_limits", *_SCALING, "cartesian_limits")), robot, False)
    elif "joint_names" in entries:
        _read_lists(root.mapping(("joint_names", *_LISTS)), robot)
    elif blocks := _nested_blocks(root):
        chosen = [path for path in blocks if node in ("", path[0])]
        if len(chosen) != 1:
            names = ", ".join(path[0] for path in blocks)
            raise root.error(f"limits stand under {names}; choose one as {root.file}#NAME")
        # MoveIt's nodes hold theirs one level further down, under robot_description_planning.
        _read_block(blocks[chosen[0]].mapping(), robot, chosen[0][-1] == "ros__parameters")
    elif entries and all(v.is_mapping and "limit" in v.mapping() for v in entries.values()):
        for name, value in entries.items():
            for key, item in value.mapping()["limit"].mapping((*_FRANKA, "effort")).items():
                if key in _FRANKA:
                    with robot.joint(name).reading():
                        robot.joint(name).tighten(_FRANKA[key], item.number(), item.place)
    else:
        for key, value in entries.items():
            if difflib.get_close_matches(key[:80].lower(), _SECTIONS, 1, _MISSPELT):
                raise value.error(describe_unknown("key", key, _SECTIONS))
        raise UnrelatedFileError(
            f"{root.place}: no joint limits or controllers here; expected a `joint_limits` section"
        )

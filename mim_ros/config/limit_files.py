"""From a robot's files, and the parameters that override them, to `Limits`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mim_ros.config.document import parse_document
from mim_ros.config.limit_yaml import UnrelatedFileError, has_joint_limits, read_limit_yaml
from mim_ros.config.merged_limits import JointLimits, RobotLimits
from mim_ros.config.urdf import read_urdf
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.files.text import FilePath, read_text
from mim_ros.files.urdf import expanded
from mim_ros.planning.limits import KEYWORDS, Limits


def split_arguments(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Tell files from xacro's NAME:=VALUE arguments on a command line."""
    arguments = [word for word in words if ":=" in word and not Path(word).exists()]
    return [word for word in words if word not in arguments], arguments


def read_robot(
    paths: Sequence[FilePath],
    description: str = "",
    xacro_arguments: Sequence[str] = (),
    skip_unrelated: bool = False,
) -> RobotLimits:
    """Merge URDF, xacro and YAML files, and a URDF given as text. `FILE#NODE` picks a node."""
    robot = RobotLimits()
    if description:
        read_urdf(description, "robot_description", robot)
    for path in map(str, paths):
        file, _, node = (
            path.rpartition("#") if "#" in path and not Path(path).exists() else (path, "", "")
        )
        text = read_text(file)
        if text.lstrip().startswith("<"):
            read_urdf(expanded(text, file, xacro_arguments), file, robot)
            continue
        root = parse_document(text, file)
        if not robot.controllers.add(root) or has_joint_limits(root):
            try:
                read_limit_yaml(root, robot, node)
            except UnrelatedFileError:
                if not skip_unrelated:
                    raise
                robot.unrelated_files.append(file)
    return robot


def _joint_names(robot: RobotLimits, parameters: Mapping[str, Any]) -> list[str]:
    names = list(parameters.get("joints") or (n for n, j in robot.joints.items() if not j.mimic))
    if not names:
        raise InvalidInputError("no joints: set `joints` and their limits, or `limit_files`")
    if len(set(names)) < len(names):
        raise InvalidInputError(f"`joints` names {max(names, key=names.count)!r} twice")
    robot.check(names if robot.joints else ())
    return names


def _row(
    robot: RobotLimits, names: list[str], keyword: str, parameters: Mapping[str, Any]
) -> list[float]:
    """Return a keyword's values, NaN where nothing gives one."""
    given = parameters.get(keyword)
    if given := [given] * len(names) if isinstance(given, int | float) else given:
        if len(given) != len(names) or any(map(math.isnan, given)):
            raise InvalidInputError(f"{keyword} needs {len(names)} numbers, one per joint: {given}")
        return list(given)
    scaling = (
        robot.scaling.get(keyword[4:]) if parameters.get("use_scaling_factors", True) else None
    )
    found = (robot.joints.get(name, JointLimits()).limits.get(keyword) for name in names)
    return [
        entry.value * (scaling.value if scaling else 1) if entry else math.nan for entry in found
    ]


def known_limits(robot: RobotLimits, **parameters: Any) -> dict[str, dict[str, float]]:
    """Return the finite limits by joint and keyword, even if too few are known to plan with."""
    names = _joint_names(robot, parameters)
    rows = {keyword: _row(robot, names, keyword, parameters) for keyword in KEYWORDS}
    return {
        name: {keyword: row[index] for keyword, row in rows.items() if math.isfinite(row[index])}
        for index, name in enumerate(names)
    }


def robot_limits(robot: RobotLimits, **parameters: Any) -> Limits:
    """Return limits; the keywords are the node's parameters of the same names."""
    names = _joint_names(robot, parameters)
    rows = {keyword: _row(robot, names, keyword, parameters) for keyword in KEYWORDS}
    for name in DERIVATIVES[1:6]:
        # A maximum that is set holds in both directions, whatever minimum the files have.
        if parameters.get(f"max_{name}") and not parameters.get(f"min_{name}"):
            pairs = zip(rows[f"min_{name}"], rows[f"max_{name}"], strict=True)
            rows[f"min_{name}"] = [low if math.isnan(low) else max(low, -top) for low, top in pairs]
    for below, name in zip(DERIVATIVES[2:5], DERIVATIVES[3:6], strict=True):
        if ramp := parameters.get(f"{name}_ramp_time"):
            pairs = zip(rows[f"max_{name}"], rows[f"max_{below}"], strict=True)
            rows[f"max_{name}"] = [lower / ramp if math.isnan(own) else own for own, lower in pairs]
    wanted = [
        k
        for k, name in enumerate(DERIVATIVES[:6])
        if parameters.get(f"{name}_ramp_time")
        or not all(map(math.isnan, rows[f"max_{name}"] + rows[f"min_{name}"]))
    ]
    bounds = {}
    for k, name in enumerate(DERIVATIVES[: max([2, *wanted]) + 1]):
        low, high = rows[f"min_{name}"], rows[f"max_{name}"]
        missing = [joint for joint, value in zip(names, high, strict=True) if math.isnan(value)]
        if k and missing:
            ramp_hint = f", or derive it with {name}_ramp_time" if k > 2 else ""
            raise InvalidInputError(
                f"no {name} limit for {', '.join(missing)}: set max_{name}, or add a limit file "
                f"that gives it{ramp_hint}, or leave the joint out of `joints`"
            )
        bounds[f"max_{name}"] = [math.inf if math.isnan(value) else value for value in high]
        bounds[f"min_{name}"] = [
            (-top if k else -math.inf) if math.isnan(value) else value
            for value, top in zip(low, high, strict=True)
        ]
    return Limits(names=names, **bounds)

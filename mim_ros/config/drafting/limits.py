"""The limits of a draft: the files' where they give one, and a cautious guess where not."""

import math
from pathlib import Path

from mim_ros.config.drafting.draft import Draft
from mim_ros.config.merged_limits import JointLimits, RobotLimits
from mim_ros.planning.limits import KEYWORDS

Rows = dict[str, list[float]]  # by `Limits` keyword, one value per joint
Notes = dict[str, list[str]]  # what to check, by the same keywords

# Guesses that are slow for any arm.
_GUESSED_TURNING_SPEED = 0.5  # rad/s
_GUESSED_SLIDING_SPEED = 0.05  # m/s
_GUESSED_TIME_TO_FULL_SPEED = 1.0  # seconds
# Of a speed envelope's deceleration. A higher share costs more of the joint's range.
_MOST_BRAKING_SHARE = 0.75


def _guess(
    keyword: str, joints: dict[str, JointLimits], index: int, joint: JointLimits, rows: Rows
) -> tuple[float, str]:
    """Return a value for a joint that the files give none, and how it was chosen."""
    side, derivative = keyword.split("_")
    slides = joint.kind == "prismatic"
    if derivative == "position":
        how = "" if joint.continuous else "left it unbounded"
        return math.inf if side == "max" else -math.inf, how
    if side == "min" and f"max_{derivative}" in rows:
        return -rows[f"max_{derivative}"][index], ""
    if derivative == "acceleration":
        how = f"guessed full speed in {_GUESSED_TIME_TO_FULL_SPEED:g} s"
        return rows["max_velocity"][index] / _GUESSED_TIME_TO_FULL_SPEED, how
    given = [other for other in joints.values() if keyword in other.limits]
    alike = [other for other in given if (other.kind == "prismatic") == slides]
    if derivative == "velocity":
        slow = _GUESSED_SLIDING_SPEED if slides else _GUESSED_TURNING_SPEED
        return min([slow, *(other.limits[keyword].value for other in alike)]), "guessed a low one"
    values = [other.limits[keyword].value for other in alike or given]
    return min(values, key=abs), "took the others' lowest"


def _rows(joints: dict[str, JointLimits], notes: Notes) -> Rows:
    given = {keyword for joint in joints.values() for keyword in joint.limits}
    wanted = given | {"max_velocity", "max_acceleration"}
    if not all(joint.continuous for joint in joints.values()):
        wanted |= {"min_position", "max_position"}
    rows: Rows = {}
    for keyword in sorted(KEYWORDS, key=lambda keyword: keyword.startswith("min")):
        if keyword not in wanted:
            continue
        rows[keyword], guessed = [], dict[str, list[str]]()
        for index, (name, joint) in enumerate(joints.items()):
            entry = joint.limits.get(keyword)
            value, how = (entry.value, "") if entry else _guess(keyword, joints, index, joint, rows)
            rows[keyword].append(value)
            if how:
                guessed.setdefault(how, []).append(name)
        for how, names in guessed.items():
            notes[keyword].append(f"no file gives {keyword} for {', '.join(names)}; {how}")
    return rows


def _keep_speed_envelopes(joints: dict[str, JointLimits], rows: Rows, notes: Notes) -> None:
    """Narrow the ranges, so that any motion that can stop inside them keeps the envelope.

    At a distance d from the end of our range, such a motion is no faster than sqrt(2 A d). That
    is under sqrt(2 D (d + m)) - c for every d if the margin m is c^2 / 2 (D - A).
    """
    narrowed = []
    for index, (name, joint) in enumerate(joints.items()):
        if envelope := joint.envelope:
            most = _MOST_BRAKING_SHARE * envelope.deceleration
            braking = rows["max_acceleration"][index] = min(rows["max_acceleration"][index], most)
            if "min_acceleration" in rows:
                rows["min_acceleration"][index] = max(rows["min_acceleration"][index], -braking)
            margin = envelope.offset**2 / (2 * (envelope.deceleration - braking))
            lows, highs = rows["min_position"], rows["max_position"]
            lows[index] = max(lows[index], math.ceil((envelope.lower + margin) * 1e4) / 1e4)
            highs[index] = min(highs[index], math.floor((envelope.upper - margin) * 1e4) / 1e4)
            narrowed.append(name)
    if narrowed:
        notes["min_position"].append(
            f"the URDF lowers the speed of {', '.join(narrowed)} near their position limits. "
            "The ranges and accelerations are narrowed to keep that, so change them only together"
        )


def draft_limits(draft: Draft, robot: RobotLimits, names: list[str]) -> None:
    joints = {name: robot.joints[name] for name in names}
    notes: Notes = {keyword: [] for keyword in KEYWORDS}
    rows = _rows(joints, notes)
    _keep_speed_envelopes(joints, rows, notes)
    remarks = [text for joint in joints.values() for text in joint.gaps + joint.warnings]
    for text in dict.fromkeys(remarks):
        draft.doubt(text)
    draft.comment("Radians, metres and seconds.")
    for keyword in (keyword for keyword in KEYWORDS if keyword in rows):
        for note in notes[keyword]:
            draft.doubt(note)
        origins = [j.limits[keyword].origin for j in joints.values() if keyword in j.limits]
        if files := dict.fromkeys(Path(origin.split(":")[0]).name for origin in origins):
            draft.comment(f"From {', '.join(files)}.")
        draft.set(keyword, rows[keyword])
    draft.new_paragraph()
    draft.comment("A choice of smoothness, for limits not given above: docs/limits.md.")
    draft.set("jerk_ramp_time", 0.1, "seconds to full acceleration")
    draft.set("snap_ramp_time", 0.05, "seconds to full jerk")

"""Which controller to drive, and which joints of the description are its."""

import math
import re

from mim_ros.config.controllers import OUTPUTS_BEST_FIRST, Controller
from mim_ros.config.drafting.draft import Draft
from mim_ros.config.merged_limits import JointLimits, RobotLimits
from mim_ros.config.prefixes import likely_prefixes
from mim_ros.core.errors import InvalidInputError

_GRIPPER = re.compile("grip|finger|jaw|knuckle|thumb|claw", re.IGNORECASE)
_WRIST = re.compile("roll|pitch|yaw|rotat|wrist", re.IGNORECASE)  # as in `gripper_roll`
_LONGEST_FINGER_STROKE = 0.06  # metres; the slides of an arm are longer


def is_likely_gripper(name: str, joint: JointLimits) -> bool:
    low, high = joint.limits.get("min_position"), joint.limits.get("max_position")
    stroke = high.value - low.value if low and high else math.inf
    is_short_slide = joint.kind == "prismatic" and stroke <= _LONGEST_FINGER_STROKE
    return is_short_slide or (bool(_GRIPPER.search(name)) and not _WRIST.search(name))


def _described(robot: RobotLimits) -> list[str]:
    """Return the joints of the URDF or, without one, all that the files name."""
    return [name for name, joint in robot.joints.items() if joint.kind] or list(robot.joints)


def merge_unprefixed_limits(draft: Draft, robot: RobotLimits) -> None:
    """Give the URDF's `arm_elbow` what a limit file says of `elbow`, and drop what fits nothing."""
    described = dict.fromkeys(_described(robot))
    strays = {name: robot.joints.pop(name) for name in list(robot.joints) if name not in described}
    used = set()
    for prefix in likely_prefixes(strays, described):
        names = [name for name in strays if prefix + name in described]
        for name in names:
            robot.joints[prefix + name].absorb(strays[name])
        if names:
            draft.doubt(f"took the limits of {names[0]} and its like for {prefix + names[0]}")
        used.update(names)
    if unused := [name for name in strays if name not in used]:
        draft.doubt(f"the URDF has no {', '.join(unused)}, so their limits are not used")


def _prefixes(controller: Controller, robot: RobotLimits, prefix: str | None) -> list[str]:
    return likely_prefixes(controller.joints, robot.joints) if prefix is None else [prefix]


def _prefixed(controller: Controller, prefix: str) -> Controller:
    return controller._replace(joints=[prefix + name for name in controller.joints])


def _arm_joints(controller: Controller, robot: RobotLimits) -> set[str]:
    known = controller.joints & robot.joints.keys()
    return {name for name in known if not is_likely_gripper(name, robot.joints[name])}


def choose_controller(
    draft: Draft, robot: RobotLimits, name: str | None, prefix: str | None
) -> Controller | None:
    """Return the named controller or the best one, with its joints as the description has them."""

    def rank(controller: Controller) -> tuple[int, ...]:
        """A controller of a known type, for a whole arm of this robot, comes first."""
        arm = _arm_joints(controller, robot)
        return (
            not set(controller.joints) <= robot.joints.keys(),
            not arm,
            OUTPUTS_BEST_FIRST.index(controller.output),
            -len(arm),
            controller.scales_time,
            bool(controller.doubt),
        )

    as_written = {controller.name: controller for controller in robot.controllers.drivable()}
    if name is not None and name not in as_written:
        known = ", ".join(as_written) or "none that can be driven"
        raise InvalidInputError(f"no controller {name!r}; the files have {known}")
    candidates = [
        _prefixed(controller, _prefixes(controller, robot, prefix)[0])
        for controller in as_written.values()
        if name in (None, controller.name)
    ]
    if not candidates:
        return None
    best = min(candidates, key=rank)
    arm = _arm_joints(best, robot)
    if rivals := [c.name for c in candidates if _arm_joints(c, robot) not in (arm, set())]:
        draft.doubt(
            f"took {best.name}, but the files also have {', '.join(rivals)}, for other joints; "
            "choose with --controller"
        )
    first, *others = _prefixes(as_written[best.name], robot, prefix)
    if first and prefix is None:
        choice = f", and not {' or '.join(others)}; choose with --prefix" if others else ""
        draft.doubt(f"took the prefix {first} for the joints of {best.name}{choice}")
    return best


def draft_joints(
    draft: Draft, robot: RobotLimits, controller: Controller | None, prefix: str | None
) -> list[str]:
    """Write the joints, and which of them are continuous or independent."""
    if controller:
        joints = controller.joints
        draft.comment("In the controller's order.")
    else:
        joints = [
            name
            for name in dict.fromkeys([*robot.tree_order, *robot.joints])
            if name in robot.joints
            and not robot.joints[name].mimic
            and name.startswith(prefix or "")
        ]
        draft.comment("These must be the controller's joints, in its order.")
    if not joints:
        raise InvalidInputError(
            f"no joint begins with {prefix!r}; the files have {', '.join(robot.joints)}"
            if prefix and robot.joints
            else "the files describe no joint to drive; add the robot's URDF"
        )
    robot.check(joints, allow_gaps=True)
    draft.set("joints", joints)
    if continuous := [name for name in joints if robot.joints[name].turns_without_end]:
        draft.set("continuous_joints", continuous)
    grippers = [name for name in joints if is_likely_gripper(name, robot.joints[name])]
    if 0 < len(grippers) < len(joints):
        draft.doubt(
            "these look like a gripper's joints. They move at their own pace, and path_tolerance "
            "does not bind them, so no joint of the arm may be among them"
        )
        draft.set("independent_joints", grippers)
    return joints

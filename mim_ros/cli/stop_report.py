"""The longest stop of a motion, in words."""

from mim_ros.planning.stops import longest_stops
from mim_ros.planning.trajectory import Trajectory


def describe_longest_stop(motion: Trajectory) -> str:
    """The two figures may be those of different stops, so each says from when it begins."""
    longest = longest_stops(motion)
    time, tool, joints = longest["time"], longest.get("tool travel"), longest["joint travel"]
    travel = f"{joints.size:.4g} of joint travel"
    if tool:
        travel = f"{tool.size * 1e3:.1f} mm of tool travel"
    return f"{time.size:.3f} s (from {time.at:.2f} s), {travel} (from {(tool or joints).at:.2f} s)"

import numpy as np
import pytest
from checks import assert_in_corridor, assert_stream_keeps
from own_arm import (
    HOME,
    LIMITS,
    ON_LINE,
    PERIOD,
    ROBOT,
    beside,
    outside_blends,
    shifts,
    speeds,
    turns,
)
from scipy.spatial.transform import Rotation

from mim_ros import (
    ArcMove,
    InfeasibleError,
    InvalidInputError,
    JointMove,
    Limits,
    LineMove,
    Planner,
)

PLANAR = Limits(max_velocity=[2, 2], max_acceleration=5, max_jerk=50, max_snap=1000)


def run(moves, start=HOME, limits=LIMITS, robot=ROBOT):
    motion = Planner(limits, robot=robot).plan_moves(start, moves)
    positions = motion.at(np.arange(-4, motion.duration / PERIOD + 5) * PERIOD)[:, 0]
    assert_stream_keeps(positions, limits, PERIOD)
    return motion, positions


@pytest.mark.parametrize("seed", range(6))
def test_blended_lines_keep_their_way_and_their_speeds(seed):
    rng = np.random.default_rng(seed)
    corners = np.vstack([np.zeros(3), rng.uniform(-0.06, 0.06, (3, 3))]) + np.outer(
        range(4), [0, 0.1, 0]
    )
    corners[0], blend, most = 0.0, rng.uniform(0.005, 0.02), rng.uniform(0.05, 0.4, 3)
    lines = [LineMove(beside(*c), speed, blend) for c, speed in zip(corners[1:], most, strict=True)]
    motion, positions = run(lines)
    tool = shifts(positions)
    assert_in_corridor(outside_blends(tool, corners, blend), corners, ON_LINE)
    assert abs(turns(positions)).max() <= 0.005 and tool[-1] == pytest.approx(corners[-1], abs=1e-9)
    passed = shifts(motion.at(motion.waypoint_times)[:, 0])
    assert (np.linalg.norm(passed - corners[1:], axis=1) <= blend).all()
    own = np.searchsorted(motion.waypoint_times[:-1], (np.arange(len(tool) - 1) - 3.5) * PERIOD)
    is_in_blend = np.linalg.norm(tool[:-1, None] - corners[1:-1], axis=2).min(axis=1) < blend
    assert (speeds(tool) <= 1.001 * np.where(is_in_blend, most.max(), most[own])).all()
    assert motion.duration < run([LineMove(line.pose, line.speed) for line in lines])[0].duration


@pytest.mark.parametrize("angle", [0.6, np.pi, 5.0])
def test_an_arc_is_run_at_an_even_speed_and_turns_evenly(angle):
    def on_circle(angles):
        return 0.06 * np.array([np.sin(angles), 1 - np.cos(angles), 0 * angles]).T

    via, end = beside(*on_circle(0.3 * angle))[:3, 3], beside(*on_circle(angle), (0, 0, 0.4))
    _, positions = run([ArcMove(via, end, speed=0.05)])
    tool = shifts(positions)
    assert_in_corridor(tool, on_circle(np.linspace(0, angle, 400)), ON_LINE)
    assert speeds(tool)[70:-70].min() / 0.05 >= 0.98 and speeds(tool).max() / 0.05 <= 1.001
    along = np.unwrap(np.arctan2(tool[:, 0], 0.06 - tool[:, 1])) / angle
    assert turns(positions) == pytest.approx(
        np.outer(along, [0, 0, 0.4]), abs=0.005 + 0.4 * ON_LINE / 0.06 / angle
    )


def test_a_pure_rotation_keeps_the_tool_in_place():
    _, positions = run([LineMove(beside(turn=(0.3, 0, 0.4)), angular_speed=0.25)])
    assert np.linalg.norm(shifts(positions), axis=1).max() <= ON_LINE
    assert 0.245 < speeds(turns(positions)).max() <= 0.25 * 1.001


def test_a_tighter_tolerance_is_kept():
    corners = np.array([[0, 0, 0], [0.05, 0.3, 0.05]])
    _, positions = run([LineMove(beside(*corners[1]), position_tolerance=2e-5)])
    assert_in_corridor(shifts(positions), corners, 2e-5)


def test_a_pose_may_be_a_position_and_a_quaternion():
    pose = beside(0.05, turn=(0, 0, 0.2))
    place, quaternion = pose[:3, 3], Rotation.from_matrix(pose[:3, :3]).as_quat()
    for given in ((place, quaternion), [*place, *-quaternion], pose.round(4).tolist()):
        assert ROBOT.pose(run([LineMove(given)])[1][-1]) == pytest.approx(pose, abs=1e-4)


def test_a_redundant_arm_does_not_drift_over_many_cycles():
    square = [beside(0.08), beside(0.08, 0.15), beside(0, 0.15, 0.05), beside()]
    motion, _ = run([LineMove(pose, blend=0.02) for pose in square] * 8)
    assert abs(motion.at(motion.duration)[0] - HOME).max() < 0.01


def test_joint_moves_need_no_robot_and_blend_dwell_and_keep_their_speeds():
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 0]])
    moves = [
        JointMove([1, 0], 0.5, 0.2),
        JointMove([1, 1], 1.0, 0.2, dwell=0.5),
        JointMove([0, 0], 0.7),
    ]
    motion, positions = run(moves, [0, 0], PLANAR, None)
    assert_in_corridor(outside_blends(positions, corners[:3], 0.2), corners, 0.002)
    assert (positions == [1, 1]).all(axis=1).sum() * PERIOD == pytest.approx(0.5, abs=2 * PERIOD)
    for begin, end, speed in zip(
        [0, *motion.waypoint_times], motion.waypoint_times, [0.5, 1, 0.7], strict=False
    ):
        fastest = abs(motion.at(np.linspace(begin, end - 0.2, 500))[:, 1]).max()
        assert 0.98 * speed <= fastest <= 1.001 * speed


def test_a_blend_that_is_too_large_is_reduced_and_named():
    moves = [JointMove([1, 0], blend=5.0, id="out"), JointMove([1, 0.4])]
    motion, positions = run(moves, [0, 0], PLANAR, None)
    assert motion.remark.startswith("move 0 'out': its blend was reduced from 5 to 0.2,")
    assert abs(positions[positions[:, 0] < 0.79, 1]).max() <= 0.002


def test_a_move_that_goes_nowhere_costs_no_time():
    once, twice = (run([LineMove(beside(0.05))] * count)[0] for count in (1, 2))
    assert twice.duration == pytest.approx(once.duration, abs=1e-3)


@pytest.mark.parametrize(
    ("move", "error", "cause"),
    [
        (
            LineMove(beside(2.0)),
            InfeasibleError,
            r"at \d+% of the way, at \(.*\) m, (it is out|joint4)",
        ),
        (
            LineMove(beside(turn=(0, 2.8, 0))),
            InfeasibleError,
            "joint6 would pass its limit|singular",
        ),
        (JointMove(HOME + 4), InfeasibleError, "joint1: its position 4 is beyond"),
        (JointMove([0, 0]), InvalidInputError, "needs rows of 7"),
        (ArcMove(beside(0.1)[:3, 3], beside(0.2)), InvalidInputError, "in line"),
        (ArcMove([0, np.nan, 0], beside(0.1)), InvalidInputError, "via point must be 3 finite"),
        (LineMove(beside() * 1.1), InvalidInputError, "not a rigid transform"),
        (LineMove(beside() @ np.diag([1, 1, -1, 1])), InvalidInputError, "not a rigid transform"),
        (LineMove(beside(np.nan)), InvalidInputError, "has nan"),
        (LineMove(([0.3, 0, 0.3], [0, 0, 0, 0])), InvalidInputError, "has the length 0"),
        (LineMove(beside(0.1), speed=0.0), InvalidInputError, "its speed is 0"),
        (LineMove(beside(0.1), blend=-1), InvalidInputError, "its blend is -1"),
        ([0.1, 0, 0], InvalidInputError, "must be a JointMove"),
    ],
)
def test_a_bad_move_is_refused_by_its_place(move, error, cause):
    with pytest.raises(error, match=f"^move 1: .*({cause})"):
        run([LineMove(beside(0.01)), move])


def test_a_line_through_a_singularity_is_refused():
    six = Limits(
        **LIMITS.keywords() | {"min_position": -3.1, "max_position": 3.1, "names": LIMITS.names}
    )
    six = Limits(
        **six.keywords()
        | {"max_velocity": [2, 2, 0, 2, 2, 2, 2], "min_velocity": None, "names": six.names}
    )
    start, mirrored = (
        HOME * [1, 1, 1, 1, 1, 0, 1] + [0, 0, 0, 0, 0, 0.3, 0],
        HOME * [1, 1, 1, 1, 1, 0, 1] - [0, 0, 0, 0, 0, 0.3, 0],
    )
    with pytest.raises(InfeasibleError, match="singularity"):
        run([LineMove(ROBOT.pose(mirrored))], start, six)


def test_a_line_needs_a_robot():
    with pytest.raises(InvalidInputError, match="move 0: a move of the tool needs a Robot"):
        run([LineMove(beside())], robot=None)
